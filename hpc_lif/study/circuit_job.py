"""A job on a circuit. docs/circuit-keys.md describes its keys."""

import copy
import re
from collections.abc import Iterator, Mapping
from typing import Any, Self

from pydantic import Field, ValidationInfo, model_validator

from hpc_lif.description.circuit.keys import InputKeys, PopulationKeys, ProjectionKeys, TimeUnit
from hpc_lif.description.circuit.system import default_lengths
from hpc_lif.description.system import System
from hpc_lif.errors import InputError
from hpc_lif.inputs.ranges import is_range
from hpc_lif.inputs.values import Table, checked
from hpc_lif.study.circuit_assembly import assemble, inherited, naming
from hpc_lif.study.input_files import InputFiles
from hpc_lif.study.job import Job, MainTable

TABLES: dict[str, type[Table]] = {"population": PopulationKeys, "projection": ProjectionKeys, "input": InputKeys}
NO_SURROGATES = (
    "a circuit has no surrogates: they mimic the paper's network by noise on its one field, "
    "and that needs identical neurons without delays"
)
_OF_THE_PAPERS_NETWORK = {
    "neurons": "neurons under [population.NAME]",
    "a": "drive under [population.NAME]",
    "g": "weight under [[projection]], which is g / K",
    "alpha": 'pulse = "alpha" and tau_s = 1 / alpha under [[projection]]',
    "normalization": "weight under [[projection]], which is never divided by the in-degree",
    **{key: f"{key} under [[projection]]" for key in ("topology", "connectivity", "in_degree", "graph")},
}
_SWEPT = {
    *("neurons", "tau_m", "threshold", "reset", "refractory", "drive"),
    *("in_degree", "connectivity", "weight", "tau_s", "delay", "rate", "rate_hz"),
}


class CircuitJob(Job):
    time_unit: TimeUnit | None = None
    network: MainTable = Field(default_factory=MainTable)
    population: dict[str, PopulationKeys]
    projection: list[ProjectionKeys] = Field(default=[])
    input: list[InputKeys] = Field(default=[])

    @classmethod
    def with_sweeps_named(cls, keys: Mapping[str, Any]) -> Mapping[str, Any]:
        """A list or range under a number's key becomes one of [parameters], such as E_tau_m or projection2_delay."""
        named = copy.deepcopy(dict(keys))
        parameters = named.setdefault("parameters", {})
        for place, table in _tables(named) if isinstance(parameters, dict) else ():
            for key, value in table.items() if isinstance(table, dict) else ():
                if key in _SWEPT and (is_range(value) or (isinstance(value, list) and key != "drive")):
                    stem = re.sub(r"\W", "", place.removeprefix("population."), flags=re.ASCII)[:16]
                    name = f"{stem}_{key}" if stem[:1].isalpha() else f"population{stem}_{key}"[:28]
                    while name in parameters:
                        name += "_"
                    parameters[name], table[key] = value, name
        return named

    @model_validator(mode="wrap")
    @classmethod
    def _table_by_table(cls, keys: Any, validate: Any, info: ValidationInfo) -> Self:
        """So that a message says which of several tables it is about."""
        _refuse_what_does_not_apply(keys)
        tables, problems = {}, []
        for place, table in _tables(keys):
            try:
                with naming(place):
                    if not isinstance(table, dict):
                        raise InputError("should be a table, under a heading such as [population.E] or [[projection]]")
                    tables[place] = checked(TABLES[place.partition(".")[0]], table, info.context)
            except InputError as error:
                problems.append(str(error))
        if problems:
            raise InputError("\n".join(problems[:10]))
        lists = {key: [each for place, each in tables.items() if place.startswith(key)] for key in TABLES}
        populations = dict(zip(keys.get("population", ()), lists["population"], strict=True))
        job = validate(keys | lists | {"population": populations})
        tau_m = max(each.tau_m for each in inherited(job.population).values())
        return job.model_copy(update={"network": job.network.model_copy(update=default_lengths(job.network, tau_m))})

    def systems(self, files: InputFiles) -> list[System]:
        return [assemble(self.population, self.projection, self.input, self.time_unit or "", files)]

    def attributes(self) -> dict[str, Any]:
        return {"time_unit": self.time_unit or ""}


def _tables(keys: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each with its place, as `--set` takes it."""
    if not isinstance(populations := keys.get("population", {}), dict):
        raise InputError("population: each has a heading with its name in single brackets, such as [population.E]")
    yield from ((f"population.{name}", table) for name, table in populations.items())
    for key in ("projection", "input"):
        if not isinstance(tables := keys.get(key, []), list):
            raise InputError(f"{key}: each has the heading [[{key}]], in double brackets")
        yield from ((f"{key}.{k}", table) for k, table in enumerate(tables, 1))


def _refuse_what_does_not_apply(keys: Mapping[str, Any]) -> None:
    if "surrogate" in keys:
        raise InputError(f"surrogate: {NO_SURROGATES}")
    for key in TABLES:
        if f"{key}s" in keys:
            raise InputError(f"{key}s: unknown key; did you mean {key}?")
    network = keys.get("network")
    for key in network if isinstance(network, dict) else ():
        if key in _OF_THE_PAPERS_NETWORK:
            raise InputError(f"network.{key}: is for the paper's network; a circuit has {_OF_THE_PAPERS_NETWORK[key]}")
