"""Numbers and warnings as people read them."""

import math
from collections import Counter
from collections.abc import Iterable

RUN_NAME = "{label} realization {realization}"


def with_error(value: float, error: float | None) -> str:
    """1.7342(15) for 1.7342 +- 0.0015."""
    if not math.isfinite(value):
        return "-"
    if not error or not math.isfinite(error) or error < 1e-7 * abs(value) or error < 1e-12:
        return f"{value:.6g}"
    decimals = max(1 - math.floor(math.log10(error)), 0)
    return f"{value:.{decimals}f}({error * 10**decimals:.0f})"


def count_warnings(warnings: Iterable[str], realizations: int) -> list[str]:
    """Each kind once, without the figures of a single run."""
    kinds = Counter(warning.split(" by ")[0] for warning in warnings if warning)
    return [f"warning, in {count} of {realizations} realizations: {kind}" for kind, count in kinds.items()]
