"""Compiling each kernel once, however many ranks start together."""

from collections.abc import Callable, Iterable

import numpy as np

from hpc_lif.description.measuring import MeasureOptions
from hpc_lif.description.network import Network
from hpc_lif.engines.base import Stretch
from hpc_lif.measure.observable import Observation
from hpc_lif.measure.trackers import IntervalTracker, MeanFieldTracker
from hpc_lif.parallel.stop import StopRequest
from hpc_lif.parallel.world import World
from hpc_lif.simulation.models import model_of
from hpc_lif.study.plan import Plan, Work

Kernel = Callable[[], None]  # compiles it


def kernels_for(plan: Plan, lacking: Iterable[Work]) -> list[Kernel]:
    kinds = {work.planned.kind: work.planned for work in lacking}.values()
    kernels = {repr(kernel): kernel for kernel in (plan.needs(planned).model.warm_up() for planned in kinds)}
    return [*list(kernels.values())[:1], _run_measurements, *list(kernels.values())[1:]]


def warm_up(world: World, kernels: list[Kernel], stop: StopRequest) -> None:
    """The first ranks compile a part each. Then one rank a host goes through all, in case its cache is its own."""
    for kernel in kernels[world.rank :: world.size]:
        if not stop.signalled:
            kernel()
    world.barrier()
    if world.size > 1 and world.is_first_on_host:
        for kernel in kernels:
            if not stop.signalled:
                kernel()


def _run_measurements() -> None:
    stretch = Stretch(1.0, np.array([0.5]), np.array([0]), np.ones((2, 4)), np.ones((2, 2)))
    interval, previous = IntervalTracker(2).follow(stretch)
    fields = MeanFieldTracker(np.ones(2), 9.0, 0.01).follow(stretch)
    seen = Observation(0, 0.0, stretch, np.array([10, 20]), interval, previous, *fields)
    for observable in model_of(Network("fixed-indegree", 2, 1.0)).observables(MeasureOptions()).values():
        observable.add(seen)
