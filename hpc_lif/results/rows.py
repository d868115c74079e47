"""Reading and writing a group row by row, through h5py's low-level calls, which cost a fifth of what indexing does."""

import zlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import h5py
import numpy as np

from hpc_lif.results.layout import SEALS, Status, padding
from hpc_lif.results.reader import measured_names, ragged_dim


class Rows:
    def __init__(self, group: h5py.Group) -> None:
        self._slots = {name: _Slot(name, group) for name in measured_names(group)}
        self._seals = {name: _Slot(name, group) for name in SEALS}

    def read(self, row: int, names: Iterable[str] | None = None) -> dict[str, Any]:
        """All variables by default. Those that the group lacks are left out."""
        return {name: self._slots[name].read(row) for name in names or self._slots if name in self._slots}

    def write(self, row: int, status: Status, record: Mapping[str, Any], flush: Callable[[], None]) -> None:
        checksum = 0
        for name, slot in self._slots.items():
            checksum = zlib.crc32(slot.write(row, record.get(name)), checksum)
        self._seals["checksum"].write(row, checksum)
        flush()
        self._seals["status"].write(row, int(status))
        flush()


class _Slot:
    def __init__(self, name: str, group: h5py.Group) -> None:
        dataset = group[name]
        self._id, self._dtype, self._shape = dataset.id, dataset.dtype, (1, *dataset.shape[1:])
        self._in_file, self._in_memory = dataset.id.get_space(), h5py.h5s.create_simple(self._shape)
        self._type, self._padding = dataset.id.get_type(), padding(name, dataset.dtype)
        dim = ragged_dim(dataset)
        self._extents = (group[f"{dim}_start"][...], group[f"{dim}_count"][...]) if dim else None

    def read(self, row: int) -> Any:
        array, in_memory = self._select(row)
        self._id.read(in_memory, self._in_file, array, self._type)
        value = array if self._extents else array[0]
        return value.decode() if isinstance(value, bytes) else value

    def write(self, row: int, value: Any) -> memoryview:
        """A value that is smaller than its place is padded."""
        if isinstance(value, str):  # cut between characters
            value = value.encode()[: self._dtype.itemsize].decode(errors="ignore").encode()
        array, in_memory = self._select(row)
        place = array if self._extents else array[0, ...]
        if value is None or np.shape(value) != place.shape:
            place[...] = self._padding
        if value is not None:
            place[tuple(map(slice, np.shape(value)))] = value
        self._id.write(in_memory, self._in_file, array, self._type)
        return array.data

    def _select(self, row: int) -> tuple[np.ndarray, Any]:
        if self._extents:
            start, count = (int(each[row]) for each in self._extents)
            self._in_file.select_hyperslab((start,), (count,))
            return np.empty(count, self._dtype), h5py.h5s.create_simple((count,))
        self._in_file.select_hyperslab((row,) + (0,) * (len(self._shape) - 1), self._shape)
        return np.empty(self._shape, self._dtype), self._in_memory


def read_row(group: h5py.Group, row: int) -> dict[str, Any]:
    return Rows(group).read(row)
