"""Numbers and warnings as people read them."""

import math

RUN_NAME = "{label} realization {realization}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def with_error(value: float, error: float | None) -> str:
    """1.7342(15) for 1.7342 +- 0.0015."""
    if not math.isfinite(value):
        return "-"
    if not error or not math.isfinite(error) or error < 1e-7 * abs(value) or error < 1e-12:
        return f"{value:.6g}"
    decimals = max(1 - math.floor(math.log10(error)), 0)
    return f"{value:.{decimals}f}({error * 10**decimals:.0f})"
