"""Means over a run, with standard errors and drifts from its blocks."""

from typing import Any, NamedTuple

import numpy as np

from hpc_lif.measure.observable import Findings, Variable

# Student's t for the odds of three standard errors, with the degrees of freedom of half of so many groups.
_STUDENT = {32: 3.59, 16: 4.53, 8: 9.22}
# A settled, asynchronous network wanders over thousands of ISIs, which no run can tell from a small drift. So a drift
# that is below this share of the mean counts only if the evidence is _PLAIN times stronger. docs/methods.md has the
# error rates.
WANDER = 0.005
_PLAIN = 10.0
_RAMP = 30.0  # a drift this many times the second half's roughness is a ramp
_OUTLIER = 15.0  # standard deviations of the later blocks, for the first one
_NEGLIGIBLE = 1e-5  # as a share of the mean. Slow pulses make wandering smooth, so a ramp must be _PLAIN times this.


class Estimate(NamedTuple):
    mean: Any
    error: Any
    drift: Any  # the second half's mean less the first's
    drift_bar: Any  # what chance exceeds in 3 of 1,000 steady runs, if their groups are independent

    def drifts(self, negligible: float) -> Any:
        """Whether the halves differ significantly, and by more than this share of the mean."""
        # Twice the bar, as slow wandering makes neighbouring groups alike.
        return abs(self.drift) > np.maximum(2 * self.drift_bar, negligible * abs(self.mean))


def independent_groups(intervals_per_neuron: float) -> int:
    """How many parts a run of this length is cut into for its error bars."""
    for groups, intervals_each in ((32, 50), (16, 25), (8, 5)):
        if intervals_per_neuron >= groups * intervals_each:
            return groups
    return 0


def estimate(sums: np.ndarray, weights: np.ndarray, groups: int) -> Estimate:
    """The ratio of two totals over the blocks, which are the last axis."""
    with np.errstate(divide="ignore", invalid="ignore"):
        if not groups:
            mean = sums.sum(-1) / weights.sum()
            return Estimate(mean, mean * np.nan, mean * np.nan, mean * np.nan)
        sums, weights = sums.reshape(*sums.shape[:-1], groups, -1).sum(-1), weights.reshape(groups, -1).sum(-1)
        early, _ = _ratio(sums[..., : groups // 2], weights[: groups // 2])
        late, late_error = _ratio(sums[..., groups // 2 :], weights[groups // 2 :])
        # Judged by the second half alone: a transient in the first would widen its own error bar and hide.
        return Estimate(*_ratio(sums, weights), late - early, _STUDENT[groups] * np.sqrt(2) * late_error)


def _ratio(sums: np.ndarray, weights: np.ndarray) -> tuple[Any, Any]:
    mean, filled = sums.sum(-1) / weights.sum(), np.count_nonzero(weights)
    residuals = sums - np.multiply.outer(mean, weights)
    return mean, np.sqrt((residuals**2).sum(-1) * filled / np.float64(filled - 1)) / weights.sum()


def mean_variables(name: str, description: str) -> dict[str, Variable]:
    return {
        name: Variable(description),
        f"{name}_error": Variable(f"standard error of {name}, from blocks"),
        f"{name}_drift": Variable(f"{name} in the second half of the run less that in the first"),
    }


def report_mean(findings: Findings, name: str, sums: np.ndarray, weights: np.ndarray, wander: float = WANDER) -> None:
    """`wander` is the share by which the halves of a settled run may differ."""
    found = estimate(sums, weights, findings.groups)
    findings.values |= {name: found.mean, f"{name}_error": found.error, f"{name}_drift": found.drift}
    if _is_unsettled(found, sums, weights, wander):
        findings.warnings.append(
            f"{name} drifts by {100 * found.drift / found.mean:+.2g}% between the halves of the run: "
            "lengthen the transient, or the run if it switches between states"
        )


def _is_unsettled(found: Estimate, sums: np.ndarray, weights: np.ndarray, wander: float) -> bool:
    """A transient shows as halves that disagree, as a smooth ramp, or as a first block unlike the rest."""
    drift, size = abs(found.drift), abs(found.mean)
    if not drift > _NEGLIGIBLE * size > 0:
        return False
    bar = found.drift_bar
    if weights.all():
        means = sums / weights
        late = means[len(means) // 2 :]
        if abs(means[0] - late.mean()) > _OUTLIER * means[4:].std():
            return True
        # A ramp widens the second half's error bar as fast as it grows the drift, so take a parabola out.
        blocks = np.arange(len(late))
        roughness = (late - np.polyval(np.polyfit(blocks, late, 2), blocks)).std()
        bar = min(bar, max(_RAMP * roughness, _NEGLIGIBLE * size))
    return bool(drift > bar * (1 if drift > wander * size else _PLAIN))
