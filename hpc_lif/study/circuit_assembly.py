"""From a circuit's keys to its description: the checks that need several tables, and the files that they name."""

import contextlib
import itertools
import re
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from hpc_lif.description.circuit.keys import PER_SECOND, InputKeys, PopulationKeys, ProjectionKeys
from hpc_lif.description.circuit.system import Circuit, Population, Projection
from hpc_lif.description.circuit.value_keys import LARGEST, ValueKeys
from hpc_lif.description.circuit.values import Distribution, GivenValues, Values, range_of
from hpc_lif.description.given import GivenGraph
from hpc_lif.errors import InputError
from hpc_lif.inputs.values import near_miss
from hpc_lif.model.circuit.outline import LONGEST_WAIT, InputOutline
from hpc_lif.model.parameters import MAX_NEURONS
from hpc_lif.study.input_files import InputFiles

# Each adds coordinates to the result file, and HDF5 has room for about 4,000.
MAX_POPULATIONS, MAX_PROJECTIONS, MAX_INPUTS = 32, 256, 128
MAX_EVENTS = 1e7  # of one input, for a neuron in tau_m
_NAME = r"[^\W\d_]\w{0,31}"
# So that all points of a sweep share one copy of what a file holds.
_READ: "weakref.WeakKeyDictionary[InputFiles, dict[Any, GivenValues | None]]" = weakref.WeakKeyDictionary()


def assemble(
    populations: Mapping[str, PopulationKeys],
    projections: Sequence[ProjectionKeys],
    inputs: Sequence[InputKeys],
    time_unit: str,
    files: InputFiles,
) -> Circuit:
    pairs, trains = sum(len(k.source) * len(k.target) for k in projections), sum(len(k.target) for k in inputs)
    for key, count, most in (
        ("population", len(populations), MAX_POPULATIONS),
        ("projection", pairs, MAX_PROJECTIONS),
        ("input", trains, MAX_INPUTS),
    ):
        if count > most:
            raise InputError(f"{key}: there are {count}, counting each source and target; the limit is {most}")
    assembly = _Assembly(inherited(populations), time_unit, files)
    links, poisson = list[Projection](), list[InputOutline]()
    for k, projection in enumerate(projections, 1):
        with naming(f"projection.{k}"):
            links += assembly.projections(projection)
    for k, train in enumerate(inputs, 1):
        with naming(f"input.{k}"):
            poisson += assembly.inputs(train)
    files.warnings += [each for each in assembly.doubts(links) if each not in files.warnings]
    return Circuit(tuple(assembly.populations), tuple(links), tuple(poisson), time_unit)


def inherited(populations: Mapping[str, PopulationKeys]) -> dict[str, PopulationKeys]:
    """Each with the keys that it takes from the one that it is `like`."""
    if not populations:
        raise InputError("population: a circuit needs at least one, such as [population.E]")
    resolved = {}
    for name, keys in populations.items():
        if not isinstance(name, str) or not re.fullmatch(_NAME, name) or "_to_" in name or name.startswith("input_"):
            raise InputError(
                f"population.{name!s:.40}: a name is a letter, then up to 31 letters, digits or _, "
                "without _to_ or input_"
            )
        line = [name]
        while (like := populations[line[-1]].like) is not None:
            with naming(f"population.{line[-1]}"):
                _number_of("like", like, list(populations))
                if like in line:
                    raise InputError(f"like: {' and '.join(line)} must not be like each other, or like itself")
            line.append(like)
        elders = (populations[each] for each in reversed(line))
        resolved[name] = keys.model_copy(update={k: getattr(each, k) for each in elders for k in each.model_fields_set})
    return resolved


@contextlib.contextmanager
def naming(table: str) -> Iterator[None]:
    """Puts the table before the key with which an error begins."""
    try:
        yield
    except InputError as error:
        lines = (table + ("." if re.match(r"[\w.]+(:| = )", line) else ": ") + line for line in str(error).split("\n"))
        raise InputError("\n".join(lines)) from None


