"""Finding the neurons that fire, while looking at few.

Each neuron has headroom: how much excitation it can take and still not fire in this epoch. Only those without any
are examined, and queued for the first time at which they might cross. Inhibition can only postpone that.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hpc_lif.compiled.jit import inlined, kernel
from hpc_lif.compiled.lanes import WIDTH, aligned_zeros, item, load, lowest_bit, mask_at_least, splat
from hpc_lif.engines.circuit.arrays import DRIFTED, DUE, INPUT, UNTOUCHED, Log, Neurons, append, widened
from hpc_lif.engines.circuit.queued.fetching import LARGE, fetch_for_spike, fetch_neuron
from hpc_lif.engines.circuit.queued.flows import BACK, DECAY, FROM_E, FROM_P, LEAK, Flows, updated
from hpc_lif.engines.spike_queue import SpikeQueue, clear, empty_queue, schedule
from hpc_lif.model.circuit.built import Tables, population_of
from hpc_lif.model.circuit.crossing import bend_from, free_time, most_growth, parabola, safe_time

_ALARMS_AHEAD = 4


class Epoch(NamedTuple):
    start: int
    end: int


class Watch(NamedTuple):
    headroom: np.ndarray  # in u exp((t - start) / tau_m); infinite while a neuron is refractory
    queue: SpikeQueue  # in ticks since the epoch's start: looks at neurons, and their releases
    alarmed: np.ndarray  # the neurons to look at within this instant
    cause: np.ndarray  # UNTOUCHED unless alarmed; then the spike whose delta pulse did it, INPUT or DUE


def empty_watch(neurons: int) -> Watch:
    headroom = aligned_zeros((neurons + WIDTH,))
    headroom[:] = np.inf
    return Watch(headroom, empty_queue(neurons), np.zeros(neurons, np.int32), np.full(neurons, UNTOUCHED, np.int32))


@kernel
def survey(tables: Tables, neurons: Neurons, flat: np.ndarray, watch: Watch, epoch: Epoch) -> int:
    """Begin an epoch. Returns the number of neurons that are alarmed."""
    stride, alarms = neurons.x.shape[2], 0
    for p in range(len(tables.populations)):
        # With a known stride the loops are vectorized.
        if stride == 1:
            _find_headroom(tables, neurons.release, flat, watch.headroom, epoch, p, 1)
        elif stride == 2:
            _find_headroom(tables, neurons.release, flat, watch.headroom, epoch, p, 2)
        else:
            _find_headroom(tables, neurons.release, flat, watch.headroom, epoch, p, stride)
    clear(watch.queue)
    for first in range(0, len(tables.gap), WIDTH):
        without = mask_at_least(splat(0.0), load(watch.headroom, first))
        while without:
            i, without = first + lowest_bit(without), without & (without - 1)
            if neurons.release[i] > epoch.start:
                watch.headroom[i] = math.inf
                schedule(watch.queue, i, float(neurons.release[i] - epoch.start))
            else:
                watch.alarmed[alarms], watch.cause[i] = i, DUE
                alarms += 1
    return alarms


@inlined
def _find_headroom(
    tables: Tables, release: np.ndarray, flat: np.ndarray, headroom: np.ndarray, epoch: Epoch, p: int, stride: int
) -> None:
    """From the parabola at the epoch's end. A neuron that is to be released in the epoch gets none."""
    population, size = tables.populations[p], len(release) * stride
    first, last, slack, has_currents = population.first, population.last, population.slack, population.channels > 0
    leak_rate, t = 1 / population.tau_m, (epoch.end - epoch.start) * tables.tick
    per_bend = 0.5 * t * t * most_growth(leak_rate, t)
    own, gap, release = headroom[first:last], tables.gap[first:last], release[first:last]
    for c in range(population.channels):
        at, rate = (1 + 2 * c) * size + first * stride, tables.decay_rate[p, c]
        for k in range(len(own)):
            e, source = item(flat, at + k * stride), item(flat, at + size + k * stride)
            own[k] = (own[k] if c else 0.0) + (t * e + per_bend * bend_from(e, source, leak_rate, rate, t))
    for k in range(len(own)):
        slope, curvature = parabola(gap[k], 0.0, 0.0, leak_rate, t)
        rise = (own[k] if has_currents else 0.0) + t * (slope + 0.5 * t * curvature)
        free = gap[k] - slack - item(flat, (first + k) * stride) - max(rise, 0.0)
        own[k] = math.inf if release[k] > epoch.end else 0.0 if release[k] > epoch.start else free


