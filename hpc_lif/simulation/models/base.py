"""What the controller and the planner ask of a kind of system."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hpc_lif.description.measuring import MeasureOptions
from hpc_lif.description.options import RunOptions
from hpc_lif.engines.base import Engine, Stretch
from hpc_lif.errors import SimulationError
from hpc_lif.measure.measurement import Measurement
from hpc_lif.measure.observable import Observable
from hpc_lif.state import Stateful

Streams = Callable[[str], np.random.Generator]
Arrays = Mapping[str, np.ndarray]


class SilenceError(SimulationError):
    """No neuron will fire again. In a chain of runs that is a result."""


class Inputs(NamedTuple):
    """What a run takes from other runs, or from the caller."""

    mimicked: Any = None  # a surrogate's: what its networks measured
    start: Arrays | None = None  # another run's end
    potentials: np.ndarray | None = None


class FieldTracker(Stateful):
    """Works out an Observation's mean fields from the spikes."""

    def start_at(self, engine: Engine) -> None:
        raise NotImplementedError

    def follow(self, stretch: Stretch) -> tuple[np.ndarray, np.ndarray, float]:
        raise NotImplementedError


class Model:
    """Making one costs nothing. Only the methods from `wire` on need memory for the graph."""

    neurons: int
    links: float = 0.0  # about so many
    engine_name: str
    dimension: int  # the most exponents that there are
    rate: float  # a guess at a neuron's, for costs
    fastest_decay: float  # the rate at which tangent vectors draw apart, for costs
    tangent_bytes: int = 26  # for an entry of a tangent vector, with the copies that rescaling makes
    time_scale: float = 1.0  # the longest membrane time constant
    deterministic: bool = True
    has_literal_rules: bool = False  # else its engine follows LEDM and OPT as one and the same
    can_trace: bool = True  # whether stopping at every tick leaves the orbit as it is

    def seconds(self, vectors: int) -> float:
        """Core time for a unit of model time with so many tangent vectors, good to a factor of two or three."""
        raise NotImplementedError

    def useful_threads(self, vectors: int) -> int:
        raise NotImplementedError

    def setup_seconds(self) -> float:
        raise NotImplementedError

    def bytes(self, measure: MeasureOptions) -> float:
        """The most memory that the graph, the orbit and the observables take."""
        raise NotImplementedError

    def state_bytes(self, vectors: int) -> int:
        """No less than the engine's `dump` gives."""
        raise NotImplementedError

    def end_bytes(self) -> int:
        """No less than the engine's `end_state` gives."""
        raise NotImplementedError

    def check(self, options: RunOptions) -> None:
        """Raises InputError for options that do not apply to it."""

    def refuse_hopeless(self, options: RunOptions, from_rest: bool) -> None:
        """Raises SimulationError if the run must fail. `from_rest`: with no state or potentials given."""

    def tick(self, measure: MeasureOptions) -> float:
        raise NotImplementedError

    def probes(self, measure: MeasureOptions) -> np.ndarray:
        raise NotImplementedError

    def observables(self, measure: MeasureOptions) -> dict[str, Observable]:
        """Empty ones."""
        raise NotImplementedError

    def labels(self) -> dict[str, Any]:
        """Of the observables' dimensions that have names."""
        raise NotImplementedError

    def annotate(self, record: dict[str, Any], measurement: Measurement, inputs: Inputs | None) -> None:
        """Add to a finished run's record. With no inputs only the shapes matter."""

    def warm_up(self) -> Callable[[], None]:
        """Something small that compiles its kernels. Models with the same kernels give equal partials."""
        raise NotImplementedError

    def adjacency(self, rng: np.random.Generator) -> Any:
        """The links that `wire` makes from the same stream, as a scipy.sparse matrix [pre, post]."""
        raise NotImplementedError

    def wire(self, graph_rng: np.random.Generator, streams: Streams, inputs: Inputs) -> None:
        raise NotImplementedError

    def make_engine(self, rules: Sequence[str]) -> Engine:
        """With a tangent vector for each rule. All engines of one model get the same noise."""
        raise NotImplementedError

    def start(self, engine: Engine, options: RunOptions, potentials: np.ndarray | None, streams: Streams) -> None:
        raise NotImplementedError

    def note_start(self, engine: Engine, measurement: Measurement) -> None:
        """Once the engine has its first state, from wherever."""

    def field_tracker(self, tick: float) -> FieldTracker:
        raise NotImplementedError

    def unvisited_time(self, engine: Engine) -> float:
        return 0.0

    def check_activity(self, engine: Engine, stretch: Stretch, silence: float, spikes: int, time: float) -> None:
        """After each stretch. Raises SilenceError, or SimulationError if the rate runs away."""
        raise NotImplementedError
