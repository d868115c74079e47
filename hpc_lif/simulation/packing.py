"""Named arrays as one string of bytes: a line of JSON that lists them, and then their values."""

import json
import math
from collections.abc import Mapping

import numpy as np

BYTES_PER_ENTRY = 96  # of the list, at most on average


def pack(arrays: Mapping[str, np.ndarray]) -> np.ndarray:
    listing = json.dumps(
        [[name, array.dtype.str, array.shape] for name, array in arrays.items()], separators=(",", ":")
    )
    return np.frombuffer(b"".join([listing.encode(), b"\n", *(array.tobytes() for array in arrays.values())]), np.uint8)


def unpack(packed: np.ndarray) -> dict[str, np.ndarray]:
    """Empty for zeros, which stand for nothing stored. Zeros may follow the values."""
    content = packed.tobytes()
    if not content.startswith(b"["):
        return {}
    arrays, offset = {}, content.index(b"\n") + 1
    for name, dtype, shape in json.loads(content[:offset]):
        arrays[name] = np.frombuffer(content, dtype, math.prod(shape), offset).reshape(shape)
        offset += arrays[name].nbytes
    return arrays


def under(prefix: str, arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Those whose names begin with the prefix, without it."""
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}


def prefixed(prefix: str, arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {prefix + name: array for name, array in arrays.items()}
