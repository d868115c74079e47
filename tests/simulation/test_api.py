import networkx
import numpy as np
import pytest
from networks import random_adjacency, rng, solve_with_events
from scipy import sparse

import hpc_lif
from hpc_lif import InputError, Network, SimulationError, simulate

ADJACENCY = random_adjacency(10, 3) * rng().uniform(0.5, 1.5, (10, 10))
POTENTIALS = rng(1).random(10)


def spikes_of(graph, **options):
    return simulate(
        Network(graph), initial_potentials=POTENTIALS, record_spikes=True, **{"transient_spikes": 0} | options
    )


@pytest.mark.parametrize(
    "form",
    [np.asarray, np.ndarray.tolist, sparse.csr_matrix, sparse.coo_array, networkx.DiGraph],
    ids=lambda f: f.__name__,
)
def test_every_form_of_a_graph_gives_the_solvers_spikes(form):
    times, neurons = solve_with_events(ADJACENCY, (1.05, 0.5, 9), POTENTIALS, 50)
    run = spikes_of(form(ADJACENCY), spikes=50)
    np.testing.assert_allclose(run["spike_time"], times, atol=1e-8)
    np.testing.assert_array_equal(run["spike_neuron"], neurons)


def test_lengths_in_spikes_and_in_time_cut_one_orbit():
    whole = spikes_of(ADJACENCY, spikes=200)["spike_time"].values
    np.testing.assert_allclose(
        spikes_of(ADJACENCY, transient_spikes=30, spikes=7)["spike_time"], whole[30:37], atol=1e-9
    )
    timed = spikes_of(ADJACENCY, transient_spikes=None, transient_time=2.5, duration=8.25)
    np.testing.assert_allclose(timed["spike_time"], whole[(whole > 2.5) & (whole < 10.75)], atol=1e-9)
    assert timed["duration"] == pytest.approx(8.25, abs=1e-12)


@pytest.mark.parametrize(
    ("network", "engine"),
    [
        (Network.random(500), "windowed"),
        (Network.random(5000, in_degree=10), "listed"),
        (Network.random(500, g=-0.5), "listed"),
        (Network.random(500, topology="full"), "shared-field"),
        (Network(ADJACENCY), "listed"),
    ],
)
def test_the_engine_is_chosen_and_recorded(network, engine):
    assert simulate(network, spikes=10, transient_spikes=0).attrs["engine"] == engine


@pytest.mark.parametrize("neurons", [1, 2, 7])
def test_tiny_networks(neurons):
    run = simulate(Network.random(neurons), duration=300, lyapunov=["opt", "mdph", "direct"], exponents="all")
    assert 0.5 < run["mean_isi"] <= np.log(21) + 1e-12
    assert np.isfinite(run["lyapunov"][:, 0]).all()


def test_intervals_keep_their_digits_after_a_hundred_million_spikes():
    run = simulate(Network.random(100, topology="full", g=0), transient_spikes=1e8, spikes=1e5)
    np.testing.assert_allclose([run["isi_low"], run["isi_high"]], np.log(21), rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("network", "cause"),
    [
        (Network.random(100, g=1), "grows without bound"),
        (Network(3 * random_adjacency(20, 4)), "gain is 1.5"),
        (Network(np.where(np.eye(4), -0.1, 5.0), g=0.9), "ran away"),
        (Network.random(100, a=0.9), "fell silent"),
        (Network.random(100, a=1, alpha=0.01), "fell silent"),
        (Network.random(100, a=1, topology="full"), "fell silent"),
    ],
)
def test_runs_that_cannot_go_on_say_why(network, cause):
    with pytest.raises(SimulationError, match=cause):
        simulate(network, spikes=1e12)


@pytest.mark.parametrize("topology", ["fixed-indegree", "full"])
def test_activity_below_threshold_sustains_itself_once_started(topology):
    network = Network.random(300, topology=topology, a=0.9, g=0.7, alpha=2)
    run = simulate(network, initial_field=1.3, duration=300, lyapunov="opt")
    drive = 0.9 + 0.7 / run["mean_isi"].item()
    assert run["mean_isi"] == pytest.approx(np.log(drive / (drive - 1)), rel=2e-3)
    assert abs(run["lyapunov"]) < 0.05


def test_a_neuron_that_starts_above_threshold_fires_at_once_and_from_zero():
    run = simulate(Network([[0]]), spikes=2, transient_spikes=0, initial_potentials=1.7, record_spikes=True)
    np.testing.assert_allclose(run["spike_time"], [0, np.log(21)], atol=1e-12)


def test_strong_coupling_without_a_loop_is_no_runaway():
    assert simulate(Network(np.eye(3, k=1), g=2), duration=50)["spikes"] > 100


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Network(np.ones((2, 3))), "square"),
        (lambda: Network([[0, np.nan], [1, 0]]), "NaN"),
        (lambda: Network([["a"]]), "real numbers"),
        (lambda: Network([[0, 1], [1]]), "not a matrix"),
        (lambda: Network(ADJACENCY, alpha=0), "alpha = 0"),
        (lambda: Network(ADJACENCY, g=np.nan), "g = nan: should be a finite number"),
        (lambda: Network.random(10, in_degree=10), "more than the 9 other"),
        (lambda: Network.random(10**9), "GB of memory"),
        (lambda: simulate(Network.random(5_000_000)), "GB of memory"),
        (lambda: simulate(ADJACENCY), "should be an hpc_lif.Network"),
        (lambda: spikes_of(ADJACENCY, spikes=-1), "spikes = -1"),
        (lambda: spikes_of(ADJACENCY, spikes=2.5), "spikes = 2.5"),
        (lambda: spikes_of(ADJACENCY, spikes=1e9), "at most 100,000,000"),
        (lambda: spikes_of(ADJACENCY, spikes=5, duration=5), "not both"),
        (lambda: spikes_of(ADJACENCY, lyapunov="mdhp"), "did you mean mdph"),
        (lambda: spikes_of(ADJACENCY, measure={"probe": 3}), "did you mean probes"),
        (lambda: simulate(Network(ADJACENCY), initial_potentials=[0, 1]), "each of 10"),
        (lambda: simulate(Network(ADJACENCY), initial_potentials=np.inf), "finite"),
        (lambda: hpc_lif.open_results("missing.h5"), "No such file"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
