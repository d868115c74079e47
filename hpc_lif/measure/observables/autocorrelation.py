"""The autocorrelation C_E of the deviations d_i (the paper's Eq. 9), and its decay time tau_d.

Snapshots fall on irregular ticks, so pairs of them cover every lag at a tenth of the cost of even sampling.
Each lag is normalized by the squares of its own pairs, which cancels most of the sampling noise.
"""

import math
from typing import ClassVar, Self

import numpy as np

from hpc_lif.compiled.jit import kernel
from hpc_lif.compiled.lanes import WIDTH, aligned_zeros, load, splat, store
from hpc_lif.measure.observable import TICKS_PER_SNAPSHOT, Findings, Observable, Observation, Settings, Variable


class Autocorrelation(Observable):
    saved = ("products", "squares", "recent", "recent_ticks", "recent_squares")
    needs_single_fields = True
    variables: ClassVar = {
        "correlation_products": Variable("numerator of C_E, at lags of whole ticks", ("lag",)),
        "correlation_squares": Variable("denominator of C_E", ("lag",)),
        "tau_d": Variable("lag at which C_E falls to 1/e; for OU noise, its correlation time"),
    }

    def __init__(self, settings: Settings) -> None:
        self._tick = settings.tick
        kept = settings.lags // TICKS_PER_SNAPSHOT + 2
        self.products, self.squares = aligned_zeros((settings.lags, WIDTH)), np.zeros(settings.lags)
        self.recent = aligned_zeros((kept, -(-settings.probes // WIDTH) * WIDTH))
        self.recent_ticks, self.recent_squares = np.full(kept, -settings.lags), np.zeros(kept)

    def add(self, seen: Observation) -> None:
        history = self.recent, self.recent_ticks, self.recent_squares
        _correlate(seen.snapshot_ticks, seen.stretch.deviations, history, self.products, self.squares)

    def merge(self, other: Self) -> None:
        self.products += other.products
        self.squares += other.squares

    def report(self, findings: Findings) -> None:
        products = self.products.sum(axis=1)
        findings.values |= {"correlation_products": products, "correlation_squares": self.squares}
        findings.values["tau_d"] = decay_time(products, self.squares, self._tick)


def decay_time(products: np.ndarray, squares: np.ndarray, tick: float) -> float:
    """NaN if C_E does not fall that far within the lags kept."""
    lags = np.flatnonzero(squares > 0)
    correlation = products[lags] / squares[lags]
    below = np.flatnonzero(correlation < 1 / math.e)
    if not len(below):
        return math.nan
    around = [below[0], below[0] - 1]
    return tick * float(np.interp(1 / math.e, correlation[around], lags[around]))


@kernel
def _correlate(
    ticks: np.ndarray,
    deviations: np.ndarray,
    history: tuple[np.ndarray, np.ndarray, np.ndarray],
    products: np.ndarray,
    squares: np.ndarray,
) -> None:
    recent, recent_ticks, recent_squares = history
    kept, padded = recent.shape
    for k in range(len(ticks)):
        place, square = ticks[k] // TICKS_PER_SNAPSHOT % kept, 0.0
        for probe in range(deviations.shape[1]):
            recent[place, probe] = deviations[k, probe]
            square += deviations[k, probe] ** 2
        recent_ticks[place], recent_squares[place] = ticks[k], square
        for earlier in range(kept):
            lag = ticks[k] - recent_ticks[earlier]
            if lag < len(squares):
                total = splat(0.0)
                for probe in range(0, padded, WIDTH):
                    total += load(recent, place * padded + probe) * load(recent, earlier * padded + probe)
                store(products, WIDTH * lag, load(products, WIDTH * lag) + total)
                squares[np.uint64(lag)] += 0.5 * (square + recent_squares[earlier])
