"""Formulas of a job's parameters, such as "round(4 * sqrt(N))". They are parsed here, and never run as Python.

The arithmetic is decimal, with far more digits than a float has. So 0.1 * 3 is 0.3 and 1000^(1/3) is 10, on every
machine alike, and a formula gives the run that the typed number gives.
"""

import decimal
import operator
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import NamedTuple

from hpc_lif.errors import InputError
from hpc_lif.inputs.decimals import arithmetic, as_decimal, as_number, settled
from hpc_lif.inputs.values import near_miss

MAX_LENGTH = 500
MAX_DEPTH = 30
CONSTANTS = {"pi": Decimal("3.14159265358979323846264338327950288419716939937510582097494")}

_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[^\W\d]\w*|\*\*|//|\S")
_TYPESET = str.maketrans("\u2212\u2013\u00d7\u00b7\u00f7", "--**/")


def evaluate(text: str, parameters: Mapping[str, float | int]) -> float | int:
    """A whole result is an int. A lone name gives its parameter unchanged."""
    steps = _Parser(text).parse()
    if isinstance(steps[0], str) and len(steps) == 1 and steps[0] in parameters:
        return parameters[steps[0]]
    stack: list[Decimal] = []
    try:
        with arithmetic():
            for step in steps:
                if isinstance(step, _Call):
                    stack[-step.operands :] = [step.function(*stack[-step.operands :])]
                else:
                    stack.append(_look_up(step, parameters) if isinstance(step, str) else +step)
                if not stack[-1].is_finite():
                    raise decimal.InvalidOperation
            return as_number(stack[0])
    except (decimal.Overflow, OverflowError):
        cause = "is too large: the limit is 1e308"
    except ZeroDivisionError:
        cause = "divides by zero"
    except decimal.InvalidOperation:
        cause = "has no real value"
    given = ", ".join(f"{name} = {parameters[name]}" for name in sorted(names_in(text)) if name in parameters)
    raise InputError(f"the formula {cause}" + (f", at {given}" if given else ""))


def names_in(text: str) -> set[str]:
    """The parameters that a formula uses."""
    return {step for step in _Parser(text).parse() if isinstance(step, str) and step not in CONSTANTS}


def _look_up(name: str, parameters: Mapping[str, float | int]) -> Decimal:
    if name in parameters:
        return as_decimal(parameters[name])
    if name in CONSTANTS:
        return CONSTANTS[name]
    by_case = {known.lower(): known for known in parameters}
    hint = f"; did you mean {by_case[name.lower()]}?" if name.lower() in by_case else near_miss(name, parameters)
    raise InputError(f"{name:.40} is not a number, nor a name under [parameters]{hint}")


def _add(left: Decimal, right: Decimal) -> Decimal:
    """1/3 * 3 - 1 is 0, not the rounding error of the last digit."""
    return Decimal(0) if settled(left) == -settled(right) else left + right


def _round(value: Decimal, digits: Decimal = Decimal(0)) -> Decimal:
    """Halves go away from zero, as at school."""
    return settled(value).scaleb(int(digits)).to_integral_value(decimal.ROUND_HALF_UP).scaleb(-int(digits))


def _floor(value: Decimal) -> Decimal:
    return settled(value).to_integral_value(decimal.ROUND_FLOOR)


class _Call(NamedTuple):
    function: Callable[..., Decimal]
    operands: int


_SUMS = {"+": _add, "-": lambda x, y: _add(x, -y)}
_PRODUCTS = {
    "*": operator.mul,
    "/": operator.truediv,
    "//": lambda x, y: _floor(x / y),
    "%": lambda x, y: _add(x, -y * _floor(x / y)),
}
# Each with the fewest and the most arguments that it takes.
_FUNCTIONS: dict[str, tuple[Callable[..., Decimal], int, int]] = {
    "sqrt": (Decimal.sqrt, 1, 1),
    "exp": (Decimal.exp, 1, 1),
    "log": (Decimal.ln, 1, 1),
    "log2": (lambda x: x.ln() / Decimal(2).ln(), 1, 1),
    "log10": (Decimal.log10, 1, 1),
    "abs": (abs, 1, 1),
    "round": (_round, 1, 2),
    "floor": (_floor, 1, 1),
    "ceil": (lambda x: -_floor(-x), 1, 1),
    "min": (min, 2, MAX_LENGTH),
    "max": (max, 2, MAX_LENGTH),
}


class _Parser:
    """Recursive descent, to numbers, names and calls in postfix order."""

    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(f"a formula may have {MAX_LENGTH} characters")
        if re.fullmatch(r"\s*[-+]?\d+,\d+\s*", text):
            raise InputError("write decimals with a point, and lists in square brackets")
        self._tokens = ["", *reversed(_TOKEN.findall(text.translate(_TYPESET)))]
        self._steps: list[Decimal | str | _Call] = []

    def parse(self) -> list[Decimal | str | _Call]:
        self._sum(0)
        self._expect("", "an operator such as *")
        return self._steps

    def _take(self, *choices: str) -> str:
        return self._tokens.pop() if self._tokens[-1] in choices else ""

    def _expect(self, token: str, wanted: str) -> None:
        if self._tokens[-1] != token:
            raise self._unexpected(wanted)
        self._tokens.pop()

    def _unexpected(self, wanted: str) -> InputError:
        found = f"has {self._tokens[-1]!r:.20}" if self._tokens[-1] else "ends"
        return InputError(f"the formula {found} where {wanted} should be")

    def _sum(self, depth: int) -> None:
        self._product(depth)
        while symbol := self._take(*_SUMS):
            self._product(depth)
            self._steps.append(_Call(_SUMS[symbol], 2))

    def _product(self, depth: int) -> None:
        self._power(depth)
        while symbol := self._take(*_PRODUCTS):
            self._power(depth)
            self._steps.append(_Call(_PRODUCTS[symbol], 2))

    def _power(self, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise InputError(f"a formula may be nested {MAX_DEPTH} deep")
        if sign := self._take("+", "-"):
            self._power(depth + 1)
            self._steps.append(_Call(operator.neg if sign == "-" else operator.pos, 1))
            return
        self._operand(depth)
        if self._take("**", "^"):
            self._power(depth + 1)
            self._steps.append(_Call(lambda x, y: x**y if y else Decimal(1), 2))

    def _operand(self, depth: int) -> None:
        if self._take("("):
            self._sum(depth + 1)
            self._expect(")", "a closing bracket")
        elif re.match(r"\.?[0-9]", self._tokens[-1]):
            if re.search(r"[eE][-+]?0*[1-9]\d{3}", self._tokens[-1]):
                raise InputError("the formula has a number beyond the limits of 1e-308 and 1e308")
            self._steps.append(Decimal(self._tokens.pop()))
        elif not self._tokens[-1].isidentifier():
            raise self._unexpected("a number or a name")
        elif self._tokens[-2] == "(":
            self._call(self._tokens.pop(), depth + 1)
        else:
            self._steps.append(self._tokens.pop())

    def _call(self, name: str, depth: int) -> None:
        if name not in _FUNCTIONS:
            listing = f"; there are {', '.join(_FUNCTIONS)}"
            raise InputError(f"{name:.40} is no function of formulas{near_miss(name, _FUNCTIONS) or listing}")
        function, fewest, most = _FUNCTIONS[name]
        count = 0
        while self._take("," if count else "("):
            self._sum(depth)
            count += 1
        self._expect(")", "a closing bracket")
        if not fewest <= count <= most:
            raise InputError(f"{name} cannot take {count} argument{'s' * (count > 1)}")
        self._steps.append(_Call(function, count))
