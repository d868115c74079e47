"""Histogram axes that follow the data and still merge exactly.

An axis has a fixed number of cells, whose edges are multiples of their width. The width is a base width
times the least power of two that lets all data fit. A cell of a finer axis thus lies within one cell of any
coarser one, and the result depends on the extremes of the data alone, not on the order in which they came.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

FINEST_CELL = 2.0**-20


class Axis(NamedTuple):
    cell: float
    first: int  # the lower edge, in cells
    bins: int

    @property
    def centres(self) -> np.ndarray:
        return (self.first + 0.5 + np.arange(self.bins)) * self.cell


def fit_axis(low: float, high: float, cell: float, bins: int) -> Axis:
    """The finest axis, of this cell width or a doubling of it, that holds the range. From 0 if it can."""
    if not low <= high:  # no data
        return Axis(cell, 0, bins)
    while math.floor(high * (1 / cell)) - math.floor(low * (1 / cell)) >= bins:
        cell *= 2
    from_zero = low >= 0 and high * (1 / cell) < bins
    return Axis(cell, 0 if from_zero else math.floor(low * (1 / cell)), bins)


def nests_in(fine: float, coarse: float) -> bool:
    """Whether one cell width is the other times a power of two."""
    return math.frexp(fine)[0] == math.frexp(coarse)[0]


def rebin(table: np.ndarray, old: Sequence[Axis], new: Sequence[Axis]) -> np.ndarray:
    """Move a table's leading dimensions to axes that are as coarse or coarser, and hold all its data."""
    for dimension, (source, target) in enumerate(zip(old, new, strict=True)):
        if source == target:
            continue
        moved = (source.first + np.arange(source.bins)) // round(target.cell / source.cell) - target.first
        # Cells that fall outside are empty, so clipping them adds nothing.
        places, starts = np.unique(np.clip(moved, 0, target.bins - 1), return_index=True)
        sums, table = np.add.reduceat(table, starts, axis=dimension), np.zeros_like(table)
        table[(slice(None),) * dimension + (places,)] = sums
    return table
