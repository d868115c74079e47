"""The potentials of chosen neurons, at the first ticks after the transient."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np

from hpc_lif.measure.observable import Findings, Observable, Observation, Variable


class Potentials(Observable):
    """The controller's PotentialSampler fills it, as potentials do not follow from the spikes alone."""

    saved = ("time", "values", "filled", "missed")
    variables: ClassVar = {
        "potential": Variable("potential of chosen neurons; NaN where unused", ("potential_sample", "traced_neuron")),
        "potential_time": Variable("time of each sample, from the start of the run", ("potential_sample",)),
        "potentials_cut_short": Variable("1 if the run went on after the last sample", dtype="i1"),
    }

    def __init__(self, neurons: list[int], samples: int) -> None:
        self.neurons = np.array(neurons)
        self.time, self.values = np.full(samples, np.nan), np.full((samples, len(neurons)), np.nan)
        self.filled, self.missed = 0, False

    def note(self, time: float, potentials: np.ndarray) -> None:
        if self.filled == len(self.time):
            self.missed = True
        else:
            self.time[self.filled], self.values[self.filled] = time, potentials[self.neurons]
            self.filled += 1

    def add(self, seen: Observation) -> None:
        pass

    def merge(self, other: Self) -> None:
        """The first segment's trace stays."""
        self.missed = True

    def report(self, findings: Findings) -> None:
        findings.values |= {"potential": self.values, "potential_time": self.time, "potentials_cut_short": self.missed}

    def restated(self, record: Mapping[str, Any]) -> dict[str, np.ndarray]:
        samples, neurons = self.values.shape
        return {"time": record["potential_time"][:samples], "values": record["potential"][:samples, :neurons]}
