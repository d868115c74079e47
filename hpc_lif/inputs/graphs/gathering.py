"""Gathering links block by block, in no more memory than their numbers take."""

from array import array
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from hpc_lif.inputs.graphs.reading import check_size

BLOCK = 1 << 16


class Growing:
    """An array that grows in place, where joining its blocks at the end would take twice the memory."""

    def __init__(self, kind: str) -> None:
        self._items = array(kind)

    def __len__(self) -> int:
        return len(self._items)

    def extend(self, values: Any) -> None:
        self._items.frombytes(np.asarray(values, self._items.typecode).tobytes())

    def finish(self) -> np.ndarray:
        return np.frombuffer(self._items, self._items.typecode)


class Labels(dict[Any, int]):
    """Gives each label a code, in the order of their first appearance."""

    def __missing__(self, label: Hashable) -> int:
        self[label] = len(self)
        return self[label]

    def codes(self, labels: Sequence[Any]) -> np.ndarray:
        return np.fromiter(map(self.__getitem__, labels), np.int32, len(labels))


class Links:
    """`pre` and `post` are codes of `labels` until `place` makes them neurons."""

    def __init__(self) -> None:
        self.labels = Labels()
        self._parts = Growing("i"), Growing("i"), Growing("I"), Growing("d")

    def __len__(self) -> int:
        return len(self._parts[0])

    def add(self, pre: Any, post: Any, lines: Any, weights: Any = None) -> None:
        check_size(len(self.labels), len(self) + len(pre))
        weights = np.ones(len(pre)) if weights is None else weights
        for part, values in zip(self._parts, (pre, post, lines, weights), strict=True):
            part.extend(values)

    def finish(self) -> None:
        self.pre, self.post, self.lines, self.weights = (part.finish() for part in self._parts)

    def used(self, ends: np.ndarray) -> np.ndarray:
        """For each label, whether it is among these ends."""
        is_used = np.zeros(len(self.labels), bool)
        for first in range(0, len(ends), BLOCK):
            is_used[ends[first : first + BLOCK]] = True
        return is_used

    def first_with(self, as_pre: np.ndarray, as_post: np.ndarray) -> tuple[int, int] | None:
        """The line and the code of the first end whose label is marked."""
        for first in range(0, len(self) if as_pre.any() or as_post.any() else 0, BLOCK):
            pre, post = self.pre[first : first + BLOCK], self.post[first : first + BLOCK]
            for k in np.flatnonzero(as_pre[pre] | as_post[post])[:1]:
                return int(self.lines[first + k]), int(pre[k] if as_pre[pre[k]] else post[k])
        return None

    def place(self, pre: np.ndarray, post: np.ndarray, shape: tuple[int, int]) -> sparse.coo_array:
        """`pre` and `post` give each label's row and column."""
        for ends, places in ((self.pre, pre), (self.post, post)):
            for first in range(0, len(ends), BLOCK):
                ends[first : first + BLOCK] = places[ends[first : first + BLOCK]]
        return sparse.coo_array((self.weights, (self.pre, self.post)), shape=shape)


def from_dense_rows(blocks: Iterable[np.ndarray], columns: int) -> sparse.csr_array:
    counts, indices, weights = Growing("i"), Growing("i"), Growing("d")
    counts.extend([0])
    for block in blocks:
        is_link = block != 0
        counts.extend(is_link.sum(axis=1))
        check_size(max(len(counts) - 1, columns), len(indices) + int(is_link.sum()))
        indices.extend(np.nonzero(is_link)[1])
        weights.extend(block[is_link])
    start = np.cumsum(counts.finish(), dtype=np.int32)
    return sparse.csr_array((weights.finish(), indices.finish(), start), shape=(len(start) - 1, columns))
