"""Writing rows, from one rank or from all."""

import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hpc_lif.results.layout import SEALS, Status, blank
from hpc_lif.results.reader import measured_names


def has_parallel_hdf5() -> bool:
    return bool(h5py.get_config().mpi)


class Writer:
    """With a communicator, all its ranks must open and close the file together; each then writes on its own."""

    def __init__(self, path: Path, communicator: Any = None) -> None:
        self.name = "serial" if communicator is None else "mpio"
        # HDF5's lock would keep readers out for the whole run. The work folder's lock keeps other writers out.
        options = {"locking": False} if communicator is None else {"driver": "mpio", "comm": communicator}
        self._file = h5py.File(path, "r+", libver="earliest", **options)
        self._slots = {
            model: {name: _Slot(group[name]) for name in (*measured_names(group), *SEALS)}
            for model, group in self._file.items()
        }

    def write(self, model: str, row: int, status: Status, record: Mapping[str, Any]) -> None:
        slots, checksum = self._slots[model], 0
        record = {**record, "writer": self.name}
        for name, slot in slots.items():
            if name not in SEALS:
                checksum = zlib.crc32(slot.write(row, record.get(name, slot.blank)), checksum)
        slots["checksum"].write(row, checksum)
        self._flush()
        slots["status"].write(row, int(status))
        self._flush()

    def close(self) -> None:
        self._file.close()

    def _flush(self) -> None:
        # The mpio driver holds nothing back, and its flush would need all ranks.
        if self.name == "serial":
            self._file.flush()


class _Slot:
    """One variable, through h5py's low-level calls, which cost a fifth of what indexing does."""

    def __init__(self, dataset: h5py.Dataset) -> None:
        self._id, self._dtype, self._shape = dataset.id, dataset.dtype, (1, *dataset.shape[1:])
        self._in_file, self._in_memory = dataset.id.get_space(), h5py.h5s.create_simple(self._shape)
        self._type = dataset.id.get_type()
        self.blank = blank(dataset.dtype)

    def write(self, row: int, value: Any) -> memoryview:
        if isinstance(value, str):  # cut between characters
            value = value.encode()[: self._dtype.itemsize].decode(errors="ignore").encode()
        array = np.empty(self._shape, self._dtype)
        array[...] = value
        self._in_file.select_hyperslab((row,) + (0,) * (len(self._shape) - 1), self._shape)
        self._id.write(self._in_memory, self._in_file, array, self._type)
        return array.data
