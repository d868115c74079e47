"""A raster that every run of a circuit keeps: the first spikes of some neurons of each population."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np

from hpc_lif.measure.observable import Findings, Observable, Observation, Settings, Variable
from hpc_lif.measure.observables.raster import Raster
from hpc_lif.measure.populations.layout import Layout

NEURONS, SPIKES = 100, 8192  # of each population, and in all


class SampleRaster(Observable):
    saved = ("raster",)
    variables: ClassVar = {
        "raster_time": Variable("time of the first spikes of a sample of neurons; NaN where unused", ("raster_spike",)),
        "raster_neuron": Variable("neuron that fired; -1 where unused", ("raster_spike",), "i4"),
    }

    def __init__(self, settings: Settings, layout: Layout) -> None:
        self.raster = Raster(settings._replace(record_spikes=SPIKES))
        self._is_shown = np.zeros(layout.neurons, bool)
        self._is_shown[layout.sample(NEURONS)] = True

    def add(self, seen: Observation) -> None:
        if self.raster.filled < SPIKES:
            stretch = seen.stretch
            shown = self._is_shown[stretch.spike_neuron]
            stretch = stretch._replace(spike_time=stretch.spike_time[shown], spike_neuron=stretch.spike_neuron[shown])
            self.raster.add(seen._replace(stretch=stretch))

    def merge(self, other: Self) -> None:
        """The first segment's stays."""

    def report(self, findings: Findings) -> None:
        findings.values |= {"raster_time": self.raster.time, "raster_neuron": self.raster.neuron}

    def restated(self, record: Mapping[str, Any]) -> dict[str, np.ndarray]:
        return {"raster.time": record["raster_time"], "raster.neuron": record["raster_neuron"]}
