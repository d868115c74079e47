"""A circuit."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hpc_lif.description.circuit.system import Circuit, Population, Projection
from hpc_lif.description.circuit.values import range_of
from hpc_lif.description.measuring import MeasureOptions
from hpc_lif.description.options import RunOptions
from hpc_lif.engines.base import Engine, Stretch
from hpc_lif.engines.circuit.base import CircuitEngine
from hpc_lif.engines.circuit.choice import engine_for
from hpc_lif.engines.noisy.deviates import draw_key
from hpc_lif.errors import InputError
from hpc_lif.measure import populations
from hpc_lif.measure.axes import FINEST_CELL
from hpc_lif.measure.observable import TICKS_PER_SNAPSHOT, Observable, Observation, Settings
from hpc_lif.measure.populations.layout import Layout
from hpc_lif.measure.trackers import IntervalTracker
from hpc_lif.model.circuit.built import build
from hpc_lif.model.circuit.outline import InputOutline
from hpc_lif.simulation.models.base import FieldTracker, Inputs, Model, SilenceError, Streams
from hpc_lif.simulation.models.circuit_draws import Draws

SNAPSHOTS_PER_TAU_M = 10
FANO_WINDOW = 5  # in the longest tau_m
# Input may always bring another spike. A circuit counts as silent after so many of its slowest time constants
# without one, and so many for all its neurons together.
LONGEST_SILENCE, LONGEST_SILENCE_OF_ALL = 100, 1e5
_ONLY_FOR_SURROGATES = {"sampling": "time", "grid_axes": "linear"}
_IN_TAU_M = {"sample_interval": (1e-4, 100), "fano_window": (1e-2, 1e9)}  # limits


class CircuitModel(Model):
    tangent_bytes = 100

    def __init__(self, circuit: Circuit) -> None:
        self.circuit, self.outline = circuit, circuit.outline
        outline = self.outline
        self.engine = engine_for(outline)
        self.neurons, self.engine_name = circuit.neurons, self.engine.name
        self.dimension = self.engine.dimension_of(outline)
        self.links = sum(each.links for each in outline.projections)
        self.population_sizes = tuple(each.neurons for each in outline.populations)
        self.rate = float(np.average(outline.typical_rates(), weights=self.population_sizes))
        self.deterministic = not any(each.rate * each.weight for each in outline.inputs)
        tau_m = [each.tau_m for each in outline.populations]
        self._tau_s = [each.tau_s for each in outline.synapses if each.tau_s]
        self.time_scale, self._shortest_tau_m = max(tau_m), min(tau_m)
        self.fastest_decay = 1 / min(tau_m + self._tau_s)

    def seconds(self, vectors: int) -> float:
        return self.engine.seconds(self.outline, vectors) + populations.SECONDS_PER_SPIKE * self.neurons * self.rate

    def useful_threads(self, vectors: int) -> int:
        return self.engine.useful_threads(self.outline)

    def setup_seconds(self) -> float:
        return self.engine.setup_seconds(self.outline)

    def bytes(self, measure: MeasureOptions) -> float:
        each = 2e6 + 100 * measure.grid_bins**2 + 800 * measure.histogram_bins + 32 * measure.trace_samples
        return self.engine.peak_bytes(self.outline) + 400 * self.neurons + each * len(self.population_sizes)

    def state_bytes(self, vectors: int) -> int:
        return self.engine.dump_bytes(self.outline, vectors)

    def end_bytes(self) -> int:
        return self.engine.end_state_bytes(self.outline)

    def check(self, options: RunOptions) -> None:
        if options.initial_field:
            raise InputError(
                "initial_field: is for the paper's network. A circuit's currents start at 0; to set it going, give it "
                "an input, or let it follow a drive down from above threshold"
            )

    def refuse_hopeless(self, options: RunOptions, from_rest: bool) -> None:
        is_driven = any(range_of(each.drive)[1] > each.threshold for each in self.circuit.populations)
        if from_rest and not is_driven and not any(each.rate > 0 < each.weight for each in self.outline.inputs):
            raise SilenceError("the circuit is silent: no neuron has a drive above its threshold, or excitatory input")

    def tick(self, measure: MeasureOptions) -> float:
        return (measure.sample_interval or self._shortest_tau_m / SNAPSHOTS_PER_TAU_M) / TICKS_PER_SNAPSHOT

    def probes(self, measure: MeasureOptions) -> np.ndarray:
        count = min(measure.probes, self.neurons) * bool(self._tau_s)
        return np.arange(count) * self.neurons // max(count, 1)

    def observables(self, measure: MeasureOptions) -> dict[str, Observable]:
        self._check_measure(measure)
        cell = measure.grid_cell or [FINEST_CELL / 1024 / self.time_scale] * 2
        settings = Settings(
            neurons=self.neurons,
            tick=self.tick(measure),
            grid_cell=(cell[0], cell[1]),
            probes=len(self.probes(measure)),
            record_spikes=measure.record_spikes or 0,
            **measure.model_dump(
                include={"grid_bins", "histogram_bins", "lags", "trace_samples", "return_map_samples"}
            ),
        )
        has_field = tuple(bool(self.outline.channels(p)) for p in range(len(self.population_sizes)))
        window = measure.fano_window or FANO_WINDOW * self.time_scale
        layout = Layout(tuple(self.circuit.population_names), self.population_sizes, has_field, self.time_scale, window)
        return populations.observables(settings, layout)

    def labels(self) -> dict[str, Any]:
        return {"population": self.circuit.population_names, "field": ["E", "P"]}

    def warm_up(self) -> Callable[[], None]:
        return functools.partial(_compile, self.engine)

    def adjacency(self, rng: np.random.Generator) -> Any:
        from scipy.sparse import coo_array

        bounds = self.outline.bounds
        weights, pre, post = [np.zeros(0)], [np.zeros(0, np.int32)], [np.zeros(0, np.int32)]
        for each, links in zip(self.circuit.projections, Draws(self.circuit, rng).links(), strict=True):
            weights.append(np.broadcast_to(links.weight, links.target.shape))
            pre.append(np.repeat(np.arange(*bounds[each.source :][:2], dtype=np.int32), np.diff(links.start)))
            post.append(links.target.astype(np.int32) + np.int32(bounds[each.target]))
        places = np.concatenate(pre), np.concatenate(post)
        return coo_array((np.concatenate(weights), places), (self.neurons, self.neurons)).tocsc()

    def wire(self, graph_rng: np.random.Generator, streams: Streams, inputs: Inputs) -> None:
        draws = Draws(self.circuit, graph_rng)
        self.built = build(self.outline, draws.drives(), draws.links())
        self._key: Any = draw_key(streams("input"))

    def make_engine(self, rules: Sequence[str]) -> Engine:
        return self.engine(self.built, len(rules), self._key)

    def start(self, engine: Engine, options: RunOptions, potentials: np.ndarray | None, streams: Streams) -> None:
        assert isinstance(engine, CircuitEngine)
        if potentials is None:
            reset, threshold = engine.of_neurons("reset"), engine.of_neurons("threshold")
            potentials = reset + (threshold - reset) * streams("initial state").random(self.neurons)
        engine.start_from(potentials)

    def field_tracker(self, tick: float) -> FieldTracker:
        return _NoMeanField()

    def check_activity(self, engine: Engine, stretch: Stretch, silence: float, spikes: int, time: float) -> None:
        """The engine itself watches for a rate that runs away."""
        assert isinstance(engine, CircuitEngine)
        if len(stretch.spike_time):
            return
        last_spike = time - silence if time - silence > 1e-9 * time else 0.0
        said = f"the circuit fell silent at time {last_spike:.4g}, after {spikes:,} spikes"
        if engine.silent:
            raise SilenceError(f"{said}: no neuron has a drive above its threshold, and no pulse is left to lift one")
        waits = [each.refractory for each in self.outline.populations] + [p.delay for p in self.outline.projections]
        patience = max(LONGEST_SILENCE, LONGEST_SILENCE_OF_ALL / self.neurons) * max([self.time_scale, *self._tau_s])
        if silence > patience + 2 * max(waits):
            raise SilenceError(f"{said}: drive and input brought no neuron to threshold in a time of {silence:.4g}")

    def _check_measure(self, measure: MeasureOptions) -> None:
        for key, default in _ONLY_FOR_SURROGATES.items():
            if getattr(measure, key) != default:
                raise InputError(f"measure.{key}: it shapes the noise of surrogates, and a circuit has none")
        for key, (least, most) in _IN_TAU_M.items():
            low, high, value = least * self._shortest_tau_m, most * self.time_scale, getattr(measure, key)
            if value and not low <= value <= high:
                raise InputError(f"measure.{key} = {value:g}: with this tau_m it should be from {low:g} to {high:g}")


class _NoMeanField(FieldTracker):
    """A circuit has one for each population, and its observables take them from the snapshots."""

    def start_at(self, engine: Engine) -> None:
        pass

    def follow(self, stretch: Stretch) -> tuple[np.ndarray, np.ndarray, float]:
        return np.zeros(0), np.zeros(0), 0.0


def _compile(engine: type[CircuitEngine]) -> None:
    """Runs a pair of neurons that the engine applies to."""
    pair = Population("pair", 2, 1.0, 1.0, 0.0, 0.1, 2.0)
    for pulse, tau_s, delay in (("alpha", 0.1, 0.1), ("delta", 0.0, 0.1), ("delta", 0.0, 0.0)):
        links = Projection(0, 0, "fixed-indegree", 1.0, -0.1, pulse, tau_s, delay)
        circuit = Circuit((pair,), (links,), (InputOutline(0, 1.0, -0.1),))
        if engine.applies_to(circuit.outline):
            model = CircuitModel(circuit)
            model.engine = engine
            model.wire(np.random.default_rng(0), lambda _: np.random.default_rng(0), Inputs())
            running = model.make_engine([])
            model.start(running, RunOptions(), np.zeros(2), lambda _: np.random.default_rng(0))
            stretch = running.advance(10, np.ones(2))
            interval, previous = IntervalTracker(2).follow(stretch)
            seen = Observation(0, 0.0, stretch, np.array([10]), interval, previous, *_NoMeanField().follow(stretch))
            for observable in model.observables(MeasureOptions()).values():
                observable.add(seen)
            return
