"""Writing a graph in the format that its file's suffix names. `read_graph` gives the same graph back."""

import io
import zipfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy import sparse

from hpc_lif.errors import InputError
from hpc_lif.export import graph_text
from hpc_lif.export.destination import replacing, suffix_of, write_lines
from hpc_lif.export.graph_text import NamedGraph
from hpc_lif.inputs.graphs.reading import MAX_DENSE_NEURONS


def _npy(file: IO[bytes], graph: NamedGraph) -> None:
    """Row by row. The names follow as a second array, which a second numpy.load on the open file gives."""
    np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (graph.neurons,) * 2})
    for row in graph.rows():
        file.write(row.astype("<f8").tobytes())
    if graph.names:
        np.save(names := io.BytesIO(), np.array(graph.names))
        file.write(names.getbuffer())


def _npz(file: IO[bytes], graph: NamedGraph) -> None:
    sparse.save_npz(packed := io.BytesIO(), graph.adjacency)
    if graph.names:
        with zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED) as archive, archive.open("names.npy", "w") as member:
            np.lib.format.write_array(member, np.array(graph.names))
    file.write(packed.getbuffer())


def _mat(file: IO[bytes], graph: NamedGraph) -> None:
    from scipy.io import savemat

    names = {"names": np.array(graph.names, object)} if graph.names else {}
    savemat(packed := io.BytesIO(), {"adjacency": graph.adjacency.tocsc(), **names}, do_compression=True)
    file.write(packed.getbuffer())


_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": " "}
_TEXT: dict[str, Callable[[NamedGraph], Iterator[str]]] = {
    **{suffix: partial(graph_text.edge_list, separator=each) for suffix, each in _SEPARATORS.items()},
    **{f".matrix{suffix}": partial(graph_text.text_matrix, separator=each) for suffix, each in _SEPARATORS.items()},
    ".mtx": graph_text.matrix_market,
    ".net": graph_text.pajek,
    ".gml": graph_text.gml,
    ".graphml": graph_text.graphml,
    ".konect": graph_text.konect,
    ".snap": graph_text.snap,
    ".pynn": graph_text.pynn,
}
_BINARY = {".npy": _npy, ".npz": _npz, ".mat": _mat}
GRAPH_SUFFIXES = (*_TEXT, *_BINARY)


def check_graph_file(path: Path, neurons: int = 0) -> str:
    suffix = suffix_of(path, GRAPH_SUFFIXES)
    if neurons > MAX_DENSE_NEURONS and suffix.startswith((".matrix", ".npy")):
        raise InputError(f"{path}: a dense matrix may have {MAX_DENSE_NEURONS:,} rows, not {neurons:,}; use .npz")
    return suffix


def write_graph(path: Path, adjacency: Any, names: Sequence[str] | None = None) -> None:
    suffix = check_graph_file(path, adjacency.shape[0])
    graph = NamedGraph(sparse.csr_array(adjacency, dtype=float), names)
    graph.adjacency.sum_duplicates()
    with replacing(path) as file:
        if suffix in _TEXT:
            write_lines(file, _TEXT[suffix](graph))
        else:
            _BINARY[suffix](file, graph)
