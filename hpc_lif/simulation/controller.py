"""The controller that alternates an engine's stretches with the measurements."""

import math

import numpy as np

from hpc_lif.description.options import Length
from hpc_lif.description.run import Run
from hpc_lif.engines.base import Stretch
from hpc_lif.measure.observable import BLOCKS, TICKS_PER_SNAPSHOT, Observation
from hpc_lif.measure.observables.potentials import Potentials
from hpc_lif.measure.trackers import IntervalTracker
from hpc_lif.simulation.clock import Clock
from hpc_lif.simulation.models.base import Inputs, SilenceError, Streams
from hpc_lif.simulation.needs import Needs
from hpc_lif.simulation.potential_sampler import PotentialSampler, pass_time
from hpc_lif.state import Stateful

STRETCH_SECONDS = 0.1  # by estimate; between stretches a run can be stopped
MOST_SNAPSHOTS = 2048  # in one stretch, which keeps its times small and so precise
LONGEST_REST = 1000  # membrane time constants, after which a silent network no longer changes


def build(run: Run, segment: int = 0, inputs: Inputs | None = None) -> "Simulation":
    """The one way from a description to something that runs."""
    needs, inputs = Needs(run), inputs or Inputs()

    def streams(purpose: str) -> np.random.Generator:
        return run.seeding.stream(purpose, segment)

    from_rest = not run.in_chain and inputs.start is None and inputs.potentials is None
    needs.model.refuse_hopeless(run.options, from_rest)
    needs.model.wire(run.graph_seeding.stream("graph"), streams, inputs)
    return Simulation(needs, segment, streams, inputs)


class Simulation(Stateful):
    saved = ("engine", "clock", "intervals", "mean_field", "followers", "measurement", "silence", "fell_silent")
    since_format_2 = ("fell_silent",)

    def __init__(self, needs: Needs, segment: int, streams: Streams, inputs: Inputs) -> None:
        """`needs.model` is wired."""
        self.needs, self._model = needs, needs.model
        model, rules, options = needs.model, needs.perturbations.rules, needs.run.segment_options(segment)
        self.measurement = needs.measurement()
        self._tick = tick = self.measurement.tick
        self.clock = Clock(tick, options.transient, options.measured)
        self.engine = model.make_engine(rules)
        if inputs.start is None:
            model.start(self.engine, options, inputs.potentials, streams)
        else:
            self.engine.start_at(inputs.start)
        model.note_start(self.engine, self.measurement)
        self.followers = needs.perturbations.followers(self.engine, self.measurement, streams)
        self.intervals, self.mean_field = IntervalTracker(model.neurons), model.field_tracker(tick)
        self.mean_field.start_at(self.engine)
        self.engine.probes = model.probes(needs.run.measure)
        self.silence, self.fell_silent = 0.0, False
        self._sampler = None
        if needs.traced and not segment:
            self._sampler = PotentialSampler(model.make_engine(rules), model.make_engine(rules), tick)
        self._snapshot_gap = TICKS_PER_SNAPSHOT * tick
        affordable = STRETCH_SECONDS / needs.seconds(Length(self._snapshot_gap, False))
        self._most_snapshots = min(math.ceil(affordable), MOST_SNAPSHOTS)
        self._costs = np.array([needs.seconds(part) for part in (options.transient, options.measured)])

    @property
    def share_done(self) -> float:
        return float(self._costs @ self.clock.shares_done() / self._costs.sum())

    def advance(self) -> Observation | None:
        """One stretch. Returns it, unless it is part of the transient."""
        start, unvisited = self.clock.time, self._model.unvisited_time(self.engine)
        until_rescaling = min((each.time_left for each in self.followers.values()), default=math.inf)
        snapshots = math.ceil(min(max(until_rescaling / self._snapshot_gap, 1), self._most_snapshots))
        stretch, block, block_ends, ticks = self._advance_orbit(snapshots)
        if self._has_ended_in_silence(stretch):
            return None
        for follower in self.followers.values():
            follower.follow(stretch, block, block_ends)
        interval, previous = self.intervals.follow(stretch)
        if block < 0:
            if block_ends:
                self.mean_field.start_at(self.engine)
            return None
        seen = Observation(block, start, stretch, ticks, interval, previous, *self.mean_field.follow(stretch))
        self.measurement.add(seen)
        self.measurement.unvisited_time += self._model.unvisited_time(self.engine) - unvisited
        return seen

    def run(self) -> "Simulation":
        """To the end."""
        while not self.clock.finished:
            self.advance()
        return self

    def _advance_orbit(self, snapshots: int) -> tuple[Stretch, int, bool, np.ndarray]:
        trace = self.measurement.observables.get("potentials")
        if not (self._sampler and isinstance(trace, Potentials)) or trace.missed or self.clock.block < 0:
            return self.clock.advance(self.engine, snapshots)
        start, first_gap = self.clock.time, self.clock.until_snapshot
        self._sampler.prepare(self.engine)
        done = self.clock.advance(self.engine, snapshots)
        gaps = np.append(first_gap, np.diff(done.snapshot_ticks) * self._tick)[: done.stretch.snapshots]
        self._sampler.sample(trace, start, self.clock.time, gaps)
        return done

    def _has_ended_in_silence(self, stretch: Stretch) -> bool:
        self.silence += stretch.duration
        if len(stretch.spike_time):
            self.silence = stretch.duration - stretch.spike_time[-1]
        try:
            self._model.check_activity(self.engine, stretch, self.silence, self.clock.spikes, self.clock.time)
        except SilenceError:
            if not self.needs.run.in_chain:
                raise
            # The next run of the chain starts from the state at this one's full length.
            left = self.clock.time_left()
            pass_time(
                self.engine, min(math.inf if left is None else max(left, 0), LONGEST_REST * self._model.time_scale)
            )
            self.fell_silent, self.clock.block = True, BLOCKS
        return self.fell_silent
