"""The few neurons that could fire in a window, kept in columns for vector scans."""

from typing import NamedTuple

import numpy as np

from hpc_lif.compiled.jit import inlined
from hpc_lif.compiled.lanes import (
    WIDTH,
    Lanes,
    aligned_zeros,
    lane,
    load,
    lowest_bit,
    mask_at_least,
    pair,
    shuffle,
    splat,
    store,
    where_bit_set,
    where_greater,
)
from hpc_lif.model.graph import Bits, bit_address
from hpc_lif.model.propagator import Propagator

_ABSENT = -1e300  # the potential of an empty place

_swap_halves = shuffle(4, 5, 6, 7, 0, 1, 2, 3)
_swap_pairs = shuffle(2, 3, 0, 1, 6, 7, 4, 5)
_swap_neighbours = shuffle(1, 0, 3, 2, 5, 4, 7, 6)


class Candidate(NamedTuple):
    """A neuron at the window's start, with the pulses that it has received since carried back to then."""

    neuron: int
    u: float
    e: float
    p: float


class Candidates(NamedTuple):
    neuron: np.ndarray
    u: np.ndarray
    e: np.ndarray
    p: np.ndarray
    scale: np.ndarray
    word: np.ndarray  # where the link to this neuron is in a source's row,
    mask: np.ndarray  # and which bit it is


def room_for(neurons: int) -> Candidates:
    kinds = (np.int64, float, float, float, float, np.uint64, np.uint64)
    near = Candidates(*(aligned_zeros((neurons + WIDTH,), kind) for kind in kinds))
    near.u[:] = _ABSENT
    return near


@inlined
def put(near: Candidates, place: int, links: Bits, candidate: Candidate) -> None:
    c, (byte, bit) = np.uint64(place), bit_address(candidate.neuron)
    near.neuron[c], near.u[c], near.e[c], near.p[c] = candidate
    near.scale[c] = links.scale[np.uint64(candidate.neuron)]
    near.word[c], near.mask[c] = byte & ~7, 1 << (8 * (byte & 7) + bit)


@inlined
def take(near: Candidates, place: int, count: int) -> Candidate:
    """Remove one of `count` candidates; the last takes its place."""
    c, last = np.uint64(place), np.uint64(count - 1)
    taken = Candidate(near.neuron[c], near.u[c], near.e[c], near.p[c])
    near.neuron[c], near.u[c], near.e[c], near.p[c] = near.neuron[last], near.u[last], near.e[last], near.p[last]
    near.scale[c], near.word[c], near.mask[c] = near.scale[last], near.word[last], near.mask[last]
    near.u[last] = _ABSENT
    return taken


@inlined
def clear(near: Candidates, count: int) -> None:
    for c in range(0, count, WIDTH):
        store(near.u, c, splat(_ABSENT))


@inlined
def receive(near: Candidates, count: int, links: Bits, source: int, pulse: Lanes) -> None:
    row = source * links.rows.shape[1]
    for c in range(0, count, WIDTH):
        weight = where_bit_set(links.rows, row, load(near.word, c), load(near.mask, c), load(near.scale, c))
        store(near.u, c, load(near.u, c) + weight * lane(pulse, 0))
        store(near.e, c, load(near.e, c) + weight * lane(pulse, 1))
        store(near.p, c, load(near.p, c) + weight * lane(pulse, 2))


@inlined
def highest(near: Candidates, count: int, flow: Propagator) -> tuple[int, float]:
    """The place of the candidate with the highest potential after `flow`, and that potential."""
    best, places = splat(_ABSENT), splat(0.0)
    here = pair((0.0, 1.0, 2.0, 3.0), (4.0, 5.0, 6.0, 7.0))
    for c in range(0, count, WIDTH):
        u = load(near.u, c) * flow.leak + load(near.e, c) * flow.from_e + load(near.p, c) * flow.from_p
        best, places = _larger(u, best), where_greater(u, best, here, places)
        here += float(WIDTH)
    top = _larger(best, _swap_halves(best))
    top = _larger(top, _swap_pairs(top))
    top = _larger(top, _swap_neighbours(top))
    return int(lane(places, lowest_bit(mask_at_least(best, top)))), lane(top, 0)


@inlined
def _larger(left: Lanes, right: Lanes) -> Lanes:
    return where_greater(left, right, left, right)
