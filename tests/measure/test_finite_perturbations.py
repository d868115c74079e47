import numpy as np
import pytest

import hpc_lif
from hpc_lif.measure.finite.distances import around_reset, unrelated_distance


@pytest.mark.parametrize(
    ("network", "sign"),
    [({"neurons": 200}, 1), ({"neurons": 100, "a": 1.3, "g": -2}, -1), ({"neurons": 30, "topology": "full"}, 0)],
)
def test_small_perturbations_grow_as_tangent_vectors_do_and_large_ones_cannot(network, sign):
    network, options = hpc_lif.Network.random(**network), {"duration": 400, "lyapunov": "ledm"}
    run = hpc_lif.simulate(network, perturbation_sizes=[0.3, 1e-9], **options)
    small, large = run["finite_size_exponent"].values
    assert run["finite_size"].values.tolist() == [1e-9, 0.3]
    assert small == pytest.approx(run["lyapunov"].item(), abs=0.01)
    assert run["lyapunov"].item() == pytest.approx(hpc_lif.simulate(network, **options)["lyapunov"].item(), rel=1e-9)
    if sign > 0:
        assert large < small - 3 * run["finite_size_exponent_error"][1]


def test_a_removed_spike_spreads_in_chaos():
    run = hpc_lif.simulate(hpc_lif.Network.random(200), duration=800, remove_spikes=True, removal_time=40)
    distances = run["removal_distance"].values
    assert 18 <= run["removal_trials"] <= 20
    assert distances[-1] > 30 * distances[0] > 0
    assert run["removal_spread"] > 0.5


def test_a_removed_spike_first_costs_its_targets_their_pulse():
    """With weak coupling that is all it does, until they fire."""
    n, k, g, alpha = 40, 8, 1e-3, 50.0
    ring = sum(np.roll(np.eye(n), shift, axis=1) for shift in range(1, k + 1))
    run = hpc_lif.simulate(hpc_lif.Network(ring, 3, g, alpha), duration=20, remove_spikes=True, removal_time=0.05)
    t = run["removal_lag"].values
    pulse = (alpha / (alpha - 1)) ** 2 * (np.exp(-t) - np.exp(-alpha * t) * (1 + (alpha - 1) * t))
    np.testing.assert_allclose(run["removal_distance"][:20], (g / k * pulse * np.sqrt(k / n))[:20], rtol=0.05)


def test_a_run_too_short_for_trials_says_so():
    options = {"perturbation_sizes": 1e-6, "perturbation_time": 50, "remove_spikes": True}
    run = hpc_lif.simulate(hpc_lif.Network.random(20), duration=10, **options)
    assert np.isnan([run["finite_size_exponent"].item(), run["removal_spread"].item()]).all()
    assert "shorter than perturbation_time" in run["warnings"].item()
    assert "only 0 spikes were removed" in run["warnings"].item()


def test_distances_go_the_short_way_round_the_reset():
    first, second = np.array([0.99, 0.02, 0.3, -0.6]), np.array([0.01, 0.97, 0.5, 0.2])
    np.testing.assert_allclose(around_reset(first, second), [-0.02, 0.05, -0.2, -0.8])
    assert unrelated_distance(np.random.default_rng(0).random(10_000)) == pytest.approx(12**-0.5, rel=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"perturbation_sizes": [1e-3, 0]}, "perturbation_sizes"),
        ({"perturbation_sizes": np.geomspace(1e-9, 0.1, 40)}, "at most 32"),
        ({"removal_time": 5}, "no effect without remove_spikes"),
    ],
)
def test_bad_keys_are_refused(options, message):
    with pytest.raises(hpc_lif.InputError, match=message):
        hpc_lif.simulate(hpc_lif.Network.random(20), **options)
