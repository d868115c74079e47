"""A table of sums over one or two quantities, whose axes widen as data arrive."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from hpc_lif.compiled.jit import kernel
from hpc_lif.measure.axes import FINEST_CELL, Axis, fit_axis, rebin
from hpc_lif.measure.observable import Variable
from hpc_lif.state import Stateful


class Histogram(Stateful):
    saved = ("table", "cell", "extremes")

    def __init__(self, bins: int, cell: Sequence[float] = (FINEST_CELL,), inner: tuple[int, ...] = ()) -> None:
        self.cell = np.array(cell, float)
        self.extremes = np.tile([math.inf, -math.inf], (len(cell), 1))
        self.table = np.zeros((bins,) * len(cell) + inner)

    @property
    def axes(self) -> list[Axis]:
        rows = zip(self.extremes.tolist(), self.cell.tolist(), strict=True)
        return [fit_axis(low, high, cell, len(self.table)) for (low, high), cell in rows]

    def count(self, values: np.ndarray) -> None:
        """Add the values, bar NaN, to a table with one axis."""
        self._widen(np.array([_extremes(values)]), self.cell)
        _count(values, *self.axes[0][:2], self.table)

    def places(self, *columns: np.ndarray) -> np.ndarray:
        """Make room for some points, and return the flat index of each one's cell."""
        self._widen(np.array([_extremes(np.ascontiguousarray(column)) for column in columns]), self.cell)
        places: Any = 0
        for column, axis in zip(columns, self.axes, strict=True):
            places = places * axis.bins + np.floor(column * (1 / axis.cell)).astype(np.int64) - axis.first
        return places

    def merge(self, other: Self) -> None:
        self._widen(other.extremes, other.cell)
        self.table += rebin(other.table, other.axes, self.axes)

    def axis_values(self, name: str) -> dict[str, np.ndarray]:
        shape = () if len(self.cell) == 1 else (-1,)
        values = {
            "cell": self.cell,
            "origin": np.array([axis.first * axis.cell for axis in self.axes]),
            "low": self.extremes[:, 0],
            "high": self.extremes[:, 1],
        }
        return {f"{name}_{part}": value.reshape(shape) for part, value in values.items()}

    @classmethod
    def stored(cls, record: Mapping[str, Any], name: str, table: np.ndarray) -> Self:
        """The histogram whose `axis_values` are in a record."""
        histogram = cls(len(table), np.atleast_1d(record[f"{name}_cell"]).tolist())
        histogram.table = table
        histogram.extremes = np.column_stack([record[f"{name}_low"], record[f"{name}_high"]])
        return histogram

    def _widen(self, extremes: np.ndarray, cell: np.ndarray) -> None:
        old = self.axes
        np.minimum(self.extremes[:, 0], extremes[:, 0], out=self.extremes[:, 0])
        np.maximum(self.extremes[:, 1], extremes[:, 1], out=self.extremes[:, 1])
        np.maximum(self.cell, cell, out=self.cell)
        new = self.axes
        self.cell[:] = [axis.cell for axis in new]
        self.table = rebin(self.table, old, new)


def axis_variables(name: str, dims: tuple[str, ...] = ()) -> dict[str, Variable]:
    return {
        f"{name}_cell": Variable(f"width of a cell of {name}_count", dims),
        f"{name}_origin": Variable(f"lower edge of the first cell of {name}_count", dims),
        f"{name}_low": Variable(f"least value in {name}_count", dims),
        f"{name}_high": Variable(f"greatest value in {name}_count", dims),
    }


@kernel
def _extremes(values: np.ndarray) -> tuple[float, float]:
    low, high = math.inf, -math.inf
    for value in values:
        low = value if value < low else low
        high = value if value > high else high
    return low, high


@kernel
def _count(values: np.ndarray, cell: float, first: int, table: np.ndarray) -> None:
    per_cell = 1 / cell
    for value in values:
        if not math.isnan(value):
            table[np.uint64(math.floor(value * per_cell) - first)] += 1
