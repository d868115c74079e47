"""Following the perturbations that a run asks for: their engines, their results and their cost."""

import functools
import math
from collections.abc import Mapping
from typing import Any

from hpc_lif.description.options import RunOptions
from hpc_lif.engines.base import Engine
from hpc_lif.engines.circuit.base import CircuitEngine
from hpc_lif.errors import InputError
from hpc_lif.measure.covariant import ginelli
from hpc_lif.measure.covariant.geometry import ANGLES, CovariantVectors
from hpc_lif.measure.covariant.ginelli import Ginelli
from hpc_lif.measure.finite.finite_size import FiniteGrowth, FiniteSize
from hpc_lif.measure.finite.removal import Removal, RemovalDistances
from hpc_lif.measure.lyapunov.benettin import LARGE_COUNT, TOLERATED_SPREAD, Benettin
from hpc_lif.measure.lyapunov.direct import Direct
from hpc_lif.measure.lyapunov.growth import Follower
from hpc_lif.measure.lyapunov.methods import SECTION_METHODS
from hpc_lif.measure.lyapunov.stability import Stability, TieCounter, TimeScales
from hpc_lif.measure.measurement import Measurement
from hpc_lif.measure.observable import Observable
from hpc_lif.simulation.models.base import Model, Streams
from hpc_lif.simulation.models.circuit import CircuitModel

TRIAL_TIME, REMOVAL_TIME = 1.0, 20.0  # the defaults, in membrane time constants
_FOLLOWER_BYTES = 4096  # its own few numbers, and the names of its arrays in a packed state


