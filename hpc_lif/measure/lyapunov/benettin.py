"""Benettin's procedure (Meccanica 15, 9 and 21, 1980) for the tangent vectors of any engine and rule."""

import numpy as np

from hpc_lif.engines.base import Engine, Stretch
from hpc_lif.errors import SimulationError
from hpc_lif.measure.lyapunov import factorization
from hpc_lif.measure.lyapunov.factorization import Factors
from hpc_lif.measure.lyapunov.growth import Follower, Growth
from hpc_lif.measure.lyapunov.lengths import Metric
from hpc_lif.measure.lyapunov.shadows import random_offset

# In one interval, directions may draw apart by exp(10): that costs the weakest 4 of its 16 digits.
TOLERATED_SPREAD = 10.0
# Where rescaling is most of the work, 9 digits may go. The rest are still far more than any run's error bar has.
LARGE_SPREAD, LARGE_COUNT = 20.0, 64
TOLERATED_GROWTH = 80.0  # far from overflow


class Benettin(Follower):
    """Owns the engine's vectors from `first` on, one for each exponent. `across_flow` is that of Metric."""

    since_format_2 = ("booked_logs", "booked_time")
    saved = (*Follower.saved, *since_format_2)
    _needs_triangles = False

    def __init__(
        self,
        engine: Engine,
        first: int,
        growth: Growth,
        across_flow: bool,
        longest_interval: float | None,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(longest_interval)
        self.growth, self._engine, self._first, self._across_flow = growth, engine, first, across_flow
        count = len(growth.logs)
        self._eliminates = count >= LARGE_COUNT and not self._needs_triangles
        self._erases = engine.erases
        # An erased direction must stand out from those that merely shrink.
        self._tolerated = LARGE_SPREAD if self._eliminates and not self._erases else TOLERATED_SPREAD
        # What `growth` already holds of the present vectors' logarithmic heights, and of the present interval.
        self.booked_logs, self.booked_time = np.zeros(count), 0.0
        self._draw(0, rng)
        self._spare_seed = int(rng.integers(1 << 62))
        self._start_afresh()

    def follow(self, stretch: Stretch, block: int, block_ends: bool) -> None:
        self.elapsed += stretch.duration
        if not self.growth.surviving:
            self.interval = np.inf
        elif self.elapsed > 0 and (block_ends or self.time_left <= 0) and not self._book_in_passing(block):
            self._rescale(block, block_ends)
        if block < 0 and block_ends and self.growth.surviving < len(self.booked_logs):
            self._replace_erased()

    def _rescale(self, block: int, block_ends: bool) -> None:
        metric = Metric(self._engine, self._across_flow)
        factors, leading = self._factorize(metric, block_ends)
        with np.errstate(all="ignore"):
            logs = np.log(np.maximum(factors.lengths, 1e-300))
        if not np.isfinite(logs).all():
            raise SimulationError("the tangent vectors overflowed: shorten sample_interval or renormalization_interval")
        if not len(logs):
            return
        # The flow direction, which neither grows nor shrinks, is still in the vectors until it is taken out.
        # And erasure is judged against the length 1 that they began with.
        spread = max(logs.max(), 0.0 if self._across_flow or self._erases else -np.inf) - logs.min()
        self._book(block, logs, factors.heights, leading, spread)
        self._note(block, factors, metric)
        vectors = metric.unweigh(factors.basis)
        if block_ends:
            self.growth.off_flow = metric.off_flow(vectors[0])
        self._engine.write(self._first, vectors)
        self._begin_interval(max(spread / self._tolerated, abs(logs).max() / TOLERATED_GROWTH))
        self.booked_time = 0.0

    def _book_in_passing(self, block: int) -> bool:
        """At the end of a block, vectors that are still far from dependent need only be measured."""
        are_few = 4 * self.growth.surviving <= self._engine.dimension  # a wide spectrum draws apart too fast
        if not (self._eliminates and are_few and self.time_left > 0) or self._erases:
            return False
        vectors = Metric(self._engine, self._across_flow).weigh(self._read())
        if (heights := factorization.heights_of(vectors)) is None:
            return False
        self._book(block, np.zeros(len(heights)), heights, vectors[0] / heights[0], 0.0)
        return True

    def _book(
        self, block: int, logs: np.ndarray, heights: np.ndarray | None, leading: np.ndarray, spread: float
    ) -> None:
        if heights is not None:
            booked, now = self.booked_logs[: len(logs)], np.log(heights)
            logs, booked[:] = logs + (now - booked), now
        self.growth.add(block, self.elapsed - self.booked_time, logs, leading[: self._engine.neurons], spread)
        self.booked_time = self.elapsed

    def _factorize(self, metric: Metric, with_heights: bool) -> tuple[Factors, np.ndarray]:
        """The factors of the vectors that survive, and the leading one."""
        with np.errstate(all="ignore"):
            vectors, floors = self._read(), np.zeros(0)
            if self._erases:
                # One vector is never mixed with others, so whatever remains of it is no rounding error.
                lengths = np.linalg.norm(vectors * metric.units, axis=1)
                floors = factorization.ROUNDING * np.maximum(lengths, len(self.booked_logs) > 1)
            if len(vectors) <= vectors.shape[1]:
                vectors = metric.weigh(vectors)
                factors = (
                    factorization.eliminate(vectors, with_heights)
                    if self._eliminates
                    else factorization.orthonormalize(vectors)
                )
                in_doubt = self._erases and (factors.lengths <= 100 * floors).any()
                if not in_doubt and (factors.heights is not None or not with_heights):
                    return factors, factors.basis[0]
            vectors = metric.weigh(self._read())
            if self._erases:
                vectors = vectors[self._drop_erased(vectors, floors)]
            if not len(vectors):
                return Factors(vectors, np.zeros(0), None), np.zeros(0)
            factors = factorization.orthonormalize(vectors)
            return factors, factors.basis[0]

    def _drop_erased(self, vectors: np.ndarray, floors: np.ndarray) -> np.ndarray:
        survivors = factorization.independent(vectors, floors)
        self.growth.keep_only(survivors)
        self.booked_logs[: len(survivors)] = self.booked_logs[survivors]
        self._engine.write(self._first + len(survivors), np.zeros_like(vectors[len(survivors) :]))
        return survivors

    def _replace_erased(self) -> None:
        """What the transient erased may yet survive on the attractor. So may shifts of the pulses now under way."""
        self._draw(self.growth.surviving, np.random.default_rng(self._spare_seed))
        self.growth.surviving = len(self.booked_logs)
        self._start_afresh()
        self.elapsed, self.booked_time, self.interval = 0.0, 0.0, min(1e-3, self._longest)

    def _draw(self, kept: int, rng: np.random.Generator) -> None:
        """Random vectors after the first so many. A single one may serve to place a copy of the orbit."""
        engine, count = self._engine, len(self.booked_logs)
        if count == 1:
            engine.write(self._first, random_offset(engine, rng)[None])
        else:
            engine.write(self._first + kept, rng.standard_normal((count - kept, len(engine.units()))))

    def _start_afresh(self) -> None:
        metric = Metric(self._engine, self._across_flow)
        factors, _ = self._factorize(metric, with_heights=True)
        if factors.heights is not None:
            self.booked_logs[: len(factors.heights)] = np.log(factors.heights)
            self._engine.write(self._first, metric.unweigh(factors.basis))

    def _read(self) -> np.ndarray:
        return np.ascontiguousarray(self._engine.read(self._first, self.growth.surviving))

    def _note(self, block: int, factors: Factors, metric: Metric) -> None:
        """For those who need more of a rescaling than the lengths."""
