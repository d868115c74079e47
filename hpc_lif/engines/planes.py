"""The state layout that the fast engines share, and the steps that act on it.

planes[k, i] is one vector of eight: (u, E, P, spare) of neuron i, for the vectors 2k and 2k + 1. Vector 0 is
the orbit and the rest are MDPH tangents. All obey the same linear equations, so one operation serves two.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpc_lif.compiled.jit import step
from hpc_lif.compiled.lanes import WIDTH, Lanes, aligned_zeros, item, lane, load, pair, shuffle, splat, where_greater
from hpc_lif.engines.base import Engine, Tape
from hpc_lif.model.parameters import Parameters
from hpc_lif.model.propagator import Propagator, state_after
from hpc_lif.model.series import Series, expand

SPARE = 3

_each_u = shuffle(0, 0, 0, 0, 4, 4, 4, 4)
_each_e = shuffle(1, 1, 1, 1, 5, 5, 5, 5)
_each_p = shuffle(2, 2, 2, 2, 6, 6, 6, 6)
_upper_twice = shuffle(4, 5, 6, 7, 4, 5, 6, 7)


class PlaneEngine(Engine):
    saved: tuple[str, ...] = ("planes", "span")  # type: ignore[misc]

    def __init__(self, parameters: Parameters, neurons: int, rules: Sequence[str], padding: int) -> None:
        super().__init__(parameters, neurons, neurons, rules)
        self.series = expand(parameters)
        self.planes = aligned_zeros((len(rules) // 2 + 1, -(-neurons // padding) * padding, WIDTH))
        self.span = np.array([self.series.reach / 64])  # of the next window

    def _vector(self, k: int) -> np.ndarray:
        return self.planes[k // 2, : self.neurons, 4 * (k % 2) : 4 * (k % 2) + 3].T

    def read(self, first: int, count: int) -> np.ndarray:
        return np.array([self._vector(k) for k in range(first, first + count)]).reshape(count, -1)

    def write(self, first: int, vectors: np.ndarray) -> None:
        for k, vector in enumerate(vectors, first):
            self._vector(k)[:] = vector.reshape(3, -1)


class Motion(NamedTuple):
    """A propagator as the three columns of its matrix."""

    per_u: Lanes
    per_e: Lanes
    per_p: Lanes


@step
def motion_of(flow: Propagator, ahead: Propagator) -> Motion:
    """Moves a row by `flow`, and leaves in its spare lane the u that it will have after `ahead` more."""
    per_u = (flow.leak, 0.0, 0.0, ahead.leak * flow.leak)
    per_e = (flow.from_e, flow.decay, 0.0, ahead.leak * flow.from_e + ahead.from_e * flow.decay)
    p_ahead = ahead.leak * flow.from_p + (ahead.from_e * flow.t + ahead.from_p) * flow.decay
    per_p = (flow.from_p, flow.t * flow.decay, flow.decay, p_ahead)
    return Motion(pair(per_u, per_u), pair(per_e, per_e), pair(per_p, per_p))


@step
def moved(row: Lanes, motion: Motion) -> Lanes:
    return _each_u(row) * motion.per_u + _each_e(row) * motion.per_e + _each_p(row) * motion.per_p


class Spike(NamedTuple):
    """One spike's effects, carried back to the window's start."""

    pulse: Lanes  # on a target: the orbit's change, then a tangent's for each unit of delay
    delay: Lanes  # turns the source's tangent into the delay of its spike
    reset: float


@step
def describe_spike(series: Series, flow: Propagator, back: Propagator, e: float, p: float) -> Spike:
    """For a source whose field, at the window's start, is (e, p)."""
    kick = series.alpha * series.alpha
    u0, e0, p0 = state_after(back, 0.0, 0.0, kick)
    du, de, dp = state_after(back, 0.0, -kick, series.alpha * kick)
    per_slope = -1 / (series.a - 1 + series.g * (e + flow.t * p) * flow.decay)
    delay = (flow.leak, flow.from_e, flow.from_p, 0.0)
    return Spike(pair((u0, e0, p0, 0.0), (du, de, dp, 0.0)), pair(delay, delay) * per_slope, back.leak)


@step
def spike_effects(spike: Spike, plane: int, source: Lanes) -> tuple[Lanes, Lanes]:
    """What a spike adds to its targets' rows in one plane, and to its source's row."""
    terms = source * spike.delay
    size = _each_u(terms) + _each_e(terms) + _each_p(terms)
    pulse = _upper_twice(spike.pulse)
    if plane == 0:
        is_orbit = pair((1.0, 1.0, 1.0, 1.0), (0.0, 0.0, 0.0, 0.0))
        size, pulse = where_greater(is_orbit, splat(0.0), is_orbit, size), spike.pulse
    reset = (-spike.reset, 0.0, 0.0, 0.0)
    return size * pulse, size * pair(reset, reset)


@step
def take_snapshot(planes: np.ndarray, neurons: int, tape: Tape, row: int) -> None:
    # Deviations from one member keep the digits of a spread that is small against the mean.
    member = load(planes, 0)
    total = squares = splat(0.0)
    for i in range(1, neurons):
        deviation = load(planes, WIDTH * i) - member
        total += deviation
        squares += deviation * deviation
    shift = total * (1 / neurons)
    mean, variance = member + shift, squares * (1 / neurons) - shift * shift
    for k in range(2):
        tape.moments[row, k] = lane(mean, 1 + k)
        tape.moments[row, 2 + k] = math.sqrt(max(lane(variance, 1 + k), 0.0))
    for k in range(len(tape.probes)):
        tape.deviations[row, k] = item(planes, WIDTH * tape.probes[k] + 1) - lane(mean, 1)


@step
def next_span(series: Series, span: float, elapsed: float, spikes: int, wanted: float) -> float:
    """A window that should hold `wanted` spikes, judged from the last one."""
    if spikes * span <= 0.5 * wanted * elapsed or spikes == 0:
        return min(2 * span, series.reach)
    return min(max(wanted * elapsed / spikes, span / 16, 1e-9 * series.reach), series.reach)


@step
def window_length(span: float, gap: float) -> float:
    """Equal windows up to the next snapshot, rather than full ones and a remnant."""
    return gap / math.ceil(gap / span) if span < gap < 4 * span else min(span, gap)
