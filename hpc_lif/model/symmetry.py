"""The neurons that exact arithmetic keeps equal for ever: those that start equal and get equal input."""

import numpy as np

from hpc_lif.model.graph import BLOCK_BYTES, BitGraph, Graph, ListGraph

_ROUNDS = 100  # neurons that a difference takes more links than this to reach count as equal
_BYTES_AT_ONCE = 1 << 22


def equal_neurons(graph: Graph, *starts: np.ndarray) -> np.ndarray:
    """A label for each neuron, which equal neurons share. `starts` hold a value for each neuron, or one for all.

    Groups are split until every member of a group gets the same weight from each group (colour refinement).
    """
    labels, rng = np.zeros(graph.neurons, np.int64), np.random.default_rng(0)
    for values in starts:
        labels = _split(labels, np.broadcast_to(values, labels.shape), 0.0)
    for _ in range(_ROUNDS):
        groups = labels.max() + 1
        if groups == graph.neurons:
            break
        # With a random signal from each group, equal sums mean equal weights from every one.
        received = _received(graph, rng.uniform(1, 2, groups)[labels])
        labels = _split(labels, received, 1e-11 * abs(received).max())
        if labels.max() + 1 == groups:
            break
    return labels


def _split(labels: np.ndarray, values: np.ndarray, tolerance: float) -> np.ndarray:
    order = np.lexsort((values, labels))
    differs = (np.diff(labels[order]) != 0) | (np.diff(values[order]) > tolerance)
    finer = np.zeros_like(labels)
    finer[order[1:]] = np.cumsum(differs)
    return finer


def _received(graph: Graph, signal: np.ndarray) -> np.ndarray:
    """For each neuron, the weighted sum of its sources' signals."""
    if isinstance(graph, ListGraph):
        start, target, weight, _ = graph.links
        return np.bincount(target, np.repeat(signal, np.diff(start)) * weight, graph.neurons)
    if isinstance(graph, BitGraph):
        rows, scale = graph.links
        sums, step = np.zeros(8 * rows.shape[1]), max(_BYTES_AT_ONCE // (8 * rows.shape[1]), 1)
        for first in range(0, len(rows), step):
            bits = np.unpackbits(rows[first : first + step], axis=1, bitorder="little")
            sums += signal[first : first + step] @ bits
        return (sums.reshape(-1, BLOCK_BYTES, 8).swapaxes(1, 2).ravel() * scale)[: graph.neurons]
    return np.zeros(graph.neurons)  # one field serves all
