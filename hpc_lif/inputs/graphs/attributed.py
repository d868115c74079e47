"""Graphs as lists of nodes and of edges with attributes, which GML, GraphML and Pajek files hold."""

from collections.abc import Mapping

import numpy as np

from hpc_lif.errors import InputError
from hpc_lif.inputs.graphs.gathering import Growing, Links
from hpc_lif.inputs.graphs.reading import Reading, Request, as_names, check_size
from hpc_lif.inputs.graphs.roles import role
from hpc_lif.inputs.graphs.selection import Condition
from hpc_lif.inputs.numerals import NumberReader, is_number

_BLOCK = 4096
_NO_WEIGHTS = ("id", "key", "label", "name", "edge id", "suid")


class AttributedGraph:
    """Neurons keep the order of the nodes. Names of attributes are in lower case."""

    def __init__(self, request: Request) -> None:
        self._request, keys = request, request.keys
        self._nodes: dict[str, str] = {}
        self._links, self._undirected, self._delays = Links(), Growing("b"), Growing("d")
        self._pending: list[tuple[int, str, str, Mapping[str, str], int]] = []
        self._conditions = [Condition(column, values) for column, values in keys.conditions.items()]
        self._weight = None if keys.weight_column is None else str(keys.weight_column).lower()
        self._delay = "delay" if request.delay_column is None else str(request.delay_column).lower()
        self._readers = NumberReader("a weight"), NumberReader("a delay")
        self._attributes: dict[str, bool] = {}  # whether each holds numbers
        self._count = self._weighed = 0

    def add_node(self, line: int, identifier: str | None, label: str | None) -> None:
        if identifier is None or identifier in self._nodes:
            cause = "has no id" if identifier is None else f"repeats the id {identifier!r:.40}"
            raise InputError(f"line {line}: a node {cause}")
        self._nodes[identifier] = label or identifier
        check_size(len(self._nodes), 0)

    def add_edge(
        self,
        line: int,
        pre: str | None,
        post: str | None,
        attributes: Mapping[str, str],
        undirected: bool | None = None,
    ) -> None:
        if pre is None or post is None:
            raise InputError(f"line {line}: an edge lacks its source or its target")
        self._count += 1
        if not attributes.keys() <= self._attributes.keys() and len(self._attributes) < 1000:
            self._attributes = {key: is_number(value) for key, value in attributes.items()} | self._attributes
        # Every condition sees every edge, so as to know which values occur.
        if sum(each.holds(attributes.get(each.column.lower(), "")) for each in self._conditions) == len(
            self._conditions
        ):
            self._pending.append((line, pre, post, attributes, -1 if undirected is None else undirected))
        if len(self._pending) == _BLOCK:
            self._flush()

    def finish(self, name: str, undirected: bool) -> Reading:
        """`undirected` is for the edges that do not say."""
        self._flush()
        links, request = self._links, self._request
        links.finish()
        for reader in self._readers:
            reader.finish()
        for condition in self._conditions:
            condition.finish()
        if not self._nodes:
            raise InputError("it has no nodes")
        place = {identifier: k for k, identifier in enumerate(self._nodes)}
        places = np.array([place.get(label, -1) for label in links.labels], np.int32)
        if found := links.first_with(places < 0, places < 0):
            raise InputError(f"line {found[0]}: no node has the id {list(links.labels)[found[1]]!r:.40}")
        self._check_attributes()
        labels = list(self._nodes.values())
        if len(set(labels)) < len(labels):
            request.warnings.append("some nodes share a label, so the neurons are named by their ids")
            labels = list(self._nodes)
        says = self._undirected.finish()
        return Reading(
            name,
            links.place(places, places, (len(place), len(place))),
            as_names(labels),
            None,
            (says == 1) | ((says < 0) & undirected),
            links.lines,
            self._delays.finish() if len(self._delays) else None,
            other_columns=tuple(key for key in self._attributes if key not in (self._weight, *_NO_WEIGHTS)),
            notes=[
                f"{len(links):,} of {self._count:,} edges kept" * (len(links) < self._count),
                f"weights from {self._weight!r}" * (self._weighed > 0),
            ],
            heeded=("graph_weights", "graph_where", "delay"),
        )

    def _flush(self) -> None:
        if not self._pending:
            return
        lines, pre, post, attributes, undirected = zip(*self._pending, strict=True)
        self._pending = []
        if self._weight is None:
            known = [key for key in self._attributes if role(key) == "weight"]
            others = [key for key, is_numeric in self._attributes.items() if is_numeric]
            known += [key for key in others if key == "value" or role(key) == "count"]
            self._weight = "weight" if "weight" in known else next(iter(known), None)
        fields = [each.get(self._weight) for each in attributes]
        self._weighed += len(fields) - fields.count(None)
        weights = self._readers[0].read(["1" if field is None else field for field in fields], lines)
        if self._request.delays and self._delay in self._attributes:
            self._delays.extend(self._readers[1].read([each.get(self._delay, "") for each in attributes], lines))
        self._links.add(self._links.labels.codes(pre), self._links.labels.codes(post), lines, weights)
        self._undirected.extend(undirected)

    def _check_attributes(self) -> None:
        request, count = self._request, len(self._links)
        has = f"its edges have {', '.join(self._attributes) or 'no attributes':.200}"
        if request.keys.weight_column is not None and not self._weighed:
            raise InputError(f"graph_weights names {request.keys.weight_column!r}, but {has}")
        if len(self._delays) < count and (len(self._delays) or request.delay_column is not None):
            raise InputError(f"every edge should have a {self._delay!r}; {has}")
        if not request.delays and "delay" in self._attributes:
            request.ignore_delays()
        spoken_for = (*_NO_WEIGHTS, self._delay, *(each.column.lower() for each in self._conditions))
        unclear = [key for key, is_numeric in self._attributes.items() if is_numeric and key not in spoken_for]
        if unclear and not self._weighed and request.keys.graph_weights is None:
            names = " or ".join(map(repr, unclear))
            raise InputError(f"{names:.200} could be the weights: set graph_weights to that name, or to false")
        if 0 < self._weighed < count:
            request.warnings.append(f"{count - self._weighed:,} of its edges have no {self._weight!r}, and weigh 1")
