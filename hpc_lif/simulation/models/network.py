"""The paper's network."""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from hpc_lif.description.measuring import MeasureOptions
from hpc_lif.description.network import Network
from hpc_lif.description.options import RunOptions
from hpc_lif.engines.base import Engine, Stretch
from hpc_lif.engines.choice import engine_for
from hpc_lif.engines.network import NetworkEngine, NetworkSize
from hpc_lif.measure.lyapunov.verdict import CHAOTIC, UNDECIDED, WORDS
from hpc_lif.measure.measurement import Measurement
from hpc_lif.measure.observable import TICKS_PER_SNAPSHOT, Observable, Settings
from hpc_lif.measure.observables import OBSERVABLES, deviations
from hpc_lif.measure.observables.equal_neurons import EqualNeurons
from hpc_lif.measure.trackers import MeanFieldTracker
from hpc_lif.model.amplitude import knees_for
from hpc_lif.model.graph import MatrixWiring, Wiring
from hpc_lif.model.parameters import Parameters
from hpc_lif.model.symmetry import equal_neurons
from hpc_lif.model.topologies import RANDOM_TOPOLOGIES, fixed_in_degree
from hpc_lif.simulation.models import activity
from hpc_lif.simulation.models.base import FieldTracker, Inputs, Model, Streams

_MANY_FOLDS = 15.0  # more than a neutral perturbation grows, as it turns and shears
_NOT_CHAOS = (
    "a positive exponent of the fully coupled network is no sign of chaos: its neurons are equal, or still drawing "
    "apart, as after a silence. Lengthen the transient"
)


