"""The inter-spike intervals: mean, coefficient of variation and F(ISI)."""

import math
from typing import ClassVar, Self

import numpy as np

from hpc_lif.compiled.jit import kernel
from hpc_lif.measure.estimates import estimate, mean_variables, report_mean
from hpc_lif.measure.histogram import Histogram, axis_variables
from hpc_lif.measure.observable import BLOCKS, Findings, Observable, Observation, Settings, Variable


class Intervals(Observable):
    saved = ("by_block", "by_neuron", "histogram", "first_spikes", "rate_by_block")
    since_format_2 = ("first_spikes", "rate_by_block")
    blockwise = ("by_block", "rate_by_block")
    variables: ClassVar = {
        **mean_variables("mean_isi", "mean inter-spike interval"),
        "isi_cv": Variable("coefficient of variation of a neuron's ISIs, averaged over the neurons"),
        "isi_count": Variable("F(ISI), as counts", ("isi_bin",), "i8"),
        **axis_variables("isi"),
        "rate": Variable("spikes of a neuron in a unit of time"),
        "rate_error": Variable("standard error of rate, from blocks"),
        "neuron_rate": Variable("each neuron's spikes in a unit of time", ("neuron",)),
        "neuron_cv": Variable("coefficient of variation of each neuron's ISIs; NaN if it has under three", ("neuron",)),
    }

    def __init__(self, settings: Settings) -> None:
        self.by_block = np.zeros((2, BLOCKS))  # sum, count
        self.by_neuron = np.zeros((settings.neurons, 3))  # count, sum, sum of squares
        self.histogram = Histogram(settings.histogram_bins)
        self.first_spikes = np.zeros(settings.neurons)  # they end no interval
        self.rate_by_block = np.zeros((2, BLOCKS))  # spikes, time

    def add(self, seen: Observation) -> None:
        self.by_block[:, seen.block] += _accumulate(
            seen.interval, seen.stretch.spike_neuron, self.by_neuron, self.first_spikes
        )
        self.rate_by_block[:, seen.block] += len(seen.interval), seen.stretch.duration
        self.histogram.count(seen.interval)

    def merge(self, other: Self) -> None:
        self.by_block += other.by_block
        self.by_neuron += other.by_neuron
        self.first_spikes += other.first_spikes
        self.rate_by_block += other.rate_by_block
        self.histogram.merge(other.histogram)

    def report(self, findings: Findings) -> None:
        report_mean(findings, "mean_isi", *self.by_block)
        has_cv = self.by_neuron[:, 0] >= 3
        count, total, squares = self.by_neuron[has_cv].T
        variance = np.maximum(squares - total**2 / count, 0) / (count - 1)
        cv = findings.values["neuron_cv"] = np.full(len(has_cv), np.nan)
        cv[has_cv] = np.sqrt(variance) * count / total
        findings.values["isi_cv"] = np.mean(cv[has_cv]) if len(count) else np.nan
        findings.values |= {"isi_count": self.histogram.table, **self.histogram.axis_values("isi")}
        self._report_rates(findings)

    def _report_rates(self, findings: Findings) -> None:
        spikes, duration = findings.values["spikes"], findings.duration or np.nan
        counts = self.by_neuron[:, 0] + self.first_spikes
        # After a format-1 checkpoint, first spikes and the earlier blocks may be missing.
        error = (
            estimate(self.rate_by_block[0], self.rate_by_block[1], findings.groups).error
            if self.rate_by_block[0].sum() == spikes
            else np.nan
        )
        findings.values |= {"rate": spikes / len(counts) / duration, "rate_error": error / len(counts)}
        findings.values["neuron_rate"] = counts / (duration if counts.sum() == spikes else np.nan)


@kernel
def _accumulate(
    intervals: np.ndarray, neurons: np.ndarray, by_neuron: np.ndarray, first_spikes: np.ndarray
) -> tuple[float, float]:
    total = count = 0.0
    for s in range(len(intervals)):
        interval, i = intervals[s], np.uint64(neurons[s])
        if not math.isnan(interval):
            total, count = total + interval, count + 1
            by_neuron[i, 0] += 1
            by_neuron[i, 1] += interval
            by_neuron[i, 2] += interval * interval
        else:
            first_spikes[i] += 1
    return total, count
