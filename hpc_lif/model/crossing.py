"""The first time at which one neuron reaches threshold, if no further pulse arrives.

exp(t) (v - 1) has the derivative exp(t) s, where s = a - 1 + gE is the slope that v has at threshold.
E has at most one extremum, so s changes sign at most twice. Cutting time at those places leaves pieces
with at most one crossing each: no graze is missed, whatever the signs of g and a - 1.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from hpc_lif.compiled.jit import inlined
from hpc_lif.model.propagator import Propagator, potential_after, propagator, state_after
from hpc_lif.model.series import forward

Neuron = tuple[float, float, float]  # u, E, P at time 0
_MAX_ITERATIONS = 200  # bisection alone would exhaust a double sooner


@inlined
def ceiling(model: Any, end: Propagator, u: float, e: float, p: float) -> float:
    """A level that is at threshold or above if the neuron fires by end.t: u(end.t), while s is positive."""
    drive = min(model.g * e, model.g * (e + end.t * p))
    lowest_slope = model.a - 1 + min(drive, drive * end.decay)
    return potential_after(end, u, e, p) + end.t * max(-lowest_slope, 0.0)


@inlined
def _threshold_slope(model: Any, neuron: Neuron, t: float) -> float:
    return model.a - 1 + model.g * (neuron[1] + t * neuron[2]) * math.exp(-model.alpha * t)


@inlined
def _turning_time(model: Any, neuron: Neuron, low: float, high: float) -> float:
    """Where s, which falls from positive at `low` to negative at `high`, is zero."""
    # The potential is stationary there, so half the digits of the time give all digits of its height.
    for _ in range(34):
        middle = 0.5 * (low + high)
        if _threshold_slope(model, neuron, middle) > 0:
            low = middle
        else:
            high = middle
    return low


class Solvers(NamedTuple):
    only_crossing: Callable[[Any, Neuron, Propagator, float], float]
    first_crossing: Callable[[Any, Neuron, float, float], float]


def _solvers(flow_over: Callable[[Any, float], Propagator]) -> Solvers:
    @inlined
    def only_crossing(model: Any, neuron: Neuron, start: Propagator, high: float) -> float:
        """The crossing of a neuron that crosses once between start.t and `high`: bracketed Halley steps."""
        flow, low, t = start, start.t, start.t
        settled = 1e-6 / max(model.alpha, 1.0)
        for _ in range(_MAX_ITERATIONS):
            u, e, p = state_after(flow, neuron[0], neuron[1], neuron[2])
            excess, slope = u - (1 - model.a), model.g * e - u
            if excess >= 0:
                high = t
            else:
                low = t
            bend = excess * (model.g * (p - model.alpha * e) - slope)
            change = -excess * slope / (slope * slope - 0.5 * bend)
            # Where the potential is nearly flat, Halley's steps would crawl.
            if slope > 0 and abs(bend) < slope * slope and low <= t + change <= high:
                t += change
                # Halley's method cubes the error, so after so small a step none is left.
                if abs(change) < settled and abs(bend) < 1e-5 * slope * slope:
                    break
            else:
                t = 0.5 * (low + high)
                if not low < t < high:
                    return high
            flow = flow_over(model, t)
        return t

    @inlined
    def first_crossing(model: Any, neuron: Neuron, low: float, high: float) -> float:
        """The first crossing from `low` to `high`, or infinity."""
        u, e, p = neuron
        start = flow_over(model, low)
        if potential_after(start, u, e, p) >= 1 - model.a:
            return low
        extremum = 1 / model.alpha - e / p if p != 0 else high
        while True:
            end = flow_over(model, extremum if start.t < extremum < high else high)
            top = end
            slope_at_end = model.a - 1 + model.g * state_after(end, u, e, p)[1]
            if slope_at_end < 0 < model.a - 1 + model.g * state_after(start, u, e, p)[1]:
                top = flow_over(model, _turning_time(model, neuron, start.t, end.t))
            if potential_after(top, u, e, p) >= 1 - model.a:
                return only_crossing(model, neuron, start, top.t)
            if end.t >= high:
                return math.inf
            start = end

    return Solvers(only_crossing, first_crossing)


_, first_crossing = _solvers(propagator)  # for Parameters, over any time
only_crossing_in_window, first_crossing_in_window = _solvers(forward)  # for a Series, up to its reach
