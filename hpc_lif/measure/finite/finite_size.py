"""The finite-size exponent: how fast a perturbation of a given size grows or shrinks.

In each trial, copies of the orbit start at the given distances along the leading tangent vector, and run for a fixed
time. Trials follow each other without a gap, so that for small sizes their growth adds up to the tangent vector's.
Unlike the doubling times of Aurell et al. (J. Phys. A 30, 1, 1997), this also serves where perturbations shrink.
"""

import math
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np

from hpc_lif.engines.base import Engine, Stretch
from hpc_lif.measure.estimates import estimate
from hpc_lif.measure.finite.distances import distance_across_flow
from hpc_lif.measure.lyapunov.benettin import Benettin
from hpc_lif.measure.lyapunov.growth import Follower, Growth
from hpc_lif.measure.lyapunov.shadows import keep_up, place_far
from hpc_lif.measure.lyapunov.tally import Tally
from hpc_lif.measure.observable import BLOCKS, Findings, Variable

_ROUNDING = 1e-14  # as a distance
_SIZE = ("perturbation",)


class FiniteGrowth(Tally):
    saved = ("logs", "time", "merged")
    blockwise = ("logs", "time")
    variables = {  # noqa: RUF012
        "finite_size": Variable("size of the perturbation for each neuron, in threshold - reset", _SIZE),
        "finite_size_exponent": Variable("growth rate of perturbations of that size", _SIZE),
        "finite_size_exponent_error": Variable("its standard error, from blocks", _SIZE),
    }

    def __init__(self, sizes: Sequence[float]) -> None:
        self.sizes = np.array(sizes)
        self.logs, self.time = np.zeros((len(sizes), BLOCKS)), np.zeros(BLOCKS)
        self.merged = np.zeros(len(sizes), int)  # trials that ended within rounding of the orbit

    def merge(self, other: Self) -> None:
        self.logs += other.logs
        self.time += other.time
        self.merged += other.merged

    def report(self, findings: Findings) -> None:
        found = estimate(self.logs, self.time, findings.groups)
        findings.values |= dict(zip(self.variables, (self.sizes, found.mean, found.error), strict=True))
        if not self.time.any():
            findings.warnings.append("the run is shorter than perturbation_time, and has no finite-size exponents")
        if self.merged.any():
            findings.warnings.append(
                f"perturbations of up to {self.sizes[self.merged > 0].max():g} vanished within a trial, so their "
                "finite-size exponents are upper bounds: shorten perturbation_time"
            )


class FiniteSize(Follower):
    """Owns the engine's tangent vector `first`."""

    saved = (*Follower.saved, "guide", "guide_growth", "shadows", "started_at", "is_running")

    def __init__(
        self,
        engine: Engine,
        first: int,
        make_shadow: Callable[[], Engine],
        sums: FiniteGrowth,
        trial_time: float,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(None)
        self._engine, self._first, self._sums, self.interval = engine, first, sums, trial_time
        self.guide_growth = Growth(1)
        self.guide = Benettin(engine, first, self.guide_growth, engine.deterministic, None, rng)
        self.shadows = {str(k): make_shadow() for k in range(len(sums.sizes))}
        self.started_at, self.is_running = np.zeros(len(sums.sizes)), False

    @property
    def time_left(self) -> float:
        return min(self.guide.time_left, super().time_left if self.is_running else math.inf)

    def follow(self, stretch: Stretch, block: int, block_ends: bool) -> None:
        if self.is_running:
            self.elapsed += stretch.duration
            for shadow in self.shadows.values():
                keep_up(shadow, self._engine, stretch)
        # At the very instant of a spike, even the nearest copy may still be waiting for its pulses.
        between_spikes = not (stretch.spike_time[-1:] >= stretch.duration).any()
        is_due = self.elapsed >= self.interval if self.is_running else block >= 0 or block_ends
        self.guide.follow(stretch, -1, is_due and between_spikes)
        if is_due and between_spikes:
            if self.is_running:
                self._end_trial(block)
            self._start_trial()

    def _start_trial(self) -> None:
        direction = self._engine.read(self._first, 1)[0] * math.sqrt(self._engine.neurons)
        for size, shadow in zip(self._sums.sizes, self.shadows.values(), strict=True):
            place_far(shadow, self._engine, size * direction)
        self.started_at, self.elapsed, self.is_running = self._distances(), 0.0, True

    def _end_trial(self, block: int) -> None:
        ended_at = self._distances()
        self._sums.logs[:, block] += np.log(ended_at / self.started_at)
        self._sums.time[block] += self.elapsed
        self._sums.merged += ended_at == _ROUNDING

    def _distances(self) -> np.ndarray:
        return np.array([max(distance_across_flow(each, self._engine), _ROUNDING) for each in self.shadows.values()])
