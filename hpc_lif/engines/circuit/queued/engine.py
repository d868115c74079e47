"""Time passes in short epochs. All neurons are touched at their ends, and within them only those that pulses reach."""

from typing import Self

import numpy as np

from hpc_lif.compiled.jit import inlined, kernel
from hpc_lif.engines.circuit.arrays import ZERO, Log, Neurons, Orders, goes_on, take_snapshot, widened
from hpc_lif.engines.circuit.base import CircuitEngine
from hpc_lif.engines.circuit.poisson import Trains
from hpc_lif.engines.circuit.queued.flows import Flows, evolve, expand, updated
from hpc_lif.engines.circuit.queued.pulses import deliver_first, queue_spike, queue_trains
from hpc_lif.engines.circuit.queued.watch import Epoch, Watch, attend, empty_watch, fetch_next, survey
from hpc_lif.model.circuit.built import BuiltCircuit, Tables
from hpc_lif.model.circuit.outline import Outline
from hpc_lif.model.circuit.ticks import EXACT, NEVER

_SHORTEST_EPOCH, _FIRST_EPOCH = 1 / 512, 1 / 16  # of the longest
_LOOK_COST = 60  # of one look at a neuron, in what an epoch costs for each variable


class QueuedEngine(CircuitEngine):
    name = "queued"
    saved = (*CircuitEngine.saved, "epoch_share")

    def __init__(self, circuit: BuiltCircuit, tangents: int = 0, key: tuple[int, int] = (0, 0)) -> None:
        super().__init__(circuit, tangents, key)
        self.epoch_share = np.array([_FIRST_EPOCH])
        self._flows, self._watch = expand(self.tables), empty_watch(self.neurons)
        self._overshoot = 2 * self.neurons
        self._fan_out = np.bincount(self.tables.synapses["source"][: self.tables.projections], minlength=1).max()
        self._heap = np.empty((0, 3), np.int64)

    @classmethod
    def seconds(cls, outline: Outline, tangents: int = 0) -> float:
        rates, sizes, channels = outline.typical_rates(), np.diff(outline.bounds), outline.most_channels
        per_link = (1e-9 + 3e-10 * tangents) * (1 + channels) * (1 + (outline.neurons > 1e5))
        total = rates @ sizes * (3e-7 + 5e-9 * tangents) * (1 + channels)
        for each in outline.projections:
            arrivals = each.links if each.delays_differ else sizes[each.source]
            total += rates[each.source] * (each.links * per_link + arrivals * (6e-8 + 1e-8 * channels))
        total += sum(each.rate * sizes[each.target] for each in outline.inputs) * (3e-8 + 1e-8 * channels)
        times = [each.tau_m / 20 for each in outline.populations]
        epoch = min(times + [each.tau_s for each in outline.synapses if each.pulse != "delta"])
        return total + (2e-7 + 1e-9 * outline.variables * (1 + 0.5 * tangents)) / epoch

    def start_from(self, potentials: np.ndarray, field: float = 0.0) -> None:
        super().start_from(potentials, field)
        self.epoch_share[:] = _FIRST_EPOCH

    def _copy_orbit(self, leader: Self) -> None:
        super()._copy_orbit(leader)
        self.epoch_share[:] = getattr(leader, "epoch_share", _FIRST_EPOCH)

    def _run_kernel(self, log: Log, orders: Orders) -> tuple[int, int]:
        if len(self._heap) < (entries := 1 + len(self.input.table) + self._fan_out * len(log.time)):
            self._heap = np.empty((entries, 3), np.int64)
        state = self._neurons(), self.x.reshape(-1), log, self.input.trains
        return _iterate(self.tables, *state, self._flows, self._watch, self._heap, self.epoch_share, orders)


@kernel
def _iterate(
    tables: Tables,
    neurons: Neurons,
    flat: np.ndarray,
    log: Log,
    trains: Trains,
    flows: Flows,
    watch: Watch,
    heap: np.ndarray,
    epoch_share: np.ndarray,
    orders: Orders,
) -> tuple[int, int]:
    size, queued, now, snapshots, queue = queue_trains(heap, trains), ZERO, ZERO, ZERO, watch.queue
    while goes_on(orders, log.filled[0], now, snapshots):
        planned = now + int(epoch_share[0] * min(flows.reach, EXACT))
        epoch, spikes_before, looks = Epoch(now, min(planned, orders.ends[snapshots])), log.filled[0], ZERO
        alarms = survey(tables, neurons, flat, watch, epoch)
        while True:
            # One round of an instant: all who are at threshold fire, then all pulses that are due are summed.
            while alarms or (queue.size[0] and queue.time[1] == now - epoch.start):
                i = widened(watch.alarmed, alarms - 1) if alarms else queue.neuron[1]
                alarms, looks = max(alarms - 1, 0), looks + 1
                fetch_next(tables, neurons, watch, alarms)
                attend(tables, neurons, log, flows, watch, epoch, i, now)
            while queued < log.filled[0]:
                size, queued = queue_spike(heap, size, tables, log, queued), queued + 1
            if now == epoch.end:
                break
            while heap[0, 0] == now:
                size, alarms = deliver_first(heap, size, tables, flat, log, trains, flows, watch, epoch, alarms)
            if log.filled[0] - spikes_before >= len(tables.gap):  # the log has room for no more than twice that
                epoch = Epoch(epoch.start, now + 1)
            if not alarms:
                now = min(heap[0, 0], epoch.start + int(queue.time[1]) if queue.size[0] else NEVER, epoch.end)
        for p, population in enumerate(tables.populations):
            flow = flows.values[updated(flows, p, population.channels, now - epoch.start)]
            evolve(neurons.x, flat, population, flow, (now - epoch.start) * tables.tick)
        epoch_share[0] = _balanced(epoch_share[0], neurons.x, looks, log.filled[0] - spikes_before, now == planned)
        if now == orders.ends[snapshots]:
            take_snapshot(tables.populations, neurons.x, orders, snapshots)
            snapshots += 1
    return now, snapshots


@inlined
def _balanced(share: float, x: np.ndarray, looks: int, spikes: int, was_whole: bool) -> float:
    """The next epoch's length. Longer ones are fewer, but bring more looks at neurons that do not fire after all."""
    in_vain = _LOOK_COST * (looks - spikes * (4 if x.shape[0] == 1 else 8))
    of_epoch = x.shape[0] * x.shape[1] + 300
    if in_vain > 1.5 * of_epoch:
        return max(0.875 * share, _SHORTEST_EPOCH)
    return min(1.125 * share, 1.0) if was_whole and in_vain < 0.7 * of_epoch else share
