"""From growth by block to exponents, their errors, and what a spectrum implies."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hpc_lif.measure.criteria import SIGNIFICANT
from hpc_lif.measure.estimates import estimate
from hpc_lif.measure.lyapunov.growth import Growth
from hpc_lif.measure.lyapunov.methods import SECTION_METHODS
from hpc_lif.measure.observable import BLOCKS, Findings, Variable

_EACH = ("lyapunov_method", "exponent")
_LOST_IN_ROUNDING = 30.0  # exp(30) leaves three digits

VARIABLES = {
    "lyapunov": Variable("Lyapunov exponents, largest first; NaN beyond those computed", _EACH),
    "lyapunov_error": Variable("their standard errors, from blocks", _EACH),
    "lyapunov_neutral": Variable("1 if the run cannot tell that exponent from zero", _EACH, "i1"),
    "lyapunov_running": Variable("the exponents as estimated up to the end of each block", (*_EACH, "block")),
    "lyapunov_time": Variable("time measured up to the end of each block", ("lyapunov_method", "block")),
    "lyapunov_nonzero": Variable("largest exponent that is not neutral", ("lyapunov_method",)),
    "lyapunov_nonzero_error": Variable("its standard error", ("lyapunov_method",)),
    "kaplan_yorke": Variable("Kaplan-Yorke dimension, if enough exponents were computed", ("lyapunov_method",)),
    "entropy_rate": Variable("sum of the positive exponents, if all were computed", ("lyapunov_method",)),
    "participation": Variable(
        "participation ratio of the leading vector's potentials, in neurons", ("lyapunov_method",)
    ),
}


def report_exponents(findings: Findings, growths: Mapping[str, Growth], width: int, deterministic: bool) -> None:
    """Rows are padded to `width` exponents."""
    rows = [_one_method(findings, method, growth, width, deterministic) for method, growth in growths.items()]
    if rows:
        findings.values |= {name: np.array([row[name] for row in rows]) for name in VARIABLES}


def kaplan_yorke(exponents: np.ndarray) -> float:
    """NaN unless the sum of the exponents, largest first, turns negative."""
    sums = np.concatenate([[0], np.cumsum(exponents)])
    negative = np.flatnonzero(sums < 0)
    if not len(negative):
        return np.nan
    whole = negative[0] - 1
    return whole + sums[whole] / -exponents[whole]


def _one_method(findings: Findings, method: str, growth: Growth, width: int, deterministic: bool) -> dict[str, Any]:
    logs = growth.logs[np.argsort(-growth.logs.sum(axis=1), kind="stable")]
    found = estimate(logs, growth.time, findings.groups)
    # A vector whose length changes less than e-fold in the whole run is neutral, however smoothly it does so.
    neutral = (abs(found.mean) < SIGNIFICANT * found.error) | (abs(logs.sum(axis=1)) < 1)
    neutral &= np.isfinite(found.error)
    lacks_flow = deterministic and method in SECTION_METHODS
    if deterministic and not lacks_flow and found.mean[-1] <= 0:
        neutral[np.argmin(abs(found.mean))] = True  # one of them is the flow's
    if (found.drifts(negligible=0.01) & ~neutral)[:3].any():
        findings.warnings.append(f"the {method} exponents have not settled: the halves of the run disagree")
    if growth.widest_spread > _LOST_IN_ROUNDING:
        findings.warnings.append(f"the lowest {method} exponents are lost in rounding: shorten the interval")
    spectrum = np.where(neutral, 0.0, found.mean)
    others = np.flatnonzero(~neutral & np.isfinite(found.error))
    with np.errstate(divide="ignore", invalid="ignore"):
        running = np.cumsum(logs, axis=1) / np.cumsum(growth.time)
        participation = growth.participation[0] / growth.participation[1]
    missing = width - len(logs)
    return {
        "lyapunov": np.append(found.mean, np.full(missing, np.nan)),
        "lyapunov_error": np.append(found.error, np.full(missing, np.nan)),
        "lyapunov_neutral": np.append(neutral, np.zeros(missing, bool)),
        "lyapunov_running": np.vstack([running, np.full((missing, BLOCKS), np.nan)]),
        "lyapunov_time": np.cumsum(growth.time),
        "lyapunov_nonzero": found.mean[others[0]] if len(others) else np.nan,
        "lyapunov_nonzero_error": found.error[others[0]] if len(others) else np.nan,
        "kaplan_yorke": kaplan_yorke(np.sort(spectrum)[::-1]) + lacks_flow,
        "entropy_rate": spectrum[spectrum > 0].sum() if spectrum[-1] <= 0 else np.nan,
        "participation": participation,
    }
