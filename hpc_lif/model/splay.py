"""The fully coupled network's splay state, in which neurons fire in turn at equal intervals, and its stability."""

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
    if a - 1 + g * e <= 0:
        raise InputError("there is no splay state: inhibition this strong would let a neuron fire early")
    return Splay(gap, potentials[-2::-1], e, p)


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


def critical_alpha(a: float, g: float, neurons: int) -> float | None:
    """The lowest alpha within ALPHA_SEARCHED at which a stable splay state loses its stability."""

    def largest(alpha: float) -> float:
        try:
            return floquet_exponents(Parameters(a, g, alpha), neurons)[0]
        except InputError:
            return math.nan

    scan = ((alpha, largest(alpha)) for alpha in np.geomspace(*ALPHA_SEARCHED, 11))
    rounding = 1e-13 * neurons
    for (low, at_low), (high, at_high) in itertools.pairwise(scan):
        if at_low < -rounding and at_high > rounding:
            return brentq(largest, low, high, xtol=1e-7)
    return None
