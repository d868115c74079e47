"""The books of a run: which task is next, and where each result goes."""

from collections.abc import Callable
from pathlib import Path

from hpc_lif.errors import SimulationError
from hpc_lif.execution.assignment import Assignment, Finished
from hpc_lif.execution.checkpoints import Checkpoints
from hpc_lif.execution.executor import failure
from hpc_lif.execution.prerequisites import Prerequisites
from hpc_lif.results.layout import Status
from hpc_lif.results.reader import opened
from hpc_lif.results.writer import Writer
from hpc_lif.study.plan import Plan, Task, Work, segments_of
from hpc_lif.study.schedule import Schedule


class Ledger:
    """`waiting` runs cannot be done yet: they need networks that other parts of the array have not finished."""

    def __init__(
        self, plan: Plan, output: Path, lacking: list[Work], checkpoints: Checkpoints, warn: Callable[[str], None]
    ) -> None:
        self.plan, self._checkpoints, self._warn = plan, checkpoints, warn
        self._prerequisites = Prerequisites(plan, output, lacking)
        ready = self._prerequisites.ready
        self._schedule = Schedule(plan, ready, lambda task: checkpoints.load("segment", task.name) is not None)
        self.waiting, self.failed = len(lacking) - len(ready), 0
        with opened(output) as file:
            self._rooms = {model: group["state_byte_count"][...] for model, group in file.items()}

    @property
    def runs_left(self) -> int:
        return self._schedule.runs_left + self.waiting

    @property
    def seconds_left(self) -> float:
        """By estimate."""
        return self._schedule.seconds_left

    def next_assignment(self, writer: Writer) -> Assignment | None:
        """None if no task is ready."""
        while task := self._schedule.next_task():
            work, planned = task.work, task.planned
            try:
                inputs = self._prerequisites.inputs(work, writer.read)
            except SimulationError as error:
                self.fail(task, str(error), writer)
                continue
            earlier = writer.read(planned.model, work.row) if work.done else None
            room = int(self._rooms[planned.model][work.row])
            return Assignment(task, inputs, earlier, self._prerequisites.wanted_of(planned), room)
        return None

    def fail(self, task: Task, message: str, writer: Writer) -> None:
        self.close(task, failure(task, message), writer)

    def close(self, task: Task, report: Finished, writer: Writer) -> None:
        work, is_done = task.work, report.status is Status.DONE
        if self._schedule.is_open(work) and report.record is None:
            self._schedule.close_segment(task)
            self._checkpoints.remove("running", task.name)
            return
        if self._schedule.is_open(work) and report.record is not None:
            if not report.is_stored and not work.replaces:
                writer.write(task.planned.model, work.row, report.status, report.record, report.is_precious)
            self._prerequisites.keep(work, report.record if is_done else None)
            self._schedule.close_run(work)
            if not is_done:
                self.failed += 1
                kept = "; its earlier result is kept" * work.replaces
                self._warn(f"{task.planned} failed: {report.record['message']}{kept}")
        for segment in segments_of(work) if report.is_precious else ():
            self._checkpoints.remove("running", segment.name)
            self._checkpoints.remove("segment", segment.name)
