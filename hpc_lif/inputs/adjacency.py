"""A user's graph, from any Python object, as one canonical sparse matrix [pre, post]."""

import hashlib
import os
from typing import Any

import numpy as np
from scipy import sparse

from hpc_lif.errors import InputError
from hpc_lif.inputs.graph_file import GraphFile
from hpc_lif.inputs.graphs.reading import check_size


def as_adjacency(graph: Any, *, square: bool = True) -> sparse.csc_array:
    """From an array, a sparse matrix, a `GraphFile` or a networkx graph, whose nodes keep their order.

    Zeros are no links.
    """
    if isinstance(graph, str | os.PathLike):
        raise InputError(f"the adjacency should be a matrix or a graph; for a file, pass read_graph({str(graph)!r})")
    try:
        matrix = _as_matrix(graph)
    except Exception as error:
        raise InputError(f"the adjacency is not a matrix of numbers: {error}") from None
    if matrix.ndim != 2 or (square and matrix.shape[0] != matrix.shape[1]) or not min(matrix.shape):
        kind = "square matrix" if square else "matrix"
        raise InputError(f"the adjacency should be a {kind} [pre, post], but has the shape {matrix.shape}")
    if isinstance(graph, GraphFile):
        return graph.adjacency
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"the adjacency should hold real numbers, not {matrix.dtype}")
    check_size(max(matrix.shape), matrix.nnz if sparse.issparse(matrix) else int(np.count_nonzero(matrix)))
    adjacency = sparse.csc_array(matrix, dtype=float, copy=True)
    adjacency.check_format()
    adjacency.sum_duplicates()
    adjacency.eliminate_zeros()
    if not np.isfinite(adjacency.data).all():
        raise InputError("the adjacency holds a weight that is NaN or infinite")
    return adjacency


def names_of(graph: Any) -> tuple[str, ...] | None:
    """The neurons' names in anything that `as_adjacency` takes, unless they are just 0, 1, 2..."""
    if isinstance(graph, GraphFile):
        return graph.names
    labels = list(graph) if hasattr(graph, "is_directed") else list(graph.index) if _is_frame(graph) else []
    return None if labels == list(range(len(labels))) else tuple(map(str, labels))


def fingerprint(adjacency: sparse.csc_array) -> str:
    """The same for the same links and weights, whichever way they were saved."""
    digest = hashlib.sha256()
    for part, kind in ((adjacency.indptr, "<i4"), (adjacency.indices, "<i4"), (adjacency.data, "<f8")):
        digest.update(np.ascontiguousarray(part, kind).data)
    return digest.hexdigest()[:32]


def _as_matrix(graph: Any) -> Any:
    if isinstance(graph, GraphFile):
        return graph.adjacency
    if hasattr(graph, "is_directed"):
        import networkx

        return networkx.to_scipy_sparse_array(graph)
    if _is_frame(graph) and graph.index.is_unique and set(graph.index) == set(graph.columns):
        graph = graph[graph.index]  # its columns may be in another order than its rows
    return graph if sparse.issparse(graph) else np.asarray(graph)


def _is_frame(graph: Any) -> bool:
    return hasattr(graph, "iloc") and hasattr(graph, "columns")
