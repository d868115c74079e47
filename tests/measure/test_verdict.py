import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpc_lif.measure.lyapunov.verdict import WORDS, judge, judge_exponent


def runs(exponents, error, duration, **others):
    columns = {"lyapunov": exponents, "lyapunov_error": error, "duration": duration, **others}
    return {name: np.broadcast_to(values, len(exponents)) for name, values in columns.items()}


@pytest.mark.parametrize(
    ("exponent", "error", "duration", "late", "word"),
    [
        (0.3, 0.01, 300, None, "chaotic"),
        (-0.3, 0.01, 300, None, "stable"),
        (-math.inf, 0, 300, None, "stable"),
        (1e-5, 5e-5, 2e4, None, "neutral"),
        (1e-3, 3e-3, 300, None, "undecided"),
        (0.3, math.nan, 30, None, "undecided"),
        (4e-4, 1e-5, 2000, None, "undecided"),  # smooth, but not yet e-fold
        (4e-4, 1e-4, 1e4, math.log(2), "undecided"),  # as a length that grows in proportion to time
        (0.05, 0.01, 2000, -20, "undecided"),  # chaos that ended within the run
    ],
)
def test_one_exponent(exponent, error, duration, late, word):
    assert judge_exponent(exponent, error, duration, late).word == word


@settings(derandomize=True, deadline=None)
@given(st.floats(-1, 1), st.floats(0, 1), st.floats(1, 1e9))
def test_an_undecided_run_asks_for_a_longer_one(exponent, error, duration):
    verdict = judge_exponent(exponent, error, duration)
    assert (verdict.needed_duration > 1.99 * duration) == (verdict.word == "undecided") == bool(verdict.advice)


def test_realizations_decide_together_unless_they_differ():
    assert judge(runs([np.nan], np.nan, 300)) is None
    assert judge(runs([0.02], 0.01, 300)).word == "undecided"
    assert judge(runs([0.02] * 4 + [np.nan], 0.01, 300)).word == "chaotic"
    assert judge(runs([0.02] * 4, 0.01, 300, topology="full")).word == "undecided"
    split = judge(runs([0.2, -0.2], 0.01, 300))
    assert (split.word, split.advice) == ("undecided", "its realizations differ: 1 chaotic, 1 stable")
    assert judge(runs([0.0], 1e-3, 300, stability=WORDS.index("stable"))).word == "stable"


@pytest.mark.parametrize(
    ("cv", "spread", "word", "advice"),
    [
        (0.5, 0.9, "stable chaos", ""),
        (0.5, 0.01, "stable", ""),
        (0.0, 0.9, "stable", ""),
        (0.5, 0.3, "stable", "longer"),
        (0.5, np.nan, "stable", "remove_spikes"),
    ],
)
def test_stable_chaos_is_irregular_and_unpredictable(cv, spread, word, advice):
    verdict = judge(runs([-0.3], 0.01, 300, isi_cv=cv, removal_spread=spread, removal_spread_error=0.03))
    assert verdict.word == word
    assert advice in verdict.advice
    assert bool(advice) == bool(verdict.advice)