class NetworkModel(Model):
    def __init__(self, network: Network, size: NetworkSize | None = None) -> None:
        """A surrogate has a size of its own."""
        self.network = network
        self.size = size or NetworkSize(
            network.parameters,
            network.neurons,
            network.in_degree,
            network.weighted,
            equal_links=network.has_equal_links,
        )
        self.engine: Any = engine_for(self.size)
        self.neurons, self.engine_name, self.dimension = (
            self.size.neurons,
            self.engine.name,
            self.engine.dimension_of(self.size),
        )
        self.links = self.neurons * (self.neurons if self.size.in_degree is None else self.size.in_degree)
        self.rate, self.fastest_decay = self.size.rate, network.parameters.alpha
        self.has_literal_rules = self.engine.has_literal_rules
        self.deterministic = self.can_trace = self.engine.deterministic

    def seconds(self, vectors: int) -> float:
        per_spike, per_time = self.engine.costs(self.size, vectors)
        return self.neurons * self.rate * per_spike + per_time

    def useful_threads(self, vectors: int) -> int:
        return self.engine.useful_threads(self.size, vectors)

    def setup_seconds(self) -> float:
        return 0.01 + 1.5e-8 * self.neurons * (self.size.in_degree or 0)

    def bytes(self, measure: MeasureOptions) -> float:
        grids = 1 + (measure.grid_axes == "log")
        return (
            self.engine.graph_bytes(self.size)
            + self.engine.neuron_bytes * self.neurons
            + 100 * grids * measure.grid_bins**2
        )

    def state_bytes(self, vectors: int) -> int:
        return self.engine.state_bytes(self.size, vectors)

    def end_bytes(self) -> int:
        return 8 * self.dimension

    def refuse_hopeless(self, options: RunOptions, from_rest: bool) -> None:
        self._refuse_runaway()
        if from_rest and self.deterministic:
            activity.refuse_silence(self.network.parameters, options.initial_field)

    def tick(self, measure: MeasureOptions) -> float:
        return measure.interval_for(self.network.parameters) / TICKS_PER_SNAPSHOT

    def probes(self, measure: MeasureOptions) -> np.ndarray:
        count = min(measure.probes, self.neurons) * self.engine.has_single_fields
        return np.arange(count) * self.neurons // max(count, 1)

    def observables(self, measure: MeasureOptions) -> dict[str, Observable]:
        settings = Settings(
            neurons=self.neurons,
            tick=self.tick(measure),
            grid_cell=measure.cell_for(self.network.parameters),
            probes=len(self.probes(measure)),
            record_spikes=measure.record_spikes or 0,
            at_spikes=measure.sampling == "spikes",
            log_knees=knees_for(self.network.parameters.alpha) if measure.grid_axes == "log" else None,
            **measure.model_dump(
                include={"grid_bins", "histogram_bins", "lags", "trace_samples", "return_map_samples"}
            ),
        )
        kinds = {name: kind for name, kind in OBSERVABLES.items() if self.deterministic or not kind.needs_single_fields}
        return {name: kind(settings) for name, kind in kinds.items()}

    def labels(self) -> dict[str, Any]:
        return {"field": ["E", "P"], "summed": ["E", "P", "sigma_E"], "deviation": deviations.CENTRES}

    def annotate(self, record: dict[str, Any], measurement: Measurement, inputs: Inputs | None) -> None:
        # Its neurons keep their order, and it has no known chaos. But nearly equal ones take long to draw apart.
        if self.network.in_degree is None and "lyapunov" in record:
            is_chaotic = record.get("stability") == WORDS.index(CHAOTIC)
            if is_chaotic:
                record |= {"stability": float(WORDS.index(UNDECIDED)), "needed_duration": 10 * record["duration"]}
            if is_chaotic or record["lyapunov"][0, 0] * record["duration"] > _MANY_FOLDS:
                warn(record, [_NOT_CHAOS])

    def warm_up(self) -> Callable[[], None]:
        return functools.partial(_compile, self.engine)

    def adjacency(self, rng: np.random.Generator) -> Any:
        from scipy.sparse import csc_array

        wiring, shape = self._wiring(rng), (self.neurons, self.neurons)
        if wiring is None:
            return csc_array(np.ones(shape))
        sources = np.concatenate([chunk for _, chunk in wiring.chunks()])
        weights = np.ones(len(sources)) if wiring.weights is None else wiring.weights
        return csc_array((weights, sources, np.concatenate([[0], np.cumsum(wiring.in_degree)])), shape).sorted_indices()

    def wire(self, graph_rng: np.random.Generator, streams: Streams, inputs: Inputs) -> None:
        self.graph = self.engine.store(self.size, self._wiring(graph_rng), self.network.normalization)

    def make_engine(self, rules: Sequence[str]) -> Engine:
        return self.engine(self.network.parameters, self.graph, rules)

    def start(self, engine: Engine, options: RunOptions, potentials: np.ndarray | None, streams: Streams) -> None:
        assert isinstance(engine, NetworkEngine)
        if potentials is None:
            potentials = streams("initial state").random(self.neurons)
        engine.start_from(potentials, options.initial_field)

    def note_start(self, engine: Engine, measurement: Measurement) -> None:
        watcher = measurement.observables["equal_neurons"]
        assert isinstance(engine, NetworkEngine)
        assert isinstance(watcher, EqualNeurons)
        watcher.watch(equal_neurons(self.graph, *engine.orbit()))

    def field_tracker(self, tick: float) -> FieldTracker:
        return _MeanFields(self.graph.reach, self.network.parameters.alpha, tick)

    def check_activity(self, engine: Engine, stretch: Stretch, silence: float, spikes: int, time: float) -> None:
        assert isinstance(engine, NetworkEngine)
        activity.check(engine, len(stretch.spike_time) > 0, silence, spikes, time)

    def _wiring(self, rng: np.random.Generator) -> Wiring | None:
        """None stands for the fully coupled network."""
        network = self.network
        if network.graph:
            return MatrixWiring(network.graph.adjacency)
        if network.in_degree is None:
            return None
        return RANDOM_TOPOLOGIES[network.topology](network.neurons, network.in_degree, rng)

    def _refuse_runaway(self) -> None:
        graph = self.network.graph
        activity.refuse_runaway(self.network.parameters.g, graph and graph.adjacency, self.network.normalization)


class _MeanFields(MeanFieldTracker, FieldTracker):
    def start_at(self, engine: Engine) -> None:
        assert isinstance(engine, NetworkEngine)
        _, e, p = engine.orbit()
        self.start_from(e.mean(), p.mean())


def warn(record: dict[str, Any], warnings: Iterable[str]) -> None:
    """They go first, as they matter most and the room for warnings is limited."""
    record["warnings"] = "; ".join(filter(None, [*warnings, record["warnings"]]))


def _compile(engine: Any) -> None:
    graph = engine.store(NetworkSize(Parameters(), 2), fixed_in_degree(2, 1, np.random.default_rng(0)), "in-degree")
    small = engine(Parameters(), graph, [])
    small.advance(0, np.zeros(2))
    small.read(0, 1)
