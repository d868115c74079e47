"""Which task is next: the costliest that is ready."""

import heapq
from collections.abc import Callable, Iterable

from hpc_lif.study.plan import MERGE, Plan, Task, Work, segments_of


class Schedule:
    def __init__(self, plan: Plan, lacking: Iterable[Work], has_segment: Callable[[Task], bool]) -> None:
        self._plan = plan
        self._ready: list[tuple[float, int, int]] = []
        self._open = {work.planned.number: work for work in lacking}
        self._segments_left: dict[int, set[int]] = {}
        # Runs with the same needs wait together, for so many of them.
        self._waiting: dict[tuple[int, ...], list[Work]] = {}
        self._still_needed: dict[tuple[int, ...], int] = {}
        self._needed_by: dict[int, list[tuple[int, ...]]] = {}
        self.seconds_left = 0.0
        for number, work in self._open.items():
            tasks = segments_of(work)
            tasks = [task for task in tasks if len(tasks) == 1 or not has_segment(task)]
            self._segments_left[number] = {task.segment for task in tasks}
            self.seconds_left += sum(map(plan.seconds, tasks))
            self._wait_or_release(work)

    @property
    def runs_left(self) -> int:
        return len(self._open)

    def next_task(self) -> Task | None:
        while self._ready:
            _, number, segment = heapq.heappop(self._ready)
            if number in self._open:  # else another of its segments has failed
                return Task(self._open[number], segment)
        return None

    def is_open(self, work: Work) -> bool:
        return work.planned.number in self._open

    def close_segment(self, task: Task) -> None:
        left = self._segments_left[task.planned.number]
        left.remove(task.segment)
        self.seconds_left -= self._plan.seconds(task)
        if not left:
            self._release(task.work)

    def close_run(self, work: Work) -> None:
        """It is done, or has failed."""
        number = work.planned.number
        del self._open[number]
        self.seconds_left -= sum(self._plan.seconds(Task(work, k)) for k in self._segments_left.pop(number))
        for needs in self._needed_by.pop(number, []):
            self._still_needed[needs] -= 1
            if not self._still_needed[needs]:
                for waiting in self._waiting.pop(needs):
                    self._release(waiting)

    def _wait_or_release(self, work: Work) -> None:
        if work.needs not in self._still_needed:
            needed = [number for number in work.needs if number in self._open]
            self._still_needed[work.needs] = len(needed)
            for number in needed:
                self._needed_by.setdefault(number, []).append(work.needs)
        if self._still_needed[work.needs]:
            self._waiting.setdefault(work.needs, []).append(work)
        else:
            self._release(work)

    def _release(self, work: Work) -> None:
        for segment in self._segments_left[work.planned.number] or [MERGE]:
            # Tasks that had to wait go first, so that a sweep's points are completed one after another.
            had_to_wait = segment == MERGE or bool(work.planned.run.system.mimicked)
            urgency = self._plan.seconds(Task(work, segment)) + 1e12 * had_to_wait
            # Chains advance side by side, so that none is left to run alone at the end.
            heapq.heappush(self._ready, (1e6 * (work.planned.point.step or 0) - urgency, work.planned.number, segment))
