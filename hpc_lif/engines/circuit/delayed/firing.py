"""The rare steps: a neuron that is found at threshold, fires, and is released.

A neuron that drifts to threshold is noticed late, at its next pulse or at the window's end, and dated back.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hpc_lif.compiled.jit import inlined
from hpc_lif.engines.circuit.arrays import DRIFTED, DUE, INPUT, UNTOUCHED, Neurons, add_shifted, widened
from hpc_lif.engines.circuit.delayed.tiles import Outbox, Tiling
from hpc_lif.engines.circuit.heap import push

LONGEST_WINDOW = 1 / 8  # of tau_m
UNROLLED = 4  # pulses in one round of the innermost loops
_EXP = tuple(1 / math.factorial(k) for k in reversed(range(11)))  # to full precision over such a window


class Place(NamedTuple):
    """One tile in one window, and all that its steps work on."""

    start: int
    end: int
    per_tick: float  # 1 / tau_m
    tile: Any
    population: Any
    drive: np.ndarray
    gap: np.ndarray
    u: np.ndarray  # the neurons' x, in one row
    tangents: int
    neurons: Neurons
    shift: np.ndarray  # of the spikes in the log
    tiling: Tiling
    outbox: Outbox


@inlined
def growth_over(share: float) -> float:
    """exp of a share of tau_m."""
    total = _EXP[0]
    for k in range(1, len(_EXP)):
        total = total * share + _EXP[k]
    return total


@inlined
def alarm_margin(slack: float, weight: float) -> float:
    """A neuron that is further than this below threshold needs no care when the pulse comes."""
    return max(weight, 0.0) * (1 + 1e-6) + slack


@inlined
def receive_with_care(place: Place, i: int, weight: float, spike: int, now: int, growth: float) -> None:
    """If the pulse lifts the neuron to threshold, it fires only once the instant's other pulses are in."""
    tiling, tile, at = place.tiling, place.tile, i * (1 + place.tangents)
    is_untouched = tile.lifted == 0 or tiling.cause[i] == UNTOUCHED
    if is_untouched:
        fire_if_drifted(place, i, now, growth)
    kick, tangents = weight * growth, place.tangents if spike != INPUT else 0
    add_shifted(place.u, at, kick, kick * (1 / place.population.tau_m), place.shift, spike, tangents)
    if weight > 0 and is_untouched and _is_lifted(place, i, growth):
        tiling.lifted[tile.first + tile.lifted], tiling.cause[i] = i, spike
        tile.lifted += 1


@inlined
def fire_lifted(place: Place, now: int, growth: float) -> None:
    for k in range(place.tile.lifted):
        i = widened(place.tiling.lifted, place.tile.first + k)
        if _is_lifted(place, i, growth):
            _fire(place, i, now, widened(place.tiling.cause, i))
            await_release(place, i)
        place.tiling.cause[i] = UNTOUCHED
    place.tile.lifted = 0


@inlined
def fire_if_drifted(place: Place, i: int, now: int, growth: float) -> None:
    at, gap, releases = i * (1 + place.tangents), _gap_of(place, i), place.neurons.release
    while place.u[at] >= gap * growth and place.tile.fired <= place.tile.room:
        ticks = math.log(max(place.u[at] / gap, 1.0)) / place.per_tick if gap < 0 else 0.0
        _fire(place, i, min(max(place.start + int(ticks), releases[i]), now, place.end - 1), DUE)
        if releases[i] <= now:
            release(place, i)
        else:
            await_release(place, i)


@inlined
def release(place: Place, i: int) -> None:
    growth = growth_over((place.neurons.release[i] - place.start) * place.per_tick)
    at, u = i * (1 + place.tangents), (place.population.reset - place.drive[i]) * growth
    place.u[at] = u
    for k in range(place.tangents):
        place.u[at + 1 + k] = u / place.population.tau_m * place.neurons.release_shift[i, k]


@inlined
def await_release(place: Place, i: int) -> None:
    b, time = place.tile.first_block, place.neurons.release[i]
    while i >= place.tiling.blocks[b].last:
        b += 1
    block = place.tiling.blocks[b]
    push(place.tiling.releases, block.first, block.waiting, (time, i, 0))
    block.waiting, block.due = block.waiting + 1, min(block.due, time)


@inlined
def _gap_of(place: Place, i: int) -> float:
    """If it can, without the array, which is seldom in the fastest cache."""
    return place.tile.gap if place.tile.equal_gaps else place.gap[i]


@inlined
def _is_lifted(place: Place, i: int, growth: float) -> bool:
    return place.u[i * (1 + place.tangents)] >= (_gap_of(place, i) - place.population.slack) * growth


@inlined
def _fire(place: Place, i: int, time: int, cause: int) -> None:
    """A spike that does not fit is only counted: the whole call is then repeated with more room."""
    tile, outbox, at = place.tile, place.outbox, i * (1 + place.tangents)
    slot, tile.fired = tile.outbox + min(tile.fired, tile.room - 1), tile.fired + 1
    outbox.time[slot], outbox.neuron[slot], outbox.flags[slot] = time, i, DRIFTED if cause == DUE else 0
    for k in range(place.tangents):
        shift = place.shift[cause, k] if cause >= 0 else 0.0
        if cause == DUE and place.gap[i] < 0:
            shift = place.population.tau_m * place.u[at + 1 + k] / place.u[at]
        outbox.shift[slot, k] = place.neurons.release_shift[i, k] = shift
    place.u[at], place.neurons.release[i] = -math.inf, time + place.population.refractory
