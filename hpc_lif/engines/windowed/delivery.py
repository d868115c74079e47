"""A window's pulses, delivered in bulk: one table look-up and one vector add serve eight synapses."""

from typing import NamedTuple

import numpy as np

from hpc_lif.compiled.jit import inlined
from hpc_lif.compiled.lanes import WIDTH, Lanes, aligned_zeros, four_bytes, interleave, load, splat, store
from hpc_lif.engines.window_start import Spike, spike_effects
from hpc_lif.engines.windowed import tiles
from hpc_lif.model.graph import BLOCK_BYTES, Bits
from hpc_lif.model.propagator import Propagator

GROUP = 8  # spikes that share a table
# A table has 256 entries. Spare ones shift each table against the last, or the entries in most use,
# those of few spikes, would all compete for the same sets of the cache.
TABLE = WIDTH * (256 + 7)

_even_lanes, _odd_lanes = interleave(0, 8, 2, 10, 4, 12, 6, 14), interleave(1, 9, 3, 11, 5, 13, 7, 15)
_even_pairs, _odd_pairs = interleave(0, 1, 8, 9, 4, 5, 12, 13), interleave(2, 3, 10, 11, 6, 7, 14, 15)
_lower_halves, _upper_halves = interleave(0, 1, 2, 3, 8, 9, 10, 11), interleave(4, 5, 6, 7, 12, 13, 14, 15)


class Window(NamedTuple):
    """The spikes of one window."""

    source: np.ndarray
    pulse: np.ndarray  # these three are the parts of each Spike
    delay: np.ndarray
    reset: np.ndarray
    hits: np.ndarray  # (group, neuron): bit b says whether the group's spike b reaches that neuron
    tables: np.ndarray  # (group, subset): the sum of those spikes' pulses


def window_for(links: Bits, capacity: int) -> Window:
    groups, padded = capacity // GROUP, len(links.scale)
    return Window(
        np.zeros(capacity, np.int64),
        aligned_zeros((capacity, WIDTH)),
        aligned_zeros((capacity, WIDTH)),
        np.zeros(capacity),
        aligned_zeros((groups, padded + 64), np.uint8),  # the odd length spreads groups over cache sets
        aligned_zeros((groups, TABLE)),
    )


@inlined
def note_spike(window: Window, index: int, source: int, spike: Spike) -> None:
    window.source[index], window.reset[index] = source, spike.reset
    store(window.pulse, WIDTH * index, spike.pulse)
    store(window.delay, WIDTH * index, spike.delay)


@inlined
def transpose_group(window: Window, links: Bits, group: int, spikes: int, blocks: tuple[int, int]) -> None:
    """Turn a range of blocks of eight sources' rows into one byte for each target. Missing spikes repeat the last."""
    rows, length = links.rows, links.rows.shape[1]
    s, last = GROUP * group, spikes - 1
    r0, r1 = window.source[s] * length, window.source[min(s + 1, last)] * length
    r2, r3 = window.source[min(s + 2, last)] * length, window.source[min(s + 3, last)] * length
    r4, r5 = window.source[min(s + 4, last)] * length, window.source[min(s + 5, last)] * length
    r6, r7 = window.source[min(s + 6, last)] * length, window.source[min(s + 7, last)] * length
    present = np.uint64(0x0101010101010101) * np.uint64((1 << min(spikes - s, GROUP)) - 1)
    for byte in range(blocks[0] * BLOCK_BYTES, blocks[1] * BLOCK_BYTES, BLOCK_BYTES):
        x0, x4 = _exchange(load(rows, r0 + byte), load(rows, r4 + byte), 4, 0x0F0F0F0F0F0F0F0F)
        x1, x5 = _exchange(load(rows, r1 + byte), load(rows, r5 + byte), 4, 0x0F0F0F0F0F0F0F0F)
        x2, x6 = _exchange(load(rows, r2 + byte), load(rows, r6 + byte), 4, 0x0F0F0F0F0F0F0F0F)
        x3, x7 = _exchange(load(rows, r3 + byte), load(rows, r7 + byte), 4, 0x0F0F0F0F0F0F0F0F)
        at = group * window.hits.shape[1] + 8 * byte
        _transpose_four(window.hits, at, present, x0, x1, x2, x3)
        _transpose_four(window.hits, at + 4 * BLOCK_BYTES, present, x4, x5, x6, x7)


