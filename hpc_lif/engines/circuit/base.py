"""What all circuit engines share: cutting a stretch into calls of a kernel, and the watch for runaway."""

import math
from itertools import accumulate
from typing import ClassVar, Self

import numpy as np

from hpc_lif.engines.base import Stretch
from hpc_lif.engines.circuit.arrays import DRIFTED, Log, Orders
from hpc_lif.engines.circuit.poisson import TRAIN_BYTES, count_trains
from hpc_lif.engines.circuit.state import LONG_AGO
from hpc_lif.engines.circuit.under_way import count_ties
from hpc_lif.engines.circuit.vectors import CircuitVectors
from hpc_lif.errors import SimulationError
from hpc_lif.model.circuit import built
from hpc_lif.model.circuit.built import NOT_OWN, BuiltCircuit
from hpc_lif.model.circuit.outline import ALPHA, RUNAWAY, Outline
from hpc_lif.model.circuit.ticks import FAR


class CircuitEngine(CircuitVectors):
    """Subclasses give `_run_kernel`, and say what they apply to and cost.

    A kernel stops only where it would have brought all neurons to one time anyway, so stopping leaves no trace.
    """

    name: ClassVar[str]
    saved = (*CircuitVectors.saved, "ties", "forced", "watched_spikes", "watched_time")

    def __init__(self, circuit: BuiltCircuit, tangents: int = 0, key: tuple[int, int] = (0, 0)) -> None:
        if not self.applies_to(circuit.outline):
            raise ValueError(f"the {self.name} engine does not apply to this circuit")
        super().__init__(circuit, tangents, key)
        outline, projections = self.outline, self.tables.synapses[: self.tables.projections]
        self.dimension = self.dimension_of(outline)
        self.deterministic = self.has_flow = not any(each.rate * each.weight for each in outline.inputs)
        self.erases = any(each.delay for each in outline.projections) or any(
            each.pulse == "delta" and (each.weight > 0 or getattr(each, "weights_differ", False))
            for each in outline.synapses
        )
        self.probes = np.zeros(0, np.int64)
        self.ties = self.forced = 0
        self.watched_spikes, self.watched_time = np.zeros(len(outline.populations), np.int64), 0.0
        # Alpha pulses start so gently that the order of events does not matter to first order.
        abrupt = projections[projections["pulse"] != ALPHA]
        self._can_tie = len(abrupt) > 0
        self._tie_delays = np.unique(abrupt["delay"][(abrupt["own_delays"] == NOT_OWN) & (abrupt["delay"] > 0)])
        self._overshoot = self.neurons  # the most spikes that a kernel can add once it has enough
        self._most_under_way, self._highest_rate = _most_under_way(outline), RUNAWAY * outline.natural_rate

    @classmethod
    def applies_to(cls, outline: Outline) -> bool:
        return True

    @classmethod
    def dimension_of(cls, outline: Outline) -> int:
        """The most finite exponents: there cannot be more than a vector has entries on average."""
        return outline.variables + outline.spikes_under_way(2 * outline.natural_rate, burst=0)

    @classmethod
    def seconds(cls, outline: Outline, tangents: int = 0) -> float:
        """Core time for a unit of model time, good to a factor of two or three."""
        raise NotImplementedError

    @classmethod
    def useful_threads(cls, outline: Outline) -> int:
        return 1

    @classmethod
    def setup_seconds(cls, outline: Outline) -> float:
        links = sum(each.links * (1 + each.weights_differ + 10 * each.delays_differ) for each in outline.projections)
        return 0.01 + 2.5e-8 * links + 1e-7 * outline.neurons

    @classmethod
    def peak_bytes(cls, outline: Outline, tangents: int = 0) -> float:
        """With the links, and the building of them."""
        log = (_batch(outline.neurons, tangents) + 2 * outline.neurons) * (60 + 16 * tangents)
        return built.peak_bytes(outline) + 100 * outline.neurons + log + 2 * cls.dump_bytes(outline, tangents)

    @classmethod
    def dump_bytes(cls, outline: Outline, tangents: int = 0) -> int:
        state = 8 * outline.neurons * (2 + 2 * outline.most_channels) * (1 + tangents)
        return state + _most_under_way(outline) * (13 + 8 * tangents) + count_trains(outline) * TRAIN_BYTES + 8192

    @classmethod
    def end_state_bytes(cls, outline: Outline) -> int:
        state = 8 * outline.neurons * (2 + 2 * outline.most_channels) + 8 * len(outline.synapses)
        return state + 12 * _most_under_way(outline) + 4096

    def advance(self, spike_limit: int, gaps: np.ndarray) -> Stretch:
        tick = self.tables.tick
        ends = list(accumulate(round(gap) for gap in np.clip(gaps[:-1] / tick, 0, 1e40).tolist()))
        began = self.ticks
        stretch = self._advance(spike_limit, ends)
        elapsed, snapshots = self.ticks - began, stretch.snapshots
        gaps[:snapshots] = 0
        if snapshots < len(ends) and elapsed > (ends[snapshots - 1] if snapshots else 0):
            gaps[snapshots] = (ends[snapshots] - elapsed) * tick
        return stretch

    def keep_up(self, leader: Self) -> Stretch:
        """Advance to the very time of an engine that this one was placed beside."""
        return self._advance(FAR, [max(leader.ticks - self.ticks, 0)])

    def drop_next_spike(self, first: int = 0, last: int | None = None) -> None:
        """The next spike of these neurons resets its neuron as usual, but sends no pulses."""
        self.under_way.dropping[:] = first, self.neurons if last is None else last

    def _run_kernel(self, log: Log, orders: Orders) -> tuple[int, int]:
        """Returns the time that passed and the number of snapshots."""
        raise NotImplementedError

    def _fill_log(self, orders: Orders) -> tuple[Log, int, int]:
        log = self.under_way.open_log(orders.enough - len(self.under_way) + self._overshoot)
        return log, *self._run_kernel(log, orders)

    def _advance(self, spike_limit: int, ends: list[int]) -> Stretch:
        moments = np.zeros((len(ends), len(self.outline.populations), 4))
        deviations, probes = np.zeros((len(ends), len(self.probes))), np.asarray(self.probes, np.int64)
        times, neurons = [np.zeros(0)], [np.zeros(0, np.int64)]
        elapsed = snapshots = spikes = 0
        while snapshots < len(ends) and spikes < spike_limit:
            known, batch = len(self.under_way), min(spike_limit - spikes, _batch(self.neurons, self.tangents))
            near_ends = np.array([min(end - elapsed, 2 * FAR) for end in ends[snapshots:]], np.int64)
            orders = Orders(near_ends, int(known + batch), probes, moments[snapshots:], deviations[snapshots:])
            log, now, taken = self._fill_log(orders)
            time, neuron = self._new_spikes(log, known)
            times.append((time + float(elapsed)) * self.tables.tick)
            neurons.append(neuron)
            self._move_clock(log, now)
            self._check_rates(neuron, now)
            elapsed, snapshots, spikes = elapsed + now, snapshots + taken, spikes + len(time)
        duration = float(elapsed) * self.tables.tick
        spike_time = np.minimum(np.concatenate(times), duration)
        return Stretch(duration, spike_time, np.concatenate(neurons), moments[:snapshots], deviations[:snapshots])

    def _new_spikes(self, log: Log, known: int) -> tuple[np.ndarray, np.ndarray]:
        """By time, then by neuron."""
        new = slice(known, log.filled[0])
        time, neuron = log.time[new], log.neuron[new].astype(np.int64)
        self.forced += len(time) - int(np.count_nonzero(log.flags[new] & DRIFTED))
        if self._can_tie:
            self.ties += count_ties(log, known, self._tie_delays, np.zeros_like(self._tie_delays))
        together = time[1:] == time[:-1]
        if (together & (neuron[1:] < neuron[:-1])).any():
            instant = np.cumsum(np.append(0, ~together))
            neuron = np.sort(instant * self.neurons + neuron, kind="stable") - instant * self.neurons
        return time, neuron

    def _move_clock(self, log: Log, now: int) -> None:
        """Times count from the present, so they keep their digits however long the run."""
        self.under_way.keep_from(log, now, self.tables.populations)
        np.maximum(self.release - now, LONG_AGO, out=self.release)
        self.input.time -= now
        self.clock[:] = divmod(self.ticks + now, FAR)

    def _check_rates(self, fired: np.ndarray, now: int) -> None:
        lasts = self.tables.populations["last"]
        sizes = lasts - self.tables.populations["first"]
        self.watched_spikes += np.bincount(np.searchsorted(lasts, fired, "right"), minlength=len(sizes))
        self.watched_time += now * self.tables.tick
        judged = self.watched_spikes > 20 * sizes + 1000  # more than any burst
        too_fast = judged & (self.watched_spikes > self._highest_rate * self.watched_time * sizes)
        if too_fast.any() or len(self.under_way) > self._most_under_way or not math.isfinite(self.x[1:, :, 0].sum()):
            raise self._runaway()
        if judged.any():
            self.watched_spikes[:], self.watched_time = 0, 0.0

    def _runaway(self) -> SimulationError:
        return SimulationError(
            f"the firing rate ran away by time {self.ticks * self.tables.tick:.4g}: excitation is too strong;"
            " weaken it, or give the neurons a refractory time"
        )


def _batch(neurons: int, tangents: int) -> int:
    """Spikes in one call of a kernel: enough to pay for the passes over all neurons around it."""
    return max((1 << 18) // (8 + tangents), neurons)


def _most_under_way(outline: Outline) -> int:
    """More than these count as runaway. Refractory times can make that impossible."""
    return outline.spikes_under_way(100 * outline.natural_rate, burst=4) + 256
