"""From growth by block to exponents, their errors, and what a spectrum implies."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hpc_lif.measure.criteria import SIGNIFICANT
from hpc_lif.measure.estimates import Estimate, estimate
from hpc_lif.measure.lyapunov.growth import Growth
from hpc_lif.measure.lyapunov.methods import SECTION_METHODS
from hpc_lif.measure.observable import Findings, Variable

_EACH = ("lyapunov_method", "exponent")
_LOST_IN_ROUNDING = 30.0  # exp(30) leaves three digits

VARIABLES = {
    "lyapunov": Variable("Lyapunov exponents, largest first; -inf if erased, NaN beyond those computed", _EACH),
    "lyapunov_error": Variable("their standard errors, from blocks", _EACH),
    "lyapunov_neutral": Variable("1 if the run cannot tell that exponent from zero", _EACH, "i1"),
    "lyapunov_running": Variable("the exponents as estimated up to the end of each block", (*_EACH, "block")),
    "lyapunov_time": Variable("time measured up to the end of each block", ("lyapunov_method", "block")),
    "lyapunov_nonzero": Variable("largest exponent that is not neutral", ("lyapunov_method",)),
    "lyapunov_nonzero_error": Variable("its standard error", ("lyapunov_method",)),
    "lyapunov_erased": Variable("how many of the directions followed were erased", ("lyapunov_method",)),
    "kaplan_yorke": Variable("Kaplan-Yorke dimension, if enough exponents were computed", ("lyapunov_method",)),
    "entropy_rate": Variable("sum of the positive exponents, if all were computed", ("lyapunov_method",)),
    "participation": Variable(
        "participation ratio of the leading vector's potentials, in neurons", ("lyapunov_method",)
    ),
}


class Spectrum(NamedTuple):
    """The directions that survive, from the largest exponent down."""

    order: np.ndarray  # their rows in the Growth
    logs: np.ndarray
    found: Estimate
    neutral: np.ndarray


def spectrum_of(growth: Growth, groups: int, includes_flow: bool) -> Spectrum:
    order = np.argsort(-growth.logs[: growth.surviving].sum(axis=1), kind="stable")
    logs = growth.logs[order]
    found = Estimate(*(each[order] for each in estimate(growth.logs, growth.time, groups)))
    # A vector whose length changes less than e-fold in the whole run is neutral, however smoothly it does so.
    neutral = (abs(found.mean) < SIGNIFICANT * found.error) | (abs(logs.sum(axis=1)) < 1)
    neutral &= np.isfinite(found.error)
    if includes_flow and len(logs) and (found.mean[-1] <= 0 or len(logs) < len(growth.logs)):
        neutral[np.argmin(abs(found.mean))] = True  # one of them is the flow's
    return Spectrum(order, logs, found, neutral)


def report_exponents(findings: Findings, growths: Mapping[str, Growth], width: int, deterministic: bool) -> None:
    """Rows are padded to `width` exponents."""
    rows = [_one_method(findings, method, growth, width, deterministic) for method, growth in growths.items()]
    if rows:
        findings.values |= {name: np.array([row[name] for row in rows]) for name in VARIABLES}


def padded(values: np.ndarray, width: int, blank: float = np.nan) -> np.ndarray:
    """Along the first axis."""
    return np.concatenate([values, np.full((width - len(values), *values.shape[1:]), blank)])


def kaplan_yorke(exponents: np.ndarray) -> float:
    """NaN unless the sum of the exponents, largest first, turns negative."""
    sums = np.concatenate([[0], np.cumsum(exponents)])
    negative = np.flatnonzero(sums < 0)
    if not len(negative):
        return np.nan
    whole = negative[0] - 1
    return whole + sums[whole] / -exponents[whole]


def _one_method(findings: Findings, method: str, growth: Growth, width: int, deterministic: bool) -> dict[str, Any]:
    lacks_flow = deterministic and method in SECTION_METHODS
    _, logs, found, neutral = spectrum_of(growth, findings.groups, deterministic and not lacks_flow)
    if (found.drifts(negligible=0.01) & ~neutral)[:3].any():
        findings.warnings.append(f"the {method} exponents have not settled: the halves of the run disagree")
    if growth.widest_spread > _LOST_IN_ROUNDING:
        findings.warnings.append(
            f"the lowest {method} exponents are lost in rounding: shorten sample_interval or renormalization_interval"
        )
    if growth.spoilt:
        findings.warnings.append(
            f"the {method} exponent leaves out {growth.spoilt} intervals in which the two orbits parted or merged: "
            "use mdph, or shorten sample_interval or renormalization_interval"
        )
    followed = len(growth.logs)
    spectrum = padded(np.where(neutral, 0.0, found.mean), followed, -np.inf)
    others = np.flatnonzero(~neutral & np.isfinite(found.error))
    with np.errstate(divide="ignore", invalid="ignore"):
        running = np.cumsum(logs, axis=1) / np.cumsum(growth.time)
        participation = growth.participation[0] / growth.participation[1]
    return {
        "lyapunov": padded(padded(found.mean, followed, -np.inf), width),
        "lyapunov_error": padded(padded(found.error, followed, 0.0), width),
        "lyapunov_neutral": padded(neutral, width, False),
        "lyapunov_running": padded(running, width),
        "lyapunov_time": np.cumsum(growth.time),
        "lyapunov_nonzero": found.mean[others[0]] if len(others) else np.nan,
        "lyapunov_nonzero_error": found.error[others[0]] if len(others) else np.nan,
        "lyapunov_erased": float(followed - len(logs)),
        "kaplan_yorke": kaplan_yorke(np.sort(spectrum)[::-1]) + lacks_flow,
        "entropy_rate": spectrum[spectrum > 0].sum() if spectrum[-1] <= 0 else np.nan,
        "participation": participation,
    }
