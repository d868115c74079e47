"""Kuramoto's order parameter R = |mean exp(i phase)|, with a phase that rises evenly from spike to spike."""

import math
from typing import ClassVar, Self

import numpy as np

from hpc_lif.compiled.jit import kernel
from hpc_lif.measure.observable import Findings, Observable, Observation, Settings, Variable

SPACING = 12.7  # between the instants at which R is taken
# A phase is known only at the neuron's next spike, so this many instants stay open.
# A neuron that is silent for longer is left out.
OPEN_INSTANTS = 16
NUMBER, COUNT, COSINE, SINE = range(4)


class Synchrony(Observable):
    saved = ("pending", "closed", "clock")
    variables: ClassVar = {"synchrony": Variable("Kuramoto order parameter R, averaged over time")}

    def __init__(self, settings: Settings) -> None:
        self.pending = np.zeros((OPEN_INSTANTS, 4))
        self.closed = np.zeros(2)  # sum of R, count
        self.clock = 0.75 * SPACING  # so that a short run has an instant too

    def add(self, seen: Observation) -> None:
        _add_phases(seen.stretch.spike_time, seen.interval, self.clock, self.pending, self.closed)
        self.clock += seen.stretch.duration

    def merge(self, other: Self) -> None:
        self.closed += other._totals()

    def report(self, findings: Findings) -> None:
        total, count = self._totals()
        findings.values["synchrony"] = total / count if count else np.nan

    def _totals(self) -> np.ndarray:
        # At the last instant, only the neurons that were about to fire may have been heard from.
        heard = self.pending[self.pending[:, COUNT] > 0]
        whole = heard[heard[:, NUMBER] < self.pending[:, NUMBER].max()]
        return self.closed + np.array([np.sum(np.hypot(*whole[:, COSINE:].T) / whole[:, COUNT]), len(whole)])


@kernel
def _add_phases(
    times: np.ndarray, intervals: np.ndarray, clock: float, pending: np.ndarray, closed: np.ndarray
) -> None:
    for s in range(len(times)):
        now = clock + times[s]
        number, began = int(now * (1 / SPACING)), now - intervals[s]
        while number > 0 and number * SPACING > began:
            instant = pending[number % OPEN_INSTANTS]
            if instant[NUMBER] > number:
                break
            if instant[NUMBER] < number:
                if instant[COUNT]:
                    closed[0] += math.hypot(instant[COSINE], instant[SINE]) / instant[COUNT]
                    closed[1] += 1
                instant[NUMBER], instant[COUNT], instant[COSINE], instant[SINE] = number, 0, 0, 0
            phase = 2 * math.pi * (number * SPACING - began) / intervals[s]
            instant[COUNT] += 1
            instant[COSINE] += math.cos(phase)
            instant[SINE] += math.sin(phase)
            number -= 1
