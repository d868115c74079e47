"""How far two copies of the orbit draw apart after one spike's pulses are withheld from one of them."""

import math
from collections.abc import Callable
from typing import Self

import numpy as np

from hpc_lif.engines.base import Engine, Stretch
from hpc_lif.measure.estimates import estimate
from hpc_lif.measure.finite.distances import distance, unrelated_distance
from hpc_lif.measure.lyapunov.growth import Follower
from hpc_lif.measure.lyapunov.shadows import part_at_next_spike, run_for
from hpc_lif.measure.lyapunov.tally import Tally
from hpc_lif.measure.observable import BLOCKS, Findings, Variable

LAGS = np.geomspace(1e-3, 1, 32)  # as shares of a trial
_GOLDEN = (math.sqrt(5) - 1) / 2
_STEP = ("removal_step",)


class RemovalDistances(Tally):
    saved = blockwise = ("distances", "unrelated", "trials")
    variables = {  # noqa: RUF012
        "removal_lag": Variable("time since one spike was removed", _STEP),
        "removal_distance": Variable("mean distance by then, for each neuron, in threshold - reset", _STEP),
        "removal_distance_error": Variable("its standard error, from blocks", _STEP),
        "unrelated_distance": Variable("the distance between unrelated states"),
        "removal_spread": Variable("the last removal_distance, as a share of unrelated_distance"),
        "removal_spread_error": Variable("its standard error, from blocks"),
        "removal_trials": Variable("how many spikes were removed, each in a trial of its own"),
    }

    def __init__(self, trial_time: float) -> None:
        self.lags = LAGS * trial_time
        self.distances = np.zeros((len(LAGS), BLOCKS))
        self.unrelated, self.trials = np.zeros((2, BLOCKS))

    def merge(self, other: Self) -> None:
        self.distances += other.distances
        self.unrelated += other.unrelated
        self.trials += other.trials

    def report(self, findings: Findings) -> None:
        found = estimate(self.distances, self.trials, findings.groups)
        spread = estimate(self.distances[-1], self.unrelated, findings.groups)
        unrelated = estimate(self.unrelated, self.trials, 0).mean
        values = self.lags, found.mean, found.error, unrelated, spread.mean, spread.error, self.trials.sum()
        findings.values |= dict(zip(self.variables, values, strict=True))
        if self.trials.sum() < 8:
            findings.warnings.append(
                f"only {self.trials.sum():.0f} spikes were removed: lengthen the run, or shorten removal_time"
            )


class Removal(Follower):
    """The two copies go from lag to lag, as fast as the orbit's own time passes. A trial that ends starts the next."""

    saved = (*Follower.saved, "intact", "altered", "begun", "lag", "step", "distances")

    def __init__(self, engine: Engine, make_shadow: Callable[[], Engine], sums: RemovalDistances) -> None:
        super().__init__(None)
        self._engine, self._sums, self.interval = engine, sums, math.inf
        self.intact, self.altered = make_shadow(), make_shadow()
        self.begun, self.lag, self.step = 0, 0.0, len(LAGS)
        self.distances = np.zeros(len(LAGS))

    def follow(self, stretch: Stretch, block: int, block_ends: bool) -> None:
        self.elapsed += stretch.duration
        lags = self._sums.lags
        while self.step < len(lags) and lags[self.step] <= self.elapsed:
            self._take_step(block)
        if self.step == len(lags) and (block >= 0 or block_ends):
            self._start_trial()

    def _start_trial(self) -> None:
        self.intact.place_beside(self._engine, np.zeros(len(self._engine.units())))
        # The very next spike would mostly be the first of a burst.
        self.begun += 1
        passed_over = int(self.begun * _GOLDEN % 1 * self._engine.neurons)
        lag = part_at_next_spike(self.intact, self.altered, passed_over, self._sums.lags[-1])
        self.elapsed, self.interval = 0.0, self._sums.lags[-1]
        if lag is not None:
            self.lag, self.step = lag, 0

    def _take_step(self, block: int) -> None:
        if (ahead := self._sums.lags[self.step] - self.lag) > 0:
            for copy in (self.intact, self.altered):
                run_for(copy, ahead)
            self.lag += ahead
        potentials = self.intact.scaled_potentials()
        self.distances[self.step] = distance(self.altered.scaled_potentials(), potentials)
        self.step += 1
        if self.step == len(LAGS):
            self._sums.distances[:, block] += self.distances
            self._sums.unrelated[block] += unrelated_distance(potentials)
            self._sums.trials[block] += 1
