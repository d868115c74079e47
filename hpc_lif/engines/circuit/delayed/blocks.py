"""What happens to a block between arrivals: its releases and its Poisson events, in order of time."""

from typing import Any

import numpy as np

from hpc_lif.compiled.jit import inlined, kernel
from hpc_lif.compiled.lanes import WIDTH, add_to, item
from hpc_lif.engines.circuit.arrays import INPUT, ZERO, widened
from hpc_lif.engines.circuit.delayed.firing import (
    UNROLLED,
    Place,
    alarm_margin,
    fire_lifted,
    growth_over,
    receive_with_care,
    release,
)
from hpc_lif.engines.circuit.heap import entry_at, replace_first
from hpc_lif.engines.circuit.poisson import BATCH, NOBODY, Trains, as_double, draw_batch
from hpc_lif.model.circuit.ticks import NEVER

_BRIEF = 1e-3  # of tau_m: over so short a time, five terms give exp to full precision


@inlined
def catch_up(synapses: np.ndarray, trains: Trains, place: Place, block: Any, until: int) -> None:
    """Releases up to that time, and Poisson events before it."""
    heap, first = place.tiling.releases, np.uint64(block.first)
    while True:
        train, earliest, second = ZERO, NEVER, NEVER
        for each in range(block.first_train, block.last_train):
            time = item(trains.time, BATCH * each + item(trains.position, WIDTH * each))
            train, second = each if time < earliest else train, min(second, max(time, earliest))
            earliest = min(earliest, time)
        released = heap[first, 0] if block.waiting else NEVER
        if released <= min(until, earliest):
            release(place, heap[first, 1])
            block.waiting -= 1
            replace_first(heap, block.first, block.waiting, entry_at(heap, block.first + block.waiting))
        elif earliest < until:
            weight = synapses[np.uint64(trains.table[np.uint64(train)].synapse)].weight
            _run_train(trains, place, train, weight, min(until, released, max(second, earliest + 1)))
        else:
            block.due = min(released, earliest + 1)
            return


@inlined
def _run_train(trains: Trains, place: Place, train: int, weight: float, until: int) -> None:
    """Up to that time, the end of the batch, or the first event that needs care."""
    row = np.uint64(train)
    time, target, growth = trains.time[row], trains.target[row], place.tiling.growth[row]
    k, margin, stride = trains.position[row, 0], alarm_margin(place.population.slack, weight), 1 + place.tangents
    u, gap, alarm = place.u, place.gap, place.tile.gap - margin
    if not trains.table[row].is_sparse:
        lowest = alarm * (item(growth, k) if alarm > 0 else growth_over((until - place.start) * place.per_tick))
        events = lowest, time, target, growth, k, until, weight
        # The usual case gets a loop of its own, without the product.
        k = _add_until_alarm(u, 1, *events) if stride == 1 else _add_until_alarm(u, stride, *events)
    while k < BATCH and item(time, k) < until:
        i, g = widened(target, k), item(growth, k)
        k += 1
        if i != NOBODY:
            if item(u, i * stride) >= (item(gap, i) - margin) * g:
                receive_with_care(place, i, weight, INPUT, time[k - 1], g)
                fire_lifted(place, time[k - 1], g)
                break
            add_to(u, i * stride, (weight * g,))
    trains.position[row, 0] = k
    if k == BATCH:
        draw_batch(trains, train)
        find_growth(time, growth, ZERO, place.start, place.end, place.per_tick)


@inlined
def _add_until_alarm(
    u: np.ndarray,
    stride: int,
    alarm: float,
    time: np.ndarray,
    target: np.ndarray,
    growth: np.ndarray,
    k: int,
    until: int,
    weight: float,
) -> int:
    """Most events, with one test for all neurons. Returns the first that is left to do."""
    while k + UNROLLED <= BATCH and item(time, k + UNROLLED - 1) < until:
        for step in range(UNROLLED):
            at = widened(target, k + step) * stride
            if item(u, at) >= alarm:
                return k + step
            add_to(u, at, (weight * item(growth, k + step),))
        k += UNROLLED
    return k


@kernel
def find_growth(time: np.ndarray, growth: np.ndarray, first: int, start: int, end: int, per_tick: float) -> None:
    """For a train's events in this window, from `first` on."""
    last = BATCH if time[BATCH - 1] < end else first
    while last < BATCH and time[last] < end:
        last += 1
    time, growth = time[first:last], growth[first:last]
    if len(time) and (time[-1] - time[0]) * per_tick < _BRIEF:
        origin = time[0]
        at_origin = growth_over((origin - start) * per_tick)
        for k in range(len(time)):
            share = as_double(time[k] - origin) * per_tick
            growth[k] = at_origin * (1 + share * (1 + share * (1 / 2 + share * (1 / 6 + share * (1 / 24)))))
    else:
        for k in range(len(time)):
            growth[k] = growth_over(as_double(time[k] - start) * per_tick)
