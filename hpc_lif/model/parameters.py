"""The neuron model of Angulo-Garcia and Torcini (2015), Eqs. 1 and 3.

Between spikes v' = a - v + gE, E' = P - alpha E and P' = -alpha P. Kernels keep u = v - a in place of v:
the equations are then linear, the same as the tangent equations, and a = 1 + 1e-12 loses no digits.
"""

from typing import NamedTuple

# The largest magnitudes that jobs and the Python calls accept.
MAX_NEURONS = 10_000_000
MAX_DRIVE = 1e3
ALPHA_RANGE = (1e-3, 1e4)


class Parameters(NamedTuple):
    a: float = 1.05
    g: float = 0.5
    alpha: float = 9.0


def shortest_interval(parameters: Parameters) -> float:
    """A rough lower bound on a neuron's mean ISI, for estimates of steps and costs."""
    return max(1 - max(parameters.g, 0.0), 1e-3) / max(parameters.a, 1.0)


def default_step(parameters: Parameters, tau_d: float = 0.0) -> float:
    """The fast surrogate's step: short against the pulse, the ISI and the noise's correlation time."""
    return min(0.036 / parameters.alpha, 0.01 * shortest_interval(parameters), tau_d / 20 or 1.0)
