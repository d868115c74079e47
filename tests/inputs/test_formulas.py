import math
import time
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpc_lif import InputError
from hpc_lif.inputs.formulas import evaluate, names_in
from hpc_lif.inputs.ranges import expand_range, is_range

PARAMETERS = {"N": 500, "J": 0.1, "gain": -4.5}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.1 * 3", 0.3),
        ("-gain * J", 0.45),
        ("1/3", 1 / 3),
        ("1/3 * 3 - 1", 0),
        ("round(4 * sqrt(N))", 89),
        ("N / 4", 125),
        ("floor(1000^(1/3))", 10),
        ("ceil(log2(1024))", 10),
        ("-2**2 + 2^3^2 + 2**-1", 508.5),
        ("round(2.5) + round(-0.125, 2)", 2.87),
        ("-7 // 2 + -7 % 2", -3),
        ("max(1, N, 3) - min(abs(gain), 5)", 495.5),
        ("log(exp(2)) * log10(1e3)", 6),
        ("2 \u00d7 pi", math.tau),
        ("sqrt(2)", math.sqrt(2)),
    ],
)
def test_values(text, expected):
    value = evaluate(text, PARAMETERS)
    assert (value, type(value)) == (expected, type(expected))


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_number_keeps_its_digits(x):
    assert float(evaluate("x", {"x": x})) == float(evaluate("1 * x", {"x": x})) == float(evaluate(repr(x), {})) == x


def combine(left, symbol, right):
    """Text, exact value, precedence and names, with only the brackets that are needed."""
    if symbol == "/" and right[1] == 0:
        return left
    rank = 1 if symbol in "+-" else 2
    a, b = left[1], right[1]
    value = {"+": a + b, "-": a - b, "*": a * b, "/": a / (b or 1)}[symbol]
    texts = left[0] if left[2] >= rank else f"({left[0]})", right[0] if right[2] > rank else f"({right[0]})"
    return f" {symbol} ".join(texts), value, rank, left[3] | right[3]


LEAVES = st.decimals(-99, 99, places=2).map(lambda x: (str(x), Fraction(x), 3, set())) | st.sampled_from(
    [(name, Fraction(str(value)), 3, {name}) for name, value in PARAMETERS.items()]
)


@given(st.recursive(LEAVES, lambda part: st.builds(combine, part, st.sampled_from("+-*/"), part), max_leaves=10))
def test_against_exact_fractions(formula):
    text, value, _, names = formula
    assert float(evaluate(text, PARAMETERS)) == float(value)
    assert names_in(text) == names


PIECES = [*"()+-*/^%,. 09N", "**", "//", "1e308", "1e-308", "sqrt(", "log(", "round(", "exp(", "min(", "\u00b2"]


@given(st.text(max_size=20) | st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_gives_a_finite_number_or_a_message(text):
    try:
        assert math.isfinite(evaluate(text, PARAMETERS))
    except InputError as error:
        assert str(error)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os').getcwd()", "no function"),
        ("N.__class__", "has '.'"),
        ("[k for k in range(10**12)]", r"has '\['"),
        ("(lambda: 1)()", "has ':'"),
        ("9**9**9**9", "too large"),
        ("1.0000001^1e300", "too large"),
        ("exp(exp(N))", "too large.*at N = 500"),
        ("round(1, 1e300)", "no real value"),
        ("1e" + "9" * 400, "beyond the limits"),
        ("(" * 200 + "1" + ")" * 200, "nested"),
        ("-" * 400 + "1", "nested"),
        ("1+" * 10**6 + "1", "500 characters"),
        ("1 / (N - 500)", "divides by zero"),
        ("sqrt(gain)", "no real value, at gain = -4.5"),
        ("log(0)", "no real value"),
        ("n / 2", "did you mean N"),
        ("gian", "did you mean gain"),
        ("sqr(N)", "did you mean sqrt"),
        ("4 N", "where an operator"),
        ("sqrt(N", "closing bracket"),
        ("sqrt(1, 2)", "cannot take 2"),
        ("0,5", "decimals with a point"),
        ("", "ends where a number"),
    ],
    ids=lambda value: value[:20],
)
def test_refused_at_once(text, cause):
    start = time.process_time()
    with pytest.raises(InputError, match=cause):
        evaluate(text, PARAMETERS)
    assert time.process_time() - start < 1


@pytest.mark.parametrize(
    ("ends", "keys", "expected"),
    [
        ((0.1, 0.9), {"count": 5}, [0.1, 0.3, 0.5, 0.7, 0.9]),
        ((0.3, -0.1), {"step": 0.1}, [0.3, 0.2, 0.1, 0, -0.1]),
        ((3, 1), {"step": -1}, [3, 2, 1]),
        ((0, 1), {"step": 0.3}, [0, 0.3, 0.6, 0.9]),
        ((0, 2), {"step": 2 / 3}, [0, 2 / 3, 4 / 3, 2]),
        ((-1, 1), {"count": 7}, [-1, -2 / 3, -1 / 3, 0, 1 / 3, 2 / 3, 1]),
        ((0.01, 100), {"count": 5, "spacing": "log"}, [0.01, 0.1, 1, 10, 100]),
        ((4000, 500), {"step": 2, "spacing": "log"}, [4000, 2000, 1000, 500]),
        ((2, 2), {"count": 1}, [2]),
    ],
)
def test_ranges(ends, keys, expected):
    table = {"from": ends[0], "to": ends[1], **keys}
    assert is_range(table)
    assert repr(expand_range(table)) == repr(expected)


@given(st.decimals(-50, 50, places=3), st.decimals(-5, 5, places=3).filter(bool), st.integers(2, 50))
def test_a_range_gives_the_numbers_that_one_would_type(first, step, count):
    typed = [float(first + k * step) for k in range(count)]
    ends = {"from": typed[0], "to": typed[-1]}
    assert expand_range(ends | {"count": count}) == expand_range(ends | {"step": float(abs(step))}) == typed


@given(st.decimals(Decimal("0.001"), 9, places=3), st.integers(10, 10**6), st.integers(2, 50))
def test_log_ranges_against_numpy(first, last, count):
    values = expand_range({"from": float(first), "to": last, "count": count, "spacing": "log"})
    np.testing.assert_allclose(values, np.geomspace(float(first), last, count), rtol=1e-13)
    assert (values[0], values[-1]) == (float(first), last)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({}, "either count or step"),
        ({"count": 3, "step": 1}, "either count or step"),
        ({"num": 3}, "did you mean count"),
        ({"count": 10**9}, "1,000,000,000 values; the limit"),
        ({"step": 1e-300}, "values; the limit"),
        ({"count": 2.5}, "whole number"),
        ({"count": 1}, "2 or more"),
        ({"step": 0}, "should lead"),
        ({"step": -0.1}, "should lead"),
        ({"step": math.nan}, "should be a number"),
        ({"count": 3, "spacing": "log"}, "neither 0"),
        ({"count": 3, "spacing": "cubic"}, '"linear" or "log"'),
    ],
)
def test_bad_ranges(keys, cause):
    with pytest.raises(InputError, match=cause):
        expand_range({"from": 0, "to": 1} | keys)
