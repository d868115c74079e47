"""Rank 0's main thread: hands out tasks, takes in what comes back, and ends the run."""

import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, Protocol

from hpc_lif.execution.assignment import Assignment, Stopped
from hpc_lif.execution.ledger import Ledger
from hpc_lif.execution.patience import HEARTBEAT_SECONDS, patience
from hpc_lif.parallel.deaths import MESSAGE, Deaths
from hpc_lif.parallel.messages import Crashed, Order, Progress, Report
from hpc_lif.parallel.rank import Rank
from hpc_lif.parallel.worker import explain
from hpc_lif.parallel.workers import Workers
from hpc_lif.parallel.world import RankLost, naps
from hpc_lif.results.writer import Writer
from hpc_lif.study.plan import Task

CRASH_GRACE_SECONDS = 5.0  # for the other ranks to reach a checkpoint


class Display(Protocol):
    def say(self, message: str) -> None: ...

    def warn(self, message: str) -> None: ...

    def advance(self, finished: int, total: int, share: float, seconds_left: float | None) -> None: ...


class Ending(NamedTuple):
    runs_left: int = 0
    failed: int = 0
    stopped_by: str | None = None
    crash: str | None = None
    all_ranks_idle: bool = True


class Coordinator:
    def __init__(self, ledger: Ledger, writer: Writer, deaths: Deaths, rank: Rank, display: Display) -> None:
        self._ledger, self._writer, self._deaths, self._display = ledger, writer, deaths, display
        self._stop, self._watch, self._lease = rank.stop, rank.world.watch, rank.folder.lease
        self._checkpoints = rank.checkpoints
        self._seconds_at_start = ledger.seconds_left
        self._waiting: list[Assignment] = []  # ready, but held back while a task is tried for killing ranks
        self._busy: dict[int, tuple[Task, float]] = {}  # by rank: its task, and the share done
        self._stopped_by: str | None = None
        self._crash: str | None = None
        self._give_up_at = math.inf

    def run(self, workers: Workers) -> Ending:
        stop = self._stop
        self._workers, self._idle = workers, list(range(workers.size))
        self._began = next_beat = time.monotonic()
        pauses, was_receiving = naps(), False
        if stop.signalled or stop.loss:  # during the start-up
            self._stop_all(stop.reason)
        self._guarded(self._hand_out)
        while self._awaits_a_rank() and time.monotonic() < self._give_up_at:
            self._stop_all(stop.reason)
            if stop.loss:
                self._give_up_at = min(self._give_up_at, time.monotonic() + patience())
            if news := workers.listen(next(pauses)):
                self._guarded(self._take, *news, stop.reason)
            if (news and not isinstance(news[1], Progress)) or (workers.is_receiving() and not was_receiving):
                pauses = naps()
            was_receiving = workers.is_receiving()
            if time.monotonic() >= next_beat:
                self._guarded(self._lease.check)
                self._guarded(self._hand_out)
                self._guarded(self._show_progress)
                next_beat = time.monotonic() + HEARTBEAT_SECONDS
        self._lease.progress = {"ranks": workers.size, "seconds_left": None, "silent": sorted(self._watch.silences())}
        for rank in self._idle:
            workers.tell(rank, Order.LEAVE)
        return Ending(self._ledger.runs_left, self._ledger.failed, self._stopped_by, self._crash, not self._busy)

    def _awaits_a_rank(self) -> bool:
        return any(rank not in self._watch.lost for rank in self._busy)

    def _guarded(self, action: Callable[..., None], *arguments: object) -> None:
        try:
            action(*arguments)
        except RankLost:  # the stop request has the reason
            pass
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
            self._deaths.forget(self._checkpoint(task))
            self._hand_out()

    def _hand_out(self) -> None:
        while self._idle and not self._stopped_by and (assignment := self._next_assignment()):
            rank = self._idle.pop()
            self._busy[rank] = assignment.task, 0.0
            self._workers.tell(rank, assignment)

    def _next_assignment(self) -> Assignment | None:
        if not self._deaths and not self._waiting:
            return self._ledger.next_assignment(self._writer)
        checkpoint = self._checkpoint
        while len(self._waiting) < len(self._idle) and (ready := self._ledger.next_assignment(self._writer)):
            if self._deaths.is_deadly(checkpoint(ready.task)):
                self._ledger.fail(ready.task, MESSAGE, self._writer)
                self._deaths.forget(checkpoint(ready.task))
            else:
                self._waiting.append(ready._replace(careful=self._deaths.is_known(checkpoint(ready.task))))
        chosen = self._deaths.choose(
            [checkpoint(each.task) for each in self._waiting], [checkpoint(task) for task, _ in self._busy.values()]
        )
        return None if chosen is None else self._waiting.pop(chosen)

    def _checkpoint(self, task: Task) -> Path:
        return self._checkpoints.path("running", task.name)

    def _stop_all(self, reason: str | None) -> None:
        if reason and not self._stopped_by:
            self._stopped_by = reason
            for rank in self._busy:
                self._workers.tell(rank, Order.STOP)

    def _end_in_crash(self, rank: int, message: str) -> None:
        if not self._crash:
            self._crash = f"rank {rank}: {message}" if self._workers.size > 1 else message
            self._give_up_at = min(self._give_up_at, time.monotonic() + CRASH_GRACE_SECONDS)
            self._stop_all("an error")

    def _show_progress(self) -> None:
        plan = self._ledger.plan
        running = [(plan.seconds(task), share) for task, share in self._busy.values()]
        left = max(self._ledger.seconds_left - sum(seconds * share for seconds, share in running), 0.0)
        share = 1 - left / (self._seconds_at_start or 1.0)
        seconds_left, silent = None, sorted(self._watch.silences())
        if share > 0 and not silent and (elapsed := time.monotonic() - self._began) > HEARTBEAT_SECONDS:
            # The ranks cannot share out what is left of a single task.
            longest = max((seconds * (1 - done) for seconds, done in running), default=0.0)
            pace = elapsed / (self._seconds_at_start - left)
            seconds_left = pace * max(left, longest * len(running))
        tasks = [{"rank": rank, "run": task.planned.number, "share": done} for rank, (task, done) in self._busy.items()]
        self._lease.progress = {
            "ranks": self._workers.size,
            "seconds_left": seconds_left,
            "running": tasks,
            "silent": silent,
        }
        self._display.advance(len(plan.runs) - self._ledger.runs_left, len(plan.runs), share, seconds_left)
