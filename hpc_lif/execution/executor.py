"""Carrying out one task, from its checkpoint if it has one."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from hpc_lif.errors import SimulationError
from hpc_lif.execution.building import build, noise_for
from hpc_lif.execution.checkpoints import Checkpoints
from hpc_lif.measure.measurement import Measurement
from hpc_lif.parallel.messages import Assignment, Finished, Stopped
from hpc_lif.results.layout import Status
from hpc_lif.study.plan import MERGE, Plan, Task
from hpc_lif.version import __version__


class Executor:
    def __init__(self, plan: Plan, checkpoints: Checkpoints, checkpoint_seconds: float, rank: int) -> None:
        self._plan, self._checkpoints, self._checkpoint_seconds = plan, checkpoints, checkpoint_seconds
        self._signature = {"rank": rank, "version": __version__}

    def execute(self, assignment: Assignment, go_on: Callable[[float], bool]) -> Finished | Stopped:
        """`go_on` is told the share done after each stretch, and may call a stop."""
        try:
            return self._merge(assignment) if assignment.task.segment == MERGE else self._simulate(assignment, go_on)
        except SimulationError as error:
            return Finished(Status.FAILED, {"message": str(error), **self._signature})
        except MemoryError:
            message = "out of memory: run fewer ranks on a node, then use --retry-failed"
            return Finished(Status.FAILED, {"message": message, **self._signature})

    def _simulate(self, assignment: Assignment, go_on: Callable[[float], bool]) -> Finished | Stopped:
        task, began = assignment.task, time.perf_counter()
        simulation = build(self._plan, task, assignment.mimicked)
        timing = np.zeros(2)  # setting up, running
        if saved := self._checkpoints.load("running", task):
            simulation.restore(saved)
            timing += saved["timing"]
        now = last_saved = time.perf_counter()
        timing[0] += now - began
        while True:
            simulation.advance()
            timing[1] += time.perf_counter() - now
            if simulation.clock.finished:
                break
            stopping = not go_on(simulation.share_done)
            if stopping or time.perf_counter() - last_saved >= self._checkpoint_seconds:
                self._checkpoints.save("running", task, simulation.dump() | {"timing": timing})
                last_saved = time.perf_counter()
            if stopping:
                return Stopped()
            now = time.perf_counter()
        if self._plan.table(task.run).segments == 1:
            return Finished(Status.DONE, self._record(assignment, simulation.measurement, timing))
        self._checkpoints.save("segment", task, simulation.measurement.dump() | {"timing": timing})
        return Finished(Status.DONE, None)

    def _merge(self, assignment: Assignment) -> Finished:
        first, *others = self._plan.segments(assignment.task.run)
        total, timing = self._measured_by(first)
        for segment in others:
            measurement, seconds = self._measured_by(segment)
            total.merge(measurement)
            timing = timing + seconds
        return Finished(Status.DONE, self._record(assignment, total, timing))

    def _measured_by(self, segment: Task) -> tuple[Measurement, np.ndarray]:
        saved = self._checkpoints.load("segment", segment)
        if saved is None:
            raise OSError(f"{self._checkpoints.path('segment', segment)} is missing: all ranks must see that folder")
        measurement = segment.run.shape.measurement(self._plan.options(segment), self._plan.measure)
        measurement.restore(saved)
        return measurement, saved["timing"]

    def _record(self, assignment: Assignment, measurement: Measurement, timing: np.ndarray) -> dict[str, Any]:
        run = assignment.task.run
        record = measurement.record(self._plan.spectrum_widths[run.model]) | self._signature
        if run.mimic and run.mimic.noise_time and assignment.mimicked:
            record["tau_d"] = noise_for(run.mimic, assignment.mimicked).tau_d
        return record | {"engine": run.shape.engine, "setup_seconds": timing[0], "seconds": timing[1]}
