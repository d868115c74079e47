"""What the kernels of all circuit engines are given, and the steps that they share.

Times are ticks since the kernel was called. At any time between calls, all spikes and arrivals before it have happened
and none at it, and a neuron is refractory if its release is still to come.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hpc_lif.compiled.jit import inlined, kernel
from hpc_lif.model.circuit.ticks import FAR

DRIFTED, DROPPED = 1, 2  # a spike's flags: no delta pulse forced it; it sends no pulses
INPUT = -1  # stands for the spike behind a pulse of the Poisson input, which no perturbation shifts


class Neurons(NamedTuple):
    # (variable, neuron, vector). The variables are u = v - drive, then E and P of each channel. Vector 0 is the orbit,
    # and the tangents follow. While a neuron is refractory its u means nothing.
    x: np.ndarray
    release: np.ndarray  # the end of its latest refractory time
    release_shift: np.ndarray  # (neuron, tangent): how much later that is on the perturbed orbit


class Log(NamedTuple):
    """The spikes under way, then the new ones, in order of time."""

    filled: np.ndarray  # one number
    time: np.ndarray
    neuron: np.ndarray
    flags: np.ndarray
    shift: np.ndarray  # (spike, tangent)
    dropping: np.ndarray  # the next spike of the neurons from dropping[0] to dropping[1] - 1 sends no pulses


class Orders(NamedTuple):
    ends: np.ndarray  # the times of the snapshots
    enough: int  # spikes in the log
    probes: np.ndarray
    moments: np.ndarray  # (snapshot, population, 4)
    deviations: np.ndarray


@inlined
def goes_on(orders: Orders, spikes: int, now: int, snapshots: int) -> bool:
    return snapshots < len(orders.ends) and spikes < orders.enough and now < FAR


@inlined
def append(log: Log, time: int, neuron: int, flags: int) -> int:
    """Returns the spike's number. The caller fills in its shifts."""
    spike = log.filled[0]
    if log.dropping[0] <= neuron < log.dropping[1]:
        flags, log.dropping[1] = flags | DROPPED, 0
    log.time[spike], log.neuron[spike], log.flags[spike] = time, neuron, flags
    log.filled[0] += 1
    return spike


@inlined
def sends(log: Log, spike: int, source: Any) -> bool:
    """Whether the spike sends pulses from that population."""
    return source.first <= log.neuron[spike] < source.last and not log.flags[spike] & DROPPED


@kernel
def take_snapshot(populations: np.ndarray, x: np.ndarray, orders: Orders, row: int) -> None:
    for p in range(len(populations)):
        population, moments = populations[p], orders.moments[row, p]
        if population.channels:
            moments[0], moments[2] = _mean_and_spread(x, population, 1)
            moments[1], moments[3] = _mean_and_spread(x, population, 2)
            for k in range(len(orders.probes)):
                if population.first <= orders.probes[k] < population.last:
                    orders.deviations[row, k] = summed(x, population.channels, orders.probes[k], 1) - moments[0]


@inlined
def summed(x: np.ndarray, channels: int, i: int, variable: int) -> float:
    """E (variable 1) or P (variable 2) of a neuron, over its channels."""
    total = 0.0
    for c in range(channels):
        total += x[variable + 2 * c, i, 0]
    return total


@inlined
def _mean_and_spread(x: np.ndarray, population: Any, variable: int) -> tuple[float, float]:
    """From sums about the first neuron's value, so that equal values have no spread."""
    origin, total, squares = summed(x, population.channels, population.first, variable), 0.0, 0.0
    for i in range(population.first, population.last):
        deviation = summed(x, population.channels, i, variable) - origin
        total, squares = total + deviation, squares + deviation * deviation
    neurons = population.last - population.first
    return origin + total / neurons, math.sqrt(max(squares / neurons - (total / neurons) ** 2, 0.0))
