"""The exact flow between spikes (the paper's Eqs. 4 and 6), in closed form."""

import math
from typing import NamedTuple

from hpc_lif.compiled.jit import inlined, kernel
from hpc_lif.model.parameters import Parameters

_PHI2_SERIES = tuple(1 / math.factorial(k + 2) for k in reversed(range(14)))


class Propagator(NamedTuple):
    """u(t) = leak u + from_e E + from_p P;  E(t) = decay (E + t P);  P(t) = decay P."""

    leak: float
    from_e: float
    from_p: float
    decay: float
    t: float


@kernel
def propagator(parameters: Parameters, t: float) -> Propagator:
    """Full precision for every alpha and t, also where the paper's H divides zero by zero."""
    g, alpha = parameters.g, parameters.alpha
    decay = math.exp(-alpha * t)
    x = (alpha - 1) * t
    if abs(x) < 0.5:
        phi2 = 0.0  # (exp(x) - 1 - x) / x^2
        for coefficient in _PHI2_SERIES:
            phi2 = phi2 * x + coefficient
        phi1 = 1 + x * phi2
        return Propagator(decay * (1 + x * phi1), g * t * decay * phi1, g * t * t * decay * phi2, decay, t)
    leak = math.exp(-t)
    h_e = (leak - decay) / (alpha - 1)
    return Propagator(leak, g * h_e, g * (h_e - t * decay) / (alpha - 1), decay, t)


@inlined
def potential_after(flow: Propagator, u: float, e: float, p: float) -> float:
    return flow.leak * u + flow.from_e * e + flow.from_p * p


@inlined
def state_after(flow: Propagator, u: float, e: float, p: float) -> tuple[float, float, float]:
    return potential_after(flow, u, e, p), flow.decay * (e + flow.t * p), flow.decay * p
