"""The population rate: the start of its trace, its spectrum by Welch's method, and its main frequency."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np

from hpc_lif.compiled.jit import kernel
from hpc_lif.measure.estimates import estimate
from hpc_lif.measure.observable import BLOCKS, TICKS_PER_SNAPSHOT, Findings, Observable, Observation, Settings, Variable
from hpc_lif.measure.populations import jackknife
from hpc_lif.measure.populations.layout import POPULATION, Layout, report_for_all, variables_for_all
from hpc_lif.measure.populations.peak import LOWEST_LINE, main_peak, summits
from hpc_lif.measure.populations.windows import Windows, window_of

SEGMENT = 1024  # ticks in one transform; successive ones overlap by half
LINES = SEGMENT // 2
_HANN = np.sin(np.pi * np.arange(SEGMENT) / SEGMENT) ** 2
_SPECTRUM = (*POPULATION, "spectral_line")


class Activity(Observable):
    saved = ("ticks", "recent", "filled", "trace", "power", "segments", "rates")
    blockwise = ("power", "segments")
    variables: ClassVar = {
        **variables_for_all("main_frequency", "frequency of the population rate's main peak; NaN if it has none"),
        "population_rate_trace": Variable(
            "population rate in the first ticks after the transient; NaN where unused", ("trace_tick", *POPULATION)
        ),
        "population_spectrum": Variable("two-sided power density of the population rate", _SPECTRUM),
        "population_spectrum_error": Variable("standard error of population_spectrum, from blocks", _SPECTRUM),
        "spectrum_frequency": Variable("frequency of each line of population_spectrum", _SPECTRUM[1:]),
    }

    def __init__(self, settings: Settings, layout: Layout) -> None:
        self._population, self._tick = layout.population_of(), settings.tick
        self._sizes = np.array([*layout.sizes, layout.neurons])
        self.ticks = Windows(settings.tick)
        self.recent = np.zeros((SEGMENT, len(layout.sizes)))  # spikes in `filled` whole ticks, and in the open one
        self.filled = 0
        self.trace = np.full((settings.trace_samples, len(layout.sizes)), np.nan)
        # The whole circuit comes after the populations.
        self.power, self.segments = np.zeros((len(self._sizes), LINES, BLOCKS)), np.zeros(BLOCKS)
        self.rates = np.zeros(len(self._sizes))  # summed over the segments

    def add(self, seen: Observation) -> None:
        first = self.ticks.closed
        scale, ended = self.ticks.follow(seen)
        if self.filled + ended < SEGMENT:
            counts = self.recent
        else:
            counts = np.vstack([self.recent, np.zeros((self.filled + ended + 1 - SEGMENT, self.recent.shape[1]))])
        stretch, new = seen.stretch, counts[self.filled :]
        _count(stretch.spike_time, stretch.spike_neuron, self._population, scale, ended, new)
        if len(room := self.trace[first : first + ended]):
            room[:] = new[: len(room)] / (self._sizes[:-1] * self._tick)
        self.filled += ended
        if counts is not self.recent:
            while self.filled >= SEGMENT:
                self._transform(counts[:SEGMENT], seen.block)
                counts, self.filled = counts[SEGMENT // 2 :], self.filled - SEGMENT // 2
            self.recent[:] = 0
            self.recent[: len(counts)] = counts

    def merge(self, other: Self) -> None:
        """The first segment's trace stays."""
        self.power += other.power
        self.segments += other.segments
        self.rates += other.rates

    def report(self, findings: Findings) -> None:
        found = estimate(self.power, self.segments, findings.groups)
        frequencies, segments = np.arange(1, LINES + 1) / (SEGMENT * self._tick), self.segments.sum()
        values, errors = np.full((2, len(self._sizes)), np.nan)
        for p, spectrum in enumerate(found.mean if segments else ()):
            if (peak := main_peak(spectrum)).stands_out(self.rates[p] / segments / self._sizes[p], segments):
                values[p] = peak.centre * frequencies[0]
                if findings.groups and np.isfinite(found.error[p]).all():
                    spectra = jackknife.without_each_group(self.power[p], findings.groups).T
                    variance = jackknife.variance(summits(spectra, peak.centre)) + peak.least_error**2
                    errors[p] = np.sqrt(variance) * frequencies[0]
        if (values < LOWEST_LINE * frequencies[0]).any():
            longer = 4 * TICKS_PER_SNAPSHOT * self._tick
            findings.warnings.append(
                "the main frequency is too low to be precise: "
                f"run into a new output with measure.sample_interval = {longer:.2g}"
            )
        report_for_all(findings, "main_frequency", values, errors)
        findings.values |= {"population_spectrum": found.mean[:-1], "population_spectrum_error": found.error[:-1]}
        findings.values |= {"population_rate_trace": self.trace, "spectrum_frequency": frequencies}

    def restated(self, record: Mapping[str, Any]) -> dict[str, np.ndarray]:
        return {"trace": record["population_rate_trace"]}

    def _transform(self, counts: np.ndarray, block: int) -> None:
        rates = np.vstack([counts.T, counts.sum(axis=1)]) / (self._sizes[:, None] * self._tick)
        means = np.average(rates, axis=1, weights=_HANN)  # a plain mean would let fast rhythms into the first line
        power = abs(np.fft.rfft((rates - means[:, None]) * _HANN)[:, 1:]) ** 2
        power[:, 0] *= 12 / 7  # taking out that mean leaves 7 / 12 of a flat spectrum's first line
        self.power[..., block] += power * (self._tick / np.square(_HANN).sum())
        self.segments[block] += 1
        self.rates += means


@kernel
def _count(
    times: np.ndarray,
    neurons: np.ndarray,
    population: np.ndarray,
    scale: tuple[float, float],
    ended: int,
    counts: np.ndarray,
) -> None:
    for s in range(len(times)):
        counts[np.uint64(window_of(times[s], scale, ended)), population[np.uint64(neurons[s])]] += 1
