"""Ranges of values, such as { from = 0.1, to = 0.9, count = 5 }."""

from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

from hpc_lif.errors import InputError
from hpc_lif.inputs.decimals import arithmetic, as_decimal, as_number, settled
from hpc_lif.inputs.values import near_miss

MAX_VALUES = 100_000

_KEYS = ("from", "to", "count", "step", "spacing")
_NUMPY_WORDS = {"start": "from", "stop": "to", "end": "to", "num": "count", "points": "count", "by": "step"}
_EXAMPLE = "{ from = 0.1, to = 0.9, count = 5 }"


def is_range(value: Any) -> bool:
    """Whether it is meant as one. `expand_range` says what is wrong with it."""
    return isinstance(value, Mapping) and any(key in _KEYS or key in _NUMPY_WORDS for key in value)


def expand_range(table: Mapping[str, Any]) -> list[float | int]:
    """Both ends are included, unless the last `step` would pass `to`. With spacing = "log", `step` is a factor."""
    _check_keys(table)
    first, last = _number(table, "from"), _number(table, "to")
    is_log = _is_log(table)
    if is_log and (not first or not last or (first < 0) != (last < 0)):
        raise InputError('spacing = "log" needs from and to of one sign, and neither 0')
    try:
        with arithmetic():
            span = (last / first).ln() if is_log else last - first
            count, step = _by_count(table, span) if "count" in table else _by_step(table, span, is_log)
            if count > MAX_VALUES:
                raise InputError(f"the range has {Decimal(count):,.12g} values; the limit is {MAX_VALUES:,}")
            factor = step.exp() if is_log else Decimal(1)
            values = [as_number(first * factor**k if is_log else first + step * k) for k in range(count)]
            # Where a range passes through 0, a step such as 1/3 leaves its rounding error there.
            return values if is_log else [0 if abs(value) < abs(step) / 10**40 else value for value in values]
    except ArithmeticError:
        raise InputError("the range is too wide, or its step too small") from None


def _check_keys(table: Mapping[str, Any]) -> None:
    for key in table:
        if key not in _KEYS:
            hint = near_miss(_NUMPY_WORDS.get(key, str(key)), _KEYS) or f"; write it as {_EXAMPLE}"
            raise InputError(f"a range has no key {key!s:.40}{hint}")
    if "from" not in table or "to" not in table or ("count" in table) == ("step" in table):
        raise InputError(f"a range needs from, to, and either count or step: {_EXAMPLE}")


def _number(table: Mapping[str, Any], key: str) -> Decimal:
    is_number = isinstance(table[key], Real) and not isinstance(table[key], bool)
    if not is_number or not as_decimal(table[key]).is_finite():
        raise InputError(f"a range's {key} should be a number, not {table[key]!r:.40}")
    return as_decimal(table[key])


def _is_log(table: Mapping[str, Any]) -> bool:
    spacing = str(table.get("spacing", "linear")).lower()
    if spacing not in ("linear", "lin", "log", "logarithmic", "geometric"):
        raise InputError(f'a range\'s spacing should be "linear" or "log", not {spacing!r:.40}')
    return not spacing.startswith("lin")


def _by_count(table: Mapping[str, Any], span: Decimal) -> tuple[int, Decimal]:
    count = _number(table, "count")
    if count != count.to_integral_value() or count < 1 or (count == 1) != (span == 0):
        raise InputError("a range's count should be a whole number: 1 if from equals to, and else 2 or more")
    return int(count), span / max(count - 1, Decimal(1))


def _by_step(table: Mapping[str, Any], span: Decimal, is_log: bool) -> tuple[int, Decimal]:
    step = _number(table, "step")
    if is_log and (step <= 0 or step == 1):
        raise InputError('with spacing = "log", step is the factor between neighbours, such as 2')
    step = step.ln() if is_log else step
    if step == 0 or step < 0 < span:
        raise InputError("a range's step should lead from its start to its end")
    # A step that was itself rounded, such as 1/3, still reaches the end.
    steps = settled(abs(span / step))
    whole = steps.to_integral_value()
    if whole and abs(steps - whole) < Decimal("1e-9"):
        return int(whole) + 1, span / whole
    return int(steps) + 1, step.copy_sign(span)
