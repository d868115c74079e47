"""A window's pulses, delivered in bulk: one table look-up and one vector add serve eight synapses."""

from typing import NamedTuple

import numpy as np

from hpc_lif.compiled.jit import step
from hpc_lif.compiled.lanes import WIDTH, Lanes, aligned_zeros, four_bytes, item, lane, load, splat, store
from hpc_lif.engines.planes import SPARE, Motion, Spike, moved, spike_effects
from hpc_lif.model.graph import BLOCK_BYTES, Bits

GROUP = 8  # spikes that share a table
# A table has 256 entries. Spare ones shift each table against the last, or the entries in most use,
# those of few spikes, would all compete for the same sets of the cache.
TABLE = WIDTH * (256 + 7)
TOGETHER = 4  # neurons whose sums are interleaved


class Window(NamedTuple):
    """The spikes of one window."""

    source: np.ndarray
    pulse: np.ndarray  # these three are the parts of each Spike
    delay: np.ndarray
    reset: np.ndarray
    hits: np.ndarray  # (group, neuron): bit b says whether the group's spike b reaches that neuron
    tables: np.ndarray  # (group, subset): the sum of those spikes' pulses
    forecast: np.ndarray  # each neuron's u at the next window's end, if no pulse comes


def window_for(links: Bits, capacity: int) -> Window:
    groups, padded = capacity // GROUP, len(links.scale)
    return Window(
        np.zeros(capacity, np.int64),
        aligned_zeros((capacity, WIDTH)),
        aligned_zeros((capacity, WIDTH)),
        np.zeros(capacity),
        aligned_zeros((groups, padded + 64), np.uint8),  # the odd length spreads groups over cache sets
        aligned_zeros((groups, TABLE)),
        aligned_zeros((padded,)),
    )


@step
def note_spike(window: Window, index: int, source: int, spike: Spike) -> None:
    window.source[index], window.reset[index] = source, spike.reset
    store(window.pulse, WIDTH * index, spike.pulse)
    store(window.delay, WIDTH * index, spike.delay)


@step
def transpose_group(window: Window, links: Bits, group: int, spikes: int) -> None:
    """Turn eight sources' rows of bits into one byte for each target. Missing spikes repeat the last."""
    rows, length = links.rows, links.rows.shape[1]
    s, last = GROUP * group, spikes - 1
    r0, r1 = window.source[s] * length, window.source[min(s + 1, last)] * length
    r2, r3 = window.source[min(s + 2, last)] * length, window.source[min(s + 3, last)] * length
    r4, r5 = window.source[min(s + 4, last)] * length, window.source[min(s + 5, last)] * length
    r6, r7 = window.source[min(s + 6, last)] * length, window.source[min(s + 7, last)] * length
    present = np.uint64(0x0101010101010101) * np.uint64((1 << min(spikes - s, GROUP)) - 1)
    for byte in range(0, length, BLOCK_BYTES):
        x0, x4 = _exchange(load(rows, r0 + byte), load(rows, r4 + byte), 4, 0x0F0F0F0F0F0F0F0F)
        x1, x5 = _exchange(load(rows, r1 + byte), load(rows, r5 + byte), 4, 0x0F0F0F0F0F0F0F0F)
        x2, x6 = _exchange(load(rows, r2 + byte), load(rows, r6 + byte), 4, 0x0F0F0F0F0F0F0F0F)
        x3, x7 = _exchange(load(rows, r3 + byte), load(rows, r7 + byte), 4, 0x0F0F0F0F0F0F0F0F)
        at = group * window.hits.shape[1] + 8 * byte
        _transpose_four(window.hits, at, present, x0, x1, x2, x3)
        _transpose_four(window.hits, at + 4 * BLOCK_BYTES, present, x4, x5, x6, x7)


@step
def _transpose_four(hits: np.ndarray, at: int, present: int, x0: Lanes, x1: Lanes, x2: Lanes, x3: Lanes) -> None:
    x0, x2 = _exchange(x0, x2, 2, 0x3333333333333333)
    x1, x3 = _exchange(x1, x3, 2, 0x3333333333333333)
    x0, x1 = _exchange(x0, x1, 1, 0x5555555555555555)
    x2, x3 = _exchange(x2, x3, 1, 0x5555555555555555)
    store(hits, at, x0 & present)
    store(hits, at + BLOCK_BYTES, x1 & present)
    store(hits, at + 2 * BLOCK_BYTES, x2 & present)
    store(hits, at + 3 * BLOCK_BYTES, x3 & present)


@step
def _exchange(upper: Lanes, lower: Lanes, distance: np.int64, mask: np.int64) -> tuple[Lanes, Lanes]:
    """Swap the bits of `lower` under the mask with those of `upper` that lie `distance` higher."""
    differing = ((upper >> distance) ^ lower) & mask
    return upper ^ (differing << distance), lower ^ differing


@step
def fill_tables(window: Window, spikes: int, links: Bits, planes: np.ndarray, plane: int) -> None:
    """Work out the pulses in order, as a tangent's depends on what its source has received, and reset."""
    rows = planes[plane]
    for s in range(spikes):
        source, group, earlier = window.source[s], s // GROUP, 1 << (s % GROUP)
        received = _subset_sum(window, group, window.hits[group, source] & (earlier - 1))
        for full in range(group):
            received += _subset_sum(window, full, window.hits[full, source])
        row = load(rows, WIDTH * source)
        spike = Spike(load(window.pulse, WIDTH * s), load(window.delay, WIDTH * s), window.reset[s])
        pulse, reset = spike_effects(spike, plane, row + received * links.scale[source])
        store(rows, WIDTH * source, row + reset)
        for subset in range(earlier):
            with_pulse = _subset_sum(window, group, subset) + pulse
            store(window.tables, TABLE * group + WIDTH * (earlier + subset), with_pulse)


@step
def deliver(window: Window, spikes: int, links: Bits, rows: np.ndarray, motion: Motion) -> None:
    """Add every neuron's pulses, and move it to the window's end."""
    for i in range(0, len(rows), TOGETHER):
        sum0 = sum1 = sum2 = sum3 = splat(0.0)
        for group in range((spikes + GROUP - 1) // GROUP):
            four = four_bytes(window.hits, group * window.hits.shape[1] + i)
            sum0 += _subset_sum(window, group, four & 255)
            sum1 += _subset_sum(window, group, (four >> 8) & 255)
            sum2 += _subset_sum(window, group, (four >> 16) & 255)
            sum3 += _subset_sum(window, group, four >> 24)
        _settle(window, links, rows, i, sum0, motion)
        _settle(window, links, rows, i + 1, sum1, motion)
        _settle(window, links, rows, i + 2, sum2, motion)
        _settle(window, links, rows, i + 3, sum3, motion)


@step
def _subset_sum(window: Window, group: int, subset: int) -> Lanes:
    return load(window.tables, TABLE * group + WIDTH * subset)


@step
def _settle(window: Window, links: Bits, rows: np.ndarray, i: int, received: Lanes, motion: Motion) -> None:
    row = moved(load(rows, WIDTH * i) + received * item(links.scale, i), motion)
    store(rows, WIDTH * i, row)
    window.forecast[np.uint64(i)] = lane(row, SPARE)
