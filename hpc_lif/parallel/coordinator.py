"""Rank 0's main thread: hands out tasks, stores what comes back, and ends the run."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple, Protocol

from hpc_lif.execution.assignment import Stopped
from hpc_lif.execution.ledger import Ledger
from hpc_lif.execution.work_folder import HEARTBEAT_SECONDS, WorkFolder
from hpc_lif.parallel.messages import Crashed, Order, Progress, Report
from hpc_lif.parallel.stop import StopRequest
from hpc_lif.parallel.worker import explain
from hpc_lif.parallel.workers import Workers
from hpc_lif.parallel.world import naps
from hpc_lif.results.writer import Writer
from hpc_lif.study.plan import Task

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
    def __init__(self, ledger: Ledger, folder: WorkFolder, display: Display) -> None:
        self._ledger, self._plan, self._folder, self._display = ledger, ledger.plan, folder, display
        self._seconds_at_start = ledger.seconds_left
        self._busy: dict[int, tuple[Task, float]] = {}  # by rank: its task, and the share done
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
        stopped_by = self._stopped_by or "the need for networks that other parts, in this folder, have not finished"
        return Ending(self._ledger.runs_left, self._ledger.failed, stopped_by, self._crash, not self._busy)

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
            self._ledger.close(task, report, self._writer)
            self._hand_out()

    def _hand_out(self) -> None:
        while self._idle and not self._stopped_by and (assignment := self._ledger.next_assignment(self._writer)):
            rank = self._idle.pop()
            self._busy[rank] = assignment.task, 0.0
            self._workers.tell(rank, assignment)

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
        left = max(self._ledger.seconds_left - sum(seconds * share for seconds, share in running), 0.0)
        share = 1 - left / (self._seconds_at_start or 1.0)
        seconds_left = None
        if share > 0 and (elapsed := time.monotonic() - self._began) > HEARTBEAT_SECONDS:
            # The ranks cannot share out what is left of a single task.
            longest = max((seconds * (1 - done) for seconds, done in running), default=0.0)
            pace = elapsed / (self._seconds_at_start - left)
            seconds_left = pace * max(left, longest * len(running))
        tasks = [{"rank": rank, "run": task.planned.number, "share": done} for rank, (task, done) in self._busy.items()]
        self._folder.write_progress({"ranks": self._workers.size, "seconds_left": seconds_left, "running": tasks})
        total = len(self._plan.runs)
        self._display.advance(total - self._ledger.runs_left, total, share, seconds_left)