class _Assembly:
    def __init__(self, populations: Mapping[str, PopulationKeys], time_unit: str, files: InputFiles) -> None:
        self._names, self._time_unit, self._files = list(populations), time_unit, files
        self._tau_m = min(each.tau_m for each in populations.values())
        self._neuron_names: dict[int, tuple[str, ...]] = {}
        self.populations: list[Population] = []
        for name, keys in populations.items():
            with naming(f"population.{name}"):
                self.populations.append(self._population(name, keys))
        if (total := sum(each.neurons for each in self.populations)) > MAX_NEURONS:
            raise InputError(f"population: there are {total:,} neurons in all; the limit is {MAX_NEURONS:,}")

    def projections(self, keys: ProjectionKeys) -> Iterator[Projection]:
        ends = [[_number_of(end, name, self._names) for name in getattr(keys, end)] for end in ("source", "target")]
        for source, target in itertools.product(*ends):
            shape = self.populations[source].neurons, self.populations[target].neurons
            weight, delay = keys.weight, keys.delay
            if graph := self._graph(keys, shape):
                topology, in_degree = "file", graph.links / shape[1]
                self._check_names(graph, source, target)
                weight = None if _column_of(weight) is not None else weight
                delay = self._delays_in(graph) if delay is None or _column_of(delay) is not None else delay
            else:
                topology = keys.topology or "fixed-indegree"
                in_degree = _in_degree(keys, topology, self.populations[source], source == target)
            weight = self._of_links("weight", 1.0 if weight is None else weight, graph, topology, in_degree, shape)
            delay = self._of_links("delay", 0.0 if delay is None else delay, graph, topology, in_degree, shape)
            self._check_wait("delay", delay)
            yield Projection(source, target, topology, in_degree, weight, keys.pulse, self._tau_s(keys), delay, graph)

    def inputs(self, keys: InputKeys) -> Iterator[InputOutline]:
        if keys.rate_hz is not None and not self._time_unit:
            raise InputError('rate_hz: needs time_unit, such as "ms"; or give rate, in events for each unit of time')
        rate = keys.rate if keys.rate is not None else (keys.rate_hz or 0.0) / PER_SECOND[self._time_unit]
        for name in keys.target:
            target = _number_of("target", name, self._names)
            population = self.populations[target]
            if keys.rate is not None:
                self._refuse_hertz(rate, keys.weight, population)
            if rate * population.tau_m > MAX_EVENTS:
                raise InputError(
                    f"{'rate' if keys.rate else 'rate_hz'}: that is {rate * population.tau_m:.3g} events for a neuron "
                    f"in tau_m, and the limit is {MAX_EVENTS:g}; input so dense is better given as a drive"
                )
            yield InputOutline(target, rate, keys.weight, keys.pulse, self._tau_s(keys))

    def doubts(self, projections: list[Projection]) -> Iterator[str]:
        for p, names in self._neuron_names.items():
            is_joined = any(each.graph and (each.source == p) != (each.target == p) for each in projections)
            if is_joined or isinstance(self.populations[p].drive, GivenValues):
                yield (
                    f"the neurons of {self._names[p]} are in the order {', '.join(names[:3]):.80}...; its drives and "
                    "its graphs with other populations are matched to them by that order, not by name"
                )

    def _population(self, name: str, keys: PopulationKeys) -> Population:
        if keys.neurons is None:
            raise InputError("neurons: is required")
        if not keys.threshold - keys.reset > 1e-9 * max(abs(keys.threshold), 1e-9):
            raise InputError(f"reset = {keys.reset:g}: should be below the threshold, which is {keys.threshold:g}")
        if keys.tau_m < 1 / LARGEST:
            raise InputError(f"tau_m = {keys.tau_m:g}: should be at least {1 / LARGEST:g}")
        self._check_wait("tau_m", keys.tau_m)
        self._check_wait("refractory", keys.refractory)
        drive = self._values("drive", keys.drive)
        if isinstance(drive, GivenValues) and drive.count != keys.neurons:
            raise InputError(
                f"drive: has {drive.count:,} values for {keys.neurons:,} neurons; "
                "to sweep it, list the values under [parameters] and put their name here"
            )
        return Population(name, keys.neurons, keys.tau_m, keys.threshold, keys.reset, keys.refractory, drive)

    def _values(self, key: str, given: Any) -> Values:
        if not isinstance(given, ValueKeys):
            return given
        if given.values is not None:
            if np.ndim(given.values) != 1:
                raise InputError(f"{key}: should be a list of numbers, but has the shape {np.shape(given.values)}")
            return GivenValues(given.values)
        if given.column is not None and given.file is None:
            raise InputError(f"{key}: column needs file, the name of the table" + ", or graph" * (key != "drive"))
        return given.distribution or self._column(key, str(given.file), given.column)

    def _column(self, key: str, name: str, column: str | int | None) -> GivenValues:
        from hpc_lif.inputs.column_file import read_column

        try:
            values = self._once((name, column), lambda: GivenValues(read_column(self._files.path(name), column)))
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        if max(-values.low, values.high) > LARGEST:
            raise InputError(f"{key}: {name} should hold only numbers up to {LARGEST:g}")
        return values

    def _of_links(
        self, key: str, given: Any, graph: GivenGraph | None, topology: str, in_degree: float, shape: tuple[int, int]
    ) -> Values:
        if not isinstance(given, ValueKeys) or given.distribution:
            return self._values(key, given)
        if getattr(given.values, "ndim", 1) == 2:
            return _from_matrix(key, given.values, graph, topology, shape)
        if graph:
            raise InputError(
                f"{key}: a list cannot be matched to a graph's links; name a column of the graph file, as in "
                f'{key} = {{ column = "{key}" }}, or in Python give a matrix [pre, post]'
            )
        if topology == "erdos-renyi":
            raise InputError(f"{key}: an Erdos-Renyi graph has no fixed number of links; give a distribution")
        values, links = self._values(key, given), round(in_degree) * shape[1]
        if isinstance(values, GivenValues) and values.count != links:
            raise InputError(f"{key}: has {values.count:,} values for {links:,} links")
        return values

    def _graph(self, keys: ProjectionKeys, shape: tuple[int, int]) -> GivenGraph | None:
        if (graph := getattr(keys, "adjacency", None)) is not None:
            if graph.shape != shape:
                raise InputError(f"adjacency: should have the shape {shape} of [source, target], not {graph.shape}")
            for key in ("weight", "delay"):
                if _column_of(getattr(keys, key)) is not None:
                    raise InputError(f"{key}: column needs graph, the name of a file; or give a matrix [pre, post]")
            return graph
        if keys.graph is None:
            return None
        if (weights := _column_of(keys.weight)) is not None:
            if keys.graph_weights is not None:
                raise InputError("weight: its column and graph_weights both name the weights: give one")
            keys = keys.model_copy(update={"graph_weights": weights})
        column = _column_of(keys.delay)
        try:
            return self._files.graph(keys, shape=shape, delays=keys.delay is None if column is None else column)
        except InputError as error:
            raise InputError(f"graph: {error}") from None

    def _delays_in(self, graph: GivenGraph) -> GivenValues | None:
        def read() -> GivenValues | None:
            try:
                return GivenValues(graph["delays"])
            except KeyError:
                return None

        return self._once(graph.fingerprint, read)

    def _once(self, question: Any, answer: Callable[[], Any]) -> Any:
        known = _READ.setdefault(self._files, {})
        if question not in known:
            known[question] = answer()
        return known[question]

    def _check_names(self, graph: GivenGraph, *ends: int) -> None:
        """Each graph numbers its names by itself, so two with other names would be joined wrongly."""
        if ends[0] == ends[1] and (names := graph.names) and self._neuron_names.setdefault(ends[0], names) != names:
            raise InputError(
                f"its graph has other names for the neurons of {self._names[ends[0]]} than an earlier projection's, "
                "or has them in another order"
            )

    def _tau_s(self, keys: ProjectionKeys | InputKeys) -> float:
        if keys.tau_s and not 1 / LONGEST_WAIT <= keys.tau_s / self._tau_m <= LONGEST_WAIT:
            raise InputError(f"tau_s = {keys.tau_s:g}: should be within a factor of {LONGEST_WAIT:g} of tau_m")
        return keys.tau_s or 0.0

    def _check_wait(self, key: str, values: Values) -> None:
        low, high = range_of(values)
        said = f"{key} = {values:g}: should" if isinstance(values, float) else f"{key}: all values should"
        is_open = isinstance(values, Distribution) and not values.is_bounded
        if low < 0:
            raise InputError(f"{said} be 0 or more, as no pulse arrives before its spike" + "; add min = 0" * is_open)
        if high > LONGEST_WAIT * self._tau_m:
            raise InputError(f"{said} be at most {LONGEST_WAIT:g} times the shortest tau_m" + "; add max" * is_open)

    def _refuse_hertz(self, rate: float, weight: float, population: Population) -> None:
        """In Hz it is 1000 times too high for times in ms, which drives neurons far beyond any use."""
        events = rate * population.tau_m
        spans = events * abs(weight) / (population.threshold - population.reset)
        unit = self._time_unit or ("ms" if population.tau_m >= 2 else "")
        if (unit in ("ms", "us") and events > 100 and (spans > 50 or rate >= 1000)) or (not unit and spans > 1000):
            raise InputError(
                f"rate = {rate:g}: looks like Hz, but counts events in each {self._time_unit or 'unit of time'}, and "
                f"would move the potential by {spans:,.3g} times the distance from reset to threshold; give rate_hz"
                + ', with time_unit = "ms"' * (not self._time_unit)
                + ", which is taken as it is"
            )