class Perturbations:
    def __init__(self, model: Model, options: RunOptions) -> None:
        self._model, self._options = model, options
        self._counts = options.exponents_by_method(model.dimension)
        self._methods = [method for method in self._counts if method != "direct"]
        self._opt_is_ledm = not model.has_literal_rules and set(SECTION_METHODS) <= set(self._methods)
        if self._opt_is_ledm:
            self._methods.remove("opt")
        self._shadows = ("direct" in self._counts) + len(options.perturbation_sizes) + 2 * options.remove_spikes
        self.rules = [method for method in self._methods for _ in range(self._counts[method])]
        if options.perturbation_sizes:
            self.rules.append("mdph")  # the direction in which they start

    def check(self) -> None:
        """Raises InputError for what does not apply to the model."""
        model, options = self._model, self._options
        has_noise = not model.deterministic and not self._is_circuit
        if has_noise and (options.perturbation_sizes or options.remove_spikes):
            raise InputError(
                "perturbation_sizes and remove_spikes need an exact orbit: use them under [network], "
                'or with noise = "frozen"'
            )
        for method in SECTION_METHODS:
            if method in self._counts and not model.deterministic and not has_noise:
                raise InputError(
                    f'lyapunov = "{method}" takes out shifts in time, which Poisson input does not allow: '
                    'use "mdph" or "direct"'
                )
            if self._counts.get(method) == 0:
                raise InputError(f'lyapunov = "{method}": a single variable has no direction but the flow; use "mdph"')

    def seconds(self) -> float:
        """Core time for a unit of model time, the orbit included."""
        model, rescaling = self._model, 0.0
        for count in (self._counts[method] for method in self._methods):
            is_cheap = count >= LARGE_COUNT and not self._options.covariant_vectors
            # Only the directions beyond one for each neuron shrink as fast as the synapses do.
            spread = model.fastest_decay if count > model.neurons else 1 / model.time_scale
            rescaling += (count > 8) * (3e-12 if is_cheap else 3e-11) * model.dimension * count**2 * spread
        return model.seconds(len(self.rules)) + self._shadows * model.seconds(0) + rescaling

    @functools.cached_property
    def useful_threads(self) -> int:
        return self._model.useful_threads(len(self.rules))

    def bytes(self) -> float:
        """Besides the orbit. A checkpoint or the vectors for Python take a copy of the samples."""
        tangents = self._model.tangent_bytes * self._model.dimension * len(self.rules)
        return tangents + self._shadows * 4 * self._model.state_bytes(0) + 3 * self._sample_bytes()

    def state_bytes(self) -> int:
        """No less than the engine and the followers dump at the end of a run."""
        model = self._model
        followers = (len(self._methods) + bool(self._shadows) * 3) * _FOLLOWER_BYTES + 8 * len(self.rules)
        return model.state_bytes(len(self.rules)) + self._shadows * (model.state_bytes(0) + _FOLLOWER_BYTES) + followers

    def measurement(self, tick: float, observables: dict[str, Observable], labels: Mapping[str, Any]) -> Measurement:
        model, options = self._model, self._options
        measurement = Measurement(model.neurons, tick, observables, labels, self._counts, model.deterministic)
        own: dict[str, Observable] = {}
        if self._counts:
            delays = [each.delay for each in model.outline.projections] if isinstance(model, CircuitModel) else []
            times = TimeScales(model.time_scale, 1 / model.fastest_decay, max(delays, default=0.0))
            own["stability"] = Stability(measurement.growths, model.deterministic, times, self._is_circuit)
        if options.covariant_vectors:
            own["covariant"] = CovariantVectors(measurement.growths, model.neurons, self._populations)
            measurement.labels["angle"] = ANGLES
        if options.perturbation_sizes:
            own["finite_size"] = FiniteGrowth(options.perturbation_sizes)
        if options.remove_spikes:
            own["removal"] = RemovalDistances(options.removal_time or REMOVAL_TIME * model.time_scale)
        measurement.observables |= own
        measurement.variables |= {name: each for kind in own.values() for name, each in kind.variables.items()}
        return measurement

    def followers(self, engine: Engine, measurement: Measurement, streams: Streams) -> dict[str, Follower]:
        """For an engine that was made with `rules`, and has been started."""
        growths, options = measurement.growths, self._options
        tallies: dict[str, Any] = measurement.observables
        make_shadow = functools.partial(self._model.make_engine, [])
        if self._opt_is_ledm:
            growths["opt"] = growths["ledm"]
        followers = {method: self._tangents(method, engine, measurement, streams) for method in self._methods}
        if "direct" in growths:
            interval = options.renormalization_interval
            followers["direct"] = Direct(engine, make_shadow(), growths["direct"], interval, streams("tangents"))
        if options.perturbation_sizes:
            trial_time = options.perturbation_time or TRIAL_TIME * self._model.time_scale
            followers["finite_size"] = FiniteSize(
                engine, len(self.rules), make_shadow, tallies["finite_size"], trial_time, streams("tangents")
            )
        if options.remove_spikes:
            followers["removal"] = Removal(engine, make_shadow, tallies["removal"])
        if self._counts and isinstance(engine, CircuitEngine):
            followers["ties"] = TieCounter(engine, tallies["stability"])
        return followers

    def python_only(self, followers: Mapping[str, Follower]) -> dict[str, Any]:
        """Results that are too large for a file, as xarray's (dims, values, attributes) by name."""
        by_method = {
            method: followers["ledm" if method == "opt" and self._opt_is_ledm else method] for method in self._counts
        }
        return ginelli.as_variables([each if isinstance(each, Ginelli) else None for each in by_method.values()])

    @property
    def _populations(self) -> tuple[int, ...]:
        return self._model.population_sizes if isinstance(self._model, CircuitModel) else ()

    @property
    def _is_circuit(self) -> bool:
        return isinstance(self._model, CircuitModel)

    def _tangents(self, method: str, engine: Engine, measurement: Measurement, streams: Streams) -> Follower:
        options, growth = self._options, measurement.growths[method]
        across_flow, first = engine.deterministic and method in SECTION_METHODS, 1 + self.rules.index(method)
        longest = options.renormalization_interval or math.inf
        if engine.erases and len(growth.logs) > engine.neurons:
            # Pulses under way hide how fast the lowest directions shrink, so the interval would grow too long.
            longest = min(longest, TOLERATED_SPREAD / self._model.fastest_decay)
        arguments = engine, first, growth, across_flow, longest, streams("tangents")
        if not isinstance(covariant := measurement.observables.get("covariant"), CovariantVectors):
            return Benettin(*arguments)
        if method == "ledm" and self._opt_is_ledm:
            covariant.geometries["opt"] = covariant.geometries["ledm"]
        return Ginelli(*arguments, covariant.geometries[method], self._samples())

    def _samples(self) -> int:
        usual = ginelli.usual_samples(max(self._counts.values()), self._model.dimension)
        return self._options.covariant_samples or usual

    def _sample_bytes(self) -> int:
        if not self._options.covariant_vectors:
            return 0
        each = sum(ginelli.sample_bytes(count, self._model.dimension) for count in self._counts.values())
        return self._samples() * each
