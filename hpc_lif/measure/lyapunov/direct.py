"""The largest exponent from two nearby trajectories, under the same noise if there is any."""

import math

import numpy as np

from hpc_lif.engines.base import Engine, Stretch
from hpc_lif.measure.lyapunov.growth import Follower, Growth

DISTANCE = 1e-9
TOLERATED_GROWTH = 3.0
_MOST_POSTPONEMENTS = 5


class Direct(Follower):
    saved = (*Follower.saved, "shadow", "postponed")

    def __init__(
        self, engine: Engine, shadow: Engine, growth: Growth, fixed_interval: float | None, rng: np.random.Generator
    ) -> None:
        super().__init__(growth, fixed_interval)
        self._engine, self.shadow = engine, shadow
        engine.lead(shadow)
        self._units = engine.units()
        self.postponed = 0
        self._place_shadow(rng.standard_normal(engine.dimension))

    def follow(self, stretch: Stretch, block: int, block_ends: bool) -> None:
        self.shadow.advance(len(stretch.spike_time) + 2 * self.shadow.neurons, np.array([stretch.duration, 0.0]))
        super().follow(stretch, block, block_ends)

    def _rescale(self, block: int) -> None:
        difference = (self.shadow.read(0, 1) - self._engine.read(0, 1))[0]
        dv = difference[: self._engine.neurons]
        # Just when one copy has fired and the other has not yet, the distance means nothing.
        if abs(dv).max() > 0.5 and self.postponed < _MOST_POSTPONEMENTS:
            self.postponed += 1
            return
        if not difference.any():  # the two have merged to the last digit
            difference[0] = np.finfo(float).eps
        log = math.log(np.linalg.norm(difference * self._units) / DISTANCE)
        self.growth.add(block, self.elapsed, np.array([log]), dv, 0.0)
        self._place_shadow(difference)
        self._begin_interval(abs(log) / TOLERATED_GROWTH)
        self.postponed = 0

    def _place_shadow(self, direction: np.ndarray) -> None:
        offset = DISTANCE / np.linalg.norm(direction * self._units) * direction
        self.shadow.write(0, self._engine.read(0, 1) + offset)
