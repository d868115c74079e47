"""The sweep, expanded into runs: one for each realization of each network and surrogate."""

import hashlib
import itertools
import json
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hpc_lif.errors import InputError
from hpc_lif.model.parameters import Parameters, default_step
from hpc_lif.model.streams import stream
from hpc_lif.notation import RUN_NAME
from hpc_lif.simulation.options import DEFAULT_CONNECTIVITY, resolve_in_degree
from hpc_lif.simulation.shape import Shape, network_shape
from hpc_lif.study.job import FROZEN, SurrogateTable
from hpc_lif.study.job_file import JobFile

NETWORK = "network"
MAX_TASKS = 1_000_000
PAPER_STEP = 5e-6
_NETWORK_SWEEP = ("topology", "neurons", "connectivity", "in_degree", "normalization", "a", "g", "alpha")
_SURROGATE_SWEEP = ("noise", "neurons", "amplitude", "unvisited", "tau_d", "step")


class Point(NamedTuple):
    """One network of the sweep."""

    topology: str
    neurons: int
    connectivity: float | None  # as the job gives it
    in_degree: float | None  # the mean K; None if fully coupled
    normalization: str
    a: float
    g: float
    alpha: float
    graph: str = ""  # a file's fingerprint
    weighted: bool = False

    @property
    def parameters(self) -> Parameters:
        return Parameters(self.a, self.g, self.alpha)


class Mimic(NamedTuple):
    """One surrogate. None marks what does not apply to its noise."""

    noise: str
    surrogate_neurons: int
    amplitude: str | None = None
    unvisited: str | None = None
    noise_time: float | str | None = None  # the job's tau_d
    integrator: str | None = None
    step: float | None = None


class Run(NamedTuple):
    number: int  # in the whole job
    point: Point
    mimic: Mimic | None
    realization: int

    @property
    def model(self) -> str:
        return self.mimic.noise if self.mimic else NETWORK

    @property
    def needs_network(self) -> bool:
        return self.model not in (NETWORK, FROZEN)

    @property
    def shape(self) -> Shape:
        point, mimic = self.point, self.mimic
        if mimic is None:
            return network_shape(point.parameters, point.neurons, point.in_degree, point.weighted)
        neurons = mimic.surrogate_neurons
        if mimic.noise == FROZEN:
            return network_shape(point.parameters, neurons, neurons, weighted=True)
        tau_d = 1 / point.alpha if isinstance(mimic.noise_time, str) else mimic.noise_time or 0.0
        step = mimic.step or default_step(point.parameters, tau_d)
        return Shape("noisy", point.parameters, neurons, step=step, coloured=tau_d > 0)

    def identity(self) -> dict[str, Any]:
        """What its random streams depend on. Unset values are left out, so a new key changes no stream."""
        values = self.point._asdict() | (self.mimic._asdict() if self.mimic else {})
        values |= {"realization": self.realization, "connectivity": None}
        return {key: value for key, value in values.items() if value}

    def digest(self, seed: int) -> str:
        """Equal for runs that repeat each other, in whichever job."""
        return hashlib.sha256(json.dumps([seed, self.identity()], sort_keys=True).encode()).hexdigest()[:16]

    def graph_stream(self, seed: int, same_graph: bool) -> np.random.Generator:
        identity = self.identity()
        if same_graph and self.mimic is None:
            identity = {key: identity.get(key) for key in ("topology", "neurons", "in_degree")}
        return stream(seed, "graph", identity)

    def __str__(self) -> str:
        return RUN_NAME.format(model=self.model, realization=self.realization, **self.point._asdict())


def expand(source: JobFile) -> list[Run]:
    network, surrogate = source.job.network, source.job.surrogate
    _refuse_huge_sweep(source)
    mimics = list(_mimics(surrogate)) if surrogate else []
    runs: list[Run] = []
    for point in _points(source):
        runs += [Run(len(runs) + k, point, None, k) for k in range(network.realizations)]
        for mimic in mimics:
            _check_mimic(point, mimic)
            runs += [Run(len(runs) + k, point, mimic, k) for k in range(surrogate.realizations if surrogate else 0)]
    return runs


def _refuse_huge_sweep(source: JobFile) -> None:
    def count(table: Any, keys: tuple[str, ...]) -> int:
        return math.prod(len(getattr(table, key) or [0]) for key in keys)

    network, surrogate = source.job.network, source.job.surrogate
    points = count(network, _NETWORK_SWEEP)
    each = network.realizations * network.segments
    if surrogate:
        variants = count(surrogate, _SURROGATE_SWEEP)
        each += variants * surrogate.realizations * surrogate.segments
    if points * each > MAX_TASKS:
        raise InputError(
            f"the sweep has {points:,} points and {points * each:,} tasks; the limit is {MAX_TASKS:,} tasks"
        )


def _points(source: JobFile) -> list[Point]:
    network = source.job.network
    values = itertools.product(*(getattr(network, key) or [None] for key in _NETWORK_SWEEP))
    return list(dict.fromkeys(_point(source, **dict(zip(_NETWORK_SWEEP, each, strict=True))) for each in values))


def _point(
    source: JobFile, topology: str, neurons: int, connectivity: float | None, in_degree: int | None, **rest: Any
) -> Point:
    if topology == "file" and (adjacency := source.adjacency) is not None:
        size, weighted = adjacency.shape[0], bool(np.any(adjacency.data != 1))
        return Point(topology, size, None, adjacency.nnz / size, **rest, graph=source.fingerprint, weighted=weighted)
    try:
        degree = resolve_in_degree(topology, neurons, connectivity, in_degree)
    except InputError as error:
        raise InputError(f"network: {error}") from None
    share = None if degree is None or in_degree is not None else connectivity or DEFAULT_CONNECTIVITY
    return Point(topology, neurons, share, degree, **rest)


def _mimics(table: SurrogateTable) -> Iterator[Mimic]:
    steps: list[Any] = table.step or [PAPER_STEP if table.integrator == "fixed-step" else None]
    for noise, neurons in itertools.product(table.noise, table.neurons):
        if noise == FROZEN:
            yield Mimic(noise, neurons)
            continue
        times: list[Any] = table.tau_d if noise == "ou" else [None]
        for amplitude, tau_d, step in itertools.product(table.amplitude, times, steps):
            rules: list[Any] = table.unvisited if amplitude == "conditional" else [None]
            yield from (Mimic(noise, neurons, amplitude, rule, tau_d, table.integrator, step) for rule in rules)


def _check_mimic(point: Point, mimic: Mimic) -> None:
    if mimic.noise == FROZEN and (point.weighted or point.in_degree == 0):
        raise InputError('surrogate: noise = "frozen" stands for the dilution of a graph with links and no weights')
    longest = min(0.5 / max(point.alpha, 1), mimic.noise_time if isinstance(mimic.noise_time, float) else 1)
    if mimic.step and mimic.step > longest:
        raise InputError(f"surrogate.step = {mimic.step:g}: should be at most {longest:.3g}, for this alpha and tau_d")
