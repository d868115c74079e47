"""The share of a surrogate's spikes that its noise fires against the drift."""

from typing import ClassVar, Self

import numpy as np

from hpc_lif.measure.observable import Findings, Observable, Observation, Variable
from hpc_lif.model.parameters import Parameters


class NoiseDriven(Observable):
    saved = since_format_2 = ("counts",)
    variables: ClassVar = {
        "noise_driven_share": Variable("share of the spikes fired while a + gE was too low to reach threshold")
    }

    def __init__(self, parameters: Parameters, tick: float) -> None:
        self._parameters, self._tick = parameters, tick
        self.counts = np.zeros(2)  # such spikes, all spikes

    def add(self, seen: Observation) -> None:
        a, g, _ = self._parameters
        times = seen.stretch.spike_time
        if len(seen.mean_e):
            too_low = a + g * seen.mean_e <= 1
            self.counts[1] += len(times)
            if too_low.any():  # each spike takes the field of a tick next to it
                self.counts[0] += too_low.take((times / self._tick).astype(np.int64), mode="clip").sum()

    def merge(self, other: Self) -> None:
        self.counts += other.counts

    def report(self, findings: Findings) -> None:
        findings.values["noise_driven_share"] = self.counts[0] / (self.counts[1] or np.nan)
