"""The result file's format: a group for each model, and in it a row for each realization.

Every dataset is contiguous and exists at its full size from the start. Writing a row thus changes no
HDF5 metadata: ranks need not agree on it, readers may look on, and a kill cannot damage the file.
A finished row is never written again: a study grows by way of a new file.
"""

import math
from collections.abc import Mapping
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

FORMAT_NAME, FORMAT_VERSION = "hpc-lif results", 2
ROWS = "run"  # the first dimension of every variable
# Variables along these lie end to end, as rows differ widely in their size. Row k owns DIM_count[k] from DIM_start[k].
RAGGED = ("neuron", "state_byte")
INPUT_FILES, NEURON_NAMES = "input_files", "neuron_name"
USER_PARAMETER = "parameter_"  # begins the coordinate of each of the job's [parameters]
# Coordinates that keep the books, and describe no point.
BOOKKEEPING = ("identity", "lineage", "checkpoint", *(f"{dim}_{part}" for dim in RAGGED for part in ("start", "count")))


class Status(IntEnum):
    PENDING, DONE, FAILED = range(3)


class Column(NamedTuple):
    description: str
    dims: tuple[str, ...] = ()
    dtype: str = "f8"
    shape: tuple[int, ...] = ()

    @property
    def ragged_dim(self) -> str | None:
        return self.dims[0] if self.dims and self.dims[0] in RAGGED else None


class Group(NamedTuple):
    parameters: Mapping[str, np.ndarray]  # a value for each row
    columns: Mapping[str, Column]
    labels: Mapping[str, Any]  # of other dimensions
    points: tuple[str, ...] = ()  # the parameters that tell one point of a sweep from another
    input_files: Mapping[str, bytes] = {}  # by their names in the job

    @property
    def rows(self) -> int:
        return len(self.parameters[ROWS])

    @property
    def bytes(self) -> int:
        sizes = (np.dtype(c.dtype).itemsize * math.prod(self.shape_of(c)) for c in self.columns.values())
        return sum(sizes) + sum(map(len, self.input_files.values()))

    def shape_of(self, column: Column) -> tuple[int, ...]:
        if column.ragged_dim:
            return (int(self.parameters[f"{column.ragged_dim}_count"].sum()),)
        return self.rows, *column.shape


ABOUT_THE_TASK = {
    "message": Column("why it failed", dtype="S256"),
    "engine": Column("engine that ran it", dtype="S16"),
    "seconds": Column("wall time of its stretches and measurements, over all restarts and segments"),
    "setup_seconds": Column("wall time spent building its graph and state"),
    "rank": Column("MPI rank that finished it", dtype="i4"),
    "writer": Column("how it was written: serial or mpio", dtype="S8"),
    "version": Column("version of hpc-lif that finished it", dtype="S24"),
}
ABOUT_THE_RUN = {
    "settings": Column(
        "JSON of the lengths and options that it was run with, less those at their default", dtype="S256"
    ),
    "upstream": Column("digest of the network runs that a surrogate mimicked", dtype="S16"),
    "outdated": Column("1 if the job has since grown, and this row is still to be made longer or repeated", dtype="i1"),
}
# These two are written after the rest of a row.
SEALS = {
    "checksum": Column("CRC-32 of the row's other variables, in the order of their names", dtype="u4"),
    "status": Column("0 pending, 1 done, 2 failed", dtype="i1"),
}


def blank(dtype: Any) -> Any:
    """What a variable holds until it is written."""
    return {"f": np.nan, "S": b""}.get(np.dtype(dtype).kind, 0)


def padding(name: str, dtype: Any) -> Any:
    """What stands in a written row where it has no value."""
    return {"spike_neuron": -1, "spikes_cut_short": 1}.get(name, blank(dtype))
