"""A circuit's state, which is the same for all engines: how it starts, ends, and is shown."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from hpc_lif.compiled.lanes import aligned_zeros
from hpc_lif.engines.base import Engine
from hpc_lif.engines.circuit.arrays import DROPPED, Neurons
from hpc_lif.engines.circuit.poisson import PoissonInput
from hpc_lif.engines.circuit.under_way import UnderWay
from hpc_lif.errors import InputError
from hpc_lif.model.circuit.built import BuiltCircuit
from hpc_lif.model.circuit.outline import ALPHA, DELTA
from hpc_lif.model.circuit.ticks import FAR

LONG_AGO = -2 * FAR  # the release of a neuron that has not fired, or not for very long


class CircuitState(Engine):
    saved: ClassVar[tuple[str, ...]] = ("x", "release", "release_shift", "under_way", "input", "clock")

    def __init__(self, circuit: BuiltCircuit, tangents: int, key: tuple[int, int]) -> None:
        self.circuit, self.tangents = circuit, tangents
        self.outline, self.tables = circuit
        self.neurons, self.variables = self.outline.neurons, self.outline.variables
        self._by_neuron: dict[str, np.ndarray] = {}
        self.x = aligned_zeros((1 + 2 * self.outline.most_channels, self.neurons, 1 + tangents))
        self.release = np.full(self.neurons, LONG_AGO)
        self.release_shift = np.zeros((self.neurons, tangents))
        self.under_way = UnderWay(tangents)
        self.input = PoissonInput(circuit, key)
        self.clock = np.zeros(2, np.int64)  # ticks since the start, as quotient and remainder by FAR

    @property
    def ticks(self) -> int:
        return int(self.clock[0]) * FAR + int(self.clock[1])

    @property
    def refractory(self) -> np.ndarray:
        return self.release > 0

    def of_neurons(self, field: str) -> np.ndarray:
        """A value of each neuron's population."""
        if field not in self._by_neuron:
            values = self.tables.populations[field]
            spread = np.repeat(values, np.diff(self.outline.bounds)) if np.ptp(values) else values[0]
            self._by_neuron[field] = np.broadcast_to(spread, self.neurons)
        return self._by_neuron[field]

    def potentials(self) -> np.ndarray:
        return np.where(self.refractory, self.of_neurons("reset"), self.x[0, :, 0] + self.tables.drive)

    def scaled_potentials(self) -> np.ndarray:
        """0 at reset, and 1 at threshold."""
        reset = self.of_neurons("reset")
        return (self.potentials() - reset) / (self.of_neurons("threshold") - reset)

    def start_from(self, potentials: np.ndarray, field: float = 0.0) -> None:
        """A neuron at or above threshold fires at once. There are no currents, and no pulses under way."""
        if field:
            raise InputError("a circuit's currents start at 0: initial_field is for the paper's network")
        self.x[...], self.release[:], self.release_shift[...], self.clock[:] = 0, LONG_AGO, 0, 0
        below = potentials < self.of_neurons("threshold")
        self.x[0, :, 0] = np.where(below, potentials - self.tables.drive, self.tables.gap)
        self.under_way.replace(*np.zeros((3, 0), np.int64))
        self.input.rewind()

    def end_state(self) -> dict[str, np.ndarray]:
        """In the model's own units, so that it can start the same graph with other parameters."""
        spikes, tick = self.under_way, self.tables.tick
        sent = spikes.flags & DROPPED == 0
        return {
            "potential": self.potentials(),
            "currents": self.x[1:, :, 0].copy(),
            "channels": self._channels(),
            "refractory_left": np.maximum(self.release, 0) * tick,
            "spike_age": -spikes.time[sent] * tick,
            "spike_neuron": spikes.neuron[sent],
        }

    def start_at(self, state: Mapping[str, np.ndarray]) -> None:
        """Spikes keep their ages, so their pulses arrive after this circuit's delays, unless those are past."""
        if len(state["potential"]) != self.neurons or len(state["channels"]) != len(self.tables.synapses):
            raise InputError("the state to start from is of a circuit with other neurons, projections or inputs")
        self.start_from(state["potential"])
        self._take_currents(state["currents"], state["channels"])
        left = np.rint(np.minimum(state["refractory_left"] / self.tables.tick, FAR)).astype(np.int64)
        self.release[:] = np.where(left > 0, np.minimum(left, self.of_neurons("refractory")), LONG_AGO)
        age = np.rint(np.clip(state["spike_age"] / self.tables.tick, 1, 2 * FAR)).astype(np.int64)
        kept = age <= self.of_neurons("longest_delay")[state["spike_neuron"]]
        self.under_way.replace(-age[kept], state["spike_neuron"][kept], np.zeros(kept.sum()))

    @property
    def silent(self) -> bool:
        """No neuron can ever fire again."""
        if len(self.under_way) or any(each.rate > 0 < each.weight for each in self.outline.inputs):
            return False
        u = np.where(self.refractory, self.of_neurons("reset") - self.tables.drive, self.x[0, :, 0])
        highest = np.maximum(u, 0.0)  # that u can ever get
        for population, rates in zip(self.tables.populations, self.tables.decay_rate, strict=True):
            members = slice(population["first"], population["last"])
            for c, rate in enumerate(rates[: population["channels"]]):
                e, p = np.maximum(self.x[1 + 2 * c : 3 + 2 * c, members, 0], 0.0)
                highest[members] += e / rate + p / rate**2
        return bool((highest < self.tables.gap).all())

    def _neurons(self) -> Neurons:
        return Neurons(self.x, self.release, self.release_shift)

    def _channels(self) -> np.ndarray:
        """Of each projection and input; -1 for delta pulses."""
        return np.where(self.tables.synapses["pulse"] == DELTA, -1, self.tables.synapses["channel"])

    def _take_currents(self, currents: np.ndarray, channels: np.ndarray) -> None:
        """Each former current goes on as part of that of the first projection or input that fed it."""
        taken, synapses = set(), self.tables.synapses
        for p, old, new in zip(synapses["target"], channels, self._channels(), strict=True):
            if min(old, new) >= 0 and (p, old) not in taken:
                taken.add((p, old))
                members = slice(*self.outline.bounds[p : p + 2])
                shared = (synapses["target"] == p) & (self._channels() == new)
                for k in range(1 + (ALPHA in synapses["pulse"][shared])):
                    self.x[1 + 2 * new + k, members, 0] += currents[2 * old + k, members]
