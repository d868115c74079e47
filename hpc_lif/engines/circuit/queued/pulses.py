"""The queue of pulses, and their delivery.

An entry stands for a spike's next links in one projection, or for the next event of a Poisson train.
"""

from typing import Any, NamedTuple

import numpy as np

from hpc_lif.compiled.jit import inlined
from hpc_lif.compiled.lanes import add_to, item, prefetch
from hpc_lif.engines.circuit.arrays import DUE, INPUT, UNTOUCHED, Log, add_shifted, sends, widened
from hpc_lif.engines.circuit.heap import entry_at, push, replace_first
from hpc_lif.engines.circuit.poisson import NOBODY, Trains, step_on
from hpc_lif.engines.circuit.queued.flows import BACK, DECAY, FROM_E, FROM_P, LEAK, Flows, updated
from hpc_lif.engines.circuit.queued.watch import Epoch, Watch
from hpc_lif.model.circuit.built import NOT_OWN, Tables, delay_of
from hpc_lif.model.circuit.crossing import most_growth
from hpc_lif.model.circuit.outline import ALPHA, DELTA, EXPONENTIAL
from hpc_lif.model.circuit.ticks import NEVER

_PROJECTION_BITS = 24  # a key is the spike's number, then the projection's; or -1 - the train's number


class _Pulse(NamedTuple):
    """What a pulse of weight 1 adds to the state at the epoch's start."""

    kind: int
    e_at: int  # where the channel's E begins in the flat state
    size: int  # of one variable there
    stride: int
    jump: tuple[float, float, float]  # in u, E and P
    turn: tuple[float, float, float]  # the derivative of that by the pulse's time
    height: float  # the most headroom that it takes


@inlined
def queue_trains(heap: np.ndarray, trains: Trains) -> int:
    """Begin the heap, with an entry that is never due. Returns its size, as do the functions below."""
    push(heap, 0, 0, (NEVER, 0, 0))
    for train in range(len(trains.table)):
        push(heap, 0, 1 + train, (trains.time[train, trains.position[train, 0]], -1 - train, 0))
    return 1 + len(trains.table)


@inlined
def queue_spike(heap: np.ndarray, size: int, tables: Tables, log: Log, spike: int) -> int:
    """Those of its pulses that had not arrived when the kernel was called."""
    for j in range(tables.projections):
        synapse = tables.synapses[j]
        if sends(log, spike, tables.populations[synapse.source]):
            row, time = synapse.rows + log.neuron[spike], log.time[spike]
            link, last = tables.start[row], tables.start[row + 1]
            while link < last and time + delay_of(tables.delays, synapse, link) < 0:
                link += 1
            if link < last:
                prefetch(tables.target, link)
                push(
                    heap, 0, size, (time + delay_of(tables.delays, synapse, link), spike << _PROJECTION_BITS | j, link)
                )
                size += 1
    return size


@inlined
def deliver_first(
    heap: np.ndarray,
    size: int,
    tables: Tables,
    flat: np.ndarray,
    log: Log,
    trains: Trains,
    flows: Flows,
    watch: Watch,
    epoch: Epoch,
    alarms: int,
) -> tuple[int, int]:
    """Also returns the new number of alarms."""
    now, key, link = entry_at(heap, 0)
    spike, train = key >> _PROJECTION_BITS, -1 - key
    synapse = tables.synapses[key & ((1 << _PROJECTION_BITS) - 1) if key >= 0 else trains.table[train].synapse]
    pulse = _pulse(tables, flows, synapse, 1 + log.shift.shape[1], epoch, now)
    if key < 0:
        i = widened(trains.target[train], trains.position[train, 0])
        if i != NOBODY:
            _add(flat, log.shift, pulse, i, synapse.weight, INPUT, 0)
            alarms = _take_headroom(watch, pulse, i, synapse.weight, INPUT, alarms)
        step_on(trains, train)
        entry = trains.time[train, trains.position[train, 0]], key, 0
    else:
        last = stop = tables.start[synapse.rows + log.neuron[spike] + 1]
        if synapse.own_delays != NOT_OWN:
            stop = link + 1
            while stop < last and log.time[spike] + delay_of(tables.delays, synapse, stop) == now:
                stop += 1
        # With a known number of tangents the loop has no test for it.
        links, tangents = (synapse, pulse, spike, link, stop), pulse.stride - 1
        if tangents == 0:
            alarms = _deliver(tables, flat, log.shift, watch, *links, alarms, 0)
        elif tangents == 1:
            alarms = _deliver(tables, flat, log.shift, watch, *links, alarms, 1)
        else:
            alarms = _deliver(tables, flat, log.shift, watch, *links, alarms, tangents)
        if stop < last:
            entry = log.time[spike] + delay_of(tables.delays, synapse, stop), key, stop
        else:
            size -= 1
            entry = entry_at(heap, size)
    replace_first(heap, 0, size, entry)
    return size, alarms


