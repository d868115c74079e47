"""Synchrony chi: how much a population's mean spike count in a short bin varies, against a single neuron's.

chi^2 is the variance of the mean count over the neurons' mean variance. So chi is 1 if all fire together, and
1 / sqrt(N) if they are independent. Unlike a phase between spikes, it sees a rhythm that is faster than the neurons.
"""

from typing import ClassVar, Self

import numpy as np

from hpc_lif.compiled.jit import kernel
from hpc_lif.measure.observable import BLOCKS, Findings, Observable, Observation, Settings, Variable
from hpc_lif.measure.populations import jackknife
from hpc_lif.measure.populations.layout import Layout, report_for_all, variables_for_all
from hpc_lif.measure.populations.windows import Windows, window_of

TICKS_PER_BIN = 5
FEWEST_BINS = 20
BINS, SPIKES, SQUARES, OWN_SQUARES = range(4)


class CountSynchrony(Observable):
    saved = ("bins", "by_neuron", "open", "sums")
    blockwise = ("sums",)
    variables: ClassVar = {
        **variables_for_all("synchrony", "synchrony chi of spike counts: 1 in lockstep, 1 / sqrt(N) if independent"),
        "modulation": Variable("standard deviation of the circuit's spike count over that from independent neurons"),
    }

    def __init__(self, settings: Settings, layout: Layout) -> None:
        self._layout, self._population = layout, layout.population_of()
        self.bins = Windows(TICKS_PER_BIN * settings.tick)
        self.by_neuron = np.zeros((layout.neurons, 3), np.int64)  # bin of the last spike, count in it, all spikes
        # Rows are the populations, and then the whole circuit. OWN_SQUARES sums the squares of single neurons' counts.
        self.open = np.zeros((len(layout.sizes) + 1, 4))
        self.sums = np.zeros((len(layout.sizes) + 1, 4, BLOCKS))

    def add(self, seen: Observation) -> None:
        first = self.bins.closed
        scale, ended = self.bins.follow(seen)
        spikes = seen.stretch.spike_time, seen.stretch.spike_neuron
        _count(spikes, self._population, scale, first, ended, (self.by_neuron, self.open, self.sums), seen.block)

    def merge(self, other: Self) -> None:
        self.by_neuron[:, 2] += other._closed_spikes()
        self.sums += other.sums

    def report(self, findings: Findings) -> None:
        spikes, sizes = self._closed_spikes().astype(float), np.array([*self._layout.sizes, self._layout.neurons])
        members = (*self._layout.members(), slice(None))
        with np.errstate(divide="ignore", invalid="ignore"):
            # The sum of the neurons' squared mean counts, as a share of the square of their sum.
            unevenness = np.array([[np.square(spikes[own]).sum() / spikes[own].sum() ** 2] for own in members])

            def chi(sums: np.ndarray) -> np.ndarray:
                mean, squares, own_squares = (sums[:, k] / sums[:, BINS] for k in (SPIKES, SQUARES, OWN_SQUARES))
                own = own_squares - unevenness * mean**2
                is_known = (sums[:, BINS] >= FEWEST_BINS) & (own > 1e-12 * own_squares)
                return np.where(is_known, np.sqrt(np.maximum(squares - mean**2, 0) / own / sizes[:, None]), np.nan)

            values = chi(self.sums.sum(-1, keepdims=True))[:, 0]
            errors = values * np.nan
            if findings.groups:
                errors = np.sqrt(jackknife.variance(chi(jackknife.without_each_group(self.sums, findings.groups))))
        report_for_all(findings, "synchrony", values, errors)
        findings.values["modulation"] = values[-1] * np.sqrt(sizes[-1])

    def _closed_spikes(self) -> np.ndarray:
        last, count, spikes = self.by_neuron.T
        return spikes - count * (last == self.bins.closed)


@kernel
def _count(
    spikes: tuple[np.ndarray, np.ndarray],
    population: np.ndarray,
    scale: tuple[float, float],
    first: int,
    ended: int,
    state: tuple[np.ndarray, np.ndarray, np.ndarray],
    block: int,
) -> None:
    (times, neurons), (by_neuron, counts, sums), s = spikes, state, 0
    whole = len(counts) - 1
    for window in range(ended + 1):
        while s < len(times) and window_of(times[s], scale, ended) <= window:
            i = np.uint64(neurons[s])
            earlier = by_neuron[i, 1] if by_neuron[i, 0] == first + window else 0
            by_neuron[i, 0], by_neuron[i, 1] = first + window, earlier + 1
            by_neuron[i, 2] += 1
            counts[population[i], SPIKES] += 1
            counts[population[i], OWN_SQUARES] += 2 * earlier + 1
            s += 1
        for p in range(len(counts) if window < ended else 0):
            if p < whole:
                counts[whole, SPIKES] += counts[p, SPIKES]
                counts[whole, OWN_SQUARES] += counts[p, OWN_SQUARES]
            counts[p, BINS], counts[p, SQUARES] = 1, counts[p, SPIKES] ** 2
            for k in range(4):
                sums[p, k, block] += counts[p, k]
                counts[p, k] = 0
