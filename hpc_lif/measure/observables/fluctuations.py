"""sigma_E and sigma_P, averaged over time or over spikes, and on a grid of the mean fields."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np

from hpc_lif.compiled.jit import kernel
from hpc_lif.measure.axes import FINEST_CELL
from hpc_lif.measure.estimates import mean_variables, report_mean
from hpc_lif.measure.histogram import Histogram, axis_variables
from hpc_lif.measure.observable import BLOCKS, Findings, Observable, Observation, Settings, Variable
from hpc_lif.measure.sampling import SpikeWeights
from hpc_lif.model.amplitude import log_scale

GRID, LOG_GRID = "grid", "log_grid"
_TABLES = ("count", "sigma_e_sum", "sigma_p_sum")
_WANDER = 0.15  # in a settled, asynchronous network these are far less steady than the ISI


def _grid_variables(grid: str, cells: str) -> dict[str, Variable]:
    dims = (f"{grid}_e", f"{grid}_p")
    return {
        f"{grid}_count": Variable(f"samples in each cell of {cells}", dims, "i8"),
        f"{grid}_sigma_e_sum": Variable("sum of sigma_E over those samples", dims),
        f"{grid}_sigma_p_sum": Variable("sum of sigma_P over those samples", dims),
        **axis_variables(grid, ("field",)),
    }


class Fluctuations(Observable):
    saved = ("by_block", "grid", "options")
    blockwise = ("by_block",)
    needs_single_fields = True
    variables: ClassVar = {
        **mean_variables("sigma_e", "standard deviation of E over the neurons, averaged as `sampling` says"),
        **mean_variables("sigma_p", "standard deviation of P over the neurons, averaged as `sampling` says"),
        **_grid_variables(GRID, "the mean fields"),
        **_grid_variables(LOG_GRID, "ln(1 + E / 1e-4) and ln(1 + P / (1e-4 alpha))"),
    }

    def __init__(self, settings: Settings) -> None:
        self.by_block = np.zeros((3, BLOCKS))  # as the grid's tables
        self.grid = Histogram(settings.grid_bins, settings.grid_cell, inner=(3,))
        self._knees = settings.log_knees
        self.options: dict[str, Any] = {}  # the parts that a job must ask for
        if settings.at_spikes:
            self.options["weights"] = SpikeWeights(settings.tick)
        if settings.log_knees:
            self.options[LOG_GRID] = Histogram(settings.grid_bins, (FINEST_CELL, FINEST_CELL), inner=(3,))

    def add(self, seen: Observation) -> None:
        moments, weights = seen.stretch.moments, np.ones(seen.stretch.snapshots)
        if "weights" in self.options:
            moments, weights = self.options["weights"].follow(seen)
        self.by_block[:, seen.block] += _add_to(self.grid, moments[:, :2], moments, weights)
        if self._knees:
            _add_to(self.options[LOG_GRID], log_scale(moments[:, :2], self._knees), moments, weights)

    def merge(self, other: Self) -> None:
        self.by_block += other.by_block
        for name, grid in self._grids().items():
            grid.merge(other._grids()[name])

    def report(self, findings: Findings) -> None:
        report_mean(findings, "sigma_e", self.by_block[1], self.by_block[0], _WANDER)
        report_mean(findings, "sigma_p", self.by_block[2], self.by_block[0], _WANDER)
        for name, grid in self._grids().items():
            findings.values |= {f"{name}_{table}": grid.table[..., k] for k, table in enumerate(_TABLES)}
            findings.values |= grid.axis_values(name)

    def restated(self, record: Mapping[str, Any]) -> dict[str, np.ndarray]:
        keys = {GRID: "grid.table", LOG_GRID: f"options.{LOG_GRID}.table"}
        return {
            keys[name]: np.stack([record[f"{name}_{table}"] for table in _TABLES], axis=-1, dtype=float)
            for name in self._grids()
        }

    def _grids(self) -> dict[str, Histogram]:
        return {GRID: self.grid} | ({LOG_GRID: self.options[LOG_GRID]} if self._knees else {})


def stored_names(grid: str) -> tuple[str, ...]:
    """What `stored_grid` reads."""
    return (*(f"{grid}_{table}" for table in _TABLES[:2]), *axis_variables(grid))


def stored_grid(record: Mapping[str, Any], grid: str = GRID) -> Histogram:
    """A record's counts and sums of sigma_E."""
    return Histogram.stored(record, grid, np.stack([record[name] for name in stored_names(grid)[:2]], axis=-1))


def _add_to(grid: Histogram, points: np.ndarray, moments: np.ndarray, weights: np.ndarray) -> tuple[float, ...]:
    places = grid.places(*points.T)  # first, as it may replace the table
    return _accumulate(places, moments, weights, grid.table.reshape(-1, 3))


@kernel
def _accumulate(
    places: np.ndarray, moments: np.ndarray, weights: np.ndarray, table: np.ndarray
) -> tuple[float, float, float]:
    count = sum_e = sum_p = 0.0
    for k in range(len(places)):
        sigma_e, sigma_p = weights[k] * moments[k, 2], weights[k] * moments[k, 3]
        table[places[k], 0] += weights[k]
        table[places[k], 1] += sigma_e
        table[places[k], 2] += sigma_p
        count, sum_e, sum_p = count + weights[k], sum_e + sigma_e, sum_p + sigma_p
    return count, sum_e, sum_p
