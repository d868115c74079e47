import decimal
from decimal import Decimal

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpc_lif.model.crossing import first_crossing
from hpc_lif.model.parameters import Parameters
from hpc_lif.model.propagator import propagator
from hpc_lif.model.series import both_ways, expand

alphas = st.sampled_from([1.0, 1 + 1e-9, 1 - 1e-9, 0.01, 1000.0]) | st.floats(0.01, 30)
series_flows = numba.njit(lambda series, t: both_ways(series, t))
crossing = numba.njit(lambda model, neuron, high: first_crossing(model, neuron, 0.0, high))


def papers_formula(model, time):
    """In enough digits to survive its cancellations."""
    with decimal.localcontext(prec=150):
        g, alpha, t = Decimal(model.g), Decimal(model.alpha) + Decimal("1e-40"), Decimal(time)
        leak, decay = (-t).exp(), (-alpha * t).exp()
        h_e = (leak - decay) / (alpha - 1)
        return list(map(float, (leak, g * h_e, g * (h_e - t * decay) / (alpha - 1), decay, t)))


@given(alphas, st.floats(-12, 0.5))
def test_closed_form_keeps_full_precision(alpha, log_t):
    model = Parameters(1.05, 0.5, alpha)
    np.testing.assert_allclose(propagator(model, 10**log_t), papers_formula(model, 10**log_t), rtol=1e-12, atol=1e-300)


@given(alphas, st.floats(1e-9, 1))
def test_series_keeps_full_precision_both_ways_up_to_its_reach(alpha, share):
    model = Parameters(1.05, -0.7, alpha)
    t = share * expand(model).reach
    for flow, time in zip(series_flows(expand(model), t), (t, -t), strict=True):
        np.testing.assert_allclose(flow, propagator(model, time), rtol=1e-14)


@given(alphas, st.floats(0.5, 1.5), st.floats(-3, 3), st.floats(0, 0.99), st.floats(-3, 3), st.floats(-20, 20))
def test_no_crossing_comes_before_the_first(alpha, a, g, v, e, p):
    model, neuron = Parameters(a, g, alpha), (v - a, e, p)
    found = crossing(model, neuron, 5.0)

    def potential(t):
        return a + np.dot(propagator(model, t)[:3], neuron)

    assert max(potential(t) for t in np.geomspace(1e-6, 1, 400) * min(found, 5)) <= 1 + 1e-12
    assert np.isinf(found) or potential(found) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(("excess", "fires"), [(1e-10, True), (-1e-10, False)])
def test_a_graze_is_told_from_a_near_miss(excess, fires):
    # At alpha = 1 a pulse from rest raises v by g P t^2 exp(-t) / 2, which peaks at t = 2.
    found = crossing(Parameters(0.5, 1.0, 1.0), (0.0, 0.0, (0.5 + excess) * np.e**2 / 2), 10.0)
    assert found == (pytest.approx(2 - np.sqrt(8 * excess), abs=1e-8) if fires else np.inf)
