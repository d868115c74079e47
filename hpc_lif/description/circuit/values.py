"""Drives, weights and delays: one number, a distribution, or the user's own numbers."""

import hashlib
import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from hpc_lif.description.given import Given

_TAIL = 1e-12  # the chance of the most extreme draw, which bounds delays before any is drawn


@dataclass(frozen=True)
class Distribution:
    """Each draw is a quantile, so neurons and links keep their ranks when its numbers change."""

    kind: str
    first: float  # the lower end, or the mean
    second: float  # the upper end, or the standard deviation
    least: float = -math.inf  # it is cut off here, as if draws beyond were repeated
    most: float = math.inf

    @property
    def is_bounded(self) -> bool:
        return self.kind in ("uniform", "evenly")

    @property
    def low(self) -> float:
        return self._quantiles(0.0)

    @property
    def high(self) -> float:
        return self._quantiles(1.0)

    @property
    def mean(self) -> float:
        if self.is_bounded:
            return (self.first + self.second) / 2
        if (self.least, self.most) == (-math.inf, math.inf):
            return self.first
        return float(f"{np.mean([self._quantiles((k + 0.5) / 200) for k in range(200)]):.3g}")

    @property
    def kept(self) -> tuple[float, float]:
        """The shares of the whole distribution that lie below `least` and below `most`."""
        if self.is_bounded or not self.second:
            return _TAIL, 1 - _TAIL
        low, high = (NormalDist().cdf(self._standard(each)) for each in (self.least, self.most))
        return max(low, _TAIL), min(high, 1 - _TAIL)

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Values that are spaced evenly come in order."""
        if self.kind == "evenly":
            return self._quantiles(np.linspace(0, 1, count) if count > 1 else np.full(count, 0.5))
        return np.clip(self._quantiles(rng.random(count)), self.low, self.high)

    def __str__(self) -> str:
        cuts = [f", {name} {x!r}" for name, x in (("min", self.least), ("max", self.most)) if math.isfinite(x)]
        return f"{self.kind}({self.first!r}, {self.second!r}{''.join(cuts)})"

    def _quantiles(self, shares: Any) -> Any:
        if self.is_bounded:
            return self.first + (self.second - self.first) * shares
        low, high = self.kept
        if np.ndim(shares):
            from scipy.special import ndtri

            z = ndtri(low + (high - low) * shares)
        else:
            z = NormalDist().inv_cdf(low + (high - low) * shares)
        if self.kind == "normal":
            return np.clip(self.first + self.second * z, self.least, self.most)
        width = self._log_width()
        return np.clip(self.first * np.exp(width * z - width**2 / 2), self.least, self.most)

    def _standard(self, value: float) -> float:
        if self.kind == "normal":
            return (value - self.first) / self.second
        width, ratio = self._log_width(), value / self.first
        return ((math.log(ratio) if ratio > 0 else -math.inf) + width**2 / 2) / width

    def _log_width(self) -> float:
        """Negative for negative values, so that quantiles still rise."""
        return math.copysign(max(math.sqrt(math.log1p((self.second / self.first) ** 2)), 1e-300), self.first)


class GivenValues(Given):
    """One for each neuron, or for each link: target by target, and within a target by source."""

    def __init__(self, values: np.ndarray) -> None:
        values = np.array(values, "<f8")
        super().__init__(hashlib.sha256(values.data).hexdigest()[:32], {"values": values})
        self.count = len(values)
        some = values if len(values) else np.zeros(1)
        self.low, self.mean, self.high = float(some.min()), float(some.mean()), float(some.max())

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self["values"]

    def __str__(self) -> str:
        return f"given({self.fingerprint})"


Values = float | Distribution | GivenValues


def mean_of(values: Values) -> float:
    return values if isinstance(values, float) else values.mean


def range_of(values: Values) -> tuple[float, float]:
    return (values, values) if isinstance(values, float) else (float(values.low), float(values.high))
