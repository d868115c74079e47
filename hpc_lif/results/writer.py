"""Writing rows, from one rank or from all."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import h5py

from hpc_lif.results.layout import Status
from hpc_lif.results.rows import Rows


def has_parallel_hdf5() -> bool:
    return bool(h5py.get_config().mpi)


def sync(path: Path) -> None:
    """Wait until what this host has written to a file or folder is on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError:
        if not path.is_dir():  # some file systems cannot do this for a folder
            raise
    finally:
        os.close(descriptor)


class Writer:
    """With a communicator, all its ranks must open and close the file together; each then writes on its own.

    `guard` is called before each write, and raises if this run may no longer write.
    """

    def __init__(self, path: Path, communicator: Any = None, guard: Callable[[], None] = lambda: None) -> None:
        self.name, self._path, self._guard = "serial" if communicator is None else "mpio", path, guard
        # HDF5's lock would keep readers out for the whole run. The work folder's lock keeps other writers out.
        options = {"locking": False} if communicator is None else {"driver": "mpio", "comm": communicator}
        self._file = h5py.File(path, "r+", libver="earliest", **options)
        self._rows = {model: Rows(group) for model, group in self._file.items()}

    def write(self, model: str, row: int, status: Status, record: Mapping[str, Any], durably: bool = False) -> None:
        self._guard()
        self._rows[model].write(row, status, {"writer": self.name, **record}, self._flush)
        if durably:
            sync(self._path)

    def read(self, model: str, row: int, names: Iterable[str] | None = None) -> dict[str, Any]:
        """Only rows from before the file was opened: MPI-IO does not promise that another rank's can be read."""
        return self._rows[model].read(row, names)

    def close(self) -> None:
        self._file.close()
        sync(self._path)

    def _flush(self) -> None:
        # The mpio driver holds nothing back, and its flush would need all ranks.
        if self.name == "serial":
            self._file.flush()
