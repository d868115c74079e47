"""What a reader is asked for, and what it hands back."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hpc_lif.errors import InputError
from hpc_lif.inputs.graphs.keys import GraphKeys
from hpc_lif.inputs.numerals import counts_up
from hpc_lif.model.parameters import MAX_NEURONS

MAX_LINKS = 100_000_000
MAX_DENSE_NEURONS = 30_000


@dataclass(frozen=True)
class Request:
    keys: GraphKeys
    neurons: int | None = None
    shape: tuple[int, int] | None = None  # of a projection, as the file has it: before any transposing
    delays: bool | str | int = False  # none; the file's own, if any; or a column
    warnings: list[str] = field(default_factory=list)

    @property
    def delay_column(self) -> str | int | None:
        return None if isinstance(self.delays, bool) else self.delays

    def fits(self, rows: int, columns: int) -> bool:
        """Whether a matrix of this shape could be the graph."""
        return (rows, columns) == self.shape if self.shape else rows == columns

    def ignore_delays(self) -> None:
        self.warnings.append("its delays are ignored: only a circuit's projection can take delays from its graph")


@dataclass
class Reading:
    """Links as the file lists them. The arrays go with the entries of `matrix`, which is then in COO form."""

    format: str
    matrix: Any  # scipy.sparse
    names: tuple[str, ...] | None = None
    ends: tuple[str, str] | None = ("rows", "columns")  # what the file calls pre and post, if that is not plain
    undirected: bool | np.ndarray | None = None  # None if the file does not say
    lines: np.ndarray | None = None
    delays: np.ndarray | None = None
    repeats: str = "refuse"  # what the format means by a link that comes twice
    other_columns: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)
    heeded: tuple[str, ...] = ()  # of the keys that apply to some formats only


def check_size(neurons: int, links: int) -> None:
    if neurons > MAX_NEURONS or links > MAX_LINKS:
        raise InputError(
            f"the graph has {neurons:,} neurons and {links:,} links; the limits are {MAX_NEURONS:,} and {MAX_LINKS:,}"
        )


def check_dense_size(rows: int, columns: int) -> None:
    check_size(max(rows, columns), 0)
    if rows * columns > MAX_DENSE_NEURONS**2:
        raise InputError(f"a dense matrix may have {MAX_DENSE_NEURONS:,} rows; save it with scipy.sparse.save_npz")


def as_names(labels: list[str]) -> tuple[str, ...] | None:
    """Labels that only count the neurons are no names."""
    return None if counts_up(labels) or not any(labels) else tuple(labels)
