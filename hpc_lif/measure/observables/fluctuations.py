"""sigma_E and sigma_P, averaged over time and on a grid of the mean fields."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np

from hpc_lif.compiled.jit import kernel
from hpc_lif.measure.estimates import mean_variables, report_mean
from hpc_lif.measure.histogram import Histogram, axis_variables
from hpc_lif.measure.observable import BLOCKS, Findings, Observable, Observation, Settings, Variable

_GRID = ("grid_e", "grid_p")
_TABLES = ("grid_count", "grid_sigma_e_sum", "grid_sigma_p_sum")


class Fluctuations(Observable):
    saved = ("by_block", "grid")
    blockwise = ("by_block",)
    needs_single_fields = True
    variables: ClassVar = {
        **mean_variables("sigma_e", "standard deviation of E over the neurons, averaged over time"),
        **mean_variables("sigma_p", "standard deviation of P over the neurons, averaged over time"),
        "grid_count": Variable("snapshots in each cell of the mean fields", _GRID, "i8"),
        "grid_sigma_e_sum": Variable("sum of sigma_E over those snapshots", _GRID),
        "grid_sigma_p_sum": Variable("sum of sigma_P over those snapshots", _GRID),
        **axis_variables("grid", ("field",)),
    }

    def __init__(self, settings: Settings) -> None:
        self.by_block = np.zeros((3, BLOCKS))  # as the grid's tables
        self.grid = Histogram(settings.grid_bins, settings.grid_cell, inner=(3,))

    def add(self, seen: Observation) -> None:
        moments = seen.stretch.moments
        places = self.grid.places(moments[:, 0], moments[:, 1])
        self.by_block[:, seen.block] += _accumulate(places, moments, self.grid.table.reshape(-1, 3))

    def merge(self, other: Self) -> None:
        self.by_block += other.by_block
        self.grid.merge(other.grid)

    def report(self, findings: Findings) -> None:
        report_mean(findings, "sigma_e", self.by_block[1], self.by_block[0])
        report_mean(findings, "sigma_p", self.by_block[2], self.by_block[0])
        findings.values |= {name: self.grid.table[..., k] for k, name in enumerate(_TABLES)}
        findings.values |= self.grid.axis_values("grid")

    def restated(self, record: Mapping[str, Any]) -> dict[str, np.ndarray]:
        return {"grid.table": np.stack([record[name] for name in _TABLES], axis=-1, dtype=float)}


def stored_grid(record: Mapping[str, Any]) -> Histogram:
    """A record's counts and sums of sigma_E."""
    return Histogram.stored(record, "grid", np.stack([record[name] for name in _TABLES[:2]], axis=-1))


@kernel
def _accumulate(places: np.ndarray, moments: np.ndarray, table: np.ndarray) -> tuple[float, float, float]:
    sum_e = sum_p = 0.0
    for k in range(len(places)):
        table[places[k], 0] += 1
        table[places[k], 1] += moments[k, 2]
        table[places[k], 2] += moments[k, 3]
        sum_e, sum_p = sum_e + moments[k, 2], sum_p + moments[k, 3]
    return float(len(places)), sum_e, sum_p
