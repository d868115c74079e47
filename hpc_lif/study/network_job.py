"""A job on the paper's network, with its surrogates."""

import itertools
import math
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from hpc_lif.description.network import Connectivity, InDegree, ModelArguments, Network, Normalization, Topology
from hpc_lif.description.options import RunOptions
from hpc_lif.description.surrogate import SurrogateKeys
from hpc_lif.description.system import System
from hpc_lif.errors import InputError
from hpc_lif.inputs.graph_file import GraphKeys
from hpc_lif.inputs.values import Alpha, Drive, Neurons, Sweep, Whole
from hpc_lif.study.input_files import InputFiles
from hpc_lif.study.job import Job, MainTable, RunTable

_SWEPT = ("topology", "neurons", "connectivity", "in_degree", "normalization", "a", "g", "alpha")


class NetworkTable(MainTable, GraphKeys):
    neurons: Sweep[Neurons] | None = None
    topology: Sweep[Topology] = Field(default=["fixed-indegree"])
    connectivity: Sweep[Connectivity] | None = None
    in_degree: Sweep[InDegree] | None = None
    normalization: Sweep[Normalization] = Field(default=["in-degree"])
    a: Sweep[Drive] = Field(default=[1.05])
    g: Sweep[Drive] = Field(default=[0.5])
    alpha: Sweep[Alpha] = Field(default=[9.0])
    realizations: Annotated[Whole, Field(ge=0)] = 1

    @model_validator(mode="before")
    @classmethod
    def _a_graph_implies_its_topology(cls, keys: Any) -> Any:
        return {"topology": "file"} | keys if isinstance(keys, dict) and keys.get("graph") else keys

    @model_validator(mode="after")
    def _describes_one_kind_of_graph(self) -> Self:
        from_file = "file" in self.topology
        if from_file and not self.graph:
            raise ValueError('topology = "file" needs graph, the name of the file')
        for key in GraphKeys.model_fields:
            if getattr(self, key) is not None and not from_file:
                raise ValueError(f'{key} needs topology = "file"')
        if self.neurons is None and self.topology != ["file"]:
            raise ValueError("neurons is required")
        if from_file and len(self.neurons or ()) > 1:
            raise ValueError("neurons cannot be swept with a graph from a file")
        for key in ("connectivity", "in_degree"):
            if getattr(self, key) is not None and self.topology == ["file"]:
                raise ValueError(f"{key} does not apply to a graph from a file")
        return self


class SurrogateTable(RunTable, SurrogateKeys):
    @model_validator(mode="after")
    def _methods_apply(self) -> Self:
        self.check_methods(self)
        return self


class NetworkJob(Job):
    followed_keys: ClassVar = ("a", "g", "alpha")

    network: NetworkTable
    surrogate: SurrogateTable | None = None

    @model_validator(mode="after")
    def _has_what_it_needs(self) -> Self:
        if self.network.realizations == 0 and (self.surrogate is None or self.surrogate.has_noise):
            raise ValueError(
                'network.realizations = 0 needs a surrogate with noise = "frozen" alone: '
                "the other noises take their amplitude from runs of the network"
            )
        return self

    def size(self) -> tuple[int, int]:
        tasks = super().size()[1]
        if self.surrogate:
            tasks += self.surrogate.variants * self.surrogate.realizations * self.surrogate.segments
        return math.prod(len(getattr(self.network, key) or [0]) for key in _SWEPT), tasks

    def systems(self, files: InputFiles) -> list[System]:
        values = itertools.product(*(getattr(self.network, key) or [None] for key in _SWEPT))
        return [self._network(files, **dict(zip(_SWEPT, each, strict=True))) for each in values]

    def surrogates(self, system: System) -> Iterator[tuple[System, RunTable, RunOptions]]:
        if (table := self.surrogate) and isinstance(system, Network):
            options = table.options
            if "initial_field" not in table.model_fields_set:
                options = options.model_copy(update={"initial_field": self.network.initial_field})
            yield from ((surrogate, table, options) for surrogate in table.surrogates_of(system))

    def _network(
        self,
        files: InputFiles,
        topology: str,
        neurons: int,
        connectivity: float | None,
        in_degree: int | None,
        **rest: Any,
    ) -> Network:
        model = ModelArguments.model_construct(**rest)
        if topology == "file":
            return Network.on_graph(files.graph(self.network, neurons), model)
        try:
            return Network.random(topology, neurons, connectivity, in_degree, model)
        except InputError as error:
            raise InputError(f"network: {error}") from None
