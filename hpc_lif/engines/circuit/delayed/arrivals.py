"""A window's arrivals at one population, and their delivery to a tile."""

from typing import Any, NamedTuple

import numpy as np

from hpc_lif.compiled.jit import inlined
from hpc_lif.compiled.lanes import add_to, item, prefetch
from hpc_lif.engines.circuit.arrays import ZERO, Log, add_shifted, sends, widened
from hpc_lif.engines.circuit.delayed.firing import UNROLLED, Place, alarm_margin, growth_over, receive_with_care
from hpc_lif.model.circuit.built import NOT_OWN, Tables, record, weight_of
from hpc_lif.model.circuit.ticks import NEVER

ARRIVAL = record("time spike projection row", "growth")
_FETCHED_LINES, _LINE_BYTES = 10, 64


class Arrivals(NamedTuple):
    """For each thread."""

    listed: np.ndarray
    heads: np.ndarray  # (thread, projection, 2): the next spike to arrive, and when


@inlined
def list_arrivals(tables: Tables, log: Log, place: Place, listed: np.ndarray, heads: np.ndarray) -> int:
    """By time, then by projection, then as in the log. Returns how many."""
    for j in range(tables.projections):
        heads[j, 1] = NEVER
        if tables.synapses[j].target == place.tile.population:
            _find_head(tables, log, heads, j, _first_from(log, place.start - tables.synapses[j].delay))
    count, rows = 0, place.tiling.rows
    while True:
        first, time = ZERO, place.end
        for j in range(tables.projections):
            if heads[j, 1] < time:
                first, time = j, heads[j, 1]
        if time == place.end:
            return count
        arrival, spike = listed[count], heads[first, 0]
        arrival.time, arrival.spike, arrival.projection = time, spike, first
        arrival.row = rows[first, 0] + rows[first, 1] * log.neuron[spike]
        arrival.growth = growth_over((time - place.start) * place.per_tick)
        _find_head(tables, log, heads, first, spike + 1)
        count += 1


@inlined
def _first_from(log: Log, time: int) -> int:
    low, high = 0, log.filled[0]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if log.time[middle] < time else (low, middle)
    return low


@inlined
def _find_head(tables: Tables, log: Log, heads: np.ndarray, j: int, spike: int) -> None:
    synapse = tables.synapses[j]
    while spike < log.filled[0] and not sends(log, spike, tables.populations[synapse.source]):
        spike += 1
    heads[j, 0], heads[j, 1] = spike, log.time[spike] + synapse.delay if spike < log.filled[0] else NEVER


@inlined
def fetch_cuts(place: Place, arrival: Any) -> None:
    prefetch(place.tiling.cuts, arrival.row + place.tile.number)


@inlined
def fetch_links(tables: Tables, place: Place, arrival: Any) -> None:
    link = item(place.tiling.cuts, arrival.row + place.tile.number)
    stop = item(place.tiling.cuts, arrival.row + place.tile.number + 1)
    for line in range(_FETCHED_LINES):  # always as many, since a varying count would be mispredicted
        prefetch(tables.target, min(link + line * (_LINE_BYTES // tables.target.itemsize), stop))


@inlined
def deliver(tables: Tables, place: Place, arrival: Any) -> None:
    synapse, tile, first = tables.synapses[arrival.projection], place.tile, place.population.first
    link, stop = (
        item(place.tiling.cuts, arrival.row + tile.number),
        item(place.tiling.cuts, arrival.row + tile.number + 1),
    )
    is_simple = tile.equal_gaps and synapse.own_weights == NOT_OWN
    growth, u = arrival.growth, place.u[first * (1 + place.tangents) :]
    kick, alarm = synapse.weight * growth, (tile.gap - alarm_margin(place.population.slack, synapse.weight)) * growth
    while True:
        if is_simple and place.tangents == 0:
            link = _add_until_alarm(u, tables.target, link, stop, alarm, (kick,))
        elif is_simple and place.tangents == 1:
            turn = kick * (1 / place.population.tau_m) * item(place.shift, arrival.spike)
            link = _add_until_alarm(u, tables.target, link, stop, alarm, (kick, turn))
        else:
            link = _add_unequal_until_alarm(tables, place, synapse, arrival.spike, growth, link, stop)
        if link == stop:
            return
        i, weight = first + widened(tables.target, link), weight_of(tables.weights, synapse, link)
        receive_with_care(place, i, weight, arrival.spike, arrival.time, growth)
        link += 1


@inlined
def _add_until_alarm(
    u: np.ndarray, target: np.ndarray, link: int, stop: int, alarm: float, amounts: tuple[float, ...]
) -> int:
    """Where nearly all the time goes. Returns the link that needs care, or `stop`."""
    while link + UNROLLED <= stop:
        for k in range(UNROLLED):
            at = widened(target, link + k) * len(amounts)
            if item(u, at) >= alarm:
                return link + k
            add_to(u, at, amounts)
        link += UNROLLED
    while link < stop:
        at = widened(target, link) * len(amounts)
        if item(u, at) >= alarm:
            break
        add_to(u, at, amounts)
        link += 1
    return link


@inlined
def _add_unequal_until_alarm(
    tables: Tables, place: Place, synapse: Any, spike: int, growth: float, link: int, stop: int
) -> int:
    """The same for any weights, drives and number of tangents."""
    first, leak_rate, slack = place.population.first, 1 / place.population.tau_m, place.population.slack
    u, gap, tangents, weight, own = place.u, place.gap, place.tangents, synapse.weight, synapse.own_weights
    while link < stop:
        if own != NOT_OWN:
            weight = item(tables.weights, own + link)
        i = first + widened(tables.target, link)
        at, kick = i * (1 + tangents), weight * growth
        if item(u, at) >= (item(gap, i) - alarm_margin(slack, weight)) * growth:
            break
        add_shifted(u, at, kick, kick * leak_rate, place.shift, spike, tangents)
        link += 1
    return link
