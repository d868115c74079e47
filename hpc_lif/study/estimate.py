"""What a job will take, before it is run."""

from typing import NamedTuple

from hpc_lif.simulation.limits import peak_bytes
from hpc_lif.study.file_layout import groups_of
from hpc_lif.study.plan import Plan, Work
from hpc_lif.study.splitting import Workload, best_split

EFFICIENCY = 0.8  # the least share of their time that the ranks should spend simulating


class Estimate(NamedTuple):
    realizations: int
    tasks: int
    core_seconds: float
    longest_chain_seconds: float  # runs that must follow one another, which no number of ranks can shorten
    memory_per_rank: int
    file_bytes: int
    useful_ranks: int
    wall_seconds: float  # on that many
    cores: int
    advised_ranks: int  # on those cores
    advised_threads: int
    advised_seconds: float


def estimate(plan: Plan, lacking: list[Work], cores: int = 1) -> Estimate:
    workload = Workload(plan, lacking)
    tasks, total, wall = len(workload.costs), sum(workload.costs), workload.wall_seconds
    ranks = max(min(tasks, int(total / EFFICIENCY / (workload.floor or 1))), 1)
    while ranks > 1 and total < EFFICIENCY * ranks * wall(ranks):
        ranks = min(ranks - 1, int(0.95 * ranks) + 1)
    size = sum(group.bytes for group in groups_of(plan).values())
    memory = int(max((plan.needs(planned).bytes() for planned in plan.kinds), default=0))
    if any(planned.run.system.given() for planned in plan.kinds):
        memory = max(memory, peak_bytes())  # rank 0 reads the graph files, as this process has just done
    split = best_split(plan, lacking, cores)
    return Estimate(len(lacking), tasks, total, workload.chain, memory, size, ranks, wall(ranks), cores, *split)
