"""A network's links, in the three forms that the engines use.

A pulse from neuron m adds alpha^2 w to P of each target i, where w is the link's weight over the target's
in-degree K_i, or over the mean in-degree.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hpc_lif.compiled.jit import inlined, kernel
from hpc_lif.compiled.lanes import aligned_zeros

if TYPE_CHECKING:
    from scipy.sparse import csc_array

# Neuron 64 j + k of each 512 is bit j of byte k, so that transposing eight rows needs no shuffles.
BLOCK_NEURONS, BLOCK_BYTES = 512, 64
_DRAWN_TOGETHER = 64  # targets whose sources are in memory at once
_LOWEST_BIT_DENSITY = 0.03  # below it, lists are faster than bits


class Wiring:
    """Who sends to whom, before it is stored. Subclasses are the topologies."""

    in_degree: np.ndarray
    weights: np.ndarray | None = None  # in the order of `sources`; None if all are 1

    def sources(self, first: int, last: int) -> np.ndarray:
        """The inputs of neurons first to last - 1, one neuron after the other. Called once, in order."""
        raise NotImplementedError

    def chunks(self) -> Iterator[tuple[int, np.ndarray]]:
        for first in range(0, len(self.in_degree), _DRAWN_TOGETHER):
            yield first, self.sources(first, min(first + _DRAWN_TOGETHER, len(self.in_degree)))


class MatrixWiring(Wiring):
    def __init__(self, adjacency: "csc_array") -> None:
        self._adjacency = adjacency
        self.in_degree = np.diff(adjacency.indptr).astype(np.int64)
        self.weights = None if np.all(adjacency.data == 1) else adjacency.data

    def sources(self, first: int, last: int) -> np.ndarray:
        start = self._adjacency.indptr
        return self._adjacency.indices[start[first] : start[last]].astype(np.int32)


@dataclass(frozen=True)
class Graph:
    """On its own, the fully coupled network: self-links included, and one field for all."""

    reach: np.ndarray  # for each source, its pulse's effect on the mean P, over alpha^2

    @property
    def neurons(self) -> int:
        return len(self.reach)


class Bits(NamedTuple):
    rows: np.ndarray  # (source, bytes)
    scale: np.ndarray  # w of the links into each target, padded to whole blocks


@dataclass(frozen=True)
class BitGraph(Graph):
    links: Bits


class Lists(NamedTuple):
    start: np.ndarray  # source m owns the links start[m] to start[m + 1] - 1
    target: np.ndarray
    weight: np.ndarray  # w of link k is weight[k * weight_step]
    weight_step: int  # 0 if all links weigh the same


@dataclass(frozen=True)
class ListGraph(Graph):
    links: Lists


def fully_coupled(neurons: int) -> Graph:
    return Graph(np.full(neurons, 1 / neurons))


def suits_bits(neurons: int, links: float) -> bool:
    return links >= _LOWEST_BIT_DENSITY * neurons * max(neurons, BLOCK_NEURONS)


def as_bits(wiring: Wiring, normalization: str = "in-degree") -> BitGraph:
    neurons = len(wiring.in_degree)
    blocks = -(-neurons // BLOCK_NEURONS)
    rows, scale = aligned_zeros((neurons, blocks * BLOCK_BYTES), np.uint8), np.zeros(blocks * BLOCK_NEURONS)
    scale[:neurons] = _scale(wiring.in_degree, normalization)
    reach = np.zeros(neurons)
    tile = np.zeros((neurons, BLOCK_BYTES), np.uint8)  # one block of every row, which stays in the cache
    for first, sources in wiring.chunks():
        last = min(first + _DRAWN_TOGETHER, neurons)
        _set_bits(tile, first, wiring.in_degree[first:last], sources, scale, reach)
        if last % BLOCK_NEURONS == 0 or last == neurons:
            column = first // BLOCK_NEURONS * BLOCK_BYTES
            rows[:, column : column + BLOCK_BYTES] = tile
            tile[:] = 0
    return BitGraph(reach / neurons, Bits(rows, scale))


def as_lists(wiring: Wiring, normalization: str = "in-degree") -> ListGraph:
    from scipy.sparse import csc_array

    neurons = len(wiring.in_degree)
    scale = _scale(wiring.in_degree, normalization)
    sources = np.concatenate([chunk for _, chunk in wiring.chunks()])
    start = np.concatenate([[0], np.cumsum(wiring.in_degree)]).astype(np.int32 if len(sources) < 2**31 else np.int64)
    uniform = wiring.weights is None and scale.min() == scale.max()
    if uniform:
        values = np.ones(len(sources), np.int8)
    else:
        values = np.repeat(scale, wiring.in_degree) * (1.0 if wiring.weights is None else wiring.weights)
    by_source = csc_array((values, sources, start), shape=(neurons, neurons)).tocsr()
    totals = np.diff(by_source.indptr) * scale[0] if uniform else by_source.sum(axis=1)
    links = Lists(
        by_source.indptr.astype(np.int64),
        by_source.indices.astype(np.int32, copy=False),
        scale[:1] if uniform else by_source.data,
        int(not uniform),
    )
    return ListGraph(totals / neurons, links)


def _scale(in_degree: np.ndarray, normalization: str) -> np.ndarray:
    if normalization == "mean-in-degree":
        return np.full(len(in_degree), 1 / (in_degree.mean() or 1.0))
    return 1 / np.maximum(in_degree, 1)


@inlined
def bit_address(neuron: int) -> tuple[int, int]:
    """The byte of a row, and the bit in it, that stand for a target."""
    return (neuron >> 9 << 6) | (neuron & 63), (neuron >> 6) & 7


@kernel
def _set_bits(
    tile: np.ndarray, first: int, in_degree: np.ndarray, sources: np.ndarray, scale: np.ndarray, reach: np.ndarray
) -> None:
    link = 0
    for k in range(len(in_degree)):
        byte, bit = bit_address((first + k) % BLOCK_NEURONS)
        for source in sources[link : link + in_degree[k]]:
            tile[source, byte] |= 1 << bit
            reach[source] += scale[first + k]
        link += in_degree[k]
