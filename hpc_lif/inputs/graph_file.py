"""A graph file: the job keys that say how to read it, and what comes of reading it."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import Field, StrictBool, model_validator

from hpc_lif.errors import InputError
from hpc_lif.inputs.values import Several, Table, checked, one_of

if TYPE_CHECKING:
    from scipy.sparse import csc_array


class GraphKeys(Table):
    """None leaves a thing to be worked out from the file. docs/graph-files.md describes the keys."""

    graph: str | None = None
    graph_header: StrictBool | None = None
    graph_columns: Annotated[Several[Any], Field(min_length=2, max_length=3)] | None = None
    graph_numbering: Annotated[str, one_of("from-0", "from-1", "names")] | None = None

    @model_validator(mode="after")
    def _graph_keys_apply(self) -> Self:
        if any(type(column) not in (str, int) for column in self.graph_columns or ()):
            raise ValueError("graph_columns should be names, or numbers from 1")
        return self


@dataclass(frozen=True, eq=False)
class GraphFile:
    """A graph as it was read. `adjacency[pre, post]` holds the weights, and `names` the neurons' names, if any."""

    adjacency: "csc_array"
    fingerprint: str
    description: str
    names: tuple[str, ...] | None = None
    delays: np.ndarray | None = None  # in the order of `adjacency.data`
    warnings: tuple[str, ...] = ()


def graph_path(folder: Path, name: str) -> Path:
    return folder / Path(name).expanduser()


def load_graph(
    keys: GraphKeys,
    folder: Path,
    neurons: int | None = None,
    *,
    shape: tuple[int, int] | None = None,
    delays: bool | str | int = False,
) -> GraphFile:
    from hpc_lif.inputs import adjacency
    from hpc_lif.inputs.edge_list import EdgeListFormat

    layout = EdgeListFormat(keys.graph_header, keys.graph_columns, keys.graph_numbering, neurons)
    matrix = adjacency.read_graph(graph_path(folder, keys.graph or ""), layout)
    if neurons not in (None, matrix.shape[0]):
        raise InputError(f"neurons = {neurons}, but the graph has {matrix.shape[0]}")
    return GraphFile(matrix, adjacency.fingerprint(matrix), f"{matrix.shape[0]:,} neurons, {matrix.nnz:,} links")


def read_graph(path: str | Path, *, neurons: int | None = None, **keys: Any) -> GraphFile:
    keys = {key if key.startswith("graph_") else f"graph_{key}": value for key, value in keys.items()}
    return load_graph(checked(GraphKeys, keys | {"graph": str(path)}), Path(), neurons)
