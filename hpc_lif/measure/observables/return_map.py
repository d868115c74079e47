"""A sample of the ISIs' first return map, drawn evenly from the whole run."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np

from hpc_lif.compiled.jit import kernel
from hpc_lif.engines.noisy.deviates import uniform
from hpc_lif.measure.observable import Findings, Observable, Observation, Settings, Variable


class ReturnMap(Observable):
    saved = ("pairs", "offered")
    variables: ClassVar = {
        "return_map": Variable("one neuron's ISI and its next; NaN where unused", ("return_sample", "successive"))
    }

    def __init__(self, settings: Settings) -> None:
        self.pairs = np.full((settings.return_map_samples, 2), np.nan)
        self.offered = 0

    def add(self, seen: Observation) -> None:
        self.offered = _offer(seen.previous_interval, seen.interval, self.pairs, self.offered)

    def merge(self, other: Self) -> None:
        size, offered = len(self.pairs), self.offered + other.offered
        theirs = other.offered if offered <= size else round(size * other.offered / offered)
        ours = min(self.offered, size - theirs)
        self.pairs[: ours + theirs] = np.concatenate([self._some(ours), other._some(theirs)])
        self.offered = offered

    def report(self, findings: Findings) -> None:
        findings.values["return_map"] = self.pairs

    def restated(self, record: Mapping[str, Any]) -> dict[str, np.ndarray]:
        return {"pairs": record["return_map"]}

    def _some(self, count: int) -> np.ndarray:
        return self.pairs[np.arange(count) * min(self.offered, len(self.pairs)) // max(count, 1)]


@kernel
def _offer(previous: np.ndarray, interval: np.ndarray, pairs: np.ndarray, offered: int) -> int:
    """Reservoir sampling."""
    key = np.uint64(0), np.uint64(0)
    for s in range(len(interval)):
        if not math.isnan(previous[s]):
            place = offered if offered < len(pairs) else int(uniform(key, offered) * (offered + 1))
            if place < len(pairs):
                pairs[place, 0], pairs[place, 1] = previous[s], interval[s]
            offered += 1
    return offered
