"""A user's graph, from a file or a Python object, as one canonical sparse matrix [pre, post]."""

import hashlib
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from hpc_lif.errors import InputError
from hpc_lif.inputs.edge_list import EdgeListFormat, from_edges, read_edge_list
from hpc_lif.model.parameters import MAX_NEURONS

MAX_LINKS = 100_000_000
MAX_DENSE_NEURONS = 30_000


def as_adjacency(graph: Any) -> sparse.csc_array:
    """From an array, a sparse matrix or a networkx graph, whose nodes keep their order. Zeros are no links."""
    if hasattr(graph, "fingerprint"):
        return graph.adjacency
    try:
        if hasattr(graph, "is_directed"):
            import networkx

            graph = networkx.to_scipy_sparse_array(graph)
        matrix: Any = graph if sparse.issparse(graph) else np.asarray(graph)
    except Exception as error:
        raise InputError(f"the adjacency is not a matrix of numbers: {error}") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise InputError(f"the adjacency should be a square matrix [pre, post], but has the shape {matrix.shape}")
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"the adjacency should hold real numbers, not {matrix.dtype}")
    _check_size(matrix.shape[0], matrix.nnz if sparse.issparse(matrix) else int(np.count_nonzero(matrix)))
    adjacency = sparse.csc_array(matrix, dtype=float, copy=True)
    adjacency.check_format()
    adjacency.sum_duplicates()
    adjacency.eliminate_zeros()
    if not np.isfinite(adjacency.data).all():
        raise InputError("the adjacency holds a weight that is NaN or infinite")
    return adjacency


def names_of(graph: Any) -> tuple[str, ...] | None:
    """The neurons' names in anything that `as_adjacency` takes, unless they are just 0, 1, 2..."""
    if hasattr(graph, "is_directed"):
        return None if list(graph) == list(range(len(graph))) else tuple(map(str, graph))
    return graph.names if hasattr(graph, "fingerprint") else None


def read_graph(path: Path, layout: EdgeListFormat) -> sparse.csc_array:
    """The file's first bytes tell its kind, not its name."""
    try:
        with path.open("rb") as file:
            start = file.read(16)
        if start.startswith(b"\x93NUMPY"):
            return as_adjacency(_read_npy(path, layout))
        if start.startswith(b"PK"):
            return as_adjacency(_read_npz(path))
        if start.lower().startswith(b"%%matrixmarket"):
            return as_adjacency(_read_matrix_market(path))
        return as_adjacency(read_edge_list(path, layout))
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror or error}") from None
    except (ValueError, KeyError, EOFError, OverflowError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: {error}") from None


def fingerprint(adjacency: sparse.csc_array) -> str:
    """The same for the same links and weights, whichever way they were saved."""
    digest = hashlib.sha256()
    for part, kind in ((adjacency.indptr, "<i4"), (adjacency.indices, "<i4"), (adjacency.data, "<f8")):
        digest.update(np.ascontiguousarray(part, kind).data)
    return digest.hexdigest()[:32]


def _check_size(neurons: int, links: int) -> None:
    if neurons > MAX_NEURONS or links > MAX_LINKS:
        raise InputError(
            f"the graph has {neurons:,} neurons and {links:,} links; the limits are {MAX_NEURONS:,} and {MAX_LINKS:,}"
        )


def _read_npy(path: Path, layout: EdgeListFormat) -> Any:
    array = np.load(path, mmap_mode="r")
    if array.ndim == 2 and array.shape[1] in (2, 3) and array.shape[0] != array.shape[1]:
        _check_size(0, len(array))
        weights = array[:, 2] if array.shape[1] == 3 else np.ones(len(array))
        return from_edges(array[:, :2], weights, np.arange(1, len(array) + 1), layout)
    if array.size > MAX_DENSE_NEURONS**2:
        raise InputError(f"a dense matrix may have {MAX_DENSE_NEURONS:,} rows; save it with scipy.sparse.save_npz")
    return array


def _read_npz(path: Path) -> Any:
    with zipfile.ZipFile(path) as archive:
        if "format.npy" not in archive.namelist():
            raise InputError("it was not written by scipy.sparse.save_npz; save a spreadsheet as CSV")
        if (size := sum(entry.file_size for entry in archive.infolist())) > 25 * MAX_LINKS:
            raise InputError(f"it unpacks to {size / 1e9:.1f} GB, more than the limit of {MAX_LINKS:,} links takes")
    return sparse.load_npz(path)


def _read_matrix_market(path: Path) -> Any:
    from scipy.io import mminfo, mmread

    rows, _, entries, *_ = mminfo(path)
    _check_size(rows, entries)
    return mmread(path)
