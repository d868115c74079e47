"""What runs need of other runs: a surrogate its networks' fluctuations, a link of a chain the end before it."""

import contextlib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from hpc_lif.errors import InputError, SimulationError
from hpc_lif.execution.stored import StoredRun, attributes_in, stored_runs
from hpc_lif.results.layout import Status
from hpc_lif.results.reader import opened
from hpc_lif.results.rows import Rows
from hpc_lif.simulation.ending import part_of_end
from hpc_lif.simulation.models.base import Inputs
from hpc_lif.simulation.models.mimicked import MIMICKED, pool
from hpc_lif.study.parts import Part
from hpc_lif.study.plan import Plan, Work
from hpc_lif.study.runs import PlannedRun

ReadRow = Callable[[str, int, Iterable[str]], dict[str, Any]]  # from a model, a row and names


class Prerequisites:
    """Rows that this run writes reach it by message: MPI-IO does not promise that another rank can read them.

    `ready` is the work that can be done. The rest needs networks that other parts of the array have not finished.
    """

    def __init__(self, plan: Plan, output: Path, lacking: list[Work]) -> None:
        self._plan = plan
        wanted = {number for needs in {_needs(work) for work in lacking} for number in needs} - plan.rows.keys()
        self._elsewhere = _in_other_parts(plan, output, wanted) if wanted else {}
        missing = wanted - self._elsewhere.keys()
        self.ready = [work for work in lacking if not missing or missing.isdisjoint(_needs(work))]
        self._users = Counter(_needs(work) for work in self.ready)
        self._wanted: dict[int, dict[tuple[int, ...], tuple[str, ...]]] = {}  # by run: who wants which variables
        for work in {(_needs(work), _names(work.planned)): work for work in self.ready}.values():
            for number in _needs(work):
                by_needs = self._wanted.setdefault(number, {})
                by_needs[_needs(work)] = (*by_needs.get(_needs(work), ()), *_names(work.planned))
        self._fresh: dict[int, Mapping[str, Any] | None] = {}  # by run; None if it failed
        self._pooled: dict[tuple[int, ...], Any] = {}

    def wanted_of(self, planned: PlannedRun) -> tuple[str, ...]:
        return tuple({name: None for names in self._wanted.get(planned.number, {}).values() for name in names})

    def keep(self, work: Work, record: Mapping[str, Any] | None) -> None:
        """The outcome of any run. None if it failed."""
        if names := self.wanted_of(work.planned):
            self._fresh[work.planned.number] = None if record is None else {k: record[k] for k in names if k in record}
        needs = _needs(work)
        self._users[needs] -= 1
        if not self._users[needs]:
            self._pooled.pop(needs, None)
            for number in needs:
                del self._wanted[number][needs]
                if not self._wanted[number]:
                    self._fresh.pop(number, None)

    def inputs(self, work: Work, read: ReadRow) -> Inputs:
        """Raises SimulationError if a run that it needs has failed."""
        needs, names = _needs(work), _names(work.planned)
        if not needs:
            return Inputs()
        if work.planned.run.system.mimicked:
            if needs not in self._pooled:
                records = [record for number in needs if (record := self._record(number, names, read))]
                self._pooled[needs] = pool(records) if len(records) == len(needs) else None
            if self._pooled[needs] is None:
                raise SimulationError("the network that it mimics has failed")
            return Inputs(mimicked=self._pooled[needs])
        if not (end := part_of_end(self._record(needs[0], names, read) or {}, "end")):
            raise SimulationError("the run before it in the chain has failed, or left no end state")
        return Inputs(start=end)

    def _record(self, number: int, names: tuple[str, ...], read: ReadRow) -> Mapping[str, Any] | None:
        if number in self._fresh:
            return self._fresh[number]
        if stored := self._elsewhere.get(number):
            with opened(stored.path) as file:
                group = file[stored.model]
                # That part may have grown since it was looked at, which moves its rows.
                lineages = group["lineage" if "lineage" in group else "identity"][...].tolist()
                row = (
                    stored.row
                    if lineages[stored.row] == stored.lineage.encode()
                    else lineages.index(stored.lineage.encode())
                )
                record = Rows(group).read(row, ("message", *names))
        else:
            record = read(self._plan.everything[number].model, self._plan.rows[number], ("message", *names))
        return None if record["message"] else record


def _needs(work: Work) -> tuple[int, ...]:
    """A surrogate that is made longer still needs its noise."""
    return work.planned.needs if work.planned.run.system.mimicked else work.needs


def _names(planned: PlannedRun) -> tuple[str, ...]:
    return MIMICKED if planned.run.system.mimicked else ("end_state",)


def _in_other_parts(plan: Plan, output: Path, numbers: set[int]) -> dict[int, StoredRun]:
    """Surrogates that are added to an array need the networks of all its parts, which lie beside this one."""
    finished: dict[str, list[StoredRun]] = {}
    for path in sorted(output.parent.glob(f"*{output.suffix}")):
        with contextlib.suppress(InputError, IndexError):  # any other file
            part = Part.from_text(attributes_in(path)["part"])
            if part.total == plan.part.total and part != plan.part:
                for row in stored_runs(path, plan.source):
                    finished.setdefault(row.lineage, []).extend([row] * (row.status is not Status.PENDING))
    runs = {number: plan.everything[number].run for number in numbers}
    return {
        number: row
        for number, run in runs.items()
        for row in finished.get(run.lineage, ())
        if row.settings == run.settings
    }
