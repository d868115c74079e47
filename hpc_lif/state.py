"""Saving and restoring what a run has reached, as named arrays."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import numpy as np


class Stateful:
    """Lists in `saved` the attributes that change: numbers, arrays, other Statefuls or dicts of those.

    The names are part of the checkpoint format.
    """

    saved: ClassVar[tuple[str, ...]] = ()

    def dump(self) -> dict[str, np.ndarray]:
        return {key: np.asarray(getattr(owner, name)) for key, owner, name in self._leaves("")}

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        for key, owner, name in self._leaves(""):
            current = getattr(owner, name)
            if isinstance(current, np.ndarray):
                current[...] = arrays[key]  # in place, as kernels' argument tuples refer to it
            else:
                setattr(owner, name, arrays[key].item())

    def _leaves(self, prefix: str) -> Iterator[tuple[str, Any, str]]:
        for name in self.saved:
            value = getattr(self, name)
            if isinstance(value, Stateful):
                yield from value._leaves(f"{prefix}{name}.")
            elif isinstance(value, dict):
                for key, part in value.items():
                    yield from part._leaves(f"{prefix}{name}.{key}.")
            else:
                yield prefix + name, self, name
