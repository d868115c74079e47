"""The first spikes after the transient."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np

from hpc_lif.measure.observable import Findings, Observable, Observation, Settings, Variable


class Raster(Observable):
    saved = ("time", "neuron", "filled")
    variables: ClassVar = {
        "spike_time": Variable("time from the start of the run; NaN where unused", ("spike",)),
        "spike_neuron": Variable("neuron that fired; -1 where unused", ("spike",), "i4"),
        "spikes_cut_short": Variable("1 if more spikes were measured than recorded", dtype="i1"),
    }

    def __init__(self, settings: Settings) -> None:
        self.time = np.full(settings.record_spikes, np.nan)
        self.neuron = np.full(settings.record_spikes, -1, np.int32)
        self.filled = 0

    def add(self, seen: Observation) -> None:
        count = min(max(len(self.time) - self.filled, 0), len(seen.stretch.spike_time))
        room = slice(self.filled, self.filled + count)
        self.time[room] = seen.start + seen.stretch.spike_time[:count]
        self.neuron[room] = seen.stretch.spike_neuron[:count]
        self.filled += count

    def merge(self, other: Self) -> None:
        """Spikes of different orbits make no raster: the first segment's stay."""

    def report(self, findings: Findings) -> None:
        if len(self.time):
            findings.values |= {"spike_time": self.time, "spike_neuron": self.neuron}
            findings.values["spikes_cut_short"] = self.filled < findings.values["spikes"]

    def restated(self, record: Mapping[str, Any]) -> dict[str, np.ndarray]:
        room = len(self.time)
        return {"time": record["spike_time"][:room], "neuron": record["spike_neuron"][:room]} if room else {}
