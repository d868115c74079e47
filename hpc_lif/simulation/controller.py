"""The controller that alternates an engine's stretches with the measurements."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hpc_lif.engines.base import Stretch
from hpc_lif.engines.noisy.engine import NoisyEngine
from hpc_lif.errors import SimulationError
from hpc_lif.measure.lyapunov.benettin import Benettin
from hpc_lif.measure.lyapunov.direct import Direct
from hpc_lif.measure.lyapunov.growth import Follower
from hpc_lif.measure.lyapunov.methods import SECTION_METHODS
from hpc_lif.measure.observable import TICKS_PER_SNAPSHOT, Observation
from hpc_lif.measure.trackers import IntervalTracker, MeanFieldTracker
from hpc_lif.simulation.clock import Clock
from hpc_lif.simulation.options import Length, MeasureOptions, RunOptions
from hpc_lif.simulation.system import System
from hpc_lif.state import Stateful

STRETCH_SECONDS = 0.1  # by estimate; between stretches a run can be stopped
MOST_SNAPSHOTS = 2048  # in one stretch, which keeps its times small and so precise
Streams = Callable[[str], np.random.Generator]


class Simulation(Stateful):
    saved = ("engine", "clock", "intervals", "mean_field", "followers", "measurement", "silence")

    def __init__(
        self,
        system: System,
        options: RunOptions,
        measure: MeasureOptions,
        streams: Streams,
        potentials: np.ndarray | None = None,
    ) -> None:
        shape = system.shape
        self.measurement = shape.measurement(options, measure)
        settings = self.measurement.settings
        self.clock = Clock(settings.tick, options.transient, options.measured)
        self.intervals = IntervalTracker(shape.neurons)
        self.mean_field = MeanFieldTracker(system.graph.reach, shape.parameters.alpha, settings.tick)
        self.silence = 0.0
        if potentials is None:
            potentials = streams("initial state").random(shape.neurons)
        self._start_engine(system, options, streams, potentials)
        self._start_mean_field()
        self.engine.probes = np.arange(settings.probes) * shape.neurons // max(settings.probes, 1)
        self._snapshot_gap = TICKS_PER_SNAPSHOT * settings.tick
        affordable = STRETCH_SECONDS / shape.seconds(options, Length(self._snapshot_gap, False))
        self._most_snapshots = min(math.ceil(affordable), MOST_SNAPSHOTS)
        self._costs = np.array([shape.seconds(options, part) for part in (options.transient, options.measured)])

    @property
    def share_done(self) -> float:
        return float(self._costs @ self.clock.shares_done() / self._costs.sum())

    def advance(self) -> Observation | None:
        """One stretch. Returns it, unless it is part of the transient."""
        start, unvisited = self.clock.time, self._unvisited_time()
        until_rescaling = min((each.time_left for each in self.followers.values()), default=math.inf)
        snapshots = math.ceil(min(max(until_rescaling / self._snapshot_gap, 1), self._most_snapshots))
        stretch, block, block_ends, ticks = self.clock.advance(self.engine, snapshots)
        self._check_activity(stretch)
        for follower in self.followers.values():
            follower.follow(stretch, block, block_ends)
        interval, previous = self.intervals.follow(stretch)
        if block < 0:
            if block_ends:
                self._start_mean_field()
            return None
        seen = Observation(block, start, stretch, ticks, interval, previous, *self.mean_field.follow(stretch))
        self.measurement.add(seen)
        self.measurement.unvisited_time += self._unvisited_time() - unvisited
        return seen

    def run(self) -> dict[str, Any]:
        """To the end. Returns the record."""
        while not self.clock.finished:
            self.advance()
        return self.measurement.record()

    def _start_engine(self, system: System, options: RunOptions, streams: Streams, potentials: np.ndarray) -> None:
        growths, interval = self.measurement.growths, options.renormalization_interval
        methods = [method for method in growths if method != "direct"]
        if not system.has_literal_rules and set(SECTION_METHODS) <= set(methods):
            growths["opt"] = growths["ledm"]
            methods.remove("opt")
        self.engine = system.make_engine([method for method in methods for _ in growths[method].logs])
        self.engine.start_from(potentials, options.initial_field)
        self.followers: dict[str, Follower] = {}
        first = 1
        for method in methods:
            across_flow = self.engine.deterministic and method in SECTION_METHODS
            self.followers[method] = Benettin(
                self.engine, first, growths[method], across_flow, interval, streams("tangents")
            )
            first += len(growths[method].logs)
        if "direct" in growths:
            shadow = system.make_engine([])
            self.followers["direct"] = Direct(self.engine, shadow, growths["direct"], interval, streams("tangents"))

    def _start_mean_field(self) -> None:
        _, e, p = self.engine.orbit()
        self.mean_field.start_at(e.mean(), p.mean())

    def _unvisited_time(self) -> float:
        return self.engine.unvisited_time if isinstance(self.engine, NoisyEngine) else 0.0

    def _check_activity(self, stretch: Stretch) -> None:
        a, g, alpha = self.engine.parameters
        u, e, p = self.engine.orbit()
        self.silence += stretch.duration
        if len(stretch.spike_time):
            self.silence = stretch.duration - stretch.spike_time[-1]
        elif a <= 1 and self.engine.deterministic:
            highest = np.maximum(u, 0) + abs(g) * (abs(e) / alpha + abs(p) / alpha**2)  # that u can ever get
            if highest.max() < 1 - a or not (e.any() or p.any() or u.max() > 0):
                self.silence = math.inf
        if self.silence > 100 / min(alpha, 1.0):
            raise SimulationError(
                f"the network fell silent after {self.clock.spikes:,} spikes: with a = {a:g} no neuron fires by itself"
                + ("" if self.clock.spikes else "; initial_field can set it going")
            )
        plausible = 1e3 * max(a, 1.0) / (1 - g if 0 < g < 1 else 1.0) + 10 * abs(g) * alpha
        if not (g * e).max() < plausible:
            raise SimulationError(f"the firing rate ran away by time {self.clock.time:.4g}: excitation is too strong")
