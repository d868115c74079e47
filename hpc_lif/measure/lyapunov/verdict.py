"""Whether an orbit is chaotic, from its largest exponent; and how long a run it needs if that cannot be told yet."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hpc_lif.measure.criteria import SIGNIFICANT

WORDS = ("chaotic", "stable chaos", "stable", "neutral", "undecided")
CHAOTIC, STABLE_CHAOS, STABLE, NEUTRAL, UNDECIDED = WORDS

# E-folds over a run. A length that grows as a power of time gains less than one in the second half. And a random
# vector may shrink by several before its part along a weakly growing direction takes over.
LEAST_GROWTH, LEAST_DECAY = 2.0, 5.0
NEUTRAL_RATE = 1e-3  # for each membrane time constant
LEAST_SPREAD = 0.25  # of the distance between unrelated states
LEAST_CV = 0.05
_LONGEST_GUESS = 100.0  # times the run so far


class Verdict(NamedTuple):
    word: str
    needed_duration: float = math.nan
    advice: str = ""


def judge_exponent(
    exponent: float, error: float, duration: float, late_growth: float | None = None, tau_m: float = 1.0
) -> Verdict:
    """For the largest exponent besides the flow's. `late_growth` is in e-folds, over the second half of the run."""
    if exponent == -math.inf:
        return Verdict(STABLE)
    if not math.isfinite(error):
        return _undecided(max(10 * duration, 300 * tau_m))
    growth = exponent * duration
    late = growth / 2 if late_growth is None else late_growth
    significant = abs(exponent) > SIGNIFICANT * error
    if significant and growth > LEAST_GROWTH and late > 1:
        return Verdict(CHAOTIC)
    if significant and growth < -LEAST_DECAY and late < -1:
        return Verdict(STABLE)
    needed = _LONGEST_GUESS * duration
    if not significant and abs(late) < 1:
        needed = (abs(growth) + max(error * duration, 1.0)) * tau_m / NEUTRAL_RATE
        if needed <= duration:
            return Verdict(NEUTRAL)
    if exponent:  # if it stays as it is, while its error falls with the root of time
        folds = LEAST_GROWTH if exponent > 0 else LEAST_DECAY
        ratio = SIGNIFICANT * error / exponent
        needed = min(needed, max(duration * ratio * ratio, folds / abs(exponent)))
    return _undecided(2 * max(needed, duration))


def judge(runs: Mapping[str, Any] | Any) -> Verdict | None:
    """For one point, from the columns of its realizations. None if they have no exponent.

    The verdict is that of over half of them. Failing that, their mean exponent may decide where no single one does.
    """
    if "lyapunov" not in runs:
        return None
    measured = ~np.isnan(np.asarray(runs["lyapunov"], float))
    if not measured.any():
        return None

    def column(name: str) -> np.ndarray:
        return (np.asarray(runs[name], float) if name in runs else np.full(len(measured), np.nan))[measured]

    exponents, errors, durations = column("lyapunov"), column("lyapunov_error"), column("duration")
    own = [
        judge_exponent(exponent, error, duration) if np.isnan(code) else Verdict(WORDS[int(code)], needed)
        for code, needed, exponent, error, duration in zip(
            column("stability"), column("needed_duration"), exponents, errors, durations, strict=True
        )
    ]
    words = [verdict.word for verdict in own]
    word = next((word for word in WORDS if 2 * words.count(word) > len(words)), UNDECIDED)
    if word == UNDECIDED and len(set(words) - {UNDECIDED}) > 1:
        counts = ", ".join(f"{words.count(word)} {word}" for word in WORDS if word in words)
        return Verdict(UNDECIDED, advice=f"its realizations differ: {counts}")
    if word == UNDECIDED and len(own) > 1 and np.isfinite([exponents, errors]).all():
        error = math.sqrt(max(exponents.var(ddof=1), (errors**2).mean()) / len(own))
        pooled = judge_exponent(exponents.mean(), error, durations.min()).word
        # In the fully coupled network, growth comes from nearly equal neurons that draw apart.
        may_be_chaos = "topology" not in runs or "full" not in list(runs["topology"])
        word = pooled if pooled == STABLE or (pooled == CHAOTIC and may_be_chaos) else word
    if word == UNDECIDED:
        return _undecided(float(np.median([verdict.needed_duration for verdict in own if verdict.word == UNDECIDED])))
    if word == STABLE and _mean(column("isi_cv")) > LEAST_CV:
        return _judge_irregular(column("removal_spread"), column("removal_spread_error"))
    return Verdict(word)


def _judge_irregular(spreads: np.ndarray, errors: np.ndarray) -> Verdict:
    """Irregular firing may be a long cycle, or the echo of an irregular input. Stable chaos is also unpredictable."""
    if np.isnan(spreads).all():
        return Verdict(STABLE, advice="it fires irregularly: remove_spikes = true tests for stable chaos")
    error = _mean(errors) / math.sqrt(np.isfinite(spreads).sum())
    if _mean(spreads) - SIGNIFICANT * error > LEAST_SPREAD:
        return Verdict(STABLE_CHAOS)
    if _mean(spreads) + SIGNIFICANT * error < LEAST_SPREAD:
        return Verdict(STABLE)
    return Verdict(STABLE, advice="a longer run is needed to tell whether it is stable chaos")


def _mean(values: np.ndarray) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else math.nan


def _undecided(duration: float) -> Verdict:
    """The duration is rounded up to one digit."""
    unit = 10.0 ** math.floor(math.log10(duration))
    rough = math.ceil(duration / unit - 1e-6) * unit
    return Verdict(UNDECIDED, rough, f"needs a duration of about {rough:,.10g}")
