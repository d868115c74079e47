"""The surrogates: with noise, whose amplitude comes from runs of the network, or with frozen weights."""

import copy
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hpc_lif.description.measuring import MeasureOptions
from hpc_lif.description.options import RunOptions
from hpc_lif.description.surrogate import FROZEN, HARMONIC, Surrogate
from hpc_lif.engines.base import Engine
from hpc_lif.engines.network import NetworkSize
from hpc_lif.engines.noisy.engine import Noise, NoisyEngine
from hpc_lif.measure.measurement import Measurement
from hpc_lif.measure.observable import Observable, Variable
from hpc_lif.measure.observables.autocorrelation import Autocorrelation
from hpc_lif.measure.observables.noise_driven import NoiseDriven
from hpc_lif.model.amplitude import constant_amplitude
from hpc_lif.model.graph import Wiring
from hpc_lif.model.parameters import Parameters, default_step
from hpc_lif.model.topologies import FrozenWiring
from hpc_lif.simulation.models import surrogate_range
from hpc_lif.simulation.models.activity import refuse_runaway
from hpc_lif.simulation.models.base import Inputs, Streams
from hpc_lif.simulation.models.mimicked import noise_for, oscillator_for
from hpc_lif.simulation.models.network import NetworkModel, warn

_OF_HARMONIC_NOISE = {
    "tau_d": Variable("lag at which the envelope of the noise's correlation falls to 1/e"),
    "noise_frequency": Variable("angular frequency of the noise's correlation"),
    "noise_misfit": Variable("share of the sum of squares of the network's C_E that the noise's correlation leaves"),
}


def surrogate_model(surrogate: Surrogate) -> NetworkModel:
    return FrozenModel(surrogate) if surrogate.noise == FROZEN else NoisyModel(surrogate)


class _SurrogateModel(NetworkModel):
    def observables(self, measure: MeasureOptions) -> dict[str, Observable]:
        return super().observables(measure) | {"noise_driven": NoiseDriven(self.network.parameters, self.tick(measure))}

    def _refuse_runaway(self) -> None:
        refuse_runaway(self.network.parameters.g)


class FrozenModel(_SurrogateModel):
    def __init__(self, surrogate: Surrogate) -> None:
        neurons = surrogate.neurons
        super().__init__(surrogate.network, NetworkSize(surrogate.network.parameters, neurons, neurons, weighted=True))

    def annotate(self, record: dict[str, Any], measurement: Measurement, inputs: Inputs | None) -> None:
        super().annotate(record, measurement, inputs)
        warn(record, surrogate_range.of_frozen(record, self.network))

    def _wiring(self, rng: np.random.Generator) -> Wiring:
        network = self.network
        unequal_drives = (network.topology, network.normalization) == ("erdos-renyi", "mean-in-degree")
        return FrozenWiring(self.neurons, network.neurons, network.in_degree or network.neurons, rng, unequal_drives)


class NoisyModel(_SurrogateModel):
    def __init__(self, surrogate: Surrogate) -> None:
        self.surrogate, parameters = surrogate, surrogate.network.parameters
        tau_d = 1 / parameters.alpha if isinstance(surrogate.noise_time, str) else surrogate.noise_time or 0.0
        step = surrogate.step or default_step(parameters, tau_d)
        size = NetworkSize(parameters, surrogate.neurons, step=step, noise_variables=surrogate.noise_variables)
        super().__init__(surrogate.network, size)

    def annotate(self, record: dict[str, Any], measurement: Measurement, inputs: Inputs | None) -> None:
        measurement.variables["tau_d"] = Autocorrelation.variables["tau_d"]
        record["unvisited_share"] = measurement.unvisited_time / (measurement.duration or math.nan)
        if self.surrogate.noise == HARMONIC:
            measurement.variables |= _OF_HARMONIC_NOISE
            fit = inputs and oscillator_for(inputs.mimicked)
            record |= zip(_OF_HARMONIC_NOISE, fit or [math.nan] * 3, strict=True)
            if inputs and fit:
                products, _, tick = inputs.mimicked.correlation
                warn(record, surrogate_range.of_oscillator(fit, len(products) * tick))
        else:
            record["tau_d"] = (inputs and noise_for(self.surrogate, inputs.mimicked).tau_d) or math.nan
        if inputs:
            warn(record, surrogate_range.of_noise(record, measurement.labels["lyapunov_method"], inputs.mimicked))

    def warm_up(self) -> Callable[[], None]:
        integrator = str(self.surrogate.integrator)
        return functools.partial(_compile, self.surrogate.noise if integrator == "fast" else "white", integrator)

    def wire(self, graph_rng: np.random.Generator, streams: Streams, inputs: Inputs) -> None:
        super().wire(graph_rng, streams, inputs)
        self._noise, self._rng = noise_for(self.surrogate, inputs.mimicked), streams("noise")
        self._network_rate = 1 / inputs.mimicked.mean_isi

    def make_engine(self, rules: Sequence[str]) -> Engine:
        return NoisyEngine(self.network.parameters, self.neurons, self._noise, copy.deepcopy(self._rng), rules)

    def start(self, engine: Engine, options: RunOptions, potentials: np.ndarray | None, streams: Streams) -> None:
        if self.network.parameters.a <= 1 and not options.initial_field and self._network_rate > 0:
            # From rest it would be silent. Its network was set going another way, as along a chain of runs.
            options = options.model_copy(update={"initial_field": self._network_rate})
        super().start(engine, options, potentials, streams)

    def note_start(self, engine: Engine, measurement: Measurement) -> None:
        if not self._noise.amplitude.values.any():  # any noise at all splits equal neurons
            super().note_start(engine, measurement)

    def unvisited_time(self, engine: Engine) -> float:
        assert isinstance(engine, NoisyEngine)
        return engine.unvisited_time

    def _wiring(self, rng: np.random.Generator) -> None:
        return None


def _compile(kind: str, integrator: str) -> None:
    noise = Noise(kind, constant_amplitude(0), 0.1, integrator)
    NoisyEngine(Parameters(), 2, noise, np.random.default_rng(0)).advance(0, np.zeros(2))
