"""What the two engines that work in windows share.

A row is one vector of eight: (u, E, P, spare) of a neuron, for two state vectors. A plane holds two state vectors
for all neurons; the first of all is the orbit, and the rest are MDPH tangents. All obey the same linear equations,
so one operation serves two.
"""

import math
from typing import NamedTuple

import numpy as np

from hpc_lif.compiled.jit import inlined
from hpc_lif.compiled.lanes import Lanes, pair, shuffle, splat, where_greater
from hpc_lif.engines.base import Recorder
from hpc_lif.model.propagator import Propagator, state_after
from hpc_lif.model.series import Series

each_u = shuffle(0, 0, 0, 0, 4, 4, 4, 4)
each_e = shuffle(1, 1, 1, 1, 5, 5, 5, 5)
each_p = shuffle(2, 2, 2, 2, 6, 6, 6, 6)
_upper_twice = shuffle(4, 5, 6, 7, 4, 5, 6, 7)


class Spike(NamedTuple):
    """One spike's effects, carried back to the window's start."""

    pulse: Lanes  # on a target: the orbit's change, then a tangent's for each unit of delay
    delay: Lanes  # turns the source's tangent into the delay of its spike
    reset: float


@inlined
def describe_spike(series: Series, flow: Propagator, back: Propagator, e: float, p: float) -> Spike:
    """For a source whose field, at the window's start, is (e, p)."""
    kick = series.alpha * series.alpha
    u0, e0, p0 = state_after(back, 0.0, 0.0, kick)
    du, de, dp = state_after(back, 0.0, -kick, series.alpha * kick)
    per_slope = -1 / (series.a - 1 + series.g * (e + flow.t * p) * flow.decay)
    delay = (flow.leak, flow.from_e, flow.from_p, 0.0)
    return Spike(pair((u0, e0, p0, 0.0), (du, de, dp, 0.0)), pair(delay, delay) * per_slope, back.leak)


@inlined
def spike_effects(spike: Spike, plane: int, source: Lanes) -> tuple[Lanes, Lanes]:
    """What a spike adds to its targets' rows in one plane, and to its source's row."""
    terms = source * spike.delay
    size = each_u(terms) + each_e(terms) + each_p(terms)
    pulse = _upper_twice(spike.pulse)
    if plane == 0:
        is_orbit = pair((1.0, 1.0, 1.0, 1.0), (0.0, 0.0, 0.0, 0.0))
        size, pulse = where_greater(is_orbit, splat(0.0), is_orbit, size), spike.pulse
    reset = (-spike.reset, 0.0, 0.0, 0.0)
    return size * pulse, size * pair(reset, reset)


@inlined
def note_moments(recorder: Recorder, row: int, field: int, member: float, shift: float, mean_square: float) -> None:
    """From deviations from one member, which keep the digits of a spread that is small against the mean."""
    recorder.moments[row, field] = member + shift
    recorder.moments[row, 2 + field] = math.sqrt(max(mean_square - shift * shift, 0.0))


def first_span(series: Series) -> np.ndarray:
    """The length of the next window, in an array so that kernels can change it."""
    return np.array([series.reach / 64])


@inlined
def next_span(series: Series, span: float, elapsed: float, spikes: int, wanted: float) -> float:
    """A window that should hold `wanted` spikes, judged from the last one."""
    if spikes * span <= 0.5 * wanted * elapsed or spikes == 0:
        return min(2 * span, series.reach)
    return min(max(wanted * elapsed / spikes, span / 16, 1e-9 * series.reach), series.reach)


@inlined
def window_length(span: float, gap: float) -> float:
    """Equal windows up to the next snapshot, rather than full ones and a remnant."""
    return gap / math.ceil(gap / span) if span < gap < 4 * span else min(span, gap)
