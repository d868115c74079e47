"""Decimal arithmetic on the numbers that people type, so that three steps of 0.1 make 0.3."""

import decimal
import math
from contextlib import AbstractContextManager
from decimal import Decimal
from numbers import Integral

_TRAPS = [decimal.Overflow, decimal.DivisionByZero, decimal.InvalidOperation]
_WORKING = decimal.Context(prec=60, Emin=-400, Emax=308, traps=_TRAPS)
_TRUSTED = decimal.Context(prec=45, traps=_TRAPS)


def arithmetic() -> AbstractContextManager[decimal.Context]:
    """Every operation in it takes a bounded time, as digits and exponents are bounded."""
    return decimal.localcontext(_WORKING)


def as_decimal(number: float | int) -> Decimal:
    """The shortest decimal that reads as this float: what was typed."""
    return Decimal(int(number) if isinstance(number, Integral) else repr(float(number)))


def settled(value: Decimal) -> Decimal:
    """Without the last digits, where rounding errors gather."""
    return _TRUSTED.plus(value)


def as_number(value: Decimal) -> float | int:
    value = settled(value)
    if value == value.to_integral_value() and abs(value) < 2**63:
        return int(value)
    if math.isinf(number := float(value)):
        raise OverflowError
    return number
