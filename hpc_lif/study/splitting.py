"""How to split cores into ranks and threads."""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

from hpc_lif.study.plan import Plan, Work, segments_of

SECONDS_PER_RECORD = 6e-3  # the coordinator's with the serial writer, as benchmarks/ranks.py measures it
SERIAL_SHARE = 0.15  # of a run, which threads do not speed up; from the gain of two threads
WORTHWHILE = 0.9  # more threads must bring the time down to this share, since the costs are rough


class Split(NamedTuple):
    ranks: int
    threads: int
    seconds: float


class Workload:
    """The tasks' times, if each has so many threads."""

    def __init__(self, plan: Plan, lacking: Sequence[Work], threads: int = 1) -> None:
        ends: dict[int, float] = {}  # with a rank for every task
        self.costs: list[float] = []
        for work in lacking:
            used = min(threads, plan.needs(work.planned).perturbations.useful_threads)
            setup, saved = plan.needs(work.planned).model.setup_seconds(), (1 - SERIAL_SHARE) * (1 - 1 / used)
            costs = [each - saved * max(each - setup, 0) for each in map(plan.seconds, segments_of(work))]
            start = max((ends.get(number, 0.0) for number in work.needs[:1]), default=0.0)
            ends[work.planned.number] = start + costs[0]
            self.costs += costs
        self.costs.sort(reverse=True)
        self.chain = max(ends.values(), default=0)
        self.floor = max(self.chain, SECONDS_PER_RECORD * len(lacking))

    def wall_seconds(self, ranks: int) -> float:
        ends = [0.0] * ranks
        for seconds in self.costs:
            heapq.heapreplace(ends, ends[0] + seconds)
        return max(*ends, self.floor)


def best_split(plan: Plan, lacking: Sequence[Work], cores: int) -> Split:
    useful = max((plan.needs(work.planned).perturbations.useful_threads for work in lacking), default=1)
    most, best = min(useful, cores), Split(1, 1, float("inf"))
    for threads in sorted({most, *(1 << power for power in range(most.bit_length()))}):
        workload = Workload(plan, lacking, threads)
        ranks = max(min(cores // threads, len(workload.costs)), 1)
        if (seconds := workload.wall_seconds(ranks)) < WORTHWHILE * best.seconds:
            best = Split(ranks, threads, seconds)
    return best
