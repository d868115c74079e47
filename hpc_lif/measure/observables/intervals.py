"""The inter-spike intervals: mean, coefficient of variation and F(ISI)."""

import math
from typing import ClassVar, Self

import numpy as np

from hpc_lif.compiled.jit import kernel
from hpc_lif.measure.estimates import mean_variables, report_mean
from hpc_lif.measure.histogram import Histogram, axis_variables
from hpc_lif.measure.observable import BLOCKS, Findings, Observable, Observation, Settings, Variable


class Intervals(Observable):
    saved = ("by_block", "by_neuron", "histogram")
    blockwise = ("by_block",)
    variables: ClassVar = {
        **mean_variables("mean_isi", "mean inter-spike interval"),
        "isi_cv": Variable("coefficient of variation of a neuron's ISIs, averaged over the neurons"),
        "isi_count": Variable("F(ISI), as counts", ("isi_bin",), "i8"),
        **axis_variables("isi"),
    }

    def __init__(self, settings: Settings) -> None:
        self.by_block = np.zeros((2, BLOCKS))  # sum, count
        self.by_neuron = np.zeros((settings.neurons, 3))  # count, sum, sum of squares
        self.histogram = Histogram(settings.histogram_bins)

    def add(self, seen: Observation) -> None:
        self.by_block[:, seen.block] += _accumulate(seen.interval, seen.stretch.spike_neuron, self.by_neuron)
        self.histogram.count(seen.interval)

    def merge(self, other: Self) -> None:
        self.by_block += other.by_block
        self.by_neuron += other.by_neuron
        self.histogram.merge(other.histogram)

    def report(self, findings: Findings) -> None:
        report_mean(findings, "mean_isi", *self.by_block)
        count, total, squares = self.by_neuron[self.by_neuron[:, 0] >= 3].T
        variance = np.maximum(squares - total**2 / count, 0) / (count - 1)
        findings.values["isi_cv"] = np.mean(np.sqrt(variance) * count / total) if len(count) else np.nan
        findings.values |= {"isi_count": self.histogram.table, **self.histogram.axis_values("isi")}


@kernel
def _accumulate(intervals: np.ndarray, neurons: np.ndarray, by_neuron: np.ndarray) -> tuple[float, float]:
    total = count = 0.0
    for s in range(len(intervals)):
        interval, i = intervals[s], np.uint64(neurons[s])
        if not math.isnan(interval):
            total, count = total + interval, count + 1
            by_neuron[i, 0] += 1
            by_neuron[i, 1] += interval
            by_neuron[i, 2] += interval * interval
    return total, count
