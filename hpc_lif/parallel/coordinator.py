"""Rank 0's main thread: hands out tasks, stores what comes back, and ends the run."""

import math
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from hpc_lif.execution.checkpoints import Checkpoints
from hpc_lif.execution.mimicry import Mimicry
from hpc_lif.execution.work_folder import HEARTBEAT_SECONDS, WorkFolder
from hpc_lif.parallel.messages import Assignment, Crashed, Finished, Order, Progress, Report, Stopped
from hpc_lif.parallel.stop import StopRequest
from hpc_lif.parallel.worker import explain
from hpc_lif.parallel.workers import Workers
from hpc_lif.parallel.world import naps
from hpc_lif.results.layout import Status
from hpc_lif.results.writer import Writer
from hpc_lif.study.plan import Plan, Task
from hpc_lif.study.runs import Run
from hpc_lif.study.schedule import Schedule

CRASH_GRACE_SECONDS = 5.0  # for the other ranks to reach a checkpoint


class Display(Protocol):
    def say(self, message: str) -> None: ...

    def warn(self, message: str) -> None: ...

    def advance(self, finished: int, total: int, share: float, seconds_left: float | None) -> None: ...


class Ending(NamedTuple):
    runs_left: int
    failed: int
    stopped_by: str | None
    crash: str | None
    all_ranks_idle: bool


class Coordinator:
    def __init__(
        self, plan: Plan, unfinished: Sequence[Run], folder: WorkFolder, checkpoints: Checkpoints, display: Display
    ) -> None:
        self._plan, self._folder, self._checkpoints, self._display = plan, folder, checkpoints, display
        self._schedule = Schedule(plan, unfinished, lambda task: checkpoints.load("segment", task) is not None)
        self._mimicry = Mimicry(plan, folder.output, unfinished)
        self._seconds_at_start = self._schedule.seconds_left
        self._busy: dict[int, tuple[Task, float]] = {}  # by rank: its task, and the share done
        self._failed = 0
        self._stopped_by: str | None = None
        self._crash: str | None = None
        self._give_up_at = math.inf

    def run(self, workers: Workers, writer: Writer, stop: StopRequest) -> Ending:
        self._workers, self._writer, self._idle = workers, writer, list(range(workers.size))
        self._began = next_beat = time.monotonic()
        pauses = naps()
        if stop.signalled:  # during the start-up
            self._stop_all(stop.signalled)
        self._guarded(self._hand_out)
        while self._busy and time.monotonic() < self._give_up_at:
            if stop.reason:
                self._stop_all(stop.reason)
            if news := workers.listen(next(pauses)):
                self._guarded(self._take, *news, stop.reason)
                pauses = pauses if isinstance(news[1], Progress) else naps()
            if time.monotonic() >= next_beat:
                self._guarded(self._show_progress)
                next_beat = time.monotonic() + HEARTBEAT_SECONDS
        for rank in self._idle:
            workers.tell(rank, Order.LEAVE)
        return Ending(self._schedule.runs_left, self._failed, self._stopped_by, self._crash, not self._busy)

    def _guarded(self, action: Callable[..., None], *arguments: object) -> None:
        try:
            action(*arguments)
        except Exception as error:
            self._end_in_crash(0, explain(error))

    def _take(self, rank: int, report: Report, stop_reason: str | None) -> None:
        task = self._busy[rank][0]
        if isinstance(report, Progress):
            self._busy[rank] = task, report.share
            return
        del self._busy[rank]
        self._idle.append(rank)
        if isinstance(report, Crashed):
            self._end_in_crash(rank, report.message)
        elif isinstance(report, Stopped):
            self._stop_all(stop_reason or "a signal")
        else:
            self._close(task, report)
            self._hand_out()

    def _hand_out(self) -> None:
        while self._idle and not self._stopped_by and (task := self._schedule.next_task()):
            mimicked = self._mimicry.fluctuations(task.run.point) if task.run.needs_network else None
            if task.run.needs_network and mimicked is None:
                self._close(task, Finished(Status.FAILED, {"message": "the network that it mimics has failed"}))
                continue
            rank = self._idle.pop()
            self._busy[rank] = task, 0.0
            self._workers.tell(rank, Assignment(task, mimicked))

    def _close(self, task: Task, report: Finished) -> None:
        run = task.run
        if self._schedule.is_open(run) and report.record is None:
            self._schedule.close_segment(task)
            self._checkpoints.remove("running", task)
            return
        if self._schedule.is_open(run) and report.record is not None:
            if not report.is_written:
                self._writer.write(run.model, task.row, report.status, report.record)
            self._mimicry.keep(run, report.record if report.status is Status.DONE else None)
            self._schedule.close_run(run)
            if report.status is Status.FAILED:
                self._failed += 1
                self._display.warn(f"{run} failed: {report.record['message']}")
        for segment in self._plan.segments(run):
            self._checkpoints.remove("running", segment)
            self._checkpoints.remove("segment", segment)

    def _stop_all(self, reason: str) -> None:
        if not self._stopped_by:
            self._stopped_by = reason
            for rank in self._busy:
                self._workers.tell(rank, Order.STOP)

    def _end_in_crash(self, rank: int, message: str) -> None:
        if not self._crash:
            self._crash = f"rank {rank}: {message}" if self._workers.size > 1 else message
            self._give_up_at = time.monotonic() + CRASH_GRACE_SECONDS
            self._stop_all("an error")

    def _show_progress(self) -> None:
        running = [(self._plan.seconds(task), share) for task, share in self._busy.values()]
        left = max(self._schedule.seconds_left - sum(seconds * share for seconds, share in running), 0.0)
        share = 1 - left / (self._seconds_at_start or 1.0)
        seconds_left = None
        if share > 0 and (elapsed := time.monotonic() - self._began) > HEARTBEAT_SECONDS:
            # The ranks cannot share out what is left of a single task.
            longest = max((seconds * (1 - done) for seconds, done in running), default=0.0)
            pace = elapsed / (self._seconds_at_start - left)
            seconds_left = pace * max(left, longest * len(running))
        tasks = [{"rank": rank, "run": task.run.number, "share": done} for rank, (task, done) in self._busy.items()]
        self._folder.write_progress({"ranks": self._workers.size, "seconds_left": seconds_left, "running": tasks})
        total = len(self._plan.runs)
        self._display.advance(total - self._schedule.runs_left, total, share, seconds_left)
