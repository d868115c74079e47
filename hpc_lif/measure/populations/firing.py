"""Each population's rate and CV, and the distributions of its neurons' rates and of its ISIs."""

import math
from typing import ClassVar, Self

import numpy as np

from hpc_lif.compiled.jit import kernel
from hpc_lif.measure.estimates import estimate
from hpc_lif.measure.observable import BLOCKS, Findings, Observable, Observation, Settings, Variable
from hpc_lif.measure.observables.intervals import Intervals
from hpc_lif.measure.populations.jackknife import NeuronSample
from hpc_lif.measure.populations.layout import POPULATION, Layout, report_for_all, variables_for_all

RATE_BINS = 64
ISI_RANGE = (1e-3, 1e3)  # in the longest tau_m
FEW_INTERVALS = 10  # with fewer, a neuron's CV is too low by some percent or more
_SPIKES_IN_A_GROUP = 100
_ISI = (*POPULATION, "log_isi_bin")


class Firing(Observable):
    saved = ("intervals", "spikes", "isis", "sample")
    blockwise = ("spikes", "isis")
    variables: ClassVar = {
        **variables_for_all("rate", "spikes of a neuron in a unit of time"),
        **variables_for_all("isi_cv", "coefficient of variation of a neuron's ISIs, averaged over the neurons"),
        **Intervals.variables,
        "population_neurons": Variable("number of neurons", POPULATION, "i8"),
        "population_rate_sd": Variable("standard deviation of the rate over the neurons", POPULATION),
        "population_silent_share": Variable("share of the neurons that never fired", POPULATION),
        "population_rate_count": Variable("neurons by their rate, from 0", (*POPULATION, "rate_bin"), "i8"),
        "population_rate_cell": Variable("width of a cell of population_rate_count", POPULATION),
        "population_isi_count": Variable("ISIs by their length; the outermost bins hold all beyond them", _ISI, "i8"),
        "population_isi_count_error": Variable("standard error of population_isi_count, from blocks", _ISI),
        "log_isi_edges": Variable("edges of the bins of population_isi_count", ("log_isi_edge",)),
    }

    def __init__(self, settings: Settings, layout: Layout) -> None:
        self._layout, self._population = layout, layout.population_of()
        self._edges = layout.tau_m * np.geomspace(*ISI_RANGE, settings.histogram_bins + 1)
        self.intervals, self.sample = Intervals(settings), NeuronSample(layout)
        self.spikes = np.zeros((len(layout.sizes), BLOCKS))
        self.isis = np.zeros((len(layout.sizes), settings.histogram_bins, BLOCKS))

    def add(self, seen: Observation) -> None:
        self.intervals.add(seen)
        sums = self.spikes, self.isis, self.sample.sums
        where = self._population, self.sample.place
        _accumulate(seen.stretch.spike_neuron, seen.interval, where, self._edges, seen.block, sums)

    def merge(self, other: Self) -> None:
        self.intervals.merge(other.intervals)
        self.spikes += other.spikes
        self.isis += other.isis
        self.sample.sums += other.sample.sums

    def report(self, findings: Findings) -> None:
        _group_by_time(findings, self._layout.tau_m)
        self.intervals.report(findings)
        findings.values["population_neurons"] = np.array(self._layout.sizes)
        self._report_rates(findings)
        means, errors = self.sample.means(findings.values["neuron_cv"], _cv, findings.groups)
        report_for_all(findings, "isi_cv", means, errors)
        times = self.intervals.rate_by_block[1]
        findings.values |= {
            "population_isi_count": self.isis.sum(-1),
            "population_isi_count_error": estimate(self.isis, times, findings.groups).error * findings.duration,
            "log_isi_edges": self._edges,
        }
        for name, own in zip(self._layout.names, self._layout.members(), strict=True):
            counts = self.intervals.by_neuron[own, 0]
            if (counts >= 3).any() and np.median(counts[counts >= 3]) < FEW_INTERVALS:
                findings.warnings.append(
                    f"most neurons of {name} have under {FEW_INTERVALS} intervals, which makes their CV too low"
                )

    def _report_rates(self, findings: Findings) -> None:
        sizes, duration = np.array(self._layout.sizes), findings.duration or np.nan
        error = estimate(self.spikes, self.intervals.rate_by_block[1], findings.groups).error
        has_fallen_silent = findings.duration and not self.intervals.rate_by_block[1].any()
        spikes = (self.intervals.by_neuron[:, 0] + self.intervals.first_spikes).astype(np.int64)
        counts = [spikes[own] for own in self._layout.members()]
        # Cells of a whole number of spikes, or some would hold more of the possible rates than others.
        cells = [1 << int(each.max() // RATE_BINS).bit_length() for each in counts]
        findings.values |= {
            "population_rate": self.spikes.sum(-1) / sizes / duration,
            "population_rate_error": np.zeros(len(sizes)) if has_fallen_silent else error / sizes,
            "population_rate_sd": np.array([each.std() for each in counts]) / duration,
            "population_silent_share": np.array([np.mean(each == 0) for each in counts]),
            "population_rate_count": np.array(
                [np.bincount(each // cell, minlength=RATE_BINS) for each, cell in zip(counts, cells, strict=True)]
            ),
            "population_rate_cell": np.array(cells) / duration,
        }
        if not spikes.any():
            findings.warnings.append("no neuron fired after the transient")


def _group_by_time(findings: Findings, tau_m: float) -> None:
    """A circuit forgets in some tau_m, however seldom each neuron fires. So it needs fewer ISIs for error bars."""
    for groups, length in ((32, 50), (16, 25), (8, 5)):
        is_enough = findings.duration * (1 + 1e-9) >= groups * length * tau_m
        if groups > findings.groups and is_enough and findings.values["spikes"] >= groups * _SPIKES_IN_A_GROUP:
            findings.groups = groups
            findings.warnings[:] = [each for each in findings.warnings if "too short for error bars" not in each]


def _cv(sums: np.ndarray) -> np.ndarray:
    count, total, squares = sums
    return np.where(count > 1, np.sqrt(np.maximum(squares - total**2 / count, 0) / (count - 1)) * count / total, np.nan)


@kernel
def _accumulate(
    neurons: np.ndarray,
    intervals: np.ndarray,
    where: tuple[np.ndarray, np.ndarray],
    edges: np.ndarray,
    block: int,
    sums: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> None:
    (population, place), (spikes, isis, sample) = where, sums
    bins, origin = len(edges) - 1, math.log(edges[0])
    per_bin = bins / (math.log(edges[bins]) - origin)
    for s in range(len(neurons)):
        i, interval = np.uint64(neurons[s]), intervals[s]
        spikes[population[i], block] += 1
        if not math.isnan(interval):
            isis[population[i], np.uint64(min(max((math.log(interval) - origin) * per_bin, 0), bins - 1)), block] += 1
            if place[i] >= 0:
                sample[0, place[i], block] += 1
                sample[1, place[i], block] += interval
                sample[2, place[i], block] += interval * interval
