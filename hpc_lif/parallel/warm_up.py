"""Compiling each kernel once, however many ranks start together."""

import functools
from collections.abc import Callable, Iterable

import numpy as np

from hpc_lif.engines.base import Stretch
from hpc_lif.engines.noisy.engine import Noise
from hpc_lif.measure.observable import Observation
from hpc_lif.measure.trackers import IntervalTracker, MeanFieldTracker
from hpc_lif.model.amplitude import constant_amplitude
from hpc_lif.model.parameters import Parameters
from hpc_lif.model.topologies import fixed_in_degree
from hpc_lif.parallel.stop import StopRequest
from hpc_lif.parallel.world import World
from hpc_lif.simulation.options import MeasureOptions, RunOptions
from hpc_lif.simulation.shape import Shape
from hpc_lif.simulation.system import network_system, surrogate_system
from hpc_lif.study.runs import Run

Kernel = tuple[str, str, str]  # engine, noise, integrator


def kernels_for(runs: Iterable[Run]) -> list[Kernel]:
    kinds = {(run.point, run.mimic): run for run in runs}.values()
    return sorted({(run.shape.engine, *_noise_kernel(run)) for run in kinds}, reverse=True)


def warm_up(world: World, kernels: list[Kernel], stop: StopRequest) -> None:
    """The first ranks compile a part each. Then one rank a host goes through all, in case its cache is its own."""
    parts: list[Callable[[], None]] = [functools.partial(_run_engine, *kernel) for kernel in kernels]
    parts.insert(1, _run_measurements)
    for part in parts[world.rank :: world.size]:
        if not stop.signalled:
            part()
    if world.size > 1 and world.is_first_on_host():
        for part in parts:
            if not stop.signalled:
                part()


def _noise_kernel(run: Run) -> tuple[str, str]:
    if run.mimic is None or run.mimic.integrator is None:
        return "", ""
    return run.model if run.mimic.integrator == "fast" else "white", run.mimic.integrator


def _run_engine(engine: str, noise: str, integrator: str) -> None:
    shape, rng = Shape(engine, Parameters(), 2), np.random.default_rng(0)
    if noise:
        system = surrogate_system(shape, Noise(noise, constant_amplitude(0), 0.1, integrator), rng)
    else:
        system = network_system(shape, fixed_in_degree(2, 1, rng) if shape.has_single_fields else None)
    system.make_engine([]).advance(0, np.zeros(2))


def _run_measurements() -> None:
    stretch = Stretch(1.0, np.array([0.5]), np.array([0]), np.ones((2, 4)), np.ones((2, 2)))
    interval, previous = IntervalTracker(2).follow(stretch)
    fields = MeanFieldTracker(np.ones(2), 9.0, 0.01).follow(stretch)
    seen = Observation(0, 0.0, stretch, np.array([10, 20]), interval, previous, *fields)
    Shape("listed", Parameters(), 2).measurement(RunOptions(), MeasureOptions()).add(seen)