def _number_of(key: str, name: str, names: list[str]) -> int:
    if name not in names:
        alike = [each for each in names if each.lower() == name.lower()]
        hint = f"; did you mean {alike[0]}?" if alike else near_miss(name, names)
        raise InputError(f"{key} = {name!r:.40}: there is no such population, only {', '.join(names)}{hint}")
    return names.index(name)


def _column_of(given: Any) -> str | int | None:
    """Of the graph file."""
    return given.column if isinstance(given, ValueKeys) and given.file is None else None


def _in_degree(keys: ProjectionKeys, topology: str, source: Population, is_within: bool) -> float:
    """As in the paper's network, only "full" links a neuron to itself."""
    others = source.neurons - is_within
    if topology == "full":
        return float(source.neurons)
    if keys.in_degree is None:
        degree = round((keys.connectivity or 0) * source.neurons, 9)
        return float(min(max(round(degree), 1) if topology == "fixed-indegree" else degree, others))
    if keys.in_degree > others:
        raise InputError(
            f"in_degree = {keys.in_degree}: is more than the {others} {'other ' * is_within}neurons of {source.name}"
            + '; for all to all with self-links, use topology = "full"' * is_within
        )
    return float(keys.in_degree)


def _from_matrix(key: str, matrix: Any, graph: GivenGraph | None, topology: str, shape: tuple[int, int]) -> GivenValues:
    if matrix.shape != shape:
        raise InputError(f"{key}: should have the shape {shape} of [source, target], not {matrix.shape}")
    if graph:
        values = (
            matrix[graph["indices"], np.repeat(np.arange(shape[1]), np.diff(graph["indptr"]))] if graph.links else []
        )
        return GivenValues(np.ravel(values))
    if topology != "full":
        raise InputError(f'{key}: a matrix needs adjacency or topology = "full"; on a random graph give a distribution')
    return GivenValues((matrix.toarray() if hasattr(matrix, "toarray") else matrix).ravel("F"))
