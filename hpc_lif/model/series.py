"""The flow over a short time, forward and backward at once, as one vector polynomial."""

from typing import NamedTuple

import numpy as np

from hpc_lif.compiled.jit import inlined
from hpc_lif.compiled.lanes import WIDTH, aligned_zeros, lane, load
from hpc_lif.model.parameters import Parameters
from hpc_lif.model.propagator import Propagator

TERMS = 20  # up to `reach`, the first term left out is below 2e-16 of the leading one


class Series(NamedTuple):
    """Parameters, and the Taylor coefficients of their propagator for times up to `reach`."""

    a: float
    g: float
    alpha: float
    reach: float
    coefficients: np.ndarray


def expand(parameters: Parameters) -> Series:
    a, g, alpha = parameters
    generator = np.array([[-1, g, 0], [0, -alpha, 1], [0, 0, -alpha]])
    coefficients, term = aligned_zeros((TERMS, WIDTH)), np.eye(3)
    for k in range(TERMS):
        coefficients[k, :4] = *term[0], term[2, 2]
        coefficients[k, 4:] = (-1) ** k * coefficients[k, :4]
        term = term @ generator / (k + 1)
    return Series(a, g, alpha, 1 / max(alpha, 1.0), coefficients)


@inlined
def both_ways(series: Series, t: float) -> tuple[Propagator, Propagator]:
    """The propagators over t and over -t."""
    c, square = series.coefficients, t * t
    fourth = square * square
    # Horner's rule in t^4: four terms at a time do not wait for each other.
    total = load(c, 0) * 0.0
    for k in range(TERMS - 4, -1, -4):
        low = load(c, WIDTH * k) + load(c, WIDTH * (k + 1)) * t
        high = load(c, WIDTH * (k + 2)) + load(c, WIDTH * (k + 3)) * t
        four_terms = low + high * square
        total = four_terms if k == TERMS - 4 else total * fourth + four_terms
    return (
        Propagator(lane(total, 0), lane(total, 1), lane(total, 2), lane(total, 3), t),
        Propagator(lane(total, 4), lane(total, 5), lane(total, 6), lane(total, 7), -t),
    )


@inlined
def forward(series: Series, t: float) -> Propagator:
    return both_ways(series, t)[0]
