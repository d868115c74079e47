"""The fully coupled network's splay state, in which neurons fire in turn at equal intervals, and its stability."""

import contextlib
import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from hpc_lif.errors import InputError
from hpc_lif.model.parameters import Parameters
from hpc_lif.model.propagator import propagator

ALPHA_SEARCHED = (0.25, 256.0)


class Splay(NamedTuple):
    """The state just after a spike. Potentials fall from the next to fire to the one just reset."""

    gap: float  # between spikes; the ISI is N times this
    potentials: np.ndarray
    e: float
    p: float


def find_splay(parameters: Parameters, neurons: int) -> Splay:
    a, g, alpha = parameters
    if a <= 1 or g >= 1:
        raise InputError(f"the splay state needs a > 1 and g < 1, not a = {a:g} and g = {g:g}")

    def history(gap: float) -> tuple[np.ndarray, float, float]:
        """A neuron's potential at each spike since its reset, under the periodic field."""
        flow, lost = propagator(parameters, gap), -math.expm1(-alpha * gap)
        p = alpha**2 / neurons / lost
        e = p * gap * flow.decay / lost
        limit = a + (flow.from_e * e + flow.from_p * p) / -math.expm1(-gap)
        return limit * -np.expm1(-gap * np.arange(neurons + 1)), e, p

    longest = (math.log(a / (a - 1)) + 1) / neurons
    while history(longest)[0][-1] < 1:
        longest *= 2
    gap = brentq(lambda gap: history(gap)[0][-1] - 1, 1e-12 / neurons, longest, xtol=1e-300, rtol=1e-15)
    potentials, e, p = history(gap)
    if a - 1 + g * e <= 0 or _fires_early(parameters, gap, potentials[-2], e, p):
        raise InputError("there is no splay state: inhibition this strong would let a neuron fire early")
    return Splay(gap, potentials[-2::-1], e, p)


def _fires_early(parameters: Parameters, gap: float, potential: float, e: float, p: float) -> bool:
    """Whether the next neuron touches threshold before the last pulse's inhibition has grown enough to stop it."""
    a, g, alpha = parameters

    def slope_at_threshold(t: float) -> float:
        return a - 1 + g * (e + t * p) * math.exp(-alpha * t)

    peak = min(1 / alpha - e / p, gap)  # of E
    if slope_at_threshold(peak) >= 0:
        return False
    flow = propagator(parameters, brentq(slope_at_threshold, 0, peak))
    return a + flow.leak * (potential - a) + flow.from_e * e + flow.from_p * p >= 1


def floquet_exponents(parameters: Parameters, neurons: int) -> np.ndarray:
    """All N + 1, largest first, from the eigenvalues of the map from one spike to the next."""
    a, g, alpha = parameters
    splay, n = find_splay(parameters, neurons), neurons
    flow = propagator(parameters, splay.gap)
    linear = np.diag([flow.leak] * n + [flow.decay] * 2)
    linear[:n, n], linear[:n, n + 1], linear[n, n + 1] = flow.from_e, flow.from_p, splay.gap * flow.decay
    end = linear @ np.concatenate([splay.potentials - a, [splay.e, splay.p]])
    u, e, p = end[:n], end[n], end[n + 1]
    velocity = np.concatenate([g * e - u, [p - alpha * e, -alpha * p]])
    on_section = linear - np.outer(velocity, linear[0] / velocity[0])
    # Neuron 0 has fired, and each of the others moves up a place. The last one's potential is always 0.
    jacobian = np.delete(np.delete(on_section, 0, axis=0), n - 1, axis=1)
    with np.errstate(divide="ignore"):
        return np.sort(np.log(np.abs(np.linalg.eigvals(jacobian))))[::-1] / splay.gap


def stability(parameters: Parameters, neurons: int, largest_exponent: float) -> str:
    """Either "stable", "unstable", or "neutral" if rounding could have given the exponent its sign."""
    rounding = 1e-13 / find_splay(parameters, neurons).gap
    return "neutral" if abs(largest_exponent) <= rounding else "stable" if largest_exponent < 0 else "unstable"


class Range(NamedTuple):
    """Of alpha."""

    low: float
    high: float
    state: str  # a word of `stability`, or "absent" where there is no splay state


def stability_ranges(parameters: Parameters, neurons: int) -> list[Range]:
    """What the splay state is for each alpha from ALPHA_SEARCHED to the given one.

    A range that lies between two neighbouring points of the scan is missed.
    """

    @functools.cache
    def at(alpha: float) -> tuple[str, float]:
        there = parameters._replace(alpha=alpha)
        try:
            largest = floquet_exponents(there, neurons)[0]
        except InputError:
            return "absent", math.nan
        return stability(there, neurons, largest), largest

    def borders(low: float, high: float) -> list[tuple[float, str]]:
        """Each with the state above it."""
        states, middle = (at(low)[0], at(high)[0]), math.sqrt(low * high)
        if states[0] == states[1]:
            return []
        if set(states) == {"stable", "unstable"}:
            with contextlib.suppress(ValueError):  # it is absent somewhere between
                return [(brentq(lambda alpha: at(alpha)[1], low, high, xtol=1e-7), states[1])]
        if high < low * (1 + (0.05 if "neutral" in states else 1e-4)):  # rounding has no sharp border
            return [(middle, states[1])]
        return borders(low, middle) + borders(middle, high)

    points = 41 if neurons <= 200 else 11  # each costs N^3
    scan = sorted({*np.geomspace(*ALPHA_SEARCHED, points).tolist(), parameters.alpha})
    found = [(scan[0], at(scan[0])[0])]
    found += [border for low, high in itertools.pairwise(scan) for border in borders(low, high)]
    return [Range(low, high, state) for (low, state), (high, _) in itertools.pairwise([*found, (scan[-1], "")])]


def first_change(ranges: list[Range], before: str, after: str) -> float:
    """The lowest alpha at which the state changes so, or NaN."""
    definite = [each for each in ranges if each.state != "neutral"]
    pairs = itertools.pairwise(definite)
    return next(
        (0.5 * (low.high + high.low) for low, high in pairs if (low.state, high.state) == (before, after)), math.nan
    )
