"""The period T_E of the collective oscillation: the time between main maxima of the mean field."""

import math
from typing import ClassVar, Self

import numpy as np

from hpc_lif.compiled.jit import kernel
from hpc_lif.measure.criteria import LEAST_MODULATION
from hpc_lif.measure.estimates import mean_variables, report_mean
from hpc_lif.measure.observable import BLOCKS, Findings, Observable, Observation, Settings, Variable

# A maximum is a main one if the field rises to it, and falls from it, by this share of its whole range.
PROMINENCE = 0.25
GREATEST_CV = 0.25  # of the times between them, for the oscillation to have a period
FEWEST_PERIODS = 3
LEAST_COVERED = 0.5  # the share of the run that the periods must fill

TICK, LOW, HIGH, RANGE_IN_USE, IS_RISING, EXTREME, PEAK_TICK, LAST_PEAK_TICK = range(8)


class Period(Observable):
    saved = ("detector", "by_block", "moments")
    blockwise = ("by_block",)
    variables: ClassVar = {
        **mean_variables("period", "period T_E of the mean field; NaN if it does not oscillate"),
        "periods": Variable("number of periods measured", dtype="i8"),
        "period_cv": Variable("coefficient of variation of the times between main maxima"),
        "modulation": Variable(
            "standard deviation of the mean E over that from independent spikes; NaN if a transient caused it"
        ),
    }

    def __init__(self, settings: Settings) -> None:
        self._tick = settings.tick
        self.detector = np.array([0, math.inf, -math.inf, 0, 0, math.inf, np.nan, np.nan])
        self.by_block = np.zeros((3, BLOCKS))  # count, sum and sum of squares of the periods, in ticks
        self.moments = np.zeros(4)  # count, sum and sum of squares of E; shot noise

    def add(self, seen: Observation) -> None:
        _find_maxima(seen.mean_e, self.detector, self.by_block, seen.block)
        self.moments += len(seen.mean_e), seen.mean_e.sum(), np.square(seen.mean_e).sum(), seen.shot_noise

    def merge(self, other: Self) -> None:
        self.by_block += other.by_block
        self.moments += other.moments

    def report(self, findings: Findings) -> None:
        count, total, squares = self.by_block.sum(axis=1)
        samples, sum_e, squares_e, shot_noise = self.moments
        with np.errstate(divide="ignore", invalid="ignore"):
            variance = np.maximum(squares_e / samples - (sum_e / samples) ** 2, 0)
            modulation = np.sqrt(variance * findings.duration / shot_noise)
            cv = np.sqrt(np.maximum(squares * count / total**2 - 1, 0))
        repeats = count >= FEWEST_PERIODS and total >= LEAST_COVERED * samples
        if modulation > LEAST_MODULATION and not repeats:  # a ramp or a dying ring would pass for an oscillation
            modulation = np.nan
            findings.warnings.append(
                "the mean field varies without a lasting rhythm: the run or its transient is too short for a period"
            )
        elif count < FEWEST_PERIODS and not findings.groups:
            findings.warnings.append("the run is too short for a period")
        oscillates = repeats and modulation > LEAST_MODULATION and cv < GREATEST_CV
        counts, ticks, _ = self.by_block * oscillates
        report_mean(findings, "period", ticks * self._tick, counts)
        findings.values |= {"periods": counts.sum(), "period_cv": cv, "modulation": modulation}


@kernel
def _find_maxima(field: np.ndarray, detector: np.ndarray, by_block: np.ndarray, block: int) -> None:
    low, high, extreme, is_rising = detector[LOW], detector[HIGH], detector[EXTREME], detector[IS_RISING] > 0
    for k in range(len(field)):
        e = field[k]
        low, high = min(low, e), max(high, e)
        if high - low > 2 * detector[RANGE_IN_USE]:  # what passed for maxima so far were ripples
            detector[RANGE_IN_USE], detector[LAST_PEAK_TICK] = high - low, np.nan
            for earlier in range(block + 1):
                by_block[0, earlier] = by_block[1, earlier] = by_block[2, earlier] = 0
        if is_rising and e < extreme - PROMINENCE * (high - low):
            period = detector[PEAK_TICK] - detector[LAST_PEAK_TICK]
            if period > 0:
                by_block[0, block] += 1
                by_block[1, block] += period
                by_block[2, block] += period * period
            detector[LAST_PEAK_TICK], is_rising, extreme = detector[PEAK_TICK], False, e
        elif e > extreme + (0.0 if is_rising else PROMINENCE * (high - low)):
            detector[PEAK_TICK], is_rising, extreme = detector[TICK] + k, True, e
        elif not is_rising:
            extreme = min(extreme, e)
    detector[TICK] += len(field)
    detector[LOW], detector[HIGH], detector[EXTREME], detector[IS_RISING] = low, high, extreme, is_rising
