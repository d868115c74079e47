"""A circuit's orbit and tangents as flat vectors, and the difference between two of its orbits.

A vector has one entry for each neuron, then the currents E and source terms P, then the age of each spike under way,
by neuron. A neuron's entry is u = v - drive, or the age of its last spike while it is refractory. So the units of a
vector change as the circuit runs, and so does its length beyond the first `variables` entries.
"""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from hpc_lif.engines.circuit.state import CircuitState
from hpc_lif.model.circuit.built import NOT_OWN
from hpc_lif.model.circuit.ticks import FAR


class _Field(NamedTuple):
    """E or P of one channel and population."""

    variable: int
    members: slice
    entries: slice
    decay_rate: float
    unit: float  # it counts for the potential that it will go on to deliver, over threshold - reset


class CircuitVectors(CircuitState):
    def read(self, first: int, count: int) -> np.ndarray:
        rows, spikes, order = slice(first, first + count), self.under_way, self.under_way.by_neuron()
        vectors = np.empty((count, self.variables + len(spikes)))
        vectors[:, : self.neurons] = self.x[0, :, rows].T
        for field in self._fields:
            vectors[:, field.entries] = self.x[field.variable, field.members, rows].T
        held, tick = np.flatnonzero(self.refractory), self.tables.tick
        vectors[:, held] = -np.vstack([self._last_spike()[held] * tick, self.release_shift[held].T])[rows]
        vectors[:, self.variables :] = -np.vstack([spikes.time[order] * tick, spikes.shift[order].T])[rows]
        return vectors

    def write(self, first: int, vectors: np.ndarray) -> None:
        """Tangents only: the orbit is set by `start_from`, `start_at` or `place_beside`."""
        if first < 1 or vectors.shape[1] != self.variables + len(self.under_way):
            raise ValueError("these are not tangent vectors of the present length")
        rows, shifts = slice(first, first + len(vectors)), slice(first - 1, first - 1 + len(vectors))
        self.x[0, :, rows] = vectors[:, : self.neurons].T
        for field in self._fields:
            self.x[field.variable, field.members, rows] = vectors[:, field.entries].T
        held = np.flatnonzero(self.refractory)
        self.x[0, held, rows], self.release_shift[held, shifts] = 0, -vectors[:, held].T
        self.under_way.shift[self.under_way.by_neuron(), shifts] = -vectors[:, self.variables :].T

    def owners(self) -> np.ndarray:
        """The neuron of each entry."""
        neurons = np.arange(self.neurons)
        fields = (neurons[field.members] for field in self._fields)
        return np.concatenate([neurons, *fields, np.sort(self.under_way.neuron)])

    def units(self) -> np.ndarray:
        """Potentials count in threshold - reset, and ages in tau_m."""
        per_time = 1 / self.of_neurons("tau_m")
        own = np.where(self.refractory, per_time, 1 / (self.of_neurons("threshold") - self.of_neurons("reset")))
        fields = (np.full(field.members.stop - field.members.start, field.unit) for field in self._fields)
        return np.concatenate([own, *fields, per_time[np.sort(self.under_way.neuron)]])

    def flow(self) -> np.ndarray:
        x, flow = self.x[:, :, 0], np.ones(self.variables + len(self.under_way))
        flow[: self.neurons] = np.where(self.refractory, 1.0, x[1::2].sum(axis=0) - x[0] / self.of_neurons("tau_m"))
        for variable, members, entries, rate, _ in self._fields:
            flow[entries] = (x[variable + 1, members] if variable % 2 else 0.0) - rate * x[variable, members]
        return flow

    def offset_from(self, leader: Self) -> np.ndarray | None:
        """None while a spike, an arrival or a release has happened on only one of the two orbits."""
        ours, theirs = self.under_way, leader.under_way
        if (
            (self.refractory != leader.refractory).any()
            or self._fired_alone(leader).any()
            or not np.array_equal(np.sort(ours.neuron), np.sort(theirs.neuron))
        ):
            return None
        earliest, latest = leader._leeway()
        times = ours.time[ours.by_neuron()]
        return self.rough_offset_from(leader) if ((earliest <= times) & (times <= latest)).all() else None

    def rough_offset_from(self, leader: Self) -> np.ndarray:
        """For orbits so far apart that some neuron has always just fired on one of them only.

        Its potentials are compared the short way round the reset. A spike that only one orbit has counts as unshifted.
        """
        offset, tick = np.zeros(self.variables + len(leader.under_way)), self.tables.tick
        own = offset[: self.neurons]
        free = ~(self.refractory | leader.refractory)
        own[free] = self.x[0, free, 0] - leader.x[0, free, 0]
        odd = (self.refractory != leader.refractory) | self._fired_alone(leader)
        if odd.any():
            apart = self.scaled_potentials() - leader.scaled_potentials()
            own[odd] = ((apart - np.rint(apart).clip(-1, 1)) / leader.units()[: self.neurons])[odd]
        held = self.refractory & leader.refractory & ~odd
        own[held] = (leader.release - self.release)[held] * tick
        for field in self._fields:
            offset[field.entries] = (
                self.x[field.variable, field.members, 0] - leader.x[field.variable, field.members, 0]
            )
        offset[self.variables :] = self._earlier_than(leader) * tick
        return offset

    def place_beside(self, leader: Self, offset: np.ndarray) -> None:
        """An offset of any size. It is cut short where it would skip or repeat an arrival or a release."""
        self._copy_orbit(leader)
        held, spikes, order = self.refractory, leader.under_way, leader.under_way.by_neuron()
        own, x = offset[: self.neurons], self.x[:, :, 0]
        x[0] = np.where(held, x[0], np.minimum(x[0] + own, np.maximum(self.tables.gap, x[0])))
        for field in self._fields:
            x[field.variable, field.members] += offset[field.entries]
        self.release[held] = np.maximum(self.release[held] - self._in_ticks(own[held]), 1)
        times = spikes.time.copy()
        times[order] = np.clip(times[order] - self._in_ticks(offset[self.variables :]), *leader._leeway())
        self.under_way.replace(times, spikes.neuron, spikes.flags)

    def _copy_orbit(self, leader: Self) -> None:
        self.x[:, :, 0], self.release[:], self.clock[:] = leader.x[:, :, 0], leader.release, leader.clock
        self.under_way.dropping[:] = 0
        self.input.restore(leader.input.dump())

    @cached_property
    def _fields(self) -> list[_Field]:
        fields, entry, bounds = [], self.neurons, self.outline.bounds
        for p, each in enumerate(self.outline.populations):
            for c, (tau_s, has_source) in enumerate(self.outline.channels(p).items()):
                for k in range(1 + has_source):
                    unit = min(tau_s, each.tau_m) ** (1 + k) / (each.threshold - each.reset)
                    entries, entry = slice(entry, entry + each.neurons), entry + each.neurons
                    fields.append(_Field(1 + 2 * c + k, slice(*bounds[p : p + 2]), entries, 1 / tau_s, unit))
        return fields

    def _in_ticks(self, times: np.ndarray) -> np.ndarray:
        return np.rint(np.clip(times / self.tables.tick, -FAR, FAR)).astype(np.int64)

    def _last_spike(self) -> np.ndarray:
        return self.release - self.of_neurons("refractory")

    def _fired_alone(self, other: Self) -> np.ndarray:
        """The neurons whose last spike on one orbit is nearer to the present than to their last on the other."""
        ours, theirs = self._last_spike(), other._last_spike()
        return abs(ours - theirs) > -np.maximum(ours, theirs)

    def _earlier_than(self, leader: Self) -> np.ndarray:
        """For each of the leader's spikes, by neuron, the lead of the same spike here; 0 if that is not clear."""
        ours, theirs = self.under_way, leader.under_way
        counts, leader_counts = (np.bincount(each.neuron, minlength=self.neurons) for each in (ours, theirs))
        paired = (counts == leader_counts) & ~self._fired_alone(leader)
        our_order, their_order = ours.by_neuron(), theirs.by_neuron()
        lead, found = np.zeros(len(theirs), np.int64), paired[theirs.neuron[their_order]]
        lead[found] = theirs.time[their_order[found]] - ours.time[our_order[paired[ours.neuron[our_order]]]]
        return lead

    def _leeway(self) -> tuple[np.ndarray, np.ndarray]:
        """For each spike under way, by neuron: the earliest and latest time at which the same pulses have arrived."""
        order, tables = self.under_way.by_neuron(), self.tables
        time, neuron = self.under_way.time[order], self.under_way.neuron[order]
        earliest, latest = np.full(len(time), -FAR), np.full(len(time), -1)
        for synapse in tables.synapses[: tables.projections]:
            spikes = np.arange(*np.searchsorted(neuron, self.outline.bounds[synapse["source"] + np.arange(2)]))
            delay = np.full(len(spikes), synapse["delay"])
            if synapse["own_delays"] != NOT_OWN:
                first, last = (tables.start[synapse["rows"] + neuron[spikes] + k] for k in range(2))
                links = np.repeat(last - np.cumsum(last - first), last - first) + np.arange((last - first).sum())
                spikes, delay = np.repeat(spikes, last - first), tables.delays[synapse["own_delays"] + links]
            to_come = time[spikes] + delay >= 0
            np.maximum.at(earliest, spikes[to_come], -delay[to_come])
            np.minimum.at(latest, spikes[~to_come], -delay[~to_come] - 1)
        return earliest, latest
