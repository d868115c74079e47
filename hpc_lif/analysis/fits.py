"""Straight-line fits, and what they say beyond the data."""

from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from hpc_lif.errors import InputError
from hpc_lif.measure.criteria import SIGNIFICANT

CONFIDENCE = 0.95


class PowerLaw(NamedTuple):
    """y = prefactor * x ** exponent, with a 95 % confidence interval for the exponent."""

    exponent: float
    low: float
    high: float
    prefactor: float


def power_law(x: Any, y: Any, error: Any = None) -> PowerLaw:
    """Least squares on the logarithms, with equal weights, as deviations from the law usually outweigh the errors.

    The interval is the wider of two: from the scatter about the line, and from the errors of y.
    """
    x, y = np.asarray(x, float), np.asarray(y, float)
    if x.ndim != 1 or x.shape != y.shape or len(set(x)) < 2 or not (np.all(x > 0) and np.all(y > 0)):
        raise InputError("a power law needs two lists of equal length, of positive numbers, at two or more different x")
    line = stats.linregress(np.log(x), np.log(y))
    quantile = (1 + CONFIDENCE) / 2
    from_scatter = stats.t.ppf(quantile, len(x) - 2) * line.stderr if len(x) > 2 else np.nan
    relative = np.asarray(np.nan if error is None else error, float) / y
    from_errors = stats.norm.ppf(quantile) * np.linalg.norm(_line_weights(np.log(x))[0] * relative)
    half = float(np.fmax(from_scatter, from_errors))
    return PowerLaw(float(line.slope), line.slope - half, line.slope + half, float(np.exp(line.intercept)))


def is_resolved(law: PowerLaw, y: Any, error: Any) -> bool:
    """Whether a law says anything: each value stands clear of zero, and the power is known to 0.1 or to half itself."""
    stands_clear = not np.any(np.asarray(y, float) < SIGNIFICANT * np.asarray(error, float))
    return stands_clear and bool(law.high - law.exponent <= max(0.1, abs(law.exponent) / 2))


def extrapolate(sizes: np.ndarray, values: np.ndarray, errors: np.ndarray, size: float) -> tuple[float, float]:
    """The value at `size`, along a line in size ** -1/2, and its error.

    That power is an assumption, so the error includes half the difference between the powers -1/4 and -3/4.
    """

    def weights(power: float) -> np.ndarray:
        slope, intercept = _line_weights(sizes**-power)
        return slope * size**-power + intercept

    assumption = (weights(0.25) - weights(0.75)) @ values / 2
    return float(weights(0.5) @ values), float(np.hypot(np.linalg.norm(weights(0.5) * errors), assumption))


def _line_weights(x: np.ndarray) -> np.ndarray:
    """The slope and intercept of a least-squares line are these two rows times y."""
    return np.linalg.pinv(np.column_stack([x, np.ones(len(x))]))
