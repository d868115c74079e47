"""The bookkeeping that every way of following perturbations shares."""

from typing import ClassVar, Self

import numpy as np

from hpc_lif.engines.base import Stretch
from hpc_lif.measure.observable import BLOCKS
from hpc_lif.state import Stateful


class Growth(Stateful):
    """Logarithmic growth by block. It is all that is left of a method once a run has ended."""

    saved = ("logs", "time", "participation", "widest_spread")
    blockwise = ("logs", "time")

    def __init__(self, exponents: int) -> None:
        self.logs = np.zeros((exponents, BLOCKS))
        self.time = np.zeros(BLOCKS)
        self.participation = np.zeros(2)  # sum, count
        self.widest_spread = 0.0  # between the logarithms of one interval

    def add(self, block: int, elapsed: float, logs: np.ndarray, leading_dv: np.ndarray, spread: float) -> None:
        if block < 0:  # in the transient, vectors only settle
            return
        self.logs[:, block] += logs
        self.time[block] += elapsed
        self.widest_spread = max(self.widest_spread, spread)
        squares = leading_dv * leading_dv
        if (fourths := squares @ squares) > 0:
            self.participation += squares.sum() ** 2 / fourths, 1

    def merge(self, other: Self) -> None:
        self.logs += other.logs
        self.time += other.time
        self.participation += other.participation
        self.widest_spread = max(self.widest_spread, other.widest_spread)


class Follower(Stateful):
    """Follows perturbations of an orbit, and rescales them at intervals."""

    saved: ClassVar[tuple[str, ...]] = ("elapsed", "interval")

    def __init__(self, growth: Growth, fixed_interval: float | None) -> None:
        self.growth = growth
        self._is_adaptive = fixed_interval is None
        self.elapsed = 0.0
        self.interval = fixed_interval or 1e-3

    @property
    def time_left(self) -> float:
        return self.interval - self.elapsed

    def follow(self, stretch: Stretch, block: int, block_ends: bool) -> None:
        """Called after each stretch of the orbit."""
        self.elapsed += stretch.duration
        if self.elapsed > 0 and (block_ends or self.time_left <= 0):
            self._rescale(block)

    def _rescale(self, block: int) -> None:
        raise NotImplementedError

    def _begin_interval(self, share_used: float) -> None:
        """`share_used` is how much of the tolerable growth the last interval saw."""
        if self._is_adaptive and (self.time_left <= 0 or share_used > 1):
            self.interval = self.elapsed / max(share_used, 0.4)
        self.elapsed = 0.0
