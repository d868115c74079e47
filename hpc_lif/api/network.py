"""The paper's network, as the Python calls take it."""

import dataclasses
from typing import Any, Self

from hpc_lif.api.handle import Handle
from hpc_lif.description import network
from hpc_lif.description.given import GivenGraph
from hpc_lif.description.network import Connectivity, InDegree, ModelArguments, Topology
from hpc_lif.description.run import Seeding
from hpc_lif.errors import InputError
from hpc_lif.inputs.adjacency import as_adjacency, fingerprint, names_of
from hpc_lif.inputs.values import Neurons, Seed, checked


class _RandomGraph(ModelArguments):
    neurons: Neurons
    topology: Topology
    connectivity: Connectivity | None
    in_degree: InDegree | None
    seed: Seed


class Network(Handle):
    """Leaky integrate-and-fire neurons, coupled by alpha pulses along `adjacency[pre, post]`.

    The adjacency is an array, a scipy.sparse matrix, a networkx graph or what `read_graph` gives, and its values are
    weights. Each pulse is divided by its target's in-degree, or with `normalization="mean-in-degree"` by the mean.
    """

    _system: network.Network

    def __init__(
        self, adjacency: Any, a: float = 1.05, g: float = 0.5, alpha: float = 9, *, normalization: str = "in-degree"
    ) -> None:
        model = checked(ModelArguments, {"a": a, "g": g, "alpha": alpha, "normalization": normalization})
        matrix = as_adjacency(adjacency)
        self._system = network.Network.on_graph(GivenGraph(matrix, fingerprint(matrix), names_of(adjacency)), model)

    @classmethod
    def random(
        cls,
        neurons: int,
        *,
        topology: str = "fixed-indegree",
        connectivity: float | None = None,
        in_degree: int | None = None,
        a: float = 1.05,
        g: float = 0.5,
        alpha: float = 9,
        normalization: str = "in-degree",
        seed: int = 0,
    ) -> Self:
        """A "fixed-indegree", "erdos-renyi" or "full" network, described as in a job file."""
        given = {"neurons": neurons, "topology": topology, "connectivity": connectivity, "in_degree": in_degree}
        keys = checked(
            _RandomGraph, given | {"a": a, "g": g, "alpha": alpha, "normalization": normalization, "seed": seed}
        )
        if keys.topology == "file":
            raise InputError("topology = 'file': pass the graph to Network() instead")
        described = network.Network.random(keys.topology, keys.neurons, keys.connectivity, keys.in_degree, keys)
        return cls._of(described, Seeding(keys.seed))

    def with_parameters(self, *, a: float | None = None, g: float | None = None, alpha: float | None = None) -> Self:
        """The same graph, with other values."""
        changes = {key: value for key, value in {"a": a, "g": g, "alpha": alpha}.items() if value is not None}
        model = checked(ModelArguments, self._system.parameters._asdict() | changes)
        return self._of(dataclasses.replace(self._system, parameters=model.parameters), self._graph_seeding)

    def __repr__(self) -> str:
        return "<Network of {} neurons, a={:g}, g={:g}, alpha={:g}>".format(self.neurons, *self._system.parameters)

    def _attributes(self) -> dict[str, Any]:
        system = self._system
        graph = {"graph_fingerprint": system.graph.fingerprint} if system.graph else {}
        return {**system.parameters._asdict(), "normalization": system.normalization, "neurons": self.neurons, **graph}
