import numpy as np
import pytest
from networks import advance, dense, engine_on, random_adjacency, rng, solve_with_events

from hpc_lif.model.topologies import FrozenWiring, erdos_renyi

FIXED = random_adjacency(12, 4)
RANDOM = dense(erdos_renyi(12, 2, rng(3)))
ALL, GENERAL = ("plain", "windowed", "listed"), ("plain", "listed")
CASES = {
    "paper": (FIXED, (1.05, 0.5, 9), ALL),
    "erdos-renyi, a neuron without inputs": (RANDOM * (np.arange(12) != 4), (1.05, 0.5, 9), ALL),
    "alpha = 1": (FIXED, (1.3, 0.4, 1), ALL),
    "alpha = 0.01": (FIXED, (1.3, 0.9, 0.01), ALL),
    "alpha = 1000": (random_adjacency(4, 2), (8, 0.5, 1000), ALL),
    "weights": (FIXED * rng().uniform(0.2, 2, FIXED.shape), (1.1, 0.5, 6), GENERAL),
    "weights of both signs": (FIXED * rng().normal(0, 2, FIXED.shape), (1.2, 0.6, 9), GENERAL),
    "frozen": (dense(FrozenWiring(12, 50, 10, rng())), (1.05, 0.5, 9), GENERAL),
    "inhibition": (FIXED, (1.3, -1.5, 5), GENERAL),
    "strong, fast inhibition": (RANDOM, (2, -4, 30), GENERAL),
    "full": (None, (1.05, 0.5, 9), ("plain", "shared")),
    "full inhibition, below reset": (None, (1.5, -8, 12), ("plain", "shared")),
}


def check(kinds, adjacency, parameters, potentials, spikes, normalization="in-degree"):
    matrix = np.ones((len(potentials),) * 2) if adjacency is None else adjacency
    times, neurons = solve_with_events(matrix, parameters, potentials, spikes, normalization)
    for kind in kinds:
        stretch = advance(engine_on(kind, adjacency, parameters, potentials, (), normalization), spikes, 300)
        np.testing.assert_array_equal(stretch.spike_neuron, neurons)
        np.testing.assert_allclose(stretch.spike_time, times, rtol=0, atol=1e-8)
    return len(times)


@pytest.mark.parametrize("case", CASES)
def test_spike_times_match_an_ode_solver(case):
    adjacency, parameters, kinds = CASES[case]
    neurons = 12 if adjacency is None else len(adjacency)
    assert check(kinds, adjacency, parameters, rng(1).random(neurons), 5 * neurons) == 5 * neurons


def test_pulses_scaled_by_the_mean_in_degree():
    assert check(ALL, RANDOM, (1.05, 0.5, 9), rng(1).random(12), 60, "mean-in-degree") == 60


@pytest.mark.parametrize("a", [0.9, 1.0])
def test_activity_below_threshold(a):
    ring = np.roll(np.eye(6), 1, axis=1)  # a spike goes round, as long as each pulse lifts the next neuron enough
    assert check(GENERAL, ring, (a, 0.6, 9), np.array([1, 0.9, 0.9, 0.9, 0.9, 0.9]), 30) >= 6
