"""Error bars of quantities that are no plain means: from their scatter as one group of blocks at a time is left out."""

from collections.abc import Callable

import numpy as np

from hpc_lif.measure.observable import BLOCKS
from hpc_lif.measure.populations.layout import Layout
from hpc_lif.state import Stateful

SAMPLE = 512  # neurons of a population whose sums are also kept block by block

Statistic = Callable[[np.ndarray], np.ndarray]


def without_each_group(sums: np.ndarray, groups: int) -> np.ndarray:
    """The totals of sums by block, less one group at a time. Blocks and groups are the last axis."""
    grouped = sums.reshape(*sums.shape[:-1], groups, -1).sum(-1)
    return grouped.sum(-1, keepdims=True) - grouped


def variance(estimates: np.ndarray) -> np.ndarray:
    """Of the estimate from all groups, given those from all but one."""
    return (estimates.shape[-1] - 1) * estimates.var(-1)


class NeuronSample(Stateful):
    """Gives the error of a mean over neurons, such as that of their CV, without sums by block for every neuron."""

    saved = blockwise = ("sums",)

    def __init__(self, layout: Layout) -> None:
        self._layout, self.neurons = layout, layout.sample(SAMPLE)
        self.place = np.full(layout.neurons, -1, np.int32)  # of each neuron in the sample
        self.place[self.neurons] = np.arange(len(self.neurons))
        # Its size depends on the total alone, by which the result file is laid out.
        room = min(layout.neurons, SAMPLE * len(layout.sizes))
        self.sums = np.zeros((3, room, BLOCKS))  # count, sum and sum of squares

    def means(self, values: np.ndarray, statistic: Statistic, groups: int) -> tuple[np.ndarray, np.ndarray]:
        """Of each population and then of all, with their errors. `values` is each neuron's statistic, or NaN."""
        known = np.isfinite(values)
        counts = np.array([known[own].sum() for own in self._layout.members()])
        totals = np.array([np.nansum(values[own]) for own in self._layout.members()])
        with np.errstate(divide="ignore", invalid="ignore"):
            means = np.append(totals, totals.sum()) / np.append(counts, counts.sum())
            return means, self._errors(values, counts, statistic, groups) if groups else means * np.nan

    def _errors(self, values: np.ndarray, counts: np.ndarray, statistic: Statistic, groups: int) -> np.ndarray:
        """A sample's mean has the error that its neurons share, and more than the population's of their own."""
        chosen = values[self.neurons]
        shifts = statistic(without_each_group(self.sums[:, : len(chosen)], groups)) - chosen[:, None]
        shifts, population = np.nan_to_num(shifts), self._layout.population_of()[self.neurons]
        means, surplus, own = np.zeros((len(counts), groups)), np.zeros(len(counts)), np.full(len(counts), np.nan)
        for p, count in enumerate(counts):
            if len(rows := shifts[(population == p) & np.isfinite(chosen)]):
                means[p], own[p] = rows.mean(0), variance(rows).mean() / count
                surplus[p] = own[p] * (count / len(rows) - 1)
        shares = counts / counts.sum()
        least = np.append(own, np.sum((shares**2 * own)[counts > 0]))
        surplus = np.append(surplus, shares**2 @ surplus)
        found = variance(np.vstack([means, shares @ means])) - surplus
        return np.sqrt(np.where((surplus > 0) | np.isnan(least), np.maximum(found, least), found))
