"""The flow from the start of an epoch to a time within it, and back.

Within an epoch each neuron is kept as the state at its start that would, without pulses, lead to the present one.
A pulse then only adds to that state, and nothing needs to decay in between.
"""

from typing import Any, NamedTuple

import numpy as np

from hpc_lif.compiled.jit import inlined, kernel
from hpc_lif.compiled.lanes import WIDTH, aligned_zeros
from hpc_lif.engines.circuit.arrays import flushed
from hpc_lif.model.circuit.built import Tables
from hpc_lif.model.series import TERMS, Series, both_ways

LEAK, FROM_E, FROM_P, DECAY = range(4)  # as in a Propagator
BACK = 4  # is added to those for the way back


class Flows(NamedTuple):
    reach: float  # the shortest time constant, in ticks: no epoch is longer
    per_tick: float  # 1 / reach
    kind: np.ndarray  # for each population, the first that has the same time constants, and whose flows it uses
    coefficients: np.ndarray  # (kind, channel, term, 8)
    values: np.ndarray  # (kind, channel, 8)
    at: np.ndarray  # the ticks since the epoch's start that a kind's values are for


def expand(tables: Tables) -> Flows:
    leak_rates = 1 / tables.populations["tau_m"]
    rates = np.pad(tables.decay_rate, [(0, 0), (0, not tables.decay_rate.size)])
    reach = 1 / max(leak_rates.max(), rates.max())
    coefficients = aligned_zeros((*rates.shape, TERMS, WIDTH))
    generator = np.zeros((*rates.shape, 3, 3))
    generator[..., 0, 0], generator[..., 1, 1], generator[..., 2, 2] = -leak_rates[:, None], -rates, -rates
    generator[..., 0, 1] = generator[..., 1, 2] = 1
    term = np.broadcast_to(np.eye(3), generator.shape)
    for k in range(TERMS):
        coefficients[..., k, :DECAY], coefficients[..., k, DECAY] = term[..., 0, :], term[..., 2, 2]
        coefficients[..., k, BACK:] = (-1) ** k * coefficients[..., k, :BACK]
        term = term @ generator * (reach / (k + 1))
    constants = np.column_stack([leak_rates, rates]).tolist()
    kind = np.array([constants.index(each) for each in constants])
    values = aligned_zeros((*rates.shape, WIDTH))
    return Flows(reach / tables.tick, tables.tick / reach, kind, coefficients, values, np.full(len(kind), -1))


@inlined
def updated(flows: Flows, p: int, channels: int, ticks: int) -> int:
    """Bring a population's values to so long after the start. Returns its kind."""
    kind = flows.kind[p]
    values = flows.values[kind]
    if flows.at[kind] != ticks:
        flows.at[kind] = ticks
        for c in range(max(channels, 1)):
            ahead, back = both_ways(Series(0.0, 0.0, 0.0, 1.0, flows.coefficients[kind, c]), ticks * flows.per_tick)
            for k in range(BACK):
                values[c, k], values[c, BACK + k] = ahead[k], back[k]
    return kind


@kernel
def evolve(x: np.ndarray, flat: np.ndarray, population: Any, flow: np.ndarray, t: float) -> None:
    """Bring a population's orbit and tangents to the end of the epoch. `flat` is `x` in one row."""
    size, first, last = x.shape[1] * x.shape[2], population.first * x.shape[2], population.last * x.shape[2]
    u, leak = flat[first:last], flow[0, LEAK]
    if population.channels == 0:
        for k in range(len(u)):
            u[k] = flushed(leak * u[k])
    for c in range(population.channels):
        e, p = flat[(1 + 2 * c) * size + first :], flat[(2 + 2 * c) * size + first :]
        from_e, from_p, decay = flow[c, FROM_E], flow[c, FROM_P], flow[c, DECAY]
        for k in range(len(u)):
            u[k] = flushed(leak * u[k] + (from_e * e[k] + from_p * p[k]))
            e[k], p[k] = flushed(decay * (e[k] + t * p[k])), flushed(decay * p[k])
        leak = 1.0
