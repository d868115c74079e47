"""One projection's links, listed by source."""

from typing import Any, NamedTuple

import numpy as np

from hpc_lif.compiled.jit import kernel
from hpc_lif.model.graph import MatrixWiring, Wiring


class Links(NamedTuple):
    """Neurons are numbered within their populations. A source's links are sorted by delay, then by target."""

    start: np.ndarray  # source m owns the links start[m] to start[m + 1] - 1
    target: np.ndarray
    weight: np.ndarray  # one for each link, or a single number without an axis
    delay: np.ndarray  # likewise


def connect(wiring: Any, sources: int, weight: float | np.ndarray = 1.0, delay: float | np.ndarray = 0.0) -> Links:
    """Links from a Wiring or a matrix [pre, post], whose own values multiply `weight`.

    Arrays of weights and delays go target by target, as `Wiring.sources` and a sorted CSC matrix do.
    """
    if not isinstance(wiring, Wiring):
        wiring = _as_wiring(wiring)
    in_degree = np.asarray(wiring.in_degree, np.int64)
    by_target, filled = np.empty(in_degree.sum(), np.int32), 0
    for _, chunk in wiring.chunks():
        by_target[filled : filled + len(chunk)] = chunk
        filled += len(chunk)
    if filled != len(by_target) or (filled and not 0 <= by_target.min() <= by_target.max() < sources):
        raise ValueError(f"the wiring does not fit {sources} sources")
    weights = np.asarray(weight if wiring.weights is None else weight * wiring.weights, float)
    delays = np.asarray(delay, float)
    if any(values.shape not in ((), (filled,)) for values in (weights, delays)):
        raise ValueError(f"weights and delays must be one number, or one for each of the {filled} links")
    start, target = np.zeros(sources + 2, np.int64), np.empty(filled, index_type(len(in_degree)))
    order = np.empty(filled if weights.ndim or delays.ndim else 0, np.int64)
    _transpose(in_degree, by_target, start, target, order)
    if delays.ndim:
        by_delay = np.lexsort((delays[order], by_target[order]))
        order, target = order[by_delay], target[by_delay]
    return Links(start[:-1], target, *(values[order] if values.ndim else values for values in (weights, delays)))


def index_type(neurons: int) -> type[np.unsignedinteger]:
    """Delivery is bound by the speed of memory, so small populations get short numbers."""
    return np.uint16 if neurons <= 1 << 16 else np.uint32


def _as_wiring(matrix: Any) -> Wiring:
    from scipy.sparse import csc_array

    return MatrixWiring(csc_array(matrix, dtype=float).sorted_indices())


@kernel
def _transpose(
    in_degree: np.ndarray, source: np.ndarray, start: np.ndarray, target: np.ndarray, order: np.ndarray
) -> None:
    """A counting sort. `order`, unless empty, gets each link's former place."""
    for m in source:
        start[m + 2] += 1
    for m in range(2, len(start)):
        start[m] += start[m - 1]
    link = 0
    for i in range(len(in_degree)):
        for _ in range(in_degree[i]):
            place = start[source[link] + 1]
            start[source[link] + 1] += 1
            target[place] = i
            if len(order):
                order[place] = link
            link += 1
