"""Poisson input in continuous time.

The trains of a block of neurons are drawn as one faster train, whose events go to members at random: that is the same
as independent trains, and comes sorted. Blocks follow from the populations' sizes, so all engines see the same input.
"""

import math
from typing import NamedTuple

import numpy as np

from hpc_lif.compiled.jit import inlined, kernel
from hpc_lif.compiled.lanes import WIDTH, Lanes, aligned_zeros, load, store
from hpc_lif.model.circuit.built import BuiltCircuit, record
from hpc_lif.model.circuit.outline import Outline
from hpc_lif.model.circuit.ticks import EXACT
from hpc_lif.state import Stateful

BLOCK_NEURONS, MOST_BLOCKS = 2700, 32  # a block's potentials fit the fastest cache, unless its population is huge
BATCH = 256  # events that are drawn at once
NOBODY = -1  # the target of an event that only cuts a very long wait, which a Poisson train does not remember
# `is_sparse` says whether it can have such events. `mean_wait` is in ticks.
TRAIN = record("synapse first neurons is_sparse", "mean_wait")
TRAIN_BYTES = 12 * BATCH + 400
_LONGEST_WAIT = float(EXACT // 2)
_MOST_MEAN_WAITS = 37  # that 52 random bits can give
_ATANH = tuple(2 / k for k in range(1, 17, 2))
_ONE, _ROOT_HALF, _TWO_52 = (int(np.float64(x).view(np.int64)) for x in (1, math.sqrt(0.5), EXACT))


class Trains(NamedTuple):
    table: np.ndarray
    generator: np.ndarray  # (train, 32): eight generators side by side
    time: np.ndarray  # (train, BATCH)
    target: np.ndarray
    position: np.ndarray  # (train, 8): column 0 is the next event; the rest keeps threads off each other's cache lines
    scratch: np.ndarray  # (train, BATCH)


def block_bounds(neurons: int) -> np.ndarray:
    blocks = min(-(-neurons // BLOCK_NEURONS), MOST_BLOCKS)
    return np.arange(blocks + 1) * neurons // blocks


def count_trains(outline: Outline) -> int:
    return sum(len(block_bounds(outline.populations[each.target].neurons)) - 1 for each in outline.inputs)


class PoissonInput(Stateful):
    saved = ("generator", "time", "target", "position")

    def __init__(self, circuit: BuiltCircuit, key: tuple[int, int]) -> None:
        outline, rows, self._seeds = circuit.outline, [], []
        for k, each in enumerate(outline.inputs):
            bounds = block_bounds(outline.populations[each.target].neurons)
            for block, neurons in enumerate(np.diff(bounds) if each.rate else ()):
                wait = min(1 / each.rate / int(neurons) / circuit.tables.tick, 1e200)
                first, is_sparse = outline.bounds[each.target] + bounds[block], _MOST_MEAN_WAITS * wait >= _LONGEST_WAIT
                rows.append((len(outline.projections) + k, first, neurons, is_sparse, wait))
                self._seeds.append(np.random.SeedSequence([int(half) for half in key], spawn_key=(k, block)))
        order = sorted(range(len(rows)), key=lambda k: rows[k][1])  # a block's trains lie together
        self._seeds = [self._seeds[k] for k in order]
        self.table = np.array([rows[k] for k in order], TRAIN)
        self.generator = aligned_zeros((len(rows), 4 * WIDTH), np.uint64)
        self.time = aligned_zeros((len(rows), BATCH), np.int64)
        self.target = aligned_zeros((len(rows), BATCH), np.int32)
        self.position = aligned_zeros((len(rows), WIDTH), np.int64)
        self._scratch = aligned_zeros((len(rows), BATCH))
        self.rewind()

    @property
    def trains(self) -> Trains:
        return Trains(self.table, self.generator, self.time, self.target, self.position, self._scratch)

    def rewind(self) -> None:
        self.time[:] = 0
        for train, seed in enumerate(self._seeds):
            self.generator[train] = seed.generate_state(4 * WIDTH, np.uint64)
            draw_batch(self.trains, train)


@inlined
def step_on(trains: Trains, train: int) -> None:
    trains.position[train, 0] += 1
    if trains.position[train, 0] == BATCH:
        draw_batch(trains, train)


@kernel
def draw_batch(trains: Trains, train: int) -> None:
    """In several short loops, each of which is vectorized or has iterations that overlap.

    A wait is -log(x) for a uniform x = 2^exponent * mantissa, with the mantissa within a factor sqrt(2) of 1.
    `time` holds random bits, then the exponents, then the waits, and at last the times.
    """
    row, time, target, ratios = trains.table[train], trains.time[train], trains.target[train], trains.scratch[train]
    now, first, neurons, mean_wait = time[BATCH - 1], np.int32(row.first), float(row.neurons), row.mean_wait
    _fill_with_bits(trains.generator[train], time)
    for k in range(BATCH):
        # The whole part picks the neuron. The rest is uniform too, and independent of it.
        pick = (np.int64(np.uint64(time[k]) >> np.uint64(12) | np.uint64(_ONE)).view(np.float64) - 1) * neurons
        raw = np.float64(1 - (pick - np.floor(pick))).view(np.int64)
        biased = np.int64(np.uint64(raw + (_ONE - _ROOT_HALF)) >> np.uint64(52))
        mantissa = np.int64(raw + _ONE - (biased << 52)).view(np.float64)
        target[k], time[k], ratios[k] = first + np.int32(pick), biased, (mantissa - 1) / (mantissa + 1)
    for k in range(BATCH):
        wait = -mean_wait * ((as_double(time[k]) - 1023) * math.log(2) + _twice_atanh(ratios[k]))
        time[k] = np.float64(min(max(wait, 1.0), _LONGEST_WAIT) + EXACT).view(np.int64) - _TWO_52
    for k in range(BATCH if row.is_sparse else 0):
        target[k] = target[k] if time[k] < _LONGEST_WAIT else NOBODY
    for k in range(BATCH):
        now += time[k]
        time[k] = now
    trains.position[train, 0] = 0


@inlined
def as_double(ticks: int | np.int64) -> float:
    """From 0 to EXACT. Unlike a conversion, this is vectorized on every processor."""
    return np.int64(ticks | _TWO_52).view(np.float64) - EXACT


@inlined
def _fill_with_bits(generator: np.ndarray, out: np.ndarray) -> None:
    """Blackman and Vigna's xoshiro256++."""
    a, b, c, d = load(generator, 0), load(generator, WIDTH), load(generator, 2 * WIDTH), load(generator, 3 * WIDTH)
    for k in range(0, BATCH, WIDTH):
        store(out, k, _rotated(a + d, 23) + a)
        c, d = c ^ a, d ^ b
        a, b, c, d = a ^ d, b ^ c, c ^ (b << 17), _rotated(d, 45)
    store(generator, 0, a)
    store(generator, WIDTH, b)
    store(generator, 2 * WIDTH, c)
    store(generator, 3 * WIDTH, d)


@inlined
def _rotated(words: Lanes, bits: int) -> Lanes:
    return (words << bits) ^ (words >> (64 - bits))


@inlined
def _twice_atanh(x: float) -> float:
    """log((1 + x) / (1 - x)) to 1e-14, for x up to 0.172. The terms go in pairs that do not wait for each other."""
    c, square = _ATANH, x * x
    fourth = square * square
    low = (c[0] + c[1] * square) + (c[2] + c[3] * square) * fourth
    high = (c[4] + c[5] * square) + (c[6] + c[7] * square) * fourth
    return x * (low + high * (fourth * fourth))
