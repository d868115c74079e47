"""How long a neuron is sure to stay below threshold, whatever its currents and their time constants.

F(t) = exp(t / tau_m) (v - threshold) has the sign of v - threshold, and F'' is a sum of decaying terms that is easy to
bound. So F lies under a parabola, and cannot reach zero before that does. Stepping to the parabola's zero again and
again never passes a crossing, however slight the graze, and closes in on one as fast as Newton's method.
"""

import math

from hpc_lif.compiled.jit import inlined


@inlined
def bend_from(e: float, p: float, leak_rate: float, decay_rate: float, horizon: float) -> float:
    """The most that one current and its source term add to exp(-t / tau_m) F'' up to the horizon."""
    difference = leak_rate - decay_rate
    return max(e * difference + p, 0.0) + max(p * difference, 0.0) * min(horizon, 1 / (math.e * decay_rate))


@inlined
def most_growth(leak_rate: float, horizon: float) -> float:
    """At least exp(horizon / tau_m), for a horizon up to tau_m."""
    return 1 + leak_rate * horizon * (1 + leak_rate * horizon)


@inlined
def parabola(gap: float, current: float, bend: float, leak_rate: float, horizon: float) -> tuple[float, float]:
    """F' now, and a bound on F'' up to the horizon, from the sums over the neuron's currents."""
    return current - gap * leak_rate, (bend + max(-gap, 0.0) * leak_rate**2) * most_growth(leak_rate, horizon)


@inlined
def safe_time(excess: float, slope: float, curvature: float) -> float:
    """The first zero of excess + slope t + curvature t^2 / 2, or infinity."""
    if excess >= 0:
        return 0.0
    root = math.sqrt(slope * slope - 2 * curvature * excess)
    if slope > 0:
        return -2 * excess / (slope + root)
    return (root - slope) / curvature if curvature > 0 else math.inf


@inlined
def free_time(u: float, gap: float, tau_m: float) -> float:
    """When a neuron without currents crosses."""
    if u >= gap:
        return 0.0
    return tau_m * math.log(u / gap) if gap < 0 else math.inf