@inlined
def _pulse(tables: Tables, flows: Flows, synapse: Any, stride: int, epoch: Epoch, now: int) -> _Pulse:
    population, c, size = tables.populations[synapse.target], synapse.channel, len(tables.gap) * stride
    flow = flows.values[updated(flows, synapse.target, population.channels, now - epoch.start)]
    leak_rate = 1 / population.tau_m
    if synapse.pulse == DELTA:
        u = flow[0, BACK + LEAK]
        return _Pulse(synapse.pulse, size, size, stride, (u, 0.0, 0.0), (leak_rate * u, 0.0, 0.0), u)
    rate = tables.decay_rate[synapse.target, c]
    area = rate * (epoch.end - now) * tables.tick  # at least the share of the pulse that falls into the epoch
    if synapse.pulse == EXPONENTIAL:
        u, e, p = rate * flow[c, BACK + FROM_E], rate * flow[c, BACK + DECAY], 0.0
    else:
        p, area = rate * rate * flow[c, BACK + DECAY], 0.5 * area * area
        u, e = rate * rate * flow[c, BACK + FROM_P], -(now - epoch.start) * tables.tick * p
    height = area * most_growth(leak_rate, (epoch.end - epoch.start) * tables.tick)
    turn = leak_rate * u - e, rate * e - p, rate * p
    return _Pulse(synapse.pulse, (1 + 2 * c) * size, size, stride, (u, e, p), turn, height)


@inlined
def _deliver(
    tables: Tables,
    flat: np.ndarray,
    shift: np.ndarray,
    watch: Watch,
    synapse: Any,
    pulse: _Pulse,
    spike: int,
    link: int,
    stop: int,
    alarms: int,
    tangents: int,
) -> int:
    first, weight, own_weights = tables.populations[synapse.target].first, synapse.weight, synapse.own_weights
    if pulse.kind == DELTA and own_weights == NOT_OWN and weight <= 0:
        jump, turn = weight * pulse.jump[0], weight * pulse.turn[0]
        for k in range(link, stop):
            add_shifted(flat, (first + widened(tables.target, k)) * (1 + tangents), jump, turn, shift, spike, tangents)
        return alarms
    for k in range(link, stop):
        i = first + widened(tables.target, k)
        if own_weights != NOT_OWN:
            weight = item(tables.weights, own_weights + k)
        _add(flat, shift, pulse, i, weight, spike, tangents)
        alarms = _take_headroom(watch, pulse, i, weight, spike, alarms)
    return alarms


@inlined
def _add(flat: np.ndarray, shift: np.ndarray, pulse: _Pulse, i: int, weight: float, spike: int, tangents: int) -> None:
    at, jump, turn = i * pulse.stride, pulse.jump, pulse.turn
    add_shifted(flat, at, weight * jump[0], weight * turn[0], shift, spike, tangents)
    if pulse.kind != DELTA:
        add_shifted(flat, pulse.e_at + at, weight * jump[1], weight * turn[1], shift, spike, tangents)
    if pulse.kind == ALPHA:
        add_shifted(flat, pulse.e_at + pulse.size + at, weight * jump[2], weight * turn[2], shift, spike, tangents)


@inlined
def _take_headroom(watch: Watch, pulse: _Pulse, i: int, weight: float, spike: int, alarms: int) -> int:
    if weight > 0:
        add_to(watch.headroom, i, (-weight * pulse.height,))
        if item(watch.headroom, i) <= 0:
            if watch.cause[i] == UNTOUCHED:
                watch.alarmed[alarms], watch.cause[i] = i, DUE
                alarms += 1
            if pulse.kind == DELTA:
                watch.cause[i] = spike
    return alarms
