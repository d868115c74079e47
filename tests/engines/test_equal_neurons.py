"""Neurons that start equal and get equal input stay equal, or the run says what happened."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from networks import advance, engine_on, random_adjacency, rng
from scipy.optimize import brentq

import hpc_lif
from hpc_lif.inputs.adjacency import as_adjacency
from hpc_lif.model.graph import MatrixWiring, as_bits, as_lists
from hpc_lif.model.parameters import Parameters
from hpc_lif.model.symmetry import equal_neurons


def synchronous_isi(a, g, alpha):
    """The period of one neuron under the train of its own pulses."""

    def excess(period):
        decay = np.exp(-alpha * period)
        p = alpha**2 / (1 - decay)
        e = p * period * decay / (1 - decay)
        h = ((np.exp(-period) - decay) * (e + p / (alpha - 1)) - period * decay * p) / (alpha - 1)
        return a * (1 - np.exp(-period)) + g * h - 1

    return brentq(excess, 0.1, 10, xtol=1e-14)


def test_the_fully_coupled_network_stays_synchronous_and_says_so():
    network = hpc_lif.Network.random(200, topology="full")
    run = hpc_lif.simulate(network, initial_potentials=0, duration=1000, lyapunov="ledm")
    isi = synchronous_isi(1.05, 0.5, 9)
    assert isi == pytest.approx(2.121514, abs=1e-6)
    assert run["mean_isi"] == pytest.approx(isi, rel=1e-12)
    assert run["lyapunov"].item() == pytest.approx(np.log(1.05 / 0.05) / isi - 1, rel=0.01)  # of a neuron that leaves
    assert "have stayed equal" in run["warnings"].item()
    assert "no sign of chaos" in run["warnings"].item()


def test_clusters_stay_whole_wherever_a_stretch_ends():
    engine = engine_on("shared", None, Parameters(), np.repeat([0.0, 0.4, 0.5], 7))
    for limit in rng().integers(1, 30, 400):
        assert len(advance(engine, int(limit)).spike_time) % 7 == 0
    assert not np.ptp(engine.potentials().reshape(3, 7), axis=1).any()


@pytest.mark.parametrize("arguments", [{"in_degree": 60}, {"in_degree": 5}, {"topology": "erdos-renyi"}])
def test_in_a_diluted_network_the_run_says_what_became_of_them(arguments):
    run = hpc_lif.simulate(hpc_lif.Network.random(200, **arguments), initial_potentials=0, duration=100)
    stayed = abs(run["mean_isi"] - synchronous_isi(1.05, 0.5, 9)) < 1e-9
    assert ("have stayed equal" if stayed else "split through rounding") in run["warnings"].item()


def test_neurons_with_unequal_input_part_without_a_warning():
    network = hpc_lif.Network.random(200, topology="erdos-renyi", normalization="mean-in-degree")
    assert "start equal" not in hpc_lif.simulate(network, initial_potentials=0, duration=100)["warnings"].item()


def test_nearly_equal_neurons_that_draw_apart_are_not_called_chaotic():
    network = hpc_lif.Network.random(60, topology="full", a=1.02, g=0.6, alpha=3)
    start = 0.5 + 1e-11 * rng().random(60)
    run = hpc_lif.simulate(network, initial_potentials=start, transient_time=0, duration=200, lyapunov="ledm")
    assert run["lyapunov"].item() > 0.05
    assert "no sign of chaos" in run["warnings"].item()


@given(st.integers(0, 1000), st.integers(1, 3), st.sampled_from([as_bits, as_lists]))
def test_equal_neurons_are_those_with_equal_histories(seed, in_degree, store):
    """Against the definition: the same start, and sources whose histories are the same."""
    adjacency, start = random_adjacency(70, in_degree, seed), (rng(seed).random(70) < 0.04).astype(float)
    history = start.tolist()
    for _ in range(70):
        longer = [(history[i], *sorted(history[j] for j in np.flatnonzero(adjacency[:, i]))) for i in range(70)]
        history = [longer.index(each) for each in longer]
    labels = equal_neurons(store(MatrixWiring(as_adjacency(adjacency))), start)
    np.testing.assert_array_equal(np.equal.outer(labels, labels), np.equal.outer(history, history))
