"""The job file's keys and their rules. docs/job-keys.md describes them."""

from typing import Annotated, Any, Self

from pydantic import Field, StrictBool, model_validator

from hpc_lif.engines.noisy.engine import NOISES
from hpc_lif.inputs.edge_list import NUMBERINGS
from hpc_lif.inputs.values import (
    Alpha,
    Drive,
    Neurons,
    Positive,
    Real,
    Seed,
    Several,
    Sweep,
    Table,
    Whole,
    one_of,
    or_word,
)
from hpc_lif.simulation.options import MeasureOptions, Normalization, RunOptions, Topology

FROZEN = "frozen"
MAX_FROZEN_NEURONS = 10_000

_Noise = Annotated[str, one_of(*NOISES, FROZEN, ornstein_uhlenbeck="ou", colored="ou", coloured="ou")]


class RunTable(RunOptions):
    realizations: Annotated[Whole, Field(ge=1)] = 1
    segments: Annotated[Whole, Field(ge=1)] = 1

    @model_validator(mode="after")
    def _a_spike_for_each_segment(self) -> Self:
        if self.spikes is not None and self.spikes < self.segments:
            raise ValueError(f"segments = {self.segments} is more than spikes = {self.spikes}")
        return self


class NetworkTable(RunTable):
    neurons: Sweep[Neurons] | None = None
    topology: Sweep[Topology] = Field(default=["fixed-indegree"])
    connectivity: Sweep[Annotated[Positive, Field(le=1)]] | None = None
    in_degree: Sweep[Annotated[Whole, Field(ge=0)]] | None = None
    normalization: Sweep[Normalization] = Field(default=["in-degree"])
    a: Sweep[Drive] = Field(default=[1.05])
    g: Sweep[Drive] = Field(default=[0.5])
    alpha: Sweep[Alpha] = Field(default=[9.0])
    realizations: Annotated[Whole, Field(ge=0)] = 1
    same_graph: StrictBool = False
    graph: str | None = None
    graph_header: StrictBool | None = None
    graph_columns: Annotated[Several[Any], Field(min_length=2, max_length=3)] | None = None
    graph_numbering: Annotated[str, one_of(*NUMBERINGS)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _a_graph_implies_its_topology(cls, keys: Any) -> Any:
        return {"topology": "file"} | keys if isinstance(keys, dict) and keys.get("graph") else keys

    @model_validator(mode="after")
    def _describes_one_kind_of_graph(self) -> Self:
        from_file = "file" in self.topology
        if from_file and not self.graph:
            raise ValueError('topology = "file" needs graph, the name of the file')
        for key in ("graph", "graph_header", "graph_columns", "graph_numbering"):
            if getattr(self, key) is not None and not from_file:
                raise ValueError(f'{key} needs topology = "file"')
        if any(type(column) not in (str, int) for column in self.graph_columns or ()):
            raise ValueError("graph_columns should be names, or numbers from 1")
        if self.neurons is None and self.topology != ["file"]:
            raise ValueError("neurons is required")
        if from_file and len(self.neurons or ()) > 1:
            raise ValueError("neurons cannot be swept with a graph from a file")
        for key in ("connectivity", "in_degree"):
            if getattr(self, key) is not None and self.topology == ["file"]:
                raise ValueError(f"{key} does not apply to a graph from a file")
        return self


class SurrogateTable(RunTable):
    noise: Sweep[_Noise] = Field(default=["white", "ou"])
    neurons: Sweep[Neurons] = Field(default=[100])
    amplitude: Sweep[Annotated[str, one_of("conditional", "constant")]] = Field(default=["conditional"])
    unvisited: Sweep[Annotated[str, one_of("nearest", "mean", "zero")]] = Field(default=["nearest"])
    tau_d: Sweep[Annotated[Real, Field(ge=1e-5), or_word("measured")]] = Field(default=[0.1])
    integrator: Annotated[str, one_of("fast", "fixed-step", paper="fixed-step")] = "fast"
    step: Sweep[Annotated[Real, Field(ge=1e-8)]] | None = None

    @property
    def has_noise(self) -> bool:
        return self.noise != [FROZEN]

    @model_validator(mode="after")
    def _methods_apply(self) -> Self:
        if self.has_noise and "ledm" in self.lyapunov:
            raise ValueError(
                'lyapunov = "ledm" linearizes an exact map from spike to spike, and with noise there is none: '
                'use "opt", "mdph" or "direct"'
            )
        if self.has_noise and "direct" in self.lyapunov and self.integrator == "fixed-step":
            raise ValueError(
                'lyapunov = "direct" needs integrator = "fast": the fixed-step scheme restarts its steps at each '
                "spike, so two trajectories cannot share their noise"
            )
        if FROZEN in self.noise and not all(2 <= neurons <= MAX_FROZEN_NEURONS for neurons in self.neurons):
            raise ValueError(f"neurons of a frozen surrogate should be from 2 to {MAX_FROZEN_NEURONS:,}")
        return self


class Job(Table):
    title: Annotated[str, Field(max_length=500, pattern=r"^[^\x00]*$")] = ""
    seed: Seed = 0
    network: NetworkTable
    surrogate: SurrogateTable | None = None
    measure: MeasureOptions = Field(default_factory=MeasureOptions)

    @model_validator(mode="after")
    def _has_what_it_needs(self) -> Self:
        if self.network.realizations == 0 and (self.surrogate is None or self.surrogate.has_noise):
            raise ValueError(
                'network.realizations = 0 needs a surrogate with noise = "frozen" alone: '
                "the other noises take their amplitude from runs of the network"
            )
        return self

    def essence(self) -> dict[str, Any]:
        """The keys that results depend on, by their dotted names. A graph file counts by its fingerprint."""
        keys: dict[str, Any] = {}
        for name, value in self.model_dump(exclude={"title"}, warnings=False).items():
            keys |= {f"{name}.{key}": v for key, v in value.items()} if isinstance(value, dict) else {name: value}
        return {key: value for key, value in keys.items() if not key.startswith("network.graph")}
