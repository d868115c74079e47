"""Reading a graph file. The formats are in graphs/, and docs/graph-files.md describes them."""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hpc_lif.errors import InputError
from hpc_lif.inputs.graphs.keys import GraphKeys
from hpc_lif.inputs.values import Neurons, checked

if TYPE_CHECKING:
    from scipy.sparse import csc_array

__all__ = ["GraphFile", "GraphKeys", "graph_path", "load_graph", "read_graph"]


@dataclass(frozen=True, eq=False, repr=False)
class GraphFile:
    """A graph as it was read. `adjacency[pre, post]` holds the weights, and `names` the neurons' names, if any."""

    adjacency: "csc_array"
    fingerprint: str  # of the links and their weights
    description: str
    names: tuple[str, ...] | None = None
    delays: np.ndarray | None = None  # in the order of `adjacency.data`
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Graph of {self.description}>"


class _Arguments(GraphKeys):
    neurons: Neurons | None = None


def read_graph(path: str | os.PathLike[str], **keys: Any) -> GraphFile:
    """Read a graph file for `Network`. It takes `neurons` and a job's graph keys, with or without `graph_`.

    For example, `read_graph("worm.csv", repeats="sum", where={"Type": "chemical"})`.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read_graph takes the name of a file, not {type(path).__name__}")
    keys = {key if key == "neurons" else f"graph_{key.removeprefix('graph_')}": value for key, value in keys.items()}
    arguments = checked(_Arguments, keys | {"graph": os.fspath(path)})
    graph = load_graph(arguments, Path(), arguments.neurons)
    for warning in graph.warnings:
        warnings.warn(f"{path}: {warning}", stacklevel=2)
    return graph


def graph_path(folder: Path, name: str) -> Path:
    return folder / os.path.expanduser(name)


def load_graph(
    keys: GraphKeys,
    folder: Path,
    neurons: int | None = None,
    *,
    shape: tuple[int, int] | None = None,
    delays: bool | str | int = False,
) -> GraphFile:
    """`shape` is a projection's sources and targets. `delays` is True for the file's own, if any, or names a column."""
    # Imported here, so that jobs without a graph file start without scipy.
    from hpc_lif.inputs.adjacency import fingerprint
    from hpc_lif.inputs.data_file import DataFile, naming
    from hpc_lif.inputs.graphs import assembly, formats, review
    from hpc_lif.inputs.graphs.reading import Request

    path = graph_path(folder, keys.graph or "")
    request = Request(keys, neurons, (shape[1], shape[0]) if shape and keys.graph_transpose else shape, delays)
    with naming(path):
        reading = assembly.assemble(formats.read_any_format(DataFile(path), request), request)
    return GraphFile(
        reading.matrix,
        fingerprint(reading.matrix),
        review.describe(reading, request),
        reading.names,
        reading.delays,
        (*request.warnings, *review.doubts(reading, request)),
    )
