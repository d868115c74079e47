"""Windows one after the other, on one thread or several."""

from collections import Counter
from functools import partial

import numpy as np

from hpc_lif.compiled.jit import kernel
from hpc_lif.compiled.team import Team, claim, forget_claims, meet, together
from hpc_lif.engines.circuit.arrays import ZERO, Log, Neurons, Orders, goes_on
from hpc_lif.engines.circuit.base import CircuitEngine
from hpc_lif.engines.circuit.delayed.arrivals import ARRIVAL, Arrivals, list_arrivals
from hpc_lif.engines.circuit.delayed.firing import LONGEST_WINDOW, Place
from hpc_lif.engines.circuit.delayed.tiles import Outbox, Tiling, empty_outbox, split
from hpc_lif.engines.circuit.delayed.window import commit, run_tile
from hpc_lif.engines.circuit.poisson import Trains, block_bounds
from hpc_lif.model.circuit.built import BuiltCircuit, Tables
from hpc_lif.model.circuit.outline import Outline
from hpc_lif.model.circuit.ticks import EXACT

_OVERFLOW = -1  # in place of the time that passed
_LEAST_DELAY = 1e-6  # of tau_m: surely a whole tick
_BLOCKS_PER_THREAD = 4  # with fewer, unequal shares and the work between windows eat up the gain


class DelayedEngine(CircuitEngine):
    name = "delayed"

    def __init__(self, circuit: BuiltCircuit, tangents: int = 0, key: tuple[int, int] = (0, 0)) -> None:
        super().__init__(circuit, tangents, key)
        tables, populations = self.tables, self.tables.populations
        longest = min(int(LONGEST_WINDOW * populations["tau_m"].min() / tables.tick), EXACT - 1)
        self._window = int(tables.synapses["delay"][: tables.projections].min(initial=longest))
        self._may_overflow = populations["refractory"].min() < self._window
        pairs = Counter((each.source, each.target) for each in self.outline.projections)
        self._arrivals_per_spike = max(pairs.values(), default=0)
        self._spikes_per_neuron = 1  # in a window, on average over a tile
        self._split()

    @classmethod
    def applies_to(cls, outline: Outline) -> bool:
        least = _LEAST_DELAY * min(each.tau_m for each in outline.populations)
        delayed = all(each.delay >= least and not each.delays_differ for each in outline.projections)
        return delayed and not outline.most_channels

    @classmethod
    def seconds(cls, outline: Outline, tangents: int = 0) -> float:
        rates, sizes = outline.typical_rates(), np.diff(outline.bounds)
        total = rates @ sizes * (1.5e-7 + 3e-9 * tangents)
        for each in outline.projections:
            total += rates[each.source] * (each.links * (6e-10 + 2.5e-10 * tangents) + 4e-8 * sizes[each.source])
        total += 2.5e-9 * sum(each.rate * sizes[each.target] for each in outline.inputs)
        windows = [LONGEST_WINDOW * each.tau_m for each in outline.populations]
        window = min(windows + [each.delay for each in outline.projections])
        return total + (2e-7 * len(sizes) + 3e-10 * outline.neurons * (1 + tangents)) / window

    @classmethod
    def useful_threads(cls, outline: Outline) -> int:
        return sum(len(block_bounds(each.neurons)) - 1 for each in outline.populations) // _BLOCKS_PER_THREAD or 1

    def _split(self) -> None:
        self._tiling, self._split_for = split(self.tables, self.input.table, self.threads), self.threads
        self._members = min(self.threads, len(self._tiling.tiles))
        self._listed = np.empty((self._members, 0), ARRIVAL)
        self._make_outbox()

    def _make_outbox(self) -> None:
        self._outbox = empty_outbox(self._tiling.tiles, self._spikes_per_neuron, self.tangents)
        self._overshoot = len(self._outbox.time)

    def _fill_log(self, orders: Orders) -> tuple[Log, int, int]:
        if self.threads != self._split_for:
            self._split()
        before = {name: array.copy() for name, array in self.dump().items()} if self._may_overflow else {}
        while (outcome := super()._fill_log(orders))[1] == _OVERFLOW:
            self.restore(before)
            if self._spikes_per_neuron > self._highest_rate * self._window * self.tables.tick + 20:
                raise self._runaway()
            self._spikes_per_neuron *= 2
            self._make_outbox()
        return outcome

    def _run_kernel(self, log: Log, orders: Orders) -> tuple[int, int]:
        if self._listed.shape[1] < (most := self._arrivals_per_spike * len(log.time)):
            self._listed = np.empty((self._members, most), ARRIVAL)
        arrivals = Arrivals(self._listed, np.empty((self._members, self.tables.projections + 8, 2), np.int64))
        state = self._neurons(), self.x.reshape(-1), log, self.input.trains
        work = self._tiling, self._outbox, arrivals, np.ones(1, bool)
        return together(partial(_iterate, self.tables, *state, *work, self._window, orders), self._members)


@kernel
def _iterate(
    tables: Tables,
    neurons: Neurons,
    u: np.ndarray,
    log: Log,
    trains: Trains,
    tiling: Tiling,
    outbox: Outbox,
    arrivals: Arrivals,
    all_fit: np.ndarray,
    window: int,
    orders: Orders,
    team: Team,
) -> tuple[int, int]:
    now, snapshots, member = ZERO, ZERO, team.member
    listed, arrays = arrivals.listed[member], (tables.drive, tables.gap, u, log.shift.shape[1], neurons, log.shift)
    while goes_on(orders, log.filled[0], now, snapshots):
        end, listed_for, count = min(now + window, orders.ends[snapshots]), -1, 0
        if end > now:
            number = claim(team, -1)
            while number < len(tiling.tiles):
                tile = tiling.tiles[number]
                population = tables.populations[tile.population]
                place = Place(now, end, tables.tick / population.tau_m, tile, population, *arrays, tiling, outbox)
                if tile.population != listed_for:
                    count = list_arrivals(tables, log, place, listed, arrivals.heads[member])
                    listed_for = tile.population
                run_tile(tables, trains, place, listed[:count])
                number = claim(team, number)
            meet(team)
            if member == 0:
                forget_claims(team)
                all_fit[0] = commit(tiling.tiles, outbox, log)
            meet(team)
            if not all_fit[0]:
                return _OVERFLOW, 0
        now = end
        snapshots += now == orders.ends[snapshots]  # without currents there is nothing to record
    return now, snapshots
