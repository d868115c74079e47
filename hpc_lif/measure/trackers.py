"""Quantities that follow from the spike train alone, and that several observables share."""

import math

import numpy as np

from hpc_lif.compiled.jit import kernel
from hpc_lif.engines.base import Stretch
from hpc_lif.state import Stateful

_EXP_SERIES = tuple(1 / math.factorial(k) for k in reversed(range(10)))
_SERIES_REACH = 0.1


class IntervalTracker(Stateful):
    """Times count from the present stretch's start, so ISIs keep their digits however long the run."""

    saved = ("last",)

    def __init__(self, neurons: int) -> None:
        self.last = np.full((neurons, 2), np.nan)  # spike time, ISI

    def follow(self, stretch: Stretch) -> tuple[np.ndarray, np.ndarray]:
        """For each spike, the ISI that it ends and the one before."""
        interval, previous = np.empty((2, len(stretch.spike_time)))
        _intervals(stretch.spike_time, stretch.spike_neuron, self.last, interval, previous)
        self.last[:, 0] -= stretch.duration
        return interval, previous


class MeanFieldTracker(Stateful):
    """The fields are linear in the pulses, so their means are exact without a pass over the neurons."""

    saved = ("field", "until_tick")

    def __init__(self, reach: np.ndarray, alpha: float, tick: float) -> None:
        self._reach, self._alpha, self._tick = reach, alpha, tick
        self.field = np.zeros(2)  # at the next tick, from the pulses so far
        self.until_tick = 0.0

    def start_from(self, e: float, p: float) -> None:
        self.field[:], self.until_tick = (e, p), 0.0

    def follow(self, stretch: Stretch) -> tuple[np.ndarray, np.ndarray, float]:
        """The mean E and P at each tick of the stretch, and Observation.shot_noise."""
        ticks = max(math.ceil((stretch.duration - self.until_tick) / self._tick), 0)
        e, p = fields = np.zeros((2, ticks + 1))
        fields[:, 0] = self.field
        squares = _filter_pulses(
            stretch.spike_time, stretch.spike_neuron, self._reach, self._alpha, self._tick, self.until_tick, e, p
        )
        self.field[:] = fields[:, -1]
        self.until_tick += ticks * self._tick - stretch.duration
        return e[:-1], p[:-1], squares * self._alpha / 4


@kernel
def _intervals(
    times: np.ndarray, neurons: np.ndarray, last: np.ndarray, interval: np.ndarray, previous: np.ndarray
) -> None:
    for s in range(len(times)):
        i = np.uint64(neurons[s])
        interval[s], previous[s] = times[s] - last[i, 0], last[i, 1]
        last[i, 0], last[i, 1] = times[s], interval[s]


@kernel
def _filter_pulses(
    times: np.ndarray,
    neurons: np.ndarray,
    reach: np.ndarray,
    alpha: float,
    tick: float,
    first_tick: float,
    e: np.ndarray,
    p: np.ndarray,
) -> float:
    """Each pulse is added at the tick after it, and then handed on from tick to tick."""
    squares, per_tick = 0.0, 1 / tick
    for s in range(len(times)):
        k = np.uint64(min(max(math.ceil((times[s] - first_tick) * per_tick), 0), len(e) - 1))
        age, size = first_tick + k * tick - times[s], reach[np.uint64(neurons[s])]
        decay = 0.0
        if alpha * tick <= _SERIES_REACH:
            for coefficient in _EXP_SERIES:
                decay = coefficient - alpha * age * decay
        else:
            decay = math.exp(-alpha * age)
        pulse = alpha * alpha * size * decay
        e[k] += pulse * age
        p[k] += pulse
        squares += size * size
    decay = math.exp(-alpha * tick)
    for later in range(1, len(e)):
        e[later] += (e[later - 1] + tick * p[later - 1]) * decay
        p[later] += p[later - 1] * decay
    return squares
