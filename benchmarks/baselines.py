"""The paper's two algorithms as plain numba loops, for the engines to be measured against."""

import math
from collections.abc import Callable

import numba
import numpy as np

from hpc_lif.model.crossing import first_crossing
from hpc_lif.model.parameters import Parameters
from hpc_lif.model.propagator import propagator

# Blanket fastmath, which the product does without, lets LLVM vectorize all that it can.
compiled = numba.njit(fastmath=True, error_model="numpy")


@compiled
def paper_map(
    model: Parameters,
    links: np.ndarray,
    in_degree: int,
    state: np.ndarray,
    times: np.ndarray,
    highest: Callable[..., int],
) -> None:
    """The event-driven map with one MDPH tangent vector: two passes over all neurons for each spike.

    `state` has the rows v - a, E, P, dv, dE, dP, and `links[pre, post]` is a matrix of bytes.
    """
    u, e, p, dv, de, dp = state[0], state[1], state[2], state[3], state[4], state[5]
    kick, now, leader = model.alpha**2 / in_degree, 0.0, np.argmax(u)
    for spike in range(len(times)):
        m = leader
        tau = first_crossing(model, (u[m], e[m], p[m]), 0.0, 10.0)
        while True:
            flow = propagator(model, tau)
            own, u[m] = u[m], -1e3
            leader = highest(u, e, p, flow.leak, flow.from_e, flow.from_p)
            u[m] = own
            if flow.leak * u[leader] + flow.from_e * e[leader] + flow.from_p * p[leader] < 1 - model.a:
                break
            sooner = first_crossing(model, (u[leader], e[leader], p[leader]), 0.0, tau)
            if sooner >= tau:
                break
            m, tau = leader, sooner
        slope = model.a - 1 + model.g * (e[m] + tau * p[m]) * flow.decay
        delay = -(flow.leak * dv[m] + flow.from_e * de[m] + flow.from_p * dp[m]) / slope
        _move(u, e, p, links[m], flow, 0.0, kick)
        _move(dv, de, dp, links[m], flow, -kick * delay, model.alpha * kick * delay)
        u[m], dv[m] = -model.a, dv[m] - delay
        now += tau
        times[spike] = now


@compiled
def highest_scalar(u: np.ndarray, e: np.ndarray, p: np.ndarray, leak: float, from_e: float, from_p: float) -> int:
    best, leader = -1e9, 0
    for i in range(len(u)):
        potential = leak * u[i] + from_e * e[i] + from_p * p[i]
        if potential > best:
            best, leader = potential, i
    return leader


@compiled
def highest_vectorized(u: np.ndarray, e: np.ndarray, p: np.ndarray, leak: float, from_e: float, from_p: float) -> int:
    """LLVM does not vectorize an argmax; it does a maximum of integers that carry the index in their last bits."""
    best = 0
    for i in range(len(u)):
        bits = np.float64(4 + leak * u[i] + from_e * e[i] + from_p * p[i]).view(np.int64)
        best = max(best, bits & ~0x3FFF | i)
    return best & 0x3FFF


@compiled
def _move(u: np.ndarray, e: np.ndarray, p: np.ndarray, hit: np.ndarray, flow: tuple, to_e: float, to_p: float) -> None:
    leak, from_e, from_p, decay, tau = flow
    for i in range(len(u)):
        u[i] = leak * u[i] + from_e * e[i] + from_p * p[i]
        e[i] = (e[i] + tau * p[i]) * decay + to_e * hit[i]
        p[i] = p[i] * decay + to_p * hit[i]


@compiled
def paper_scheme(
    model: Parameters,
    amplitude: tuple,
    tau_d: float,
    h: float,
    state: np.ndarray,
    field: np.ndarray,
    rng: np.random.Generator,
    spikes: int,
) -> int:
    """The surrogate at a fixed step, with one draw for each neuron and step. `state` has the rows v - a and xi.

    It follows no tangent vector, which can only make it look faster.
    """
    values, _, (e0, p0), (per_e, per_p), _ = amplitude
    u, xi, before = state[0], state[1], state[0].copy()
    flow, threshold = propagator(model, h), 1 - model.a
    white = 0.0 if tau_d else model.g * math.sqrt(-0.5 * math.expm1(-2 * h))
    kept = math.exp(-h / tau_d) if tau_d else 0.0
    coloured = math.sqrt((1 - kept * kept) / (2 * tau_d)) if tau_d else 0.0
    left = spikes
    while left:
        e, p = field
        row = min(max(int((e - e0) * per_e), 0), len(values) - 1)
        d = values[row, min(max(int((p - p0) * per_p), 0), values.shape[1] - 1)]
        drive, first, share = flow.from_e * e + flow.from_p * p, -1, 1.0
        for i in range(len(u)):
            noise, before[i] = d * rng.standard_normal(), u[i]
            u[i] = u[i] * flow.leak + drive + white * noise + model.g * h * xi[i]
            xi[i] = xi[i] * kept + coloured * noise
            if u[i] >= threshold:
                own = (threshold - before[i]) / (u[i] - before[i])
                first, share = (i, own) if own <= share else (first, share)
        decay = flow.decay if first < 0 else math.exp(-model.alpha * h * share)
        field[0], field[1] = (e + h * share * p) * decay, p * decay
        if first >= 0:
            u[:] = before + share * (u - before)
            u[first] = -model.a
            field[1] += model.alpha**2 / len(u)
            left -= 1
    return spikes
