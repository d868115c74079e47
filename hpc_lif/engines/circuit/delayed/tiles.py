"""How neurons are split into blocks and tiles. A neuron's arithmetic is the same for any split."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hpc_lif.compiled.jit import kernel
from hpc_lif.engines.circuit.arrays import UNTOUCHED
from hpc_lif.engines.circuit.poisson import BATCH, block_bounds
from hpc_lif.model.circuit.built import Tables, record

_RUN = 100  # links of one spike into one tile: with fewer, starting on them would cost more than the cache saves
# A block has its own Poisson trains, and a heap of `waiting` releases. It needs attention from the time `due` on.
BLOCK = record("first last first_train last_train waiting due", "spare spare_too")
# `number` counts within the population. The tile's spikes of this window are from `outbox` on, if they fit its `room`.
# `gap` is the least of its neurons' gaps, and `equal_gaps` says whether all have it.
TILE = record("population number first last first_block last_block outbox room fired lifted equal_gaps", "gap")


class Tiling(NamedTuple):
    tiles: np.ndarray
    blocks: np.ndarray
    # For neuron m and projection j, the links into tile t begin at cuts[rows[j, 0] + rows[j, 1] * m + t].
    cuts: np.ndarray
    rows: np.ndarray
    releases: np.ndarray  # each block's heap, in the rows of its neurons
    lifted: np.ndarray  # from each tile's first neuron on: those that pulses have lifted to threshold in this instant
    cause: np.ndarray  # the spike that did it
    growth: np.ndarray  # exp((t - start) / tau_m) of the trains' events


class Outbox(NamedTuple):
    time: np.ndarray
    neuron: np.ndarray
    flags: np.ndarray
    shift: np.ndarray
    sorting: np.ndarray  # (2, spike, 2)


def split(tables: Tables, trains: np.ndarray, threads: int) -> Tiling:
    blocks: list[tuple[int, ...]] = []
    tiles, neurons = [], len(tables.gap)
    for p, population in enumerate(tables.populations):
        edges = population["first"] + block_bounds(population["last"] - population["first"])
        count = min(-(-max(_links_per_spike(tables, p) // _RUN, 1) // threads) * threads, len(edges) - 1)
        for number, (a, b) in enumerate(pairwise(np.arange(count + 1) * (len(edges) - 1) // count)):
            gaps = tables.gap[edges[a] : edges[b]]
            extent = edges[a], edges[b], len(blocks) + a, len(blocks) + b
            tiles.append((p, number, *extent, 0, 0, 0, 0, np.ptp(gaps) == 0, gaps.min()))
        blocks += [(a, b, *np.searchsorted(trains["first"], [a, b]), 0, 0, 0, 0) for a, b in pairwise(edges)]
    table = np.array(tiles, TILE)
    scratch = np.empty((neurons, 3), np.int64), np.empty(neurons, np.int32), np.full(neurons, UNTOUCHED, np.int32)
    return Tiling(table, np.array(blocks, BLOCK), *_cuts(tables, table), *scratch, np.zeros((len(trains), BATCH)))


def empty_outbox(tiles: np.ndarray, spikes_per_neuron: int, tangents: int) -> Outbox:
    tiles["room"] = (tiles["last"] - tiles["first"]) * spikes_per_neuron
    tiles["outbox"], size = np.cumsum(tiles["room"]) - tiles["room"], tiles["room"].sum()
    spikes = np.empty(size, np.int64), np.empty(size, np.int32), np.empty(size, np.int8)
    return Outbox(*spikes, np.empty((size, tangents)), np.empty((2, size, 2), np.int64))


def _starts(tables: Tables, synapse: np.void) -> np.ndarray:
    source = tables.populations[synapse["source"]]
    return tables.start[synapse["rows"] + source["first"] : synapse["rows"] + source["last"] + 1]


def _links_per_spike(tables: Tables, p: int) -> int:
    starts = [_starts(tables, each) for each in tables.synapses[: tables.projections] if each["target"] == p]
    return sum(each[-1] - each[0] for each in starts) // max(sum(len(each) - 1 for each in starts), 1)


def _cuts(tables: Tables, tiles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    parts, rows = [np.zeros(0, np.int64)], np.zeros((tables.projections, 2), np.int64)
    for row, synapse in zip(rows, tables.synapses, strict=False):
        firsts, start = tiles["first"][tiles["population"] == synapse["target"]], _starts(tables, synapse)
        row[:] = sum(map(len, parts)) - len(firsts) * tables.populations[synapse["source"]]["first"], len(firsts)
        parts.append(np.full((len(start) - 1) * len(firsts) + 1, start[-1]))
        _find_cuts(start, tables.target, firsts - firsts[0], parts[-1])
    return np.concatenate(parts), rows


@kernel
def _find_cuts(start: np.ndarray, target: np.ndarray, firsts: np.ndarray, cuts: np.ndarray) -> None:
    for m in range(len(start) - 1):
        link = start[m]
        for t in range(len(firsts)):
            while link < start[m + 1] and target[link] < firsts[t]:
                link += 1
            cuts[m * len(firsts) + t] = link
