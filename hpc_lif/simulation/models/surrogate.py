"""The surrogates: with noise, whose amplitude comes from runs of the network, or with frozen weights."""

import copy
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hpc_lif.description.surrogate import FROZEN, Surrogate
from hpc_lif.engines.base import Engine
from hpc_lif.engines.network import NetworkSize
from hpc_lif.engines.noisy.engine import Noise, NoisyEngine
from hpc_lif.errors import SimulationError
from hpc_lif.measure.histogram import Histogram, axis_variables
from hpc_lif.measure.measurement import Measurement
from hpc_lif.measure.observables.autocorrelation import Autocorrelation, decay_time
from hpc_lif.measure.observables.fluctuations import stored_grid
from hpc_lif.model.amplitude import conditional_amplitude, constant_amplitude
from hpc_lif.model.graph import Wiring
from hpc_lif.model.parameters import Parameters, default_step
from hpc_lif.model.topologies import FrozenWiring
from hpc_lif.simulation.models.activity import refuse_runaway
from hpc_lif.simulation.models.base import Inputs, Streams
from hpc_lif.simulation.models.network import NetworkModel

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


def noise_for(surrogate: Surrogate, mimicked: Fluctuations) -> Noise:
    counts, sums = mimicked.grid.table[..., 0], mimicked.grid.table[..., 1]
    if not counts.any():
        raise SimulationError("the network's run is too short to have measured sigma_E")
    if surrogate.unvisited:
        axes = mimicked.grid.axis_values("grid")
        amplitude = conditional_amplitude(sums, counts, axes["grid_origin"], axes["grid_cell"], surrogate.unvisited)
    else:
        amplitude = constant_amplitude(sums.sum() / counts.sum())
    tau_d = mimicked.tau_d if isinstance(surrogate.noise_time, str) else surrogate.noise_time or 0.0
    if math.isnan(tau_d):
        raise SimulationError("the network's C_E does not fall to 1/e: give tau_d as a number, or raise measure.lags")
    return Noise(surrogate.noise, amplitude, tau_d, str(surrogate.integrator), surrogate.step)


def surrogate_model(surrogate: Surrogate) -> NetworkModel:
    return FrozenModel(surrogate) if surrogate.noise == FROZEN else NoisyModel(surrogate)


class _SurrogateModel(NetworkModel):
    def _refuse_runaway(self) -> None:
        refuse_runaway(self.network.parameters.g)


class FrozenModel(_SurrogateModel):
    def __init__(self, surrogate: Surrogate) -> None:
        neurons = surrogate.neurons
        super().__init__(surrogate.network, NetworkSize(surrogate.network.parameters, neurons, neurons, weighted=True))

    def _wiring(self, rng: np.random.Generator) -> Wiring:
        network = self.network
        return FrozenWiring(self.neurons, network.neurons, network.in_degree or network.neurons, rng)


class NoisyModel(_SurrogateModel):
    def __init__(self, surrogate: Surrogate) -> None:
        self.surrogate, parameters = surrogate, surrogate.network.parameters
        tau_d = 1 / parameters.alpha if isinstance(surrogate.noise_time, str) else surrogate.noise_time or 0.0
        step = surrogate.step or default_step(parameters, tau_d)
        super().__init__(surrogate.network, NetworkSize(parameters, surrogate.neurons, step=step, coloured=tau_d > 0))

    def annotate(self, record: dict[str, Any], measurement: Measurement, inputs: Inputs | None) -> None:
        measurement.variables["tau_d"] = Autocorrelation.variables["tau_d"]
        record["tau_d"] = (inputs and noise_for(self.surrogate, inputs.mimicked).tau_d) or math.nan
        record["unvisited_share"] = measurement.unvisited_time / (measurement.duration or math.nan)

    def warm_up(self) -> Callable[[], None]:
        integrator = str(self.surrogate.integrator)
        return functools.partial(_compile, self.surrogate.noise if integrator == "fast" else "white", integrator)

    def wire(self, graph_rng: np.random.Generator, streams: Streams, inputs: Inputs) -> None:
        super().wire(graph_rng, streams, inputs)
        self._noise, self._rng = noise_for(self.surrogate, inputs.mimicked), streams("noise")

    def make_engine(self, rules: Sequence[str]) -> Engine:
        return NoisyEngine(self.network.parameters, self.neurons, self._noise, copy.deepcopy(self._rng), rules)

    def unvisited_time(self, engine: Engine) -> float:
        assert isinstance(engine, NoisyEngine)
        return engine.unvisited_time

    def _wiring(self, rng: np.random.Generator) -> None:
        return None


def _compile(kind: str, integrator: str) -> None:
    noise = Noise(kind, constant_amplitude(0), 0.1, integrator)
    NoisyEngine(Parameters(), 2, noise, np.random.default_rng(0)).advance(0, np.zeros(2))
