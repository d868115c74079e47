"""The result file's format: a group for each model, and in it a row for each realization.

Every dataset is contiguous and exists at its full size from the start. Writing a row thus changes no
HDF5 metadata: ranks need not agree on it, readers may look on, and a kill cannot damage the file.
"""

from collections.abc import Mapping
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

FORMAT_NAME, FORMAT_VERSION = "hpc-lif results", 1
ROWS = "run"  # the first dimension of every variable


class Status(IntEnum):
    PENDING, DONE, FAILED = range(3)


class Column(NamedTuple):
    description: str
    dims: tuple[str, ...] = ()
    dtype: str = "f8"
    shape: tuple[int, ...] = ()


class Group(NamedTuple):
    parameters: Mapping[str, np.ndarray]  # a value for each row
    columns: Mapping[str, Column]
    labels: Mapping[str, Any]  # of other dimensions

    @property
    def rows(self) -> int:
        return len(self.parameters[ROWS])

    @property
    def bytes(self) -> int:
        return self.rows * sum(np.dtype(c.dtype).itemsize * int(np.prod(c.shape)) for c in self.columns.values())


ABOUT_THE_TASK = {
    "message": Column("why it failed", dtype="S256"),
    "engine": Column("engine that ran it", dtype="S16"),
    "seconds": Column("wall time of its stretches and measurements, over all restarts and segments"),
    "setup_seconds": Column("wall time spent building its graph and state"),
    "rank": Column("MPI rank that finished it", dtype="i4"),
    "writer": Column("how it was written: serial or mpio", dtype="S8"),
    "version": Column("version of hpc-lif that finished it", dtype="S24"),
}
# These two are written after the rest of a row.
SEALS = {
    "checksum": Column("CRC-32 of the row's other variables, in the order of their names", dtype="u4"),
    "status": Column("0 pending, 1 done, 2 failed", dtype="i1"),
}


def blank(dtype: Any) -> Any:
    """What a variable holds until it is written."""
    return {"f": np.nan, "S": b""}.get(np.dtype(dtype).kind, 0)
