"""The largest exponent from two nearby trajectories, under the same noise or input if there is any."""

import math

import numpy as np

from hpc_lif.engines.base import Engine, Stretch
from hpc_lif.measure.lyapunov.growth import Follower, Growth
from hpc_lif.measure.lyapunov.lengths import Metric
from hpc_lif.measure.lyapunov.shadows import keep_up, random_offset

DISTANCE = 1e-9
TOLERATED_GROWTH = 3.0
# Beyond these, the distance says more of the attractor's size or of rounding than of the exponent.
FARTHEST, NEAREST = 1e-3, 1e-14
_ROUNDING = 1e-13  # in one potential
_MOST_POSTPONEMENTS = 5


class Direct(Follower):
    saved = (*Follower.saved, "shadow", "postponed")

    def __init__(
        self, engine: Engine, shadow: Engine, growth: Growth, longest_interval: float | None, rng: np.random.Generator
    ) -> None:
        super().__init__(longest_interval)
        self.growth, self._engine, self.shadow = growth, engine, shadow
        engine.lead(shadow)
        self._erases = engine.erases
        self.postponed = 0
        self._place_shadow(random_offset(engine, rng))
        self._spare_seed = int(rng.integers(1 << 62))

    def follow(self, stretch: Stretch, block: int, block_ends: bool) -> None:
        if not self.growth.surviving:
            return
        keep_up(self.shadow, self._engine, stretch)
        self.elapsed += stretch.duration
        if self.elapsed > 0 and (block_ends or self.time_left <= 0):
            self._rescale(block, block_ends)

    def _rescale(self, block: int, block_ends: bool) -> None:
        difference, units = self.shadow.offset_from(self._engine), self._engine.units()
        n = self._engine.neurons
        # Just when one copy has fired and the other has not yet, the distance means nothing.
        if difference is None or abs(difference[:n] * units[:n]).max() > 0.5:
            self.postponed += 1
            if self.postponed > _MOST_POSTPONEMENTS:
                self._start_over(block)
            return
        if self._erases:  # or rounding would bring back to life what has been erased
            difference[abs(difference * units) < _ROUNDING] = 0
        distance = np.linalg.norm(difference * units)
        if self._erases and not distance and block >= 0:
            self.growth.surviving, self.interval = 0, math.inf
        elif not NEAREST < distance < FARTHEST:
            self._start_over(block)
        else:
            log = math.log(distance / DISTANCE)
            self.growth.add(block, self.elapsed, np.array([log]), difference[:n] * units[:n], 0.0)
            if block_ends:
                self.growth.off_flow = Metric(self._engine, across_flow=False).off_flow(difference)
            self._place_shadow(difference)
            self._begin_interval(abs(log) / TOLERATED_GROWTH)

    def _start_over(self, block: int) -> None:
        self.growth.spoilt += block >= 0
        self._place_shadow(random_offset(self._engine, np.random.default_rng(self._spare_seed)))
        self._begin_interval(10.0)

    def _place_shadow(self, direction: np.ndarray) -> None:
        self.shadow.place_beside(self._engine, DISTANCE / np.linalg.norm(direction * self._engine.units()) * direction)
        self.postponed = 0
