"""A network, as the Python calls take it."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field

from hpc_lif.errors import InputError
from hpc_lif.inputs.adjacency import as_adjacency, fingerprint
from hpc_lif.inputs.values import Alpha, Drive, Neurons, Positive, Seed, Table, Whole, checked
from hpc_lif.model.graph import MatrixWiring
from hpc_lif.model.parameters import Parameters
from hpc_lif.model.streams import stream
from hpc_lif.model.topologies import RANDOM_TOPOLOGIES
from hpc_lif.simulation.options import Normalization, Topology, resolve_in_degree
from hpc_lif.simulation.shape import network_shape
from hpc_lif.simulation.system import System, network_system, refuse_runaway


class ModelArguments(Table):
    a: Drive
    g: Drive
    alpha: Alpha
    normalization: Normalization = "in-degree"

    @property
    def parameters(self) -> Parameters:
        return Parameters(self.a, self.g, self.alpha)


class _RandomGraph(Table):
    neurons: Neurons
    topology: Topology
    connectivity: Annotated[Positive, Field(le=1)] | None
    in_degree: Annotated[Whole, Field(ge=0)] | None
    seed: Seed


class Network:
    """Leaky integrate-and-fire neurons, coupled by alpha pulses along `adjacency[pre, post]`.

    The adjacency is an array, a scipy.sparse matrix or a networkx graph, and its values are weights. Each pulse
    is divided by its target's in-degree, or with `normalization="mean-in-degree"` by the mean in-degree.
    """

    def __init__(
        self, adjacency: Any, a: float = 1.05, g: float = 0.5, alpha: float = 9, *, normalization: str = "in-degree"
    ) -> None:
        self._model = checked(ModelArguments, {"a": a, "g": g, "alpha": alpha, "normalization": normalization})
        self._graph: Any = as_adjacency(adjacency)
        neurons, weighted = self._graph.shape[0], bool(np.any(self._graph.data != 1))
        self._shape = network_shape(self._model.parameters, neurons, self._graph.nnz / neurons, weighted)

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
        network = cls(np.zeros((1, 1)), a, g, alpha, normalization=normalization)
        given = {"neurons": neurons, "topology": topology, "connectivity": connectivity, "in_degree": in_degree}
        graph = network._graph = checked(_RandomGraph, given | {"seed": seed})
        if graph.topology == "file":
            raise InputError("topology = 'file': pass the graph to Network() instead")
        degree = resolve_in_degree(graph.topology, graph.neurons, graph.connectivity, graph.in_degree)
        network._shape = network_shape(network._model.parameters, graph.neurons, degree)
        return network

    @property
    def neurons(self) -> int:
        return self._shape.neurons

    def __repr__(self) -> str:
        return "<Network of {} neurons, a={:g}, g={:g}, alpha={:g}>".format(self.neurons, *self._model.parameters)

    def _system(self) -> System:
        graph, normalization = self._graph, self._model.normalization
        if not isinstance(graph, _RandomGraph):
            refuse_runaway(self._model.g, graph, normalization)
            return network_system(self._shape, MatrixWiring(graph), normalization)
        refuse_runaway(self._model.g)
        draw = RANDOM_TOPOLOGIES.get(graph.topology)
        wiring = draw(self.neurons, self._shape.in_degree, stream(graph.seed, "graph", {})) if draw else None
        return network_system(self._shape, wiring, normalization)

    def _attributes(self) -> dict[str, Any]:
        graph = {} if isinstance(self._graph, _RandomGraph) else {"graph_fingerprint": fingerprint(self._graph)}
        return {**self._model.model_dump(), "neurons": self.neurons, "engine": self._shape.engine, **graph}
