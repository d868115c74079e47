import numpy as np
import pytest
from networks import dense, random_adjacency, rng
from scipy import stats

from hpc_lif.model.graph import as_bits, as_lists
from hpc_lif.model.streams import stream
from hpc_lif.model.topologies import FrozenWiring, erdos_renyi


@pytest.mark.parametrize(("neurons", "in_degree"), [(1, 0), (2, 1), (7, 6), (130, 1), (1001, 200)])
def test_fixed_in_degree_has_no_self_links_and_no_repeats(neurons, in_degree):
    adjacency = random_adjacency(neurons, in_degree)
    assert (adjacency.sum(axis=0) == in_degree).all()
    assert adjacency.max() <= 1
    assert not adjacency.diagonal().any()


def test_every_subset_of_sources_is_equally_likely():
    inputs = [tuple(random_adjacency(6, 2, seed)[:, 3]) for seed in range(2000)]
    counts = np.unique(inputs, axis=0, return_counts=True)[1]
    assert len(counts) == 10
    assert stats.chisquare(counts).pvalue > 1e-3


def test_erdos_renyi_degrees_are_binomial():
    adjacency = dense(erdos_renyi(2000, 400, rng()))
    for degrees in (adjacency.sum(axis=0), adjacency.sum(axis=1)):
        assert degrees.mean() == pytest.approx(400, abs=2)
        assert degrees.var() == pytest.approx(400 * 0.8, rel=0.12)


@pytest.mark.parametrize("store", [as_bits, as_lists])
def test_reach_is_a_pulse_averaged_over_all_neurons(store):
    adjacency = dense(erdos_renyi(700, 30, rng()))
    expected = (adjacency / adjacency.sum(axis=0)).mean(axis=1)
    np.testing.assert_allclose(store(erdos_renyi(700, 30, rng())).reach, expected)


def test_frozen_weights_have_the_variance_of_the_dilution():
    weights = dense(FrozenWiring(50, 1000, 200, rng())) / 50
    np.testing.assert_allclose(weights.sum(axis=0), 1)
    np.testing.assert_allclose(weights.var(axis=0), 0.8 / (0.2 * 1000 * 50))


def test_streams_differ_by_seed_purpose_and_identity():
    cases = [(seed, use, {"realization": k}) for seed in (1, 2) for use in ("graph", "noise") for k in (0, 1, 2)]
    draws = np.array([stream(*case).random(100) for case in cases])
    assert len(np.unique(draws)) == draws.size
    assert (stream(*cases[0]).random(100) == draws[0]).all()
