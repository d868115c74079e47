"""What the kernels of all circuit engines are given, and the steps that they share.

Times are ticks since the kernel was called. At any time between calls, all spikes and arrivals before it have happened
and none at it, and a neuron is refractory if its release is still to come.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hpc_lif.compiled.jit import inlined, kernel
from hpc_lif.compiled.lanes import WIDTH, add_to, item, load, store
from hpc_lif.model.circuit.ticks import FAR

DRIFTED, DROPPED = 1, 2  # a spike's flags: no delta pulse forced it; it sends no pulses
# In place of the spike whose pulse lifts a neuron to threshold: a Poisson event, which no perturbation shifts;
# the neuron's own drift; nothing so far.
INPUT, DUE, UNTOUCHED = -1, -2, -3
ZERO: Any = np.int64(0)  # a counter that starts at a plain 0 has every step that takes it compiled twice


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


@inlined
def add_shifted(
    flat: np.ndarray, at: int, jump: float, turn: float, shift: np.ndarray, spike: int, tangents: int
) -> None:
    """Add a pulse's jump to a variable, and to its tangents the jump's derivative by time, times the spike's shift."""
    if tangents == 1:
        add_to(flat, at, (jump, turn * item(shift, spike)))
        return
    add_to(flat, at, (jump,))
    whole = tangents - tangents % WIDTH
    for k in range(0, whole, WIDTH):
        store(flat, at + 1 + k, load(flat, at + 1 + k) + load(shift, spike * tangents + k) * turn)
    for k in range(whole, tangents):
        add_to(flat, at + 1 + k, (turn * item(shift, spike * tangents + k),))


@inlined
def widened(numbers: np.ndarray, k: int) -> Any:
    """An element as a 64-bit integer, so that the steps which take it are compiled for one type only."""
    return np.int64(item(numbers, k))


@inlined
def flushed(value: float) -> float:
    """What has decayed to nothing becomes 0, as processors are slow on the very smallest numbers."""
    return 0.0 if abs(value) < 1e-290 else value


@kernel
def take_snapshot(populations: np.ndarray, x: np.ndarray, orders: Orders, row: int) -> None:
    """From sums about the first neuron's values, so that equal values have no spread."""
    for p in range(len(populations)):
        first, last, channels = populations[p].first, populations[p].last, populations[p].channels
        if channels:
            e0, p0 = summed(x, channels, first)
            sum_e = sum_p = squares_e = squares_p = 0.0
            for i in range(first, last):
                e, source = summed(x, channels, i)
                sum_e, squares_e = sum_e + (e - e0), squares_e + (e - e0) * (e - e0)
                sum_p, squares_p = sum_p + (source - p0), squares_p + (source - p0) * (source - p0)
            moments, n = orders.moments[row, p], last - first
            moments[0], moments[2] = e0 + sum_e / n, math.sqrt(max(squares_e - sum_e * sum_e / n, 0.0) / n)
            moments[1], moments[3] = p0 + sum_p / n, math.sqrt(max(squares_p - sum_p * sum_p / n, 0.0) / n)
            for k in range(len(orders.probes)):
                if first <= orders.probes[k] < last:
                    orders.deviations[row, k] = summed(x, channels, orders.probes[k])[0] - moments[0]


@inlined
def summed(x: np.ndarray, channels: int, i: int) -> tuple[float, float]:
    """A neuron's E and P, over its channels."""
    e = p = 0.0
    size, at = x.shape[1] * x.shape[2], i * x.shape[2]
    while channels:
        e, p, channels = e + item(x, at + size), p + item(x, at + 2 * size), channels - 1
        at += 2 * size
    return e, p
