"""The job keys that say how a graph file is read. docs/graph-files.md describes them."""

from typing import Annotated, Any, Self

from pydantic import Field, StrictBool, model_validator

from hpc_lif.inputs.values import Several, Table, one_of

_Format = Annotated[str, one_of("edges", "matrix", edge_list="edges", links="edges", adjacency="matrix")]


class GraphKeys(Table):
    """None leaves a thing to be worked out from the file."""

    graph: str | None = None
    graph_format: _Format | None = None
    graph_variable: str | None = None
    graph_header: StrictBool | None = None
    graph_columns: Annotated[Several[Any], Field(min_length=2, max_length=3)] | None = None
    graph_weights: Any = None
    graph_numbering: Annotated[str, one_of("from-0", "from-1", "names")] | None = None
    graph_where: Any = None
    graph_repeats: Annotated[str, one_of("refuse", "sum", "once", add="sum")] | None = None
    graph_undirected: StrictBool | None = None
    graph_transpose: StrictBool | None = None

    @model_validator(mode="after")
    def _graph_keys_are_well_formed(self) -> Self:
        if any(type(column) not in (str, int) for column in self.graph_columns or ()):
            raise ValueError("graph_columns should be names, or numbers from 1")
        if self.graph_weights is True or not isinstance(self.graph_weights, str | int | None):
            raise ValueError("graph_weights should be the name or number of a column, or false")
        if self.weight_column is not None and len(self.graph_columns or ()) == 3:
            raise ValueError("graph_weights and the third of graph_columns both name the weights: give one")
        if not isinstance(self.graph_where, dict | None) or not all(
            values and all(isinstance(value, str | int | float) for value in values)
            for values in self.conditions.values()
        ):
            raise ValueError('graph_where should give columns and their wanted values, as in { Type = "chemical" }')
        return self

    @property
    def weight_column(self) -> str | int | None:
        return None if self.graph_weights is False else self.graph_weights

    @property
    def conditions(self) -> dict[str, list[Any]]:
        where = self.graph_where or {}
        return {str(key): list(value) if isinstance(value, list | tuple) else [value] for key, value in where.items()}
