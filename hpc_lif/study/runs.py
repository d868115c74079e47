"""A job, expanded into runs: one for each realization of each system."""

import dataclasses
import itertools
import math
from typing import NamedTuple

from hpc_lif.description.measuring import RECORDS
from hpc_lif.description.options import RunOptions
from hpc_lif.description.run import Run, Seeding, digest_of
from hpc_lif.description.system import System
from hpc_lif.errors import InputError
from hpc_lif.study.job import Job, RunTable
from hpc_lif.study.job_file import JobFile

MAX_TASKS = 1_000_000
SINGLE_RUN_RASTER = 20_000  # spikes recorded unasked, if the job is one network
# The keys of [measure] that may change from point to point. The others fix the shapes of the result's tables.
_MAY_VARY = {"sample_interval", "grid_cell", "probes", *RECORDS} - {"record_potentials"}


class Point(NamedTuple):
    """What the realizations of one system share."""

    parameters: dict[str, float]  # the user's
    label: str
    step: int | None = None  # along a chain
    branch: str = ""


class PlannedRun(NamedTuple):
    number: int  # in the whole job
    run: Run
    point: Point
    realization: int
    bundle: int  # the same for a point's networks and surrogates, and for a whole chain
    needs: tuple[int, ...] = ()  # the runs that it mimics, or the one from whose end it starts

    @property
    def model(self) -> str:
        return self.run.system.model

    @property
    def kind(self) -> int:
        """The same for runs that differ only in their realization."""
        return self.number - self.realization

    @property
    def checkpoint(self) -> str:
        """Names its checkpoints, whatever its number is in a job that has grown."""
        return digest_of(self.run.digest, self.point.parameters, self.run.system.coordinates())

    def __str__(self) -> str:
        return f"{self.point.label} realization {self.realization}"


def expand(source: JobFile) -> list[PlannedRun]:
    expansion = _Expansion(source)
    for steps, chain in source.sweep.chains():
        expansion.refuse_if_too_many(len(steps))
        jobs = list(chain)
        for systems in dict.fromkeys(zip(*(job.systems(source.files) for job in jobs), strict=True)):
            expansion.add_chain(jobs, systems, _branches(steps))
    runs = _with_distinct_labels(expansion.runs)
    if source.job.measure.record_spikes is None and expansion.main_runs == 1:
        return [each._replace(run=dataclasses.replace(each.run, unasked_raster=SINGLE_RUN_RASTER)) for each in runs]
    return runs


