"""The paper's network: identical neurons, alpha pulses, and any graph."""

import math
from dataclasses import dataclass, field
from typing import Annotated, Any, Self

from pydantic import Field

from hpc_lif.description.given import Given, GivenGraph
from hpc_lif.description.system import System
from hpc_lif.errors import InputError
from hpc_lif.inputs.values import Alpha, Drive, Positive, Table, Whole, one_of
from hpc_lif.model.parameters import Parameters
from hpc_lif.model.topologies import RANDOM_TOPOLOGIES

NETWORK = "network"
DEFAULT_CONNECTIVITY = 0.2

Topology = Annotated[
    str, one_of(*RANDOM_TOPOLOGIES, "full", "file", er="erdos-renyi", erdoes_renyi="erdos-renyi", fully_coupled="full")
]
Normalization = Annotated[str, one_of("in-degree", "mean-in-degree", mean="mean-in-degree")]
Connectivity = Annotated[Positive, Field(le=1)]
InDegree = Annotated[Whole, Field(ge=0)]


class ModelArguments(Table):
    a: Drive
    g: Drive
    alpha: Alpha
    normalization: Normalization = "in-degree"

    @property
    def parameters(self) -> Parameters:
        return Parameters(self.a, self.g, self.alpha)


@dataclass(frozen=True)
class Network(System):
    topology: str
    neurons: int
    in_degree: float | None  # the mean K; None if fully coupled
    parameters: Parameters = field(default_factory=Parameters)
    normalization: str = "in-degree"
    connectivity: float | None = None  # if K was given as a share of N
    graph: GivenGraph | None = None

    @classmethod
    def random(
        cls, topology: str, neurons: int, connectivity: float | None, in_degree: int | None, model: ModelArguments
    ) -> Self:
        degree = resolve_in_degree(topology, neurons, connectivity, in_degree)
        share = None if degree is None or in_degree is not None else connectivity or DEFAULT_CONNECTIVITY
        return cls(topology, neurons, degree, model.parameters, model.normalization, share)

    @classmethod
    def on_graph(cls, graph: GivenGraph, model: ModelArguments) -> Self:
        neurons = graph.shape[0]
        return cls("file", neurons, graph.links / neurons, model.parameters, model.normalization, graph=graph)

    @property
    def model(self) -> str:
        return NETWORK

    @property
    def weighted(self) -> bool:
        return bool(self.graph and self.graph.weighted)

    @property
    def has_equal_links(self) -> bool:
        """Whether every pulse has the same size, once it is divided by the in-degree."""
        equal_in_degrees = self.graph.has_equal_in_degrees if self.graph else self.topology != "erdos-renyi"
        return not self.weighted and (equal_in_degrees or self.normalization == "mean-in-degree")

    @property
    def neuron_names(self) -> tuple[str, ...] | None:
        return self.graph.names if self.graph else None

    def identity(self) -> dict[str, Any]:
        values = self.coordinates() | {"connectivity": None, "in_degree": self.in_degree, "weighted": self.weighted}
        return {key: value for key, value in values.items() if value}

    def graph_identity(self) -> dict[str, Any]:
        return {"topology": self.topology, "neurons": self.neurons, "in_degree": self.in_degree or None}

    def coordinates(self) -> dict[str, Any]:
        return {
            "topology": self.topology,
            "neurons": self.neurons,
            "connectivity": self.connectivity or math.nan,
            "in_degree": float(self.neurons) if self.in_degree is None else self.in_degree,
            "normalization": self.normalization,
            **self.parameters._asdict(),
            "graph": self.graph.fingerprint if self.graph else "",
        }

    def given(self) -> list[Given]:
        return [self.graph] if self.graph else []

    def __str__(self) -> str:
        return "{} N={} a={:g} g={:g} alpha={:g}".format(NETWORK, self.neurons, *self.parameters)


def resolve_in_degree(topology: str, neurons: int, connectivity: float | None, in_degree: int | None) -> float | None:
    """The mean K of a random graph. None for the fully coupled network."""
    if connectivity is not None and in_degree is not None:
        raise InputError("give connectivity or in_degree, not both")
    if topology == "full":
        return None
    key = f"connectivity = {connectivity}" if in_degree is None else f"in_degree = {in_degree}"
    degree = round((connectivity or DEFAULT_CONNECTIVITY) * neurons, 9) if in_degree is None else in_degree
    if topology == "fixed-indegree" and in_degree is None:
        degree = max(round(degree), 1)
    if neurons == 1 and in_degree is None:
        return 0.0
    if degree > neurons - 1:
        raise InputError(
            f"{key}: K = {degree:g} is more than the {neurons - 1} other neurons; "
            'for all to all with self-links, use topology = "full"'
        )
    return float(degree)
