"""From the links that a file lists to the adjacency: undirected edges, repeats, transposing and zeros."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from hpc_lif.errors import InputError
from hpc_lif.inputs.graphs.reading import Reading, Request, check_size


def assemble(reading: Reading, request: Request) -> Reading:
    """The result's matrix is canonical CSC, its delays go with that, and `undirected` is True, False or an array."""
    keys, shape = request.keys, reading.matrix.shape
    check_size(max(shape), reading.matrix.nnz)
    _check_shape(shape, request)
    if not np.isfinite([reading.matrix.data.min(initial=0), reading.matrix.data.max(initial=0)]).all():
        raise InputError("it holds a weight that is NaN or infinite")
    if reading.delays is not None:
        for k in np.flatnonzero(~(np.isfinite(reading.delays) & (reading.delays >= 0)))[:1]:
            raise InputError(f"{_place(reading, k)}: the delay {reading.delays[k]:g} should be 0 or more")
    if keys.graph_weights is False:
        reading.matrix.data = (reading.matrix.data != 0).astype(float)
    if keys.graph_undirected is not None:
        reading.undirected = keys.graph_undirected
    if reading.undirected is not None and np.any(reading.undirected):
        _mirror(reading)
    if keys.graph_transpose:
        reading.matrix = reading.matrix.T
    adjacency, delays = _merge_repeats(reading, request)
    if keys.graph_weights is False:
        np.sign(adjacency.data, out=adjacency.data)
    if not adjacency.data.all():
        delays = None if delays is None else delays[adjacency.data != 0]
        adjacency.eliminate_zeros()
    if not np.isfinite([adjacency.data.min(initial=0), adjacency.data.max(initial=0)]).all():
        raise InputError("the sum of a link's weights is infinite")
    return replace(reading, matrix=adjacency, delays=delays, lines=None)


def _check_shape(shape: tuple[int, int], request: Request) -> None:
    if request.shape not in (None, shape):
        hint = "; if its rows are the targets, set graph_transpose = true" * (not request.keys.graph_transpose)
        raise InputError(
            f"it has {shape[0]:,} rows and {shape[1]:,} columns, where the populations call for "
            + "{:,} and {:,}".format(*request.shape or ())
            + hint * (shape[::-1] == request.shape)
        )
    if not request.fits(*shape) or not shape[0]:
        raise InputError(f"it should be a square matrix [pre, post], but has the shape {shape}")
    if request.neurons not in (None, shape[0]):
        raise InputError(f"neurons = {request.neurons}, but the graph has {shape[0]}")


def _canonical(matrix: Any) -> sparse.csc_array:
    """Repeats are summed. Takes the matrix's own memory where it can."""
    if matrix.dtype != float and not getattr(matrix, "has_canonical_format", False):
        matrix = matrix.astype(float)  # small integers could overflow in the sum
    by_target = matrix.tocsc()
    parts = zip((by_target.data, by_target.indices, by_target.indptr), (float, np.int32, np.int32), strict=True)
    adjacency = sparse.csc_array(tuple(part.astype(kind, copy=False) for part, kind in parts), shape=matrix.shape)
    adjacency.sum_duplicates()
    return adjacency


def _mirror(reading: Reading) -> None:
    """An undirected edge is two links, unless it is a self-link or the file lists every edge both ways already."""
    if reading.matrix.shape[0] != reading.matrix.shape[1]:
        raise InputError("a graph between populations of two sizes cannot be undirected")
    matrix = reading.matrix.tocoo()
    is_mirrored = reading.undirected & (matrix.row != matrix.col)
    if np.all(reading.undirected) and np.any(matrix.row < matrix.col) and np.any(matrix.row > matrix.col):
        listed = _canonical(matrix)
        if np.array_equal(listed.sum(axis=0) != 0, listed.sum(axis=1) != 0) and not (listed != listed.T).nnz:
            return
        del listed
    check_size(0, matrix.nnz + np.count_nonzero(is_mirrored))

    def extended(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.concatenate([first, second[is_mirrored]])

    ends = extended(matrix.row, matrix.col), extended(matrix.col, matrix.row)
    reading.matrix = sparse.coo_array((extended(matrix.data, matrix.data), ends), shape=matrix.shape)
    reading.lines = None if reading.lines is None else extended(reading.lines, reading.lines)
    reading.delays = None if reading.delays is None else extended(reading.delays, reading.delays)
    reading.repeats = "refuse"


def _merge_repeats(reading: Reading, request: Request) -> tuple[sparse.csc_array, np.ndarray | None]:
    keys, listed = request.keys, reading.matrix.nnz
    adjacency = _canonical(reading.matrix)
    repeats = listed - adjacency.nnz if reading.matrix.format != "dia" else 0
    rule = "sum" if keys.graph_weights is False else keys.graph_repeats or reading.repeats
    if repeats and rule == "sum":
        reading.notes.append(f"{repeats:,} repeat{'s' * (repeats > 1)} summed" * (keys.graph_weights is not False))
    if reading.delays is None and (not repeats or rule == "sum"):
        return adjacency, None
    matrix = reading.matrix.tocoo()
    if not repeats:
        return adjacency, _canonical(sparse.coo_array((reading.delays, matrix.coords), shape=matrix.shape)).data
    order = np.lexsort((matrix.row, matrix.col))
    is_again = np.concatenate([[False], (np.diff(matrix.row[order]) == 0) & (np.diff(matrix.col[order]) == 0)])
    again, before = order[is_again], order[np.flatnonzero(is_again) - 1]
    weights_differ = matrix.data[again] != matrix.data[before]
    if rule == "refuse":
        raise _repeated(reading, again, before, f"({repeats:,} in all). {_remedies(reading, weights_differ.any())}")
    if rule == "once" and weights_differ.any():
        cause = 'with another weight, so graph_repeats = "once" cannot choose'
        raise _repeated(reading, again[weights_differ], before[weights_differ], cause)
    if reading.delays is not None and (differ := reading.delays[again] != reading.delays[before]).any():
        raise _repeated(reading, again[differ], before[differ], "with another delay: give each its own projection")
    if rule == "once":
        adjacency.data[:] = matrix.data[order[~is_again]]
        reading.notes.append(f"{repeats:,} repeat{'s' * (repeats > 1)} dropped")
    return adjacency, None if reading.delays is None else reading.delays[order[~is_again]]


def _remedies(reading: Reading, weights_differ: bool) -> str:
    remedies = 'To add up the weights, set graph_repeats = "sum"'
    if not weights_differ:
        remedies += '; to count each link once, "once"'
    if reading.other_columns:
        remedies += f"; to keep one kind of link by its {' or '.join(reading.other_columns[:4])}, set graph_where"
    return remedies


def _repeated(reading: Reading, again: np.ndarray, before: np.ndarray, cause: str) -> InputError:
    order = again if reading.lines is None else np.maximum(reading.lines[again], reading.lines[before])
    k = int(np.argmin(order))
    first, second = sorted((before[k], again[k]), key=lambda j: j if reading.lines is None else reading.lines[j])
    if reading.lines is None:
        return InputError(f"it gives the link at {_place(reading, first)} twice {cause}")
    kind = "edge" if np.any(reading.undirected) else "link"
    return InputError(f"{_place(reading, second)} repeats the {kind} of {_place(reading, first)} {cause}")


def _place(reading: Reading, link: int) -> str:
    if reading.lines is not None:
        return f"line {reading.lines[link]}"
    matrix = reading.matrix.tocoo()
    return f"[{matrix.row[link]}, {matrix.col[link]}]"
