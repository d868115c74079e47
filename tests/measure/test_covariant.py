"""Covariant vectors against tangent dynamics that are worked out here, from the recorded spikes alone."""

import numpy as np
import pytest
from networks import random_adjacency, rng
from scipy.linalg import expm, subspace_angles

import hpc_lif
from hpc_lif.measure.covariant import products

A, G, ALPHA = 1.05, 0.5, 9.0


def carry(run, kicks, a, g, alpha, start, end):
    """The linearized flow from one time to another. kicks[neuron, field] is what a spike adds to P, over alpha**2."""
    (n, fields), times, neurons = kicks.shape, run["spike_time"].values, run["spike_neuron"].values
    e, p = slice(n, n + fields), slice(n + fields, None)
    slope = np.diag([-1.0] * n + [-alpha] * 2 * fields)
    slope[:n, e], slope[e, p] = g * (np.eye(n) if fields == n else 1), np.eye(fields)
    matrix, now = np.eye(len(slope)), start
    for k in np.flatnonzero((times > start) & (times <= end)):
        m, ages = neurons[k], times[k] - times[:k]
        field = alpha**2 * (ages * np.exp(-alpha * ages)) @ kicks[neurons[:k], m % fields]
        jump = np.concatenate([np.eye(n)[m], alpha**2 * kicks[m], -(alpha**3) * kicks[m]])  # in the velocity
        matrix = expm(slope * (times[k] - now)) @ matrix
        matrix, now = matrix + np.outer(jump, matrix[m] / (a - 1 + g * field)), times[k]
    return expm(slope * (end - now)) @ matrix


def sines(first, second):
    first, second = (rows / np.linalg.norm(rows, axis=-1, keepdims=True) for rows in (first, second))
    return np.linalg.norm(first - (first * second).sum(-1, keepdims=True) * second, axis=-1)


@pytest.fixture(scope="module")
def chaotic():
    adjacency = random_adjacency(20, 10)
    options = {"lyapunov": ["mdph", "ledm", "opt", "direct"], "exponents": 8, "covariant_vectors": True}
    run = hpc_lif.simulate(
        hpc_lif.Network(adjacency),
        transient_time=0,
        duration=1600,
        record_spikes=True,
        covariant_samples=200,
        **options,
    )
    return run, adjacency / 10


def test_the_tangent_dynamics_carry_each_vector_into_itself(chaotic):
    run, kicks = chaotic
    times, vectors = run["covariant_time"].values, run["covariant_vector"].sel(lyapunov_method="mdph").values
    assert len(times) == 200
    for k in (0, 100, 198):
        carried = vectors[k] @ carry(run, kicks, A, G, ALPHA, *times[k : k + 2]).T
        assert sines(carried, vectors[k + 1]).max() < 1e-6
        assert np.median(sines(vectors[k], vectors[k + 1])) > 0.3


def test_the_neutral_vector_lies_along_the_flow(chaotic):
    run = chaotic[0].sel(lyapunov_method="mdph")
    neutral = abs(run["lyapunov"].values).argmin()
    assert neutral > 0
    assert sines(run["covariant_vector"].values[:, neutral], run["covariant_flow"].values).max() < 1e-2


def test_the_stored_numbers_are_those_of_the_vectors(chaotic):
    run = chaotic[0].sel(lyapunov_method="mdph")
    vectors = run["covariant_vector"].values * np.repeat([1, 1 / ALPHA, 1 / ALPHA**2], 20)
    squares = vectors[..., :20] ** 2
    np.testing.assert_allclose(run["covariant_participation"], (squares.sum(-1) ** 2 / (squares**2).sum(-1)).mean(0))
    signs = np.sign(run["lyapunov"].values) * (1 - run["lyapunov_neutral"].values)
    bases = [[np.linalg.qr(sample[signs == sign].T)[0] for sign in (1, -1)] for sample in vectors]
    angles = np.degrees([np.arccos(np.linalg.norm(growing.T @ shrinking, 2)) for growing, shrinking in bases])
    np.testing.assert_array_equal(run["covariant_angle_count"], np.histogram(angles, np.arange(91))[0])
    assert run["covariant_least_angle"] == pytest.approx(angles.min(), rel=1e-3)
    by_method = chaotic[0]["covariant_participation"]
    assert by_method.sel(lyapunov_method="direct").isnull().all()
    np.testing.assert_array_equal(*by_method.sel(lyapunov_method=["ledm", "opt"]))


def test_the_splay_states_vectors_span_its_floquet_eigenspaces():
    n, model = 4, (1.3, 0.4, 3.0)
    splay = hpc_lif.splay_state(n, *model)
    run = hpc_lif.simulate(
        hpc_lif.Network.random(n, topology="full", **dict(zip(("a", "g", "alpha"), model, strict=True))),
        initial_potentials=splay["potentials"].values,
        transient_time=0,
        duration=3000,
        exponents="all",
        covariant_vectors=True,
        covariant_samples=4,
        record_spikes=True,
    )
    time, period = run["covariant_time"].values[-1], splay["isi"].item()
    multipliers, eigenvectors = np.linalg.eig(carry(run, np.full((n, 1), 1 / n), *model, time, time + period))
    order = np.argsort(-abs(multipliers))
    exponents, vectors = np.log(abs(multipliers[order])) / period, run["covariant_vector"].values[0, -1]
    np.testing.assert_allclose(exponents[1:], splay["floquet"], atol=1e-6)
    for exponent in exponents:
        equal = abs(exponents - exponent) < 1e-7
        assert subspace_angles(eigenvectors[:, order[equal]], vectors[equal].T).max() < 1e-3
    # Within a complex pair no single vector is singled out.
    assert (run["covariant_settled"].values[0] > 0.99).tolist() == [True, True, False, False, True, True]
    assert "mixed with their neighbours" in run["warnings"].item()


def test_they_leave_the_exponents_as_they_are():
    options = {"spikes": 3e4, "lyapunov": "ledm", "exponents": 5}
    network = hpc_lif.Network.random(60)
    plain, covariant = (hpc_lif.simulate(network, covariant_vectors=each, **options) for each in (False, True))
    np.testing.assert_allclose(covariant["lyapunov"], plain["lyapunov"], rtol=1e-8)
    assert "covariant_participation" not in plain
    assert covariant.sizes["covariant_time"] == 512


def test_a_product_of_factors_goes_back_as_they_do_one_by_one():
    factors = np.triu(rng().standard_normal((2000, 4, 4)), 1) + np.diag([3, -1, 0.5, 1e-3])  # it spans 10**7000
    triangle, logs, start = np.eye(4), np.zeros(4), np.triu(rng(1).standard_normal((4, 4)))
    expected = start
    for forward, backward in zip(factors, factors[::-1], strict=True):
        products.append_factor(triangle, logs, forward)
        expected = np.linalg.solve(backward, expected)
        expected /= np.linalg.norm(expected, axis=0)
    np.testing.assert_allclose(products.step_back(triangle, logs, start), expected, atol=1e-10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariant_vectors": True, "lyapunov": "direct"}, 'add "mdph"'),
        ({"covariant_samples": 10}, "no effect without covariant_vectors"),
        ({"covariant_vectors": True, "exponents": "all", "covariant_samples": 100_000}, "GB of memory"),
    ],
)
def test_what_cannot_work_is_refused(options, message):
    with pytest.raises(hpc_lif.InputError, match=message):
        hpc_lif.simulate(hpc_lif.Network.random(2000), **options)
