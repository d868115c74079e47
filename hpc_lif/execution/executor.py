"""Carrying out one task, from its checkpoint if it has one."""

import json
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from hpc_lif.errors import SimulationError
from hpc_lif.execution.assignment import Assignment, Finished, Stopped
from hpc_lif.execution.checkpoints import Checkpoints
from hpc_lif.results.layout import Status
from hpc_lif.results.writer import Writer
from hpc_lif.simulation.controller import build
from hpc_lif.simulation.ending import conclude, go_on_from, segment_end
from hpc_lif.simulation.models.base import Arrays
from hpc_lif.simulation.needs import Needs
from hpc_lif.study.plan import MERGE, Task, segments_of
from hpc_lif.version import __version__

PRECIOUS_SECONDS = 0.2  # a shorter task is cheaper to repeat than to wait for the disk


def failure(task: Task, message: str) -> Finished:
    return Finished(Status.FAILED, {"message": message, **_about_the_run(task)})


def _about_the_run(task: Task) -> dict[str, Any]:
    run = task.planned.run
    return {"settings": json.dumps(run.settings), "upstream": run.upstream, "version": __version__}


class Executor:
    """With a writer, records go straight to the file; without, they are given back."""

    def __init__(self, checkpoints: Checkpoints, rank: int, writer: Writer | None, threads: int = 1) -> None:
        self._checkpoints, self._rank, self._writer, self._threads = checkpoints, rank, writer, threads

    def execute(
        self, assignment: Assignment, go_on: Callable[[float], bool], checkpoint_seconds: float
    ) -> Finished | Stopped:
        """`go_on` is told the share done after each stretch, and may call a stop."""
        try:
            if assignment.task.segment == MERGE:
                return self._merge(assignment)
            return self._simulate(assignment, go_on, checkpoint_seconds)
        except SimulationError as error:
            message = str(error)
        except MemoryError:
            message = "out of memory: run fewer ranks on a node, then use --retry-failed"
        # Failures go through the coordinator, as several segments of one run may fail.
        report = failure(assignment.task, message)
        return report._replace(record={**(report.record or {}), "rank": self._rank})

    def _simulate(
        self, assignment: Assignment, go_on: Callable[[float], bool], checkpoint_seconds: float
    ) -> Finished | Stopped:
        task, name, began = assignment.task, assignment.task.name, time.perf_counter()
        simulation = build(task.planned.run, task.segment, assignment.inputs)
        simulation.engine.threads = self._threads
        timing = np.zeros(2)  # setting up, running
        if saved := self._checkpoints.load("running", name):
            simulation.restore(saved)
            timing += saved["timing"]
        elif assignment.earlier:
            go_on_from(simulation, task.segment, assignment.earlier)
        has_checkpoint, saved = bool(saved), None
        now = last_saved = time.perf_counter()
        timing[0] += now - began
        while not simulation.clock.finished:
            simulation.advance()
            timing[1] += time.perf_counter() - now
            if simulation.clock.finished:
                break
            stopping = not go_on(simulation.share_done)
            if stopping or time.perf_counter() - last_saved >= checkpoint_seconds:
                self._checkpoints.save("running", name, simulation.dump() | {"timing": timing})
                last_saved, has_checkpoint = time.perf_counter(), True
            if stopping:
                return Stopped()
            now = time.perf_counter()
        end = segment_end(simulation) | {"timing": timing}
        if task.planned.run.segments > 1:
            self._checkpoints.save("segment", name, end)
            return Finished(Status.DONE, None)
        return self._finish(assignment, [end], has_checkpoint or timing.sum() > PRECIOUS_SECONDS)

    def _merge(self, assignment: Assignment) -> Finished:
        return self._finish(assignment, map(self._end_of, segments_of(assignment.task.work)), True)

    def _end_of(self, segment: Task) -> Arrays:
        if (saved := self._checkpoints.load("segment", segment.name)) is None:
            path = self._checkpoints.path("segment", segment.name)
            raise OSError(f"{path} is missing: all ranks must see that folder")
        return saved

    def _finish(self, assignment: Assignment, ends: Iterable[Arrays], is_precious: bool) -> Finished:
        task, earlier = assignment.task, assignment.earlier
        needs = Needs(task.planned.run)
        timing = np.array([earlier["setup_seconds"], earlier["seconds"]] if earlier else [0.0, 0.0])

        def timed() -> Iterator[Arrays]:
            for end in ends:
                timing[:] += end["timing"]
                yield end

        record = conclude(needs, timed(), assignment.inputs, earlier) | _about_the_run(task)
        record |= {
            "rank": self._rank,
            "engine": needs.model.engine_name,
            "setup_seconds": timing[0],
            "seconds": timing[1],
        }
        if len(record.get("end_state", ())) > assignment.room:
            del record["end_state"]
            record["warnings"] = "; ".join(
                filter(None, [record["warnings"], "its end state was too large to be stored"])
            )
        if task.work.replaces:
            self._checkpoints.save("result", task.planned.checkpoint, record)
        elif self._writer:
            self._writer.write(task.planned.model, task.work.row, Status.DONE, record, is_precious)
        else:
            return Finished(Status.DONE, record, False, is_precious)
        return Finished(
            Status.DONE, {name: record[name] for name in assignment.hands_on if name in record}, True, is_precious
        )
