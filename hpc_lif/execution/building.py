"""From a run's description to the system that is simulated."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hpc_lif.engines.noisy.engine import Noise
from hpc_lif.errors import SimulationError
from hpc_lif.measure.histogram import Histogram, axis_variables
from hpc_lif.measure.observables.autocorrelation import decay_time
from hpc_lif.measure.observables.fluctuations import stored_grid
from hpc_lif.model.amplitude import conditional_amplitude, constant_amplitude
from hpc_lif.model.graph import MatrixWiring, Wiring
from hpc_lif.model.streams import stream
from hpc_lif.model.topologies import RANDOM_TOPOLOGIES, FrozenWiring
from hpc_lif.simulation.controller import Simulation
from hpc_lif.simulation.system import System, network_system, refuse_runaway, surrogate_system
from hpc_lif.study.plan import Plan, Task
from hpc_lif.study.runs import Mimic

# What a surrogate needs of each network realization's record.
MIMICKED = (
    "grid_count",
    "grid_sigma_e_sum",
    *axis_variables("grid"),
    "correlation_products",
    "correlation_squares",
    "tick",
)


class Fluctuations(NamedTuple):
    """Of one point's networks, all realizations together."""

    grid: Histogram
    tau_d: float


def pool(records: Sequence[Mapping[str, Any]]) -> Fluctuations:
    """Given in the order of the realizations, as the last digit of a sum depends on it."""
    grid = stored_grid(records[0])
    for record in records[1:]:
        grid.merge(stored_grid(record))
    products, squares = (
        np.sum([record[f"correlation_{part}"] for record in records], axis=0) for part in ("products", "squares")
    )
    return Fluctuations(grid, decay_time(products, squares, records[0]["tick"]))


def build(plan: Plan, task: Task, mimicked: Fluctuations | None) -> Simulation:
    run, seed = task.run, plan.job.seed
    identity = run.identity() | {"segment": task.segment}
    if run.mimic and mimicked:
        refuse_runaway(run.point.g)
        system = surrogate_system(run.shape, noise_for(run.mimic, mimicked), stream(seed, "noise", identity))
    else:
        system = _network(plan, task)
    return Simulation(system, plan.options(task), plan.measure, lambda purpose: stream(seed, purpose, identity))


def noise_for(mimic: Mimic, mimicked: Fluctuations) -> Noise:
    counts, sums = mimicked.grid.table[..., 0], mimicked.grid.table[..., 1]
    if not counts.any():
        raise SimulationError("the network's run is too short to have measured sigma_E")
    if mimic.unvisited:
        axes = mimicked.grid.axis_values("grid")
        amplitude = conditional_amplitude(sums, counts, axes["grid_origin"], axes["grid_cell"], mimic.unvisited)
    else:
        amplitude = constant_amplitude(sums.sum() / counts.sum())
    tau_d = mimicked.tau_d if isinstance(mimic.noise_time, str) else mimic.noise_time or 0.0
    if math.isnan(tau_d):
        raise SimulationError("the network's C_E does not fall to 1/e: give tau_d as a number, or raise measure.lags")
    return Noise(mimic.noise, amplitude, tau_d, str(mimic.integrator), mimic.step)


def _network(plan: Plan, task: Task) -> System:
    run, point = task.run, task.run.point
    adjacency = plan.source.adjacency if point.graph and not run.mimic else None
    refuse_runaway(point.g, adjacency, point.normalization)
    rng = run.graph_stream(plan.job.seed, plan.job.network.same_graph)
    wiring: Wiring | None = None
    if run.mimic:
        wiring = FrozenWiring(run.mimic.surrogate_neurons, point.neurons, point.in_degree or point.neurons, rng)
    elif adjacency is not None:
        wiring = MatrixWiring(adjacency)
    elif point.in_degree is not None:
        wiring = RANDOM_TOPOLOGIES[point.topology](point.neurons, point.in_degree, rng)
    return network_system(run.shape, wiring, point.normalization)
