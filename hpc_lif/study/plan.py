"""A job's tasks, with their costs."""

import functools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from hpc_lif.errors import InputError, SimulationError
from hpc_lif.simulation.limits import refuse_if_too_large
from hpc_lif.simulation.needs import Needs
from hpc_lif.study.job_file import JobFile, in_file
from hpc_lif.study.parts import Part, share_of
from hpc_lif.study.runs import PlannedRun, expand

MERGE = -1


class Work(NamedTuple):
    """A run that an output still lacks."""

    planned: PlannedRun
    row: int  # in its model's group of the result file
    replaces: bool = False  # that row holds an earlier result
    done: float = 0  # the length of that result, if the run goes on from its end

    @property
    def needs(self) -> tuple[int, ...]:
        return () if self.done else self.planned.needs


class Task(NamedTuple):
    work: Work
    segment: int  # from 0, or MERGE for the task that joins them

    @property
    def planned(self) -> PlannedRun:
        return self.work.planned

    @property
    def name(self) -> str:
        return f"{self.planned.checkpoint}.{self.segment}"


class Plan:
    def __init__(self, source: JobFile, part: Part, first: JobFile | None = None) -> None:
        """`first` is the job that the study began with, if it has grown since."""
        self.source, self.job, self.part, self.first = source, source.job, part, first or source
        self._needs: dict[int, Needs] = {}
        try:
            self.everything = expand(source)
            first_runs = expand(first) if first and part.total > 1 else self.everything
            self.runs = share_of(self.everything, part, first_runs)
            for planned in self.kinds:
                self.needs(planned).check()
        except InputError as error:
            raise in_file(source.path, error) from None
        rows: Counter[str] = Counter()
        self.rows: dict[int, int] = {}
        for planned in self.runs:
            self.rows[planned.number] = rows[planned.model]
            rows[planned.model] += 1

    @functools.cached_property
    def kinds(self) -> list[PlannedRun]:
        """One run for all that differ only in their realization."""
        return list({planned.kind: planned for planned in self.runs}.values())

    def needs(self, planned: PlannedRun) -> Needs:
        if planned.kind not in self._needs:
            self._needs[planned.kind] = Needs(planned.run)
        return self._needs[planned.kind]

    def whole(self) -> list[Work]:
        """What an empty output lacks."""
        return [Work(planned, self.rows[planned.number]) for planned in self.runs]

    def seconds(self, task: Task) -> float:
        if task.segment == MERGE:
            return 0.0
        needs, run, done = self.needs(task.planned), task.planned.run, task.work.done
        measuring = needs.seconds(run.options.measured) * (1 - done / run.options.measured.amount) / run.segments
        return needs.model.setup_seconds() + measuring + (0 if done else needs.seconds(run.options.transient))

    def refuse_if_too_large(self) -> None:
        if self.runs:
            largest = max(self.kinds, key=lambda planned: self.needs(planned).bytes())
            refuse_if_too_large(self.needs(largest).bytes(), f"{self.source.path}: {largest}")

    def hopeless(self) -> Iterator[tuple[PlannedRun, str]]:
        """The kinds of run that must fail, with the reason."""
        doomed: set[int] = set()
        for planned in self.kinds:
            try:
                if any(self.everything[number].kind in doomed for number in planned.needs[:1]):
                    raise SimulationError("a run that it needs must fail")
                self.needs(planned).model.refuse_hopeless(planned.run.options, not planned.run.in_chain)
            except SimulationError as error:
                doomed.add(planned.kind)
                yield planned, str(error)


def segments_of(work: Work) -> list[Task]:
    return [Task(work, k) for k in range(work.planned.run.segments)]