class _Expansion:
    def __init__(self, source: JobFile) -> None:
        self._source, self._sweep = source, source.sweep
        self._shapes = source.job.measure.model_dump(exclude=_MAY_VARY)
        self.runs: list[PlannedRun] = []
        self.main_runs = self._tasks = 0
        self._added: dict[str, list[PlannedRun]] = {}

    def refuse_if_too_many(self, steps: int) -> None:
        points, each = self._source.job.size()
        points *= self._sweep.combinations * steps
        if points * each > MAX_TASKS:
            raise InputError(
                f"the sweep has {points:,} points and {points * each:,} tasks; the limit is {MAX_TASKS:,} tasks"
            )

    def add_chain(self, jobs: list[Job], systems: tuple[System, ...], branches: list[str]) -> None:
        """Without `follow`, a chain has one link."""
        before: list[PlannedRun] = []
        bundle = len(self.runs)
        for step, (job, system, branch) in enumerate(zip(jobs, systems, branches, strict=True)):
            self._check(job, jobs[0], system, systems[0])
            place = (step, branch) if self._sweep.follow else (None, "")
            point = self._point(system, self._sweep.of_network(job), *place)
            networks = before = self._add(job, system, job.network, job.network.options, point, bundle, before)
            bundle = networks[0].bundle if networks else bundle
            for surrogate, table, options in job.surrogates(system):
                point = self._point(surrogate, job.parameters, *place)
                self._add(job, surrogate, table, options, point, bundle, networks)

    def _add(
        self,
        job: Job,
        system: System,
        table: RunTable,
        options: RunOptions,
        point: Point,
        bundle: int,
        sources: list[PlannedRun],
    ) -> list[PlannedRun]:
        """`sources` are the chain's previous runs, or a surrogate's networks."""
        is_main = table is job.network
        # A network is run once, whatever the values of parameters that only its surrogates use.
        key = repr((system.identity(), system.coordinates(), point, sources and sources[0].number))
        if key in self._added:
            return self._added[key]
        self._tasks += table.realizations * table.segments
        if self._tasks > MAX_TASKS:
            raise InputError(f"the sweep has over {MAX_TASKS:,} tasks, which is the limit")
        common = Run(system, options, job.measure, segments=table.segments, in_chain=point.step is not None)
        needs: tuple[int, ...] = ()
        if is_main:
            common = dataclasses.replace(common, same_graph=job.network.same_graph)
        elif sources:
            common = dataclasses.replace(common, after=sources[0].run.after)
        if system.mimicked:
            needs = tuple(each.number for each in sources)
            common = dataclasses.replace(common, upstream=digest_of([each.run.digest for each in sources]))
        added = self._added[key] = []
        for k in range(table.realizations):
            seeding = graph = Seeding.of(job.seed, system, k)
            after = common.after
            if common.same_graph:
                graph = Seeding(job.seed, tuple(system.graph_identity().items()))
            if is_main and sources:
                graph, after, needs = sources[k].run.graph_seeding, sources[k].run.lineage, (sources[k].number,)
            run = dataclasses.replace(common, seeding=seeding, graph_seeding=graph, after=after)
            added.append(PlannedRun(len(self.runs) + k, run, point, k, bundle, needs))
        self.runs += added
        self.main_runs += is_main * len(added)
        return added

    def _point(self, system: System, parameters: dict[str, float], step: int | None, branch: str) -> Point:
        words = [str(system), *(f"{name}={parameters[name]:g}" for name in self._sweep.swept if name in parameters)]
        label = " ".join(dict.fromkeys(" ".join(words).split()))
        return Point(parameters, label if step is None else f"{label} (step {step}, {branch})", step, branch)

    def _check(self, job: Job, first: Job, system: System, first_system: System) -> None:
        if job is not first and (
            system.graph_identity() != first_system.graph_identity()
            or (job.seed, job.network.realizations) != (first.seed, first.network.realizations)
        ):
            raise InputError(
                f"network.follow: {self._sweep.follow} changes the graph, the seed or the realizations, "
                "and a chain stays on one graph"
            )
        if job.measure != self._source.job.measure:
            for key, value in job.measure.model_dump(exclude=_MAY_VARY).items():
                if value != self._shapes[key]:
                    raise InputError(f"measure.{key} must be the same at every point, as it shapes the result's tables")


def _with_distinct_labels(runs: list[PlannedRun]) -> list[PlannedRun]:
    """Points that share a label also name the coordinates in which they differ."""
    alike: dict[str, list[PlannedRun]] = {}
    for each in runs:
        if not each.realization:
            alike.setdefault(each.point.label, []).append(each)
    points: dict[int, Point] = {}
    for label, kinds in alike.items():
        rows = [each.run.system.coordinates() for each in kinds] if len(kinds) > 1 else [{}]
        names = [name for name in rows[0] if len({repr(row[name]) for row in rows}) > 1]
        for each, row in zip(kinds, rows, strict=True):
            words = (
                f"{name}={str(row[name]).removesuffix('.0')}" for name in names if str(row[name]) not in ("", "nan")
            )
            points[each.kind] = each.point._replace(label=" ".join([label, *words]))
    return [each._replace(point=points[each.kind]) for each in runs]


def _branches(values: list[float]) -> list[str]:
    """ "up", "down", "up 2" and so on. A value that stands twice in a row begins the next branch the second time."""
    changes = [math.copysign(1, b - a) if b != a else 0 for a, b in itertools.pairwise(values)]
    directions, coming = [], next((change for change in reversed(changes) if change), 1)
    for change in reversed([0, *changes]):
        coming = change or coming
        directions.append(coming)
    names = []
    for turn, (direction, members) in enumerate(itertools.groupby(reversed(directions))):
        names += [("up" if direction > 0 else "down") + (f" {turn // 2 + 1}" if turn > 1 else "")] * len(list(members))
    return names
