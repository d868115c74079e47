"""What a job will take, before it is run."""

import heapq
from typing import NamedTuple

from hpc_lif.simulation.limits import peak_bytes
from hpc_lif.study.file_layout import groups_of
from hpc_lif.study.plan import Plan, Work, segments_of

EFFICIENCY = 0.8  # the least share of their time that the ranks should spend simulating
SECONDS_PER_RECORD = 5e-3  # the coordinator's with the serial writer, as benchmarks/ranks.py measures it


class Estimate(NamedTuple):
    realizations: int
    tasks: int
    core_seconds: float
    longest_chain_seconds: float  # runs that must follow one another, which no number of ranks can shorten
    memory_per_rank: int
    file_bytes: int
    useful_ranks: int
    wall_seconds: float  # on that many


def estimate(plan: Plan, lacking: list[Work]) -> Estimate:
    tasks = [plan.seconds(task) for work in lacking for task in segments_of(work)]
    ends: dict[int, float] = {}  # with a rank for every task
    for work in lacking:
        start = max((ends.get(number, 0.0) for number in work.needs[:1]), default=0.0)
        ends[work.planned.number] = start + plan.seconds(segments_of(work)[0])
    chain, costs = max(ends.values(), default=0), sorted(tasks, reverse=True)
    total, floor = sum(costs), max(chain, SECONDS_PER_RECORD * len(lacking))

    def wall(ranks: int) -> float:
        ends = [0.0] * ranks
        for seconds in costs:
            heapq.heapreplace(ends, ends[0] + seconds)
        return max(*ends, floor)

    ranks = max(min(len(tasks), int(total / EFFICIENCY / (floor or 1))), 1)
    while ranks > 1 and total < EFFICIENCY * ranks * wall(ranks):
        ranks = min(ranks - 1, int(0.95 * ranks) + 1)
    size = sum(group.bytes for group in groups_of(plan).values())
    memory = int(max((plan.needs(planned).bytes() for planned in plan.kinds), default=0))
    if any(planned.run.system.given() for planned in plan.kinds):
        memory = max(memory, peak_bytes())  # rank 0 reads the graph files, as this process has just done
    return Estimate(len(lacking), len(tasks), total, chain, memory, size, ranks, wall(ranks))