@inlined
def _transpose_four(hits: np.ndarray, at: int, present: np.uint64, x0: Lanes, x1: Lanes, x2: Lanes, x3: Lanes) -> None:
    x0, x2 = _exchange(x0, x2, 2, 0x3333333333333333)
    x1, x3 = _exchange(x1, x3, 2, 0x3333333333333333)
    x0, x1 = _exchange(x0, x1, 1, 0x5555555555555555)
    x2, x3 = _exchange(x2, x3, 1, 0x5555555555555555)
    store(hits, at, x0 & present)
    store(hits, at + BLOCK_BYTES, x1 & present)
    store(hits, at + 2 * BLOCK_BYTES, x2 & present)
    store(hits, at + 3 * BLOCK_BYTES, x3 & present)


@inlined
def _exchange(upper: Lanes, lower: Lanes, distance: int, mask: int) -> tuple[Lanes, Lanes]:
    """Swap the bits of `lower` under the mask with those of `upper` that lie `distance` higher."""
    differing = ((upper >> distance) ^ lower) & mask
    return upper ^ (differing << distance), lower ^ differing


@inlined
def fill_tables(window: Window, spikes: int, links: Bits, planes: np.ndarray, plane: int) -> None:
    """Work out the pulses in order, as a tangent's depends on what its source has received, and reset."""
    rows = planes[plane]
    for s in range(spikes):
        source, group, earlier = window.source[s], s // GROUP, 1 << (s % GROUP)
        received = _subset_sum(window, group, window.hits[group, source] & (earlier - 1))
        for full in range(group):
            received += _subset_sum(window, full, window.hits[full, source])
        spike = Spike(load(window.pulse, WIDTH * s), load(window.delay, WIDTH * s), window.reset[s])
        pulse, reset = spike_effects(spike, plane, tiles.row_of(rows, source) + received * links.scale[source])
        tiles.add_to_potentials(rows, source, reset)
        for subset in range(earlier):
            with_pulse = _subset_sum(window, group, subset) + pulse
            store(window.tables, TABLE * group + WIDTH * (earlier + subset), with_pulse)


@inlined
def deliver(
    window: Window, spikes: int, links: Bits, plane: np.ndarray, flow: Propagator, own_tiles: tuple[int, int]
) -> None:
    """Add the pulses of every neuron in a range of tiles, and move it to the window's end."""
    groups = (spikes + GROUP - 1) // GROUP
    for tile in range(*own_tiles):
        u0, e0, p0 = _received_by_four(window, groups, WIDTH * tile)
        u1, e1, p1 = _received_by_four(window, groups, WIDTH * tile + 4)
        scale, at = load(links.scale, WIDTH * tile), tiles.TILE * tile
        first = _lower_halves(u0, u1), _lower_halves(e0, e1), _lower_halves(p0, p1)
        second = _upper_halves(u0, u1), _upper_halves(e0, e1), _upper_halves(p0, p1)
        tiles.receive_and_move(plane, at, first, scale, flow)
        tiles.receive_and_move(plane, at + tiles.HALF, second, scale, flow)


@inlined
def _received_by_four(window: Window, groups: int, neuron: int) -> tuple[Lanes, Lanes, Lanes]:
    """The changes in u, E and P of four neurons, for one state vector and then for the other."""
    sum0 = sum1 = sum2 = sum3 = splat(0.0)
    for group in range(groups):
        four = four_bytes(window.hits, group * window.hits.shape[1] + neuron)
        sum0 += _subset_sum(window, group, four & 255)
        sum1 += _subset_sum(window, group, (four >> 8) & 255)
        sum2 += _subset_sum(window, group, (four >> 16) & 255)
        sum3 += _subset_sum(window, group, four >> 24)
    u_and_p = _even_lanes(sum0, sum1), _even_lanes(sum2, sum3)
    e = _even_pairs(_odd_lanes(sum0, sum1), _odd_lanes(sum2, sum3))
    return _even_pairs(u_and_p[0], u_and_p[1]), e, _odd_pairs(u_and_p[0], u_and_p[1])


@inlined
def _subset_sum(window: Window, group: int, subset: int) -> Lanes:
    return load(window.tables, TABLE * group + WIDTH * subset)
