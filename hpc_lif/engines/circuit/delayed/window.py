"""One window: each tile by itself, then all their spikes into the log."""

import math

import numpy as np

from hpc_lif.compiled.jit import inlined, kernel
from hpc_lif.compiled.lanes import WIDTH, item, load, mask_at_least, pair
from hpc_lif.engines.circuit.arrays import Log, append, flushed
from hpc_lif.engines.circuit.delayed.arrivals import deliver, fetch_cuts, fetch_links
from hpc_lif.engines.circuit.delayed.blocks import catch_up, find_growth
from hpc_lif.engines.circuit.delayed.firing import Place, await_release, fire_if_drifted, fire_lifted, growth_over
from hpc_lif.engines.circuit.delayed.tiles import Outbox
from hpc_lif.engines.circuit.poisson import Trains
from hpc_lif.model.circuit.built import Tables

_AHEAD = 2  # arrivals whose links are on their way from memory


@inlined
def run_tile(tables: Tables, trains: Trains, place: Place, arrivals: np.ndarray) -> None:
    tile, blocks = place.tile, place.tiling.blocks[place.tile.first_block : place.tile.last_block]
    tile.fired = 0
    if place.start == 0:
        _resume(place)
    for train in range(blocks[0].first_train, blocks[-1].last_train):
        growth = place.tiling.growth[train]
        find_growth(trains.time[train], growth, trains.position[train, 0], place.start, place.end, place.per_tick)
    a = 0
    while True:
        now = arrivals[a].time if a < len(arrivals) else place.end
        for block in blocks:
            if block.due <= now:
                catch_up(tables.synapses, trains, place, block, now)
        if a == len(arrivals):
            break
        while a < len(arrivals) and arrivals[a].time == now:
            fetch_cuts(place, arrivals[np.uint64(min(a + 2 * _AHEAD, len(arrivals) - 1))])
            fetch_links(tables, place, arrivals[np.uint64(min(a + _AHEAD, len(arrivals) - 1))])
            deliver(tables, place, arrivals[np.uint64(a)])
            a += 1
        fire_lifted(place, now, arrivals[a - 1].growth)
    _close(place)


@inlined
def _resume(place: Place) -> None:
    """From the state that all engines share."""
    for block in place.tiling.blocks[place.tile.first_block : place.tile.last_block]:
        block.waiting = block.due = 0
    for i in range(place.tile.first, place.tile.last):
        if place.neurons.release[i] > 0:
            place.u[i * (1 + place.tangents)] = -math.inf
            await_release(place, i)
        elif place.gap[i] > 0:  # it may have been put at threshold, and would not stay there
            fire_if_drifted(place, i, place.start, 1.0)


@inlined
def _close(place: Place) -> None:
    """Fire those that have drifted to threshold since their last pulse, and let all decay."""
    tile, growth, stride = place.tile, growth_over((place.end - place.start) * place.per_tick), 1 + place.tangents
    i = tile.first if tile.gap < 0 else tile.last
    while i < tile.last:
        found = _next_at_threshold(place, i, growth)
        if found < tile.last:
            fire_if_drifted(place, found, place.end, growth)
        i = found + 1
    u, decay = place.u[tile.first * stride : tile.last * stride], 1 / growth
    for k in range(len(u)):
        u[k] = flushed(u[k] * decay)


@inlined
def _next_at_threshold(place: Place, i: int, growth: float) -> int:
    last, stride, level = place.tile.last, 1 + place.tangents, place.tile.gap * growth
    if place.tile.equal_gaps and stride <= 2:
        other = level if stride == 1 else math.inf
        levels, step = pair((level, other, level, other), (level, other, level, other)), WIDTH >> place.tangents
        while i + step <= last and not mask_at_least(load(place.u, i * stride), levels):
            i += step
    while i < last and not item(place.u, i * stride) >= item(place.gap, i) * growth:
        i += 1
    return i


@kernel
def commit(tiles: np.ndarray, outbox: Outbox, log: Log) -> bool:
    """By time, then by neuron. False if some did not fit the outbox."""
    spikes, rows, spare = 0, outbox.sorting[0], outbox.sorting[1]
    for tile in tiles:
        if tile.fired > tile.room:
            return False
        for slot in range(tile.outbox, tile.outbox + tile.fired):
            rows[spikes, 0], rows[spikes, 1] = outbox.time[slot], np.int64(outbox.neuron[slot]) << 32 | slot
            spikes += 1
    run = 1
    while run < spikes:
        for first in range(0, spikes, 2 * run):
            _merge(rows, spare, first, min(first + run, spikes), min(first + 2 * run, spikes))
        rows, spare, run = spare, rows, 2 * run
    for row in range(spikes):
        slot = rows[row, 1] & 0xFFFFFFFF
        spike = append(log, rows[row, 0], rows[row, 1] >> 32, outbox.flags[slot])
        for k in range(log.shift.shape[1]):
            log.shift[spike, k] = outbox.shift[slot, k]
    return True


@inlined
def _merge(rows: np.ndarray, merged: np.ndarray, first: int, middle: int, last: int) -> None:
    """Without a branch that depends on the times."""
    left, right = first, middle
    for out in range(first, last):
        a, b = 2 * left, 2 * min(right, last - 1)
        one, other = item(rows, a), item(rows, b)
        in_order = (one < other) | ((one == other) & (item(rows, a + 1) < item(rows, b + 1)))
        from_left = 1 * ((left < middle) & ((right == last) | in_order))
        taken = b + (a - b) * from_left
        merged[np.uint64(out), 0], merged[np.uint64(out), 1] = item(rows, taken), item(rows, taken + 1)
        left, right = left + from_left, right + 1 - from_left
