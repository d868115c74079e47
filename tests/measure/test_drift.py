"""Runs that have not left their transient must say so, and settled ones must not. docs/methods.md quotes the rates."""

import itertools

import numpy as np
import pytest

import hpc_lif

# (neurons, transient, duration, the network's other arguments)
SETTLED = [(n, 2000, duration, {"alpha": 3}) for n, duration in itertools.product((100, 200, 400), (300, 1000, 3000))]
UNSETTLED = [
    *((100, 200, duration, {"alpha": 0.01}) for duration in (100, 300, 1000)),
    (100, 1000, 300, {"alpha": 0.01}),
    (100, 200, 300, {"alpha": 0.003}),
    (100, 200, 300, {"alpha": 0.03}),
    (100, 200, 300, {"alpha": 0.01, "a": 1.3, "g": -1}),
    (100, 0, 300, {"alpha": 1}),
    (400, 0, 300, {"alpha": 3}),
    (100, 0, 3000, {"alpha": 8.6, "a": 1.3, "g": 0.4, "topology": "full"}),
]


def run(case, seed):
    neurons, transient, duration, arguments = case
    network = hpc_lif.Network.random(neurons, seed=seed, **arguments)
    return hpc_lif.simulate(network, transient_time=transient, duration=duration, seed=seed, measure={"lags": 2})


def drifts(result):
    return " drifts by " in result["warnings"].item()


def test_a_slow_ramp_is_a_drift_and_no_oscillation():
    ramp = run((100, 200, 300, {"alpha": 0.01}), 0)
    assert "mean_isi drifts by -17%" in ramp["warnings"].item()
    assert np.isnan([ramp["modulation"], ramp["period"]]).all()
    settled = run((100, 8000, 300, {"alpha": 0.01}), 0)
    assert settled["mean_isi"] == pytest.approx(1.0836, abs=1e-4)
    assert settled["modulation"] < 1
    assert settled["warnings"] == ""


def test_a_ring_that_dies_away_is_no_oscillation():
    network = hpc_lif.Network.random(200, topology="full", a=1.3, g=0.4, alpha=3)
    ringing = hpc_lif.simulate(network, initial_potentials=np.linspace(0, 0.3, 200), transient_time=0, duration=200)
    assert not ringing["modulation"] > 2
    assert np.isnan(ringing["period"])
    assert drifts(ringing)


@pytest.mark.parametrize("case", UNSETTLED)
def test_an_unsettled_run_says_so(case):
    assert drifts(run(case, 100))


@pytest.mark.slow
def test_both_error_rates():
    seeds = range(100, 110)
    assert sum(drifts(run(case, seed)) for case in SETTLED for seed in seeds) <= 2  # of 90
    assert sum(not drifts(run(case, seed)) for case in UNSETTLED for seed in seeds) <= 2  # of 100
