"""The keys that every job has. docs/job-keys.md describes them."""

import functools
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, StrictBool, model_validator

from hpc_lif.description.measuring import MeasureOptions
from hpc_lif.description.options import RunOptions
from hpc_lif.description.system import System
from hpc_lif.inputs.values import Seed, Table, Whole
from hpc_lif.study.input_files import InputFiles


class RunTable(RunOptions):
    realizations: Annotated[Whole, Field(ge=1)] = 1
    segments: Annotated[Whole, Field(ge=1)] = 1

    @model_validator(mode="after")
    def _a_spike_for_each_segment(self) -> Self:
        if self.spikes is not None and self.spikes < self.segments:
            raise ValueError(f"segments = {self.segments} is more than spikes = {self.spikes}")
        return self

    @functools.cached_property
    def options(self) -> RunOptions:
        return RunOptions.model_construct(**{key: getattr(self, key) for key in RunOptions.model_fields})


class MainTable(RunTable):
    """What [network] has in every kind of job."""

    same_graph: StrictBool = False
    follow: str | None = None

    @model_validator(mode="after")
    def _a_chain_is_one_orbit(self) -> Self:
        if self.follow and self.segments > 1:
            raise ValueError("follow needs segments = 1, as each run must have one end for the next to start from")
        return self


class Job(Table):
    """For one value of each of the user's parameters."""

    followed_keys: ClassVar[tuple[str, ...]] = ()  # those of [network] that `follow` may name

    title: Annotated[str, Field(max_length=500, pattern=r"^[^\x00]*$")] = ""
    seed: Seed = 0
    parameters: dict[str, float] = Field(default={})
    network: MainTable
    measure: MeasureOptions = Field(default_factory=MeasureOptions)

    @classmethod
    def with_sweeps_named(cls, keys: Mapping[str, Any]) -> Mapping[str, Any]:
        """The keys, with any list that this kind of job cannot sweep by itself turned into a parameter."""
        return keys

    def size(self) -> tuple[int, int]:
        """At most so many points, and so many tasks for each."""
        return 1, self.network.realizations * self.network.segments

    def systems(self, files: InputFiles) -> list[System]:
        """The points of its sweep."""
        raise NotImplementedError

    def surrogates(self, system: System) -> Iterator[tuple[System, RunTable, RunOptions]]:
        """What else is run at a point, with the table that asks for it."""
        return iter(())

    def attributes(self) -> dict[str, Any]:
        """For the result file."""
        return {}

    def essence(self) -> dict[str, Any]:
        """The keys that results depend on, by their dotted names. A graph file counts by its fingerprint."""
        keys = dict(_flattened(self.model_dump(exclude={"title"}, warnings=False)))
        return {key: value for key, value in keys.items() if not key.startswith("network.graph")}


def _flattened(table: dict[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, list) and value and all(isinstance(each, dict) for each in value):
            value = dict(enumerate(value, 1))
        yield from _flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else [(f"{prefix}{key}", value)]
