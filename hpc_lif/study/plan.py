"""A job's tasks, with their costs and the order that they must keep."""

import functools
from collections import Counter
from typing import NamedTuple

from hpc_lif.errors import InputError
from hpc_lif.simulation.limits import refuse_if_too_large
from hpc_lif.simulation.options import MeasureOptions
from hpc_lif.study.job import RunTable
from hpc_lif.study.job_file import JobFile, in_file
from hpc_lif.study.runs import NETWORK, Point, Run, expand

SINGLE_RUN_RASTER = 20_000  # spikes recorded unasked, if the job is one network
MERGE = -1


class Task(NamedTuple):
    run: Run
    row: int  # in its model's group of the result file
    segment: int  # from 0, or MERGE for the task that joins them

    @property
    def name(self) -> str:
        return f"{self.run.number}.{self.segment}"


class Part(NamedTuple):
    """One of the `total` parts of a job array, numbered from 0."""

    number: int = 0
    total: int = 1

    def __str__(self) -> str:
        return f"{self.number}/{self.total}"


class Plan:
    def __init__(self, source: JobFile, part: Part) -> None:
        self.source, self.job, self.part = source, source.job, part
        try:
            everything = expand(source)
        except InputError as error:
            raise in_file(source.path, error) from None
        self.runs = _share_of(everything, part)
        rows: Counter[str] = Counter()
        self.rows: dict[int, int] = {}
        for run in self.runs:
            self.rows[run.number] = rows[run.model]
            rows[run.model] += 1
        self.measure: MeasureOptions = self.job.measure
        if self.measure.record_spikes is None and sum(run.model == NETWORK for run in everything) == 1:
            self.measure = self.measure.model_copy(update={"record_spikes": SINGLE_RUN_RASTER})

    @functools.cached_property
    def spectrum_widths(self) -> dict[str, int]:
        """The most exponents that any run of each model has."""
        widths: dict[str, int] = {}
        for run in self.kinds:
            counts = self.table(run).exponents_by_method(run.shape.dimension).values()
            widths[run.model] = max([widths.get(run.model, 0), *counts])
        return widths

    @functools.cached_property
    def kinds(self) -> list[Run]:
        """One run for all that differ only in their realization."""
        return list({(run.point, run.mimic): run for run in self.runs}.values())

    @functools.cached_property
    def networks(self) -> dict[Point, list[Run]]:
        """The realizations of each point."""
        by_point: dict[Point, list[Run]] = {}
        for run in self.runs:
            if run.model == NETWORK:
                by_point.setdefault(run.point, []).append(run)
        return by_point

    def table(self, run: Run) -> RunTable:
        return self.job.surrogate if run.mimic and self.job.surrogate else self.job.network

    def segments(self, run: Run) -> list[Task]:
        return [Task(run, self.rows[run.number], k) for k in range(self.table(run).segments)]

    def options(self, task: Task) -> RunTable:
        """The job's, with this segment's share of the length."""
        table = self.table(task.run)
        (amount, in_spikes), count = table.measured, table.segments
        if in_spikes:
            return table.model_copy(update={"spikes": (int(amount) + task.segment) // count})
        return table.model_copy(update={"duration": amount / count})

    def seconds(self, task: Task) -> float:
        if task.segment == MERGE:
            return 0.0
        shape, table = task.run.shape, self.table(task.run)
        measuring = shape.seconds(table, table.measured) / table.segments
        return shape.setup_seconds() + shape.seconds(table, table.transient) + measuring

    def bytes(self, run: Run) -> float:
        """The memory that a rank needs for it."""
        return run.shape.bytes(self.table(run), self.measure)

    def refuse_if_too_large(self) -> None:
        if self.runs:
            run = max(self.kinds, key=self.bytes)
            refuse_if_too_large(self.bytes(run), f"{self.source.path}: {run}")


def _share_of(runs: list[Run], part: Part) -> list[Run]:
    """Runs are dealt out in turn; but a point stays together if its surrogates need its networks."""
    together = any(run.needs_network for run in runs)
    bundles: dict[object, int] = {}
    turns = [bundles.setdefault(run.point if together else run.number, len(bundles)) for run in runs]
    return [run for run, turn in zip(runs, turns, strict=True) if turn % part.total == part.number]
