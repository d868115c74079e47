"""The first spikes after the transient."""

from typing import ClassVar, Self

import numpy as np

from hpc_lif.measure.observable import Findings, Observable, Observation, Settings, Variable


class Raster(Observable):
    saved = ("time", "neuron", "filled")
    variables: ClassVar = {
        "spike_time": Variable("time from the start of the run; NaN where unused", ("spike",)),
        "spike_neuron": Variable("neuron that fired; -1 where unused", ("spike",), "i4"),
    }

    def __init__(self, settings: Settings) -> None:
        self.time = np.full(settings.record_spikes, np.nan)
        self.neuron = np.full(settings.record_spikes, -1, np.int32)
        self.filled = 0

    def add(self, seen: Observation) -> None:
        count = min(len(self.time) - self.filled, len(seen.stretch.spike_time))
        room = slice(self.filled, self.filled + count)
        self.time[room] = seen.start + seen.stretch.spike_time[:count]
        self.neuron[room] = seen.stretch.spike_neuron[:count]
        self.filled += count

    def merge(self, other: Self) -> None:
        """Spikes of different orbits make no raster: the first segment's stay."""

    def report(self, findings: Findings) -> None:
        if len(self.time):
            findings.values |= {"spike_time": self.time, "spike_neuron": self.neuron}
