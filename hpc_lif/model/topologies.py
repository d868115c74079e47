"""Random wirings. None has self-links, except the frozen surrogate's, which is fully coupled."""

from collections.abc import Callable

import numpy as np

from hpc_lif.compiled.jit import kernel
from hpc_lif.model.graph import Wiring


class RandomWiring(Wiring):
    """Each neuron draws its given number of sources uniformly from the others."""

    def __init__(self, in_degree: np.ndarray, rng: np.random.Generator) -> None:
        self.in_degree = in_degree
        self._rng = rng
        self._taken_by = np.full(len(in_degree), -1, np.int32)

    def sources(self, first: int, last: int) -> np.ndarray:
        in_degree = self.in_degree[first:last]
        sources = np.empty(in_degree.sum(), np.int32)
        _draw_subsets(first, in_degree, self._rng.random(len(sources)), self._taken_by, sources)
        return sources


def fixed_in_degree(neurons: int, in_degree: float, rng: np.random.Generator) -> Wiring:
    return RandomWiring(np.full(neurons, round(in_degree), np.int64), rng)


def erdos_renyi(neurons: int, in_degree: float, rng: np.random.Generator) -> Wiring:
    """Every link is present independently, such that the mean in-degree is the given one."""
    return RandomWiring(rng.binomial(neurons - 1, in_degree / max(neurons - 1, 1), neurons), rng)


RANDOM_TOPOLOGIES: dict[str, Callable[[int, float, np.random.Generator], Wiring]] = {
    "fixed-indegree": fixed_in_degree,
    "erdos-renyi": erdos_renyi,
}


class FrozenWiring(Wiring):
    """All to all, with Gaussian weights that give the fields the variance of a larger, diluted network's.

    `unequal_drives` is for an Erdos-Renyi graph whose pulses are all divided by the mean in-degree. Each neuron then
    stands for one quantile of its in-degrees, and gets that much more or less input.
    """

    def __init__(
        self, neurons: int, mimicked: int, in_degree: float, rng: np.random.Generator, unequal_drives: bool = False
    ) -> None:
        self.in_degree = np.full(neurons, neurons, np.int64)
        z = rng.standard_normal((neurons, neurons))
        z -= z.mean(axis=1, keepdims=True)
        z /= z.std(axis=1, keepdims=True)
        # Divided by the in-degree N_S, this is 1 / N_S + z sqrt((1 - p) / (p N N_S)), with p = K / N.
        mean, variance = np.ones(1), np.full(1, 1 / in_degree - 1 / mimicked)
        if unequal_drives:
            from scipy.stats import binom

            own = binom.ppf((np.arange(neurons) + 0.5) / neurons, mimicked - 1, in_degree / (mimicked - 1))
            mean, variance = own / own.mean(), own * (1 - own / mimicked) / own.mean() ** 2
        self.weights = (mean[:, None] + z * np.sqrt(neurons * variance[:, None])).ravel()

    def sources(self, first: int, last: int) -> np.ndarray:
        return np.tile(np.arange(len(self.in_degree), dtype=np.int32), last - first)


@kernel
def _draw_subsets(
    first: int, in_degree: np.ndarray, uniform: np.ndarray, taken_by: np.ndarray, sources: np.ndarray
) -> None:
    """Floyd's algorithm: a subset without repeats from one random number per member."""
    others, link = len(taken_by) - 1, 0
    for k in range(len(in_degree)):
        target = first + k
        for top in range(others - in_degree[k], others):
            pick = int(uniform[link] * (top + 1))
            if taken_by[pick] == target:
                pick = top
            taken_by[pick] = target
            sources[link] = pick + (pick >= target)
            link += 1
