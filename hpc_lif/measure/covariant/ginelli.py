"""The method of Ginelli et al. (Phys. Rev. Lett. 99, 130601), in memory that does not grow with the run.

On the way forward it keeps Benettin's basis at a fixed number of samples, and of the triangular factors between two
samples only their product. The way back then starts from the end of the run. The samples lie in the middle half of
the run, so that the vectors have a quarter of it to settle in either direction.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hpc_lif.engines.base import Engine, Stretch
from hpc_lif.measure.covariant import products
from hpc_lif.measure.covariant.geometry import Geometry
from hpc_lif.measure.estimates import independent_groups
from hpc_lif.measure.lyapunov.benettin import Benettin
from hpc_lif.measure.lyapunov.factorization import Factors
from hpc_lif.measure.lyapunov.growth import Growth
from hpc_lif.measure.lyapunov.lengths import Metric
from hpc_lif.measure.lyapunov.spectrum import spectrum_of
from hpc_lif.measure.observable import BLOCKS

_USUAL_BYTES, _USUAL_SAMPLES = 64e6, (16, 512)
_FEWEST_GROUPS = 8
_LAST_SAMPLED = BLOCKS * 7 // 8  # samples that are overdue by this block are given up
_SAMPLES = ("bases", "units", "flows", "triangles", "logs", "blocks", "times")


def sample_bytes(exponents: int, dimension: int) -> int:
    return 8 * (exponents * (dimension + exponents + 1) + 2 * dimension)


def usual_samples(exponents: int, dimension: int) -> int:
    return int(np.clip(_USUAL_BYTES // sample_bytes(exponents, dimension), *_USUAL_SAMPLES))


class Ginelli(Benettin):
    """Once the run has ended, `found` holds the samples' times, vectors (by falling exponent) and flows.

    They are in the engine's own variables. Entries that a sample lacks, and erased vectors, are NaN.
    """

    saved = (
        *Benettin.saved,
        *_SAMPLES,
        *("first_valid", "taken", "time", "measured_time", "measured_spikes", "expected_time"),
    )
    _needs_triangles = True

    def __init__(
        self,
        engine: Engine,
        first: int,
        growth: Growth,
        across_flow: bool,
        longest_interval: float | None,
        rng: np.random.Generator,
        geometry: Geometry,
        samples: int,
    ) -> None:
        self._geometry, count = geometry, len(growth.logs)
        self.found = np.zeros(0), np.zeros((0, count, 0)), np.zeros((0, 0))
        self.bases = np.zeros((samples, count, len(engine.units())))
        self.units, self.flows = np.zeros((2, samples, self.bases.shape[-1]))
        # From each sample to the next, or to the present.
        self.triangles, self.logs = np.zeros((samples, count, count)), np.zeros((samples, count))
        self.blocks, self.times = np.zeros(samples, int), np.zeros(samples)
        self.first_valid = self.taken = self.measured_spikes = 0
        self.time = self.measured_time = 0.0
        self.expected_time = math.inf  # of the measured part, judged from its blocks so far
        super().__init__(engine, first, growth, across_flow, longest_interval, rng)

    @property
    def time_left(self) -> float:
        return min(super().time_left, self._until_sample())

    def follow(self, stretch: Stretch, block: int, block_ends: bool) -> None:
        self.time += stretch.duration
        if block >= 0:
            self.measured_time += stretch.duration
            self.measured_spikes += len(stretch.spike_time)
        super().follow(stretch, block, block_ends)
        if block >= 0 and block_ends and self.measured_time:
            self.expected_time = self.measured_time * BLOCKS / (block + 1)
        if block == BLOCKS - 1 and block_ends:
            self._go_back()
            self._hand_over()

    def _hand_over(self) -> None:
        """The samples leave the state, which is stored with the results."""
        kept, order = slice(self.first_valid, self.taken), spectrum_of(self.growth, 0, False).order
        units = np.where(self.units[kept] > 0, self.units[kept], np.nan)
        for vectors, weights in zip(self.bases[kept], units, strict=True):
            own = vectors[order] / weights
            vectors[: len(order)] = own / np.sqrt(np.nansum(own**2, axis=1, keepdims=True))
            vectors[len(order) :] = np.nan
        self.found = self.times[kept], self.bases[kept], self.flows[kept] / units
        for name in _SAMPLES:
            setattr(self, name, np.zeros(0))
        self.first_valid = self.taken = 0

    def _until_sample(self) -> float:
        if self.taken == len(self.times) or not self.growth.surviving:
            return math.inf
        return self.expected_time * (0.25 + 0.5 * (self.taken + 0.5) / len(self.times)) - self.measured_time

    def _note(self, block: int, factors: Factors, metric: Metric) -> None:
        assert factors.triangle is not None
        count, length = factors.basis.shape
        if self.taken > self.first_valid:
            last = self.taken - 1
            products.append_factor(self.triangles[last, :count, :count], self.logs[last, :count], factors.triangle)
        if self._until_sample() > 0 or block >= _LAST_SAMPLED:
            return
        self._make_room(length)
        k, self.taken = self.taken, self.taken + 1
        self.bases[k, :count, :length] = metric.unweigh(factors.basis.copy()) * metric.units
        self.units[k, :length], self.flows[k, :length] = metric.units, np.nan if metric.flow is None else metric.flow
        self.triangles[k], self.blocks[k], self.times[k] = np.eye(self.triangles.shape[1]), block, self.time

    def _make_room(self, length: int) -> None:
        """The vectors of a circuit have an entry for each spike under way."""
        if (more := length - self.bases.shape[-1]) > 0:
            self.bases = np.pad(self.bases, ((0, 0), (0, 0), (0, more)))
            self.units, self.flows = (np.pad(rows, ((0, 0), (0, more))) for rows in (self.units, self.flows))

    def _drop_erased(self, vectors: np.ndarray, floors: np.ndarray) -> np.ndarray:
        survivors = super()._drop_erased(vectors, floors)
        if (survivors != np.arange(len(survivors))).any():  # no triangle leads back from the new order to the old
            self.first_valid = self.taken
        return survivors

    def _go_back(self) -> None:
        if not (count := self.growth.surviving):
            return
        signs = self._signs()
        # Two starts, which end in the same vectors wherever the exponents lie far enough apart.
        passes = list(np.triu(np.random.default_rng(self._spare_seed).standard_normal((2, count, count))))
        for k in reversed(range(self.first_valid, self.taken)):
            passes = [products.step_back(self.triangles[k, :count, :count], self.logs[k, :count], c) for c in passes]
            vectors, others = (_unit_rows(coefficients.T @ self.bases[k, :count]) for coefficients in passes)
            self._geometry.add(self.blocks[k], vectors, abs((vectors * others).sum(axis=1)), signs)
            self.bases[k, :count] = vectors

    def _signs(self) -> np.ndarray:
        groups = max(independent_groups(self.measured_spikes / self._engine.neurons), _FEWEST_GROUPS)
        order, _, found, neutral = spectrum_of(
            self.growth, groups, self._engine.deterministic and not self._across_flow
        )
        signs = np.zeros(len(order))
        signs[order] = np.where(neutral, 0.0, np.sign(found.mean))
        return signs


def as_variables(methods: Sequence[Ginelli | None]) -> dict[str, Any]:
    """The vectors of each method that has some, as xarray's (dims, values, attributes) by name."""
    found = {k: each.found for k, each in enumerate(methods) if each}
    if not found:
        return {}
    times, _, flows = min(found.values(), key=lambda each: len(each[0]))  # all take their samples together
    count = max(vectors.shape[1] for _, vectors, _ in found.values())
    table = np.full((len(methods), len(times), count, flows.shape[1]), np.nan)
    for k, (_, vectors, _) in found.items():
        table[k, :, : vectors.shape[1]] = vectors[len(vectors) - len(times) :, :, : flows.shape[1]]
    dims = ("lyapunov_method", "covariant_time", "exponent", "component")
    return {
        "covariant_time": (dims[1], times, {"long_name": "time of the sample, from the start of the transient"}),
        "covariant_vector": (dims, table, {"long_name": "covariant Lyapunov vectors, each of length 1"}),
        "covariant_flow": (dims[1::2], flows, {"long_name": "time derivative of the orbit"}),
    }


def _unit_rows(rows: np.ndarray) -> np.ndarray:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)
