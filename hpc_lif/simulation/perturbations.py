"""Following the perturbations that a run asks for: their engines, their results and their cost."""

from collections.abc import Mapping
from typing import Any

from hpc_lif.description.options import RunOptions
from hpc_lif.engines.base import Engine
from hpc_lif.measure.lyapunov.benettin import Benettin
from hpc_lif.measure.lyapunov.direct import Direct
from hpc_lif.measure.lyapunov.growth import Follower
from hpc_lif.measure.lyapunov.methods import SECTION_METHODS
from hpc_lif.measure.measurement import Measurement
from hpc_lif.measure.observable import Observable
from hpc_lif.simulation.models.base import Model, Streams


class Perturbations:
    def __init__(self, model: Model, options: RunOptions) -> None:
        self._model, self._options = model, options
        self._counts = options.exponents_by_method(model.dimension)
        self._shadows = int("direct" in self._counts)
        self._methods = [method for method in self._counts if method != "direct"]
        self._opt_is_ledm = not model.has_literal_rules and set(SECTION_METHODS) <= set(self._methods)
        if self._opt_is_ledm:
            self._methods.remove("opt")
        self.rules = [method for method in self._methods for _ in range(self._counts[method])]

    def check(self) -> None:
        """Raises InputError for what does not apply to the model."""

    def seconds(self) -> float:
        """Core time for a unit of model time, the orbit included."""
        model, vectors = self._model, len(self.rules)
        orthonormalizing = 2e-10 * model.dimension * vectors**2 * model.fastest_decay / 5 if vectors > 8 else 0.0
        return (1 + self._shadows) * model.seconds(vectors) + orthonormalizing

    def bytes(self) -> float:
        return 48 * self._model.dimension * len(self.rules)

    def state_bytes(self) -> int:
        """No less than the engine and the followers dump."""
        return self._model.state_bytes(len(self.rules)) + self._shadows * (self._model.state_bytes(0) + 1024)

    def measurement(self, tick: float, observables: dict[str, Observable], labels: Mapping[str, Any]) -> Measurement:
        return Measurement(self._model.neurons, tick, observables, labels, self._counts, self._model.deterministic)

    def followers(self, engine: Engine, measurement: Measurement, streams: Streams) -> dict[str, Follower]:
        """For an engine that was made with `rules`, and has been started."""
        growths, interval = measurement.growths, self._options.renormalization_interval
        if self._opt_is_ledm:
            growths["opt"] = growths["ledm"]
        followers: dict[str, Follower] = {}
        for method in self._methods:
            across_flow, first = engine.deterministic and method in SECTION_METHODS, 1 + self.rules.index(method)
            followers[method] = Benettin(engine, first, growths[method], across_flow, interval, streams("tangents"))
        if "direct" in growths:
            shadow = self._model.make_engine([])
            followers["direct"] = Direct(engine, shadow, growths["direct"], interval, streams("tangents"))
        return followers

    def python_only(self, followers: Mapping[str, Follower]) -> dict[str, Any]:
        """Results that are too large for a file, as xarray's (dims, values, attributes) by name."""
        return {}
