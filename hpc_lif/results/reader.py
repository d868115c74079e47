"""Reading a result file, which a run may be writing."""

import contextlib
import os
import zlib
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np

from hpc_lif.errors import InputError
from hpc_lif.results.layout import FORMAT_NAME, FORMAT_VERSION, ROWS, SEALS, Status

CHUNK_BYTES = 16 << 20


@contextlib.contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    """Refuses, with the reason, whatever is not a whole result file that this version can read."""
    try:
        if path.stat().st_size == 0:
            raise InputError(f"{path}: the file is empty")
        file = h5py.File(path, "r")
    except OSError as error:
        if error.errno:
            raise InputError(f"{path}: cannot read it: {os.strerror(error.errno)}") from None
        if "truncated" in str(error):
            raise InputError(f"{path}: the file is truncated; was a copy of it interrupted?") from None
        raise InputError(f"{path}: not an hpc-lif result file (it is not HDF5, or is damaged)") from None
    with file:
        try:
            # HDF5 loops for ever on text in a file whose tail is zeros. Each group's last dataset shows that first.
            is_ours = "format_version" in file.attrs and all(file[name]["status"].shape for name in file)
            if not is_ours or str(file.attrs.get("format")) != FORMAT_NAME:
                raise InputError(f"{path}: an HDF5 file, but not one of hpc-lif's results")
            if (version := file.attrs["format_version"]) > FORMAT_VERSION:
                raise InputError(f"{path}: its format, {version}, is newer than {FORMAT_VERSION}; upgrade hpc-lif")
            yield file
        except (OSError, KeyError, RuntimeError) as error:
            raise InputError(f"{path}: the file is damaged ({error})") from None


def parameter_names(group: h5py.Group) -> list[str]:
    return [ROWS, *group.attrs["coordinates"].split()]


def measured_names(group: h5py.Group) -> list[str]:
    """The variables that a row's checksum covers, in its order."""
    return sorted(name for name in group if "long_name" in group[name].attrs and name not in SEALS)


def read(group: h5py.Group, name: str) -> np.ndarray:
    values = group[name][...]
    return np.char.decode(values) if values.dtype.kind == "S" else values


def verified_status(group: h5py.Group) -> np.ndarray:
    """A row counts as pending if only part of it reached the disk, as when a node died."""
    status = group["status"][...]
    checksums = [0] * len(status)
    for name in measured_names(group):
        dataset = group[name]
        rows_at_once = max(CHUNK_BYTES * len(status) // dataset.nbytes, 1)
        for first in range(0, len(status), rows_at_once):
            written = np.flatnonzero(status[first : first + rows_at_once])
            chunk = dataset[first : first + rows_at_once] if len(written) else None
            for k in written:
                checksums[first + k] = zlib.crc32(chunk[k : k + 1].data, checksums[first + k])  # type: ignore[index]
    return np.where(group["checksum"][...] == checksums, status, Status.PENDING)
