"""Which task is next: the costliest that is ready."""

import heapq
from collections.abc import Callable, Iterable

from hpc_lif.study.plan import MERGE, Plan, Task
from hpc_lif.study.runs import NETWORK, Point, Run


class Schedule:
    def __init__(self, plan: Plan, unfinished: Iterable[Run], has_segment: Callable[[Task], bool]) -> None:
        self._plan = plan
        self._ready: list[tuple[float, int, int, Task]] = []
        self._segments_left: dict[int, set[Task]] = {}  # by run
        self._networks_left: dict[Point, int] = {}
        self._waiting: dict[Point, list[Run]] = {}  # surrogates
        runs = list(unfinished)
        for run in runs:
            segments = plan.segments(run)
            self._segments_left[run.number] = {t for t in segments if len(segments) == 1 or not has_segment(t)}
            if run.model == NETWORK:
                self._networks_left[run.point] = self._networks_left.get(run.point, 0) + 1
        self.seconds_left = sum(plan.seconds(task) for tasks in self._segments_left.values() for task in tasks)
        for run in runs:
            if run.needs_network and run.point in self._networks_left:
                self._waiting.setdefault(run.point, []).append(run)
            else:
                self._release(run)

    @property
    def runs_left(self) -> int:
        return len(self._segments_left)

    def next_task(self) -> Task | None:
        while self._ready:
            task = heapq.heappop(self._ready)[-1]
            if self.is_open(task.run):  # else another of its segments has failed
                return task
        return None

    def is_open(self, run: Run) -> bool:
        return run.number in self._segments_left

    def close_segment(self, task: Task) -> None:
        left = self._segments_left[task.run.number]
        left.remove(task)
        self.seconds_left -= self._plan.seconds(task)
        if not left:
            self._release(task.run)

    def close_run(self, run: Run) -> None:
        """It is done, or has failed."""
        self.seconds_left -= sum(map(self._plan.seconds, self._segments_left.pop(run.number)))
        if run.model == NETWORK:
            self._networks_left[run.point] -= 1
            if not self._networks_left[run.point]:
                for surrogate in self._waiting.pop(run.point, []):
                    self._release(surrogate)

    def _release(self, run: Run) -> None:
        for task in self._segments_left[run.number] or [Task(run, self._plan.rows[run.number], MERGE)]:
            # Tasks that had to wait go first, so that a sweep's points are completed one after another.
            had_to_wait = task.segment == MERGE or run.needs_network
            urgency = self._plan.seconds(task) + 1e12 * had_to_wait
            heapq.heappush(self._ready, (-urgency, run.number, task.segment, task))
