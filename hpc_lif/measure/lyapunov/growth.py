"""The bookkeeping that every way of following perturbations shares."""

import math
from typing import ClassVar, Self

import numpy as np

from hpc_lif.engines.base import Stretch
from hpc_lif.measure.observable import BLOCKS
from hpc_lif.state import Stateful


class Growth(Stateful):
    """Logarithmic growth by block. It is all that is left of a method once a run has ended."""

    since_format_2 = ("surviving", "off_flow", "spoilt")
    saved = ("logs", "time", "participation", "widest_spread", *since_format_2)
    blockwise = ("logs", "time")

    def __init__(self, exponents: int) -> None:
        self.logs = np.zeros((exponents, BLOCKS))
        self.time = np.zeros(BLOCKS)
        self.participation = np.zeros(2)  # sum, count
        self.widest_spread = 0.0  # between the logarithms of one interval
        self.surviving = exponents  # the first rows; the other directions have been erased
        self.off_flow = 1.0  # the sine of the leading vector's last angle to the flow
        self.spoilt = 0  # intervals left out, since two orbits did not stay close

    def add(self, block: int, elapsed: float, logs: np.ndarray, leading_dv: np.ndarray, spread: float) -> None:
        if block < 0:  # in the transient, vectors only settle
            return
        self.logs[: len(logs), block] += logs
        self.time[block] += elapsed
        self.widest_spread = max(self.widest_spread, spread)
        squares = leading_dv * leading_dv
        if (fourths := squares @ squares) > 0:
            self.participation += squares.sum() ** 2 / fourths, 1

    def keep_only(self, survivors: np.ndarray) -> None:
        """Of the directions that were left, these are still. They move up, each with its history."""
        self.surviving = len(survivors)
        self.logs[: self.surviving] = self.logs[survivors]

    def merge(self, other: Self) -> None:
        self.logs += other.logs
        self.time += other.time
        self.participation += other.participation
        self.widest_spread = max(self.widest_spread, other.widest_spread)
        self.surviving = min(self.surviving, other.surviving)
        self.off_flow = max(self.off_flow, other.off_flow)
        self.spoilt += other.spoilt


class Follower(Stateful):
    """Follows perturbations of an orbit, and attends to them at intervals."""

    saved: ClassVar[tuple[str, ...]] = ("elapsed", "interval")

    def __init__(self, longest_interval: float | None) -> None:
        self._longest = longest_interval or math.inf
        self.elapsed = 0.0
        self.interval = min(1e-3, self._longest)

    @property
    def time_left(self) -> float:
        return self.interval - self.elapsed

    def follow(self, stretch: Stretch, block: int, block_ends: bool) -> None:
        """Called after each stretch of the orbit."""
        raise NotImplementedError

    def _begin_interval(self, share_used: float) -> None:
        """`share_used` is how much of the tolerable growth the last interval saw."""
        if self.elapsed >= self.interval or share_used > 1:
            self.interval = min(self.elapsed / max(share_used, 0.4), self._longest)
        self.elapsed = 0.0