@inlined
def fetch_next(tables: Tables, neurons: Neurons, watch: Watch, alarms: int) -> None:
    """The neurons whose turn is near: one further down the alarms, or the two behind the head of the queue."""
    if len(tables.gap) >= LARGE:
        for k in range(1 if alarms else 2):
            i = widened(watch.alarmed, max(alarms - _ALARMS_AHEAD, 0)) if alarms else item(watch.queue.neuron, 2 + k)
            fetch_neuron(tables, neurons, watch.headroom, watch.cause, watch.queue, i)


@inlined
def attend(
    tables: Tables, neurons: Neurons, log: Log, flows: Flows, watch: Watch, epoch: Epoch, i: int, now: int
) -> None:
    """Release a neuron, fire it, or say when to look at it again."""
    p, ticks, cause = population_of(tables.populations, i), now - epoch.start, watch.cause[i]
    population, gap, x = tables.populations[p], tables.gap[i], neurons.x
    flow = flows.values[updated(flows, p, population.channels, ticks)]
    t, left = ticks * tables.tick, (epoch.end - now) * tables.tick
    leak_rate, from_currents, current, bend = 1 / population.tau_m, 0.0, 0.0, 0.0
    for c in range(population.channels):
        e, source = x[1 + 2 * c, i, 0], x[2 + 2 * c, i, 0]
        from_currents += flow[c, FROM_E] * e + flow[c, FROM_P] * source
        e, source = flow[c, DECAY] * (e + t * source), flow[c, DECAY] * source
        current, bend = current + e, bend + bend_from(e, source, leak_rate, tables.decay_rate[p, c], left)
    if watch.headroom[i] == math.inf:
        at_reset = population.reset - tables.drive[i]
        x[0, i, 0] = (at_reset - from_currents) * flow[0, BACK + LEAK]
        _release_tangents(neurons, population, flow, i, current - at_reset * leak_rate)
    u = flow[0, LEAK] * x[0, i, 0] + from_currents
    slope, curvature = parabola(gap, current, bend, leak_rate, left)
    headroom = gap - population.slack - u - max(left * (slope + 0.5 * left * curvature), 0.0)
    watch.headroom[i], watch.cause[i], due = headroom * flow[0, BACK + LEAK], UNTOUCHED, math.inf
    if headroom <= 0 and now < epoch.end:
        forced = cause >= INPUT and u >= gap - population.slack
        wait = safe_time(u - gap, slope, curvature) if population.channels else free_time(u, gap, population.tau_m)
        if forced or wait < tables.tick:
            if len(tables.gap) >= LARGE:
                fetch_for_spike(tables, p, i)
            spike = append(log, now, i, 0 if forced else DRIFTED)
            _shift_spike(neurons, log, population, flow, spike, cause if forced else DUE, slope)
            neurons.release[i], watch.headroom[i] = now + population.refractory, math.inf
            due = ticks + population.refractory if neurons.release[i] <= epoch.end else math.inf
        elif wait < left:
            due = ticks + max(np.floor(wait / tables.tick), 1.0)
    schedule(watch.queue, i, due)


@inlined
def _from_tangent_currents(x: np.ndarray, population: Any, flow: np.ndarray, i: int, k: int) -> float:
    total = 0.0
    for c in range(population.channels):
        total += flow[c, FROM_E] * x[1 + 2 * c, i, k] + flow[c, FROM_P] * x[2 + 2 * c, i, k]
    return total


@inlined
def _release_tangents(neurons: Neurons, population: Any, flow: np.ndarray, i: int, slope: float) -> None:
    for k in range(1, neurons.x.shape[2]):
        lag = slope * neurons.release_shift[i, k - 1]
        neurons.x[0, i, k] = -(lag + _from_tangent_currents(neurons.x, population, flow, i, k)) * flow[0, BACK + LEAK]


@inlined
def _shift_spike(
    neurons: Neurons, log: Log, population: Any, flow: np.ndarray, spike: int, cause: int, slope: float
) -> None:
    x, i = neurons.x, log.neuron[spike]
    for k in range(x.shape[2] - 1):
        shift = log.shift[cause, k] if cause >= 0 else 0.0
        if cause == DUE and slope > 0:
            shift = -(flow[0, LEAK] * x[0, i, 1 + k] + _from_tangent_currents(x, population, flow, i, 1 + k)) / slope
        log.shift[spike, k] = neurons.release_shift[i, k] = shift
