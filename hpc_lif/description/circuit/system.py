"""A circuit with all its numbers resolved. Each projection and input has one source and one target."""

import functools
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from hpc_lif.description.circuit.values import Values, mean_of, range_of
from hpc_lif.description.given import Given, GivenGraph
from hpc_lif.description.options import DEFAULT_DURATION, DEFAULT_TRANSIENT_TIME, RunOptions
from hpc_lif.description.system import System
from hpc_lif.model.circuit.outline import InputOutline, Outline, PopulationOutline, ProjectionOutline

CIRCUIT = "circuit"


@dataclass(frozen=True)
class Population:
    name: str
    neurons: int
    tau_m: float
    threshold: float
    reset: float
    refractory: float
    drive: Values


@dataclass(frozen=True)
class Projection:
    source: int
    target: int
    topology: str
    in_degree: float  # the mean
    weight: Values
    pulse: str
    tau_s: float  # 0 for delta pulses
    delay: Values
    graph: GivenGraph | None = None


@dataclass(frozen=True)
class Circuit(System):
    populations: tuple[Population, ...]
    projections: tuple[Projection, ...] = ()
    inputs: tuple[InputOutline, ...] = ()
    time_unit: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "neurons", sum(each.neurons for each in self.populations))

    @property
    def model(self) -> str:
        return CIRCUIT

    @property
    def population_names(self) -> list[str]:
        return [each.name for each in self.populations]

    @property
    def projection_names(self) -> list[str]:
        names = self.population_names
        return _numbered(f"{names[each.source]}_to_{names[each.target]}" for each in self.projections)

    @property
    def input_names(self) -> list[str]:
        return _numbered(f"input_{self.populations[each.target].name}" for each in self.inputs)

    @property
    def neuron_names(self) -> tuple[str, ...] | None:
        """From the graphs within populations. If some have names, the others' are E_0, E_1 and so on."""
        within = (each for each in self.projections if each.source == each.target)
        known = {each.source: names for each in within if each.graph and (names := each.graph.names)}
        parts = (
            known.get(p) or [f"{each.name}_{k}" for k in range(each.neurons)] for p, each in enumerate(self.populations)
        )
        return tuple(name for part in parts for name in part) if known else None

    @functools.cached_property
    def outline(self) -> Outline:
        populations = tuple(
            PopulationOutline(
                each.neurons, each.tau_m, each.threshold, each.reset, each.refractory, mean_of(each.drive)
            )
            for each in self.populations
        )
        return Outline(populations, tuple(map(self._outline_of, self.projections)), self.inputs)

    def default_lengths(self, options: RunOptions) -> dict[str, float]:
        return default_lengths(options, max(each.tau_m for each in self.populations))

    def identity(self) -> dict[str, Any]:
        values = {key: value if isinstance(value, int | float) else str(value) for key, value in self._numbers()}
        return {key: value for key, value in values.items() if value} | self._order()

    def graph_identity(self) -> dict[str, Any]:
        fixing = ("neurons", "topology", "in_degree", "graph")
        return {key: value for key, value in self._numbers() if key.rpartition(".")[2] in fixing}

    def coordinates(self) -> dict[str, Any]:
        """Of values that differ, the mean, and beside it their description."""
        found: dict[str, Any] = {"neurons": self.neurons}
        for key, value in self._numbers():
            is_plain = isinstance(value, int | float | str)
            found |= {key: value} if is_plain else {key: value.mean, f"{key}_values": str(value)}
        return found

    def given(self) -> list[Given]:
        parts = [part for each in self.projections for part in (each.graph, each.weight, each.delay)]
        return [part for part in (*(each.drive for each in self.populations), *parts) if isinstance(part, Given)]

    def __str__(self) -> str:
        return f"{CIRCUIT} N={self.neurons}"

    def _numbers(self) -> Iterator[tuple[str, Any]]:
        for population in self.populations:
            for key in ("neurons", "tau_m", "threshold", "reset", "refractory", "drive"):
                yield f"{population.name}.{key}", getattr(population, key)
        for name, projection in zip(self.projection_names, self.projections, strict=True):
            for key in ("topology", "in_degree", "weight", "pulse", "tau_s", "delay"):
                yield f"{name}.{key}", getattr(projection, key)
            if projection.graph:
                yield f"{name}.graph", projection.graph.fingerprint
        for name, train in zip(self.input_names, self.inputs, strict=True):
            yield from ((f"{name}.{key}", getattr(train, key)) for key in ("rate", "weight", "pulse", "tau_s"))

    def _order(self) -> dict[str, str]:
        """It numbers the neurons and their currents."""
        return {"order": " ".join((*self.population_names, *self.projection_names, *self.input_names))}

    def _outline_of(self, projection: Projection) -> ProjectionOutline:
        graph = projection.graph
        is_weighted = graph is not None and graph.weighted
        return ProjectionOutline(
            projection.source,
            projection.target,
            links=projection.in_degree * self.populations[projection.target].neurons,
            weight=mean_of(projection.weight) * (float(graph["data"].mean()) if graph and is_weighted else 1.0),
            pulse=projection.pulse,
            tau_s=projection.tau_s,
            delay=range_of(projection.delay)[1],
            weights_differ=is_weighted or not isinstance(projection.weight, float),
            delays_differ=not isinstance(projection.delay, float),
        )


def default_lengths(options: RunOptions, tau_m: float) -> dict[str, float]:
    """For the lengths that are not given: those of the paper's network, counted in the longest tau_m."""
    lengths = {}
    if options.transient_spikes is None and options.transient_time is None:
        lengths["transient_time"] = DEFAULT_TRANSIENT_TIME * tau_m
    if options.spikes is None and options.duration is None:
        lengths["duration"] = DEFAULT_DURATION * tau_m
    return lengths


def _numbered(names: Iterable[str]) -> list[str]:
    """A name that comes again becomes E_to_I.2."""
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name}.{seen[name]}")
    return numbered
