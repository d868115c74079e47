"""Reading a result file, which a run may be writing."""

import contextlib
import io
import json
import os
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hpc_lif.errors import InputError
from hpc_lif.results.layout import FORMAT_NAME, FORMAT_VERSION, INPUT_FILES, RAGGED, ROWS, SEALS, Column, Status

CHUNK_BYTES = 16 << 20


@contextlib.contextmanager
def opened(path: Path, while_writing: bool = False) -> Iterator[h5py.File]:
    """Refuses, with the reason, whatever is not a whole result file that this version can read.

    An error in the block is blamed on this file, unless the block is writing another.
    """
    with contextlib.ExitStack() as cleanup:
        try:
            if path.stat().st_size == 0:
                raise InputError(f"{path}: the file is empty")
            # Through a Python file, HDF5 takes no lock, and does not care how else this process has the file open.
            file = cleanup.enter_context(h5py.File(cleanup.enter_context(path.open("rb", buffering=0)), "r"))
        except (OSError, OverflowError) as error:
            if number := getattr(error, "errno", None):
                raise InputError(f"{path}: cannot read it: {os.strerror(number)}") from None
            if "truncated" in str(error):
                raise InputError(f"{path}: the file is truncated; was a copy of it interrupted?") from None
            raise InputError(f"{path}: not an hpc-lif result file (it is not HDF5, or is damaged)") from None
        try:
            # HDF5 loops for ever on text in a file whose tail is zeros. Each group's last dataset shows that first.
            is_ours = "format_version" in file.attrs and all(file[name]["status"].shape for name in file)
            if not is_ours or str(file.attrs.get("format")) != FORMAT_NAME:
                raise InputError(f"{path}: an HDF5 file, but not one of hpc-lif's results")
            if (version := file.attrs["format_version"]) > FORMAT_VERSION:
                raise InputError(f"{path}: its format, {version}, is newer than {FORMAT_VERSION}; upgrade hpc-lif")
            if not while_writing:
                yield file
        except (OSError, KeyError, RuntimeError) as error:
            raise InputError(f"{path}: the file is damaged ({error})") from None
        if while_writing:
            yield file


def parameter_names(group: h5py.Group) -> list[str]:
    return [ROWS, *group.attrs["coordinates"].split()]


def measured_names(group: h5py.Group) -> list[str]:
    """The variables that a row's checksum covers, in its order."""
    return sorted(name for name in group if "long_name" in group[name].attrs and name not in SEALS)


def read(group: h5py.Group, name: str) -> np.ndarray:
    values = group[name][...]
    return np.char.decode(values) if values.dtype.kind == "S" else values


def ragged_dim(dataset: h5py.Dataset) -> str | None:
    """The dimension of one row's part, if the rows lie end to end."""
    if dataset.ndim > 1:
        return None
    # Not by the scale's name, for which HDF5 would search the whole file.
    scale, group = dataset.dims[0][0], dataset.parent
    return next((dim for dim in RAGGED if group.get(f"{ROWS}_{dim}") == scale), None)


def columns_of(group: h5py.Group) -> dict[str, Column]:
    columns, names = {}, {dataset.id: name for name, dataset in group.items()}
    for name in measured_names(group):
        dataset = group[name]
        dims = (dim,) if (dim := ragged_dim(dataset)) else tuple(names[scales[0].id] for scales in dataset.dims)[1:]
        columns[name] = Column(dataset.attrs["long_name"], dims, dataset.dtype.str[1:], dataset.shape[1:])
    return columns


def labels_of(group: h5py.Group) -> dict[str, list[Any]]:
    """Of the dimensions that have names or values, besides the rows."""
    scales = (name for name in group if name != ROWS and group[name].attrs.get("NAME") == name.encode())
    return {name: read(group, name).tolist() for name in scales}


def input_files(group: h5py.Group) -> dict[str, bytes]:
    """The job's graph and data files, by their names in it, unless they were too large to be kept."""
    if INPUT_FILES not in group:
        return {}
    content = io.BytesIO(group[INPUT_FILES][...].tobytes())
    return {name: content.read(size) for name, size in json.loads(group[INPUT_FILES].attrs["sizes"]).items()}


def verified_status(group: h5py.Group) -> np.ndarray:
    """A row counts as pending if only part of it reached the disk, as when a node died."""
    status = group["status"][...]
    checksums = [0] * len(status)
    for name in measured_names(group):
        dataset = group[name]
        if dim := ragged_dim(dataset):
            starts, counts = group[f"{dim}_start"][...].tolist(), group[f"{dim}_count"][...].tolist()
            for k in np.flatnonzero(status):
                checksums[k] = zlib.crc32(dataset[starts[k] : starts[k] + counts[k]].data, checksums[k])
            continue
        rows_at_once = max(CHUNK_BYTES * len(status) // dataset.nbytes, 1)
        for first in range(0, len(status), rows_at_once):
            written = np.flatnonzero(status[first : first + rows_at_once])
            chunk = dataset[first : first + rows_at_once] if len(written) else None
            for k in written:
                checksums[first + k] = zlib.crc32(chunk[k : k + 1].data, checksums[first + k])  # type: ignore[index]
    return np.where(group["checksum"][...] == checksums, status, Status.PENDING)
