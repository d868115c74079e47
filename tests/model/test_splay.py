import contextlib
import json

import numpy as np
import pytest
from commands import here
from networks import advance, engine_on

import hpc_lif
from hpc_lif.errors import InputError
from hpc_lif.model.parameters import Parameters
from hpc_lif.model.splay import find_splay, floquet_exponents

TABLE = Parameters(1.3, 0.4, 3.0)


@pytest.mark.parametrize(("neurons", "exact"), [(50, -1.7003e-4), (100, -4.2546e-5), (200, -1.0639e-5)])
def test_floquet_exponents_match_an_independent_calculation(neurons, exact):
    assert floquet_exponents(TABLE, neurons)[0] == pytest.approx(exact, rel=5e-5)


def test_the_isi_tends_to_the_mean_field_value():
    assert find_splay(TABLE, 2000).gap * 2000 == pytest.approx(0.81912255, abs=1e-8)


@pytest.mark.parametrize("parameters", [TABLE, Parameters(2.0, -0.5, 1.0)])
def test_the_engine_stays_on_the_splay_state(parameters):
    splay = find_splay(parameters, 20)
    engine = engine_on("plain", None, parameters, splay.potentials)
    engine.vectors[0, -2:] = splay.e, splay.p
    np.testing.assert_allclose(advance(engine, 100).spike_time, splay.gap * np.arange(1, 101), atol=1e-11)


def test_the_simulated_network_leaves_the_splay_state_at_the_critical_alpha():
    critical = json.loads(here("splay", "-n", 20, "--a", 1.3, "--g", 0.4, "--json").stdout)["critical_alpha"]
    for factor, is_splay in ((0.95, True), (1.05, False)):
        network = hpc_lif.Network.random(20, topology="full", a=1.3, g=0.4, alpha=factor * critical)
        assert (hpc_lif.simulate(network, transient_time=3e4, duration=100)["isi_cv"] < 1e-5) == is_splay


def test_an_inhibitory_splay_state_gains_stability():
    said = here("splay", "-n", 20, "--a", 1.3, "--g", -0.5, "--alpha", 3).stdout
    assert "at this alpha      unstable" in said
    assert "gains stability    at alpha = 21.1" in said
    state = hpc_lif.splay_state(20, 1.3, -0.5, 3)
    assert np.isnan(state["critical_alpha"])
    for factor, is_splay in ((0.9, False), (1.1, True)):
        parameters = Parameters(1.3, -0.5, factor * state["stabilizing_alpha"].item())
        splay = find_splay(parameters, 20)
        engine = engine_on("plain", None, parameters, splay.potentials - 1e-6 * np.arange(20) ** 2 / 400)
        engine.vectors[0, -2:] = splay.e, splay.p
        assert (np.ptp(np.diff(advance(engine, 8000).spike_time[-100:])) < 1e-6) == is_splay


def test_uncoupled_neurons_are_neutral_at_every_alpha():
    state = json.loads(here("splay", "-n", 30, "--a", 1.3, "--g", 0, "--alpha", 1000, "--json").stdout)
    assert (state["stability"], state["range_state"], state["range_high"]) == ("neutral", ["neutral"], [1000])
    assert state["critical_alpha"] is state["stabilizing_alpha"] is None


@pytest.mark.parametrize("neurons", [2, 5])
def test_every_splay_state_that_is_found_is_an_orbit(neurons):
    """Under strong inhibition a neuron may fire before its turn, and then there is none."""
    found = 0
    for alpha in np.geomspace(0.25, 30, 60):
        parameters = Parameters(1.3, -5.0, alpha)
        with contextlib.suppress(InputError):
            splay = find_splay(parameters, neurons)
            engine = engine_on("plain", None, parameters, splay.potentials)
            engine.vectors[0, -2:] = splay.e, splay.p
            assert advance(engine, 1).spike_time[0] == pytest.approx(splay.gap, rel=1e-6)
            found += 1
    assert 10 < found < 55


def test_there_is_no_splay_state_below_threshold():
    refused = here("splay", "-n", 20, "--a", 0.9)
    assert refused.returncode == 2
    assert "a > 1" in refused.stderr
