"""The Fano factor: the variance of a neuron's spike count in a window of time, over its mean."""

from typing import ClassVar, Self

import numpy as np

from hpc_lif.compiled.jit import kernel
from hpc_lif.measure.observable import Findings, Observable, Observation, Variable
from hpc_lif.measure.populations.jackknife import NeuronSample
from hpc_lif.measure.populations.layout import Layout, report_for_all, variables_for_all
from hpc_lif.measure.populations.windows import Windows, window_of

FEWEST_WINDOWS = 4


class FanoFactor(Observable):
    saved = ("windows", "open", "totals", "counted", "sample")
    variables: ClassVar = {
        **variables_for_all("fano_factor", "variance over mean of a neuron's spike count, averaged over the neurons"),
        "fano_window": Variable("time over which spikes are counted for the Fano factor"),
    }

    def __init__(self, layout: Layout) -> None:
        self.windows, self.sample = Windows(layout.fano_window), NeuronSample(layout)
        self.open = np.zeros(layout.neurons, np.int32)  # the counts in the present window
        self.totals = np.zeros((2, layout.neurons))  # sum and sum of squares, over `counted` windows
        self.counted = 0

    def add(self, seen: Observation) -> None:
        scale, ended = self.windows.follow(seen)
        spikes, sample = (seen.stretch.spike_time, seen.stretch.spike_neuron), (self.sample.neurons, self.sample.sums)
        _count(spikes, scale, ended, self.open, self.totals, sample, seen.block)
        self.counted += ended

    def merge(self, other: Self) -> None:
        self.totals += other.totals
        self.counted += other.counted
        self.sample.sums += other.sample.sums

    def report(self, findings: Findings) -> None:
        counted = np.full(len(self.open), self.counted if self.counted >= FEWEST_WINDOWS else np.nan)
        with np.errstate(divide="ignore", invalid="ignore"):
            values = _fano_factor(np.vstack([counted, self.totals]))
        groups = findings.groups * (self.counted >= findings.groups)
        report_for_all(findings, "fano_factor", *self.sample.means(values, _fano_factor, groups))
        findings.values["fano_window"] = self.windows.width


def _fano_factor(sums: np.ndarray) -> np.ndarray:
    windows, total, squares = sums
    return (squares - total**2 / windows) / (windows - 1) * windows / total


@kernel
def _count(
    spikes: tuple[np.ndarray, np.ndarray],
    scale: tuple[float, float],
    ended: int,
    counts: np.ndarray,
    totals: np.ndarray,
    sample: tuple[np.ndarray, np.ndarray],
    block: int,
) -> None:
    (times, neurons), (sampled, sums), s = spikes, sample, 0
    for window in range(ended + 1):
        while s < len(times) and window_of(times[s], scale, ended) <= window:
            counts[np.uint64(neurons[s])] += 1
            s += 1
        if window < ended:
            for k in range(len(sampled)):
                count = float(counts[sampled[k]])
                sums[0, k, block] += 1
                sums[1, k, block] += count
                sums[2, k, block] += count * count
            for i in range(len(counts)):
                totals[0, i] += counts[i]
                totals[1, i] += float(counts[i]) ** 2
                counts[i] = 0
