"""What a job will take, before it is run."""

import heapq
from typing import NamedTuple

from hpc_lif.study.file_layout import groups_of
from hpc_lif.study.plan import Plan

EFFICIENCY = 0.8  # the least share of their time that the ranks should spend simulating
SECONDS_PER_RECORD = 5e-3  # the coordinator's with the serial writer, as benchmarks/ranks.py measures it


class Estimate(NamedTuple):
    realizations: int
    tasks: int
    core_seconds: float
    longest_chain_seconds: float  # a network and its surrogate, which no number of ranks can shorten
    memory_per_rank: int
    file_bytes: int
    useful_ranks: int
    wall_seconds: float  # on that many


def estimate(plan: Plan) -> Estimate:
    tasks = [(task.run, plan.seconds(task)) for run in plan.runs for task in plan.segments(run)]
    network_seconds = {run.point: seconds for run, seconds in tasks if run.mimic is None}
    chain = max((seconds + run.needs_network * network_seconds.get(run.point, 0) for run, seconds in tasks), default=0)
    costs = sorted((seconds for _, seconds in tasks), reverse=True)
    total, floor = sum(costs), max(chain, SECONDS_PER_RECORD * len(plan.runs))

    def wall(ranks: int) -> float:
        ends = [0.0] * ranks
        for seconds in costs:
            heapq.heapreplace(ends, ends[0] + seconds)
        return max(*ends, floor)

    ranks = max(min(len(tasks), int(total / EFFICIENCY / (floor or 1))), 1)
    while ranks > 1 and total < EFFICIENCY * ranks * wall(ranks):
        ranks = min(ranks - 1, int(0.95 * ranks) + 1)
    size = sum(group.bytes for group in groups_of(plan).values())
    memory = int(max(map(plan.bytes, plan.kinds), default=0))
    return Estimate(len(plan.runs), len(tasks), total, chain, memory, size, ranks, wall(ranks))
