import numpy as np
import pytest
from networks import random_adjacency, rng

import hpc_lif
from hpc_lif.description.options import RunOptions
from hpc_lif.description.run import Run
from hpc_lif.engines.plain import PlainEngine
from hpc_lif.inputs.adjacency import as_adjacency
from hpc_lif.measure.lyapunov import benettin
from hpc_lif.measure.lyapunov.spectrum import kaplan_yorke
from hpc_lif.measure.lyapunov.verdict import WORDS
from hpc_lif.model.graph import MatrixWiring, as_lists
from hpc_lif.model.parameters import Parameters
from hpc_lif.model.splay import floquet_exponents
from hpc_lif.simulation.controller import Simulation
from hpc_lif.simulation.models.base import Inputs
from hpc_lif.simulation.needs import Needs
from hpc_lif.simulation.perturbations import Perturbations

METHODS = ["ledm", "opt", "mdph", "direct"]


def plain_run(adjacency, parameters, potentials=None, **options):
    """With each method by its own published rule."""
    needs = Needs(Run(hpc_lif.Network(adjacency, *parameters)._system, RunOptions(**options)))
    needs.model.has_literal_rules = True
    graph = needs.model.graph = as_lists(MatrixWiring(as_adjacency(adjacency)))
    needs.model.make_engine = lambda rules: PlainEngine(parameters, graph, rules)
    needs.perturbations = Perturbations(needs.model, needs.run.options)
    return Simulation(needs, 0, lambda _: rng(), Inputs(potentials=potentials)).run().measurement.record()


@pytest.mark.parametrize("alpha", [3, 9])
def test_all_methods_agree_on_one_chaotic_orbit(alpha):
    run = hpc_lif.simulate(hpc_lif.Network.random(200, in_degree=40, alpha=alpha), spikes=1e7, lyapunov=METHODS)
    exponents, errors = run["lyapunov"].values[:, 0], run["lyapunov_error"].values[:, 0]
    assert np.ptp(exponents[:3]) < 1e-5
    assert abs(exponents[3] - exponents[0]) < errors[0]
    assert exponents[0] == pytest.approx({3: 0.0085, 9: 0.295}[alpha], rel={3: 0.15, 9: 0.04}[alpha])


def test_the_literal_rules_agree_with_each_other_and_with_the_fast_engine():
    adjacency = random_adjacency(200, 40)
    options = {"transient_time": 100, "duration": 3000, "lyapunov": METHODS[:3], "exponents": 2}
    plain, fast = plain_run(adjacency, Parameters(), **options), hpc_lif.simulate(hpc_lif.Network(adjacency), **options)
    np.testing.assert_allclose(plain["lyapunov"][0], plain["lyapunov"][1], rtol=1e-7)
    np.testing.assert_allclose(plain["lyapunov"][0], plain["lyapunov"][2], atol=5e-4)
    assert (
        abs(plain["lyapunov"] - fast["lyapunov"]) < 4 * np.hypot(plain["lyapunov_error"], fast["lyapunov_error"])
    ).all()


@pytest.mark.parametrize(("g", "alpha"), [(0.5, 9), (-1.0, 30)])
def test_a_whole_spectrum_sums_to_the_contraction_of_volume(g, alpha):
    n, a, adjacency = 12, 1.2, random_adjacency(12, 4)
    network = hpc_lif.Network(adjacency, a, g, alpha)
    run = hpc_lif.simulate(
        network, transient_time=0, duration=150, lyapunov="mdph", exponents="all", record_spikes=True
    )
    times, neurons = run["spike_time"].values, run["spike_neuron"].values
    ages = np.maximum(times[:, None] - times, 0)
    e = (alpha**2 * ages * np.exp(-alpha * ages) * adjacency[np.ix_(neurons, neurons)].T).sum(axis=1) / 4
    # The flow's divergence; and each reset stretches its neuron's dv by the ratio of the slopes after and before.
    expected = -n * (1 + 2 * alpha) + np.log((a + g * e) / (a - 1 + g * e)).sum() / 150
    assert run.sizes["exponent"] == 3 * n
    assert run["lyapunov"].sum() == pytest.approx(expected, rel=1e-9)


def test_benettin_finds_the_whole_floquet_spectrum():
    network = hpc_lif.Network.random(6, topology="full", a=1.3, g=0.4, alpha=3)
    run = hpc_lif.simulate(network, transient_time=3000, duration=2e4, lyapunov=["ledm", "mdph"], exponents="all")
    exact = floquet_exponents(Parameters(1.3, 0.4, 3.0), 6)
    np.testing.assert_allclose(run["lyapunov"][0, :7], exact, atol=2e-4)
    np.testing.assert_allclose(run["lyapunov"][1], [0, *exact], atol=2e-4)
    assert run["lyapunov_neutral"].values.tolist() == [[0] * 8, [1] + [0] * 7]
    assert run["kaplan_yorke"].values.tolist() == [1, 1]


def test_the_renormalization_interval_changes_neither_orbit_nor_exponents():
    network, options = hpc_lif.Network.random(80), {"duration": 300, "record_spikes": True}
    bare = hpc_lif.simulate(network, **options)
    runs = [
        hpc_lif.simulate(network, lyapunov=["opt", "mdph"], exponents=4, renormalization_interval=interval, **options)
        for interval in (None, 0.3, 7)
    ]
    for run in runs:
        np.testing.assert_array_equal(run["spike_neuron"], bare["spike_neuron"])
        np.testing.assert_allclose(run["lyapunov"], runs[0]["lyapunov"], rtol=1e-8)


@pytest.mark.parametrize(
    ("network", "options"),
    [
        ({"neurons": 300}, {"lyapunov": "direct", "duration": 6400}),  # the two orbits would part
        ({"neurons": 50, "a": 1.3, "g": -2}, {"lyapunov": "ledm", "duration": 6400}),  # the flow would swamp it
        ({"neurons": 10}, {"lyapunov": "mdph", "exponents": "all", "duration": 600}),  # the lowest would be lost
    ],
)
def test_too_long_an_interval_is_shortened(network, options):
    network = hpc_lif.Network.random(**network)
    free, fixed = (hpc_lif.simulate(network, renormalization_interval=each, **options) for each in (None, 200))
    np.testing.assert_allclose(fixed["lyapunov"], free["lyapunov"], rtol=1e-4, atol=1e-8)
    assert "exponent" not in fixed["warnings"].item()
    if options["lyapunov"] == "direct":
        assert fixed["lyapunov"].item() == pytest.approx(0.272, abs=0.01)


def test_snapshots_too_far_apart_to_rescale_in_time_are_reported():
    options = {"duration": 600, "lyapunov": "mdph", "exponents": "all", "measure": {"sample_interval": 10}}
    assert "lost in rounding" in hpc_lif.simulate(hpc_lif.Network.random(10), **options)["warnings"].item()


@pytest.mark.parametrize(
    ("neurons", "exponents", "method"), [(40, "all", "ledm"), (40, "all", "mdph"), (100, 70, "opt")]
)
def test_cheap_factorizations_give_the_exponents_of_qr(neurons, exponents, method, monkeypatch):
    network = hpc_lif.Network.random(neurons)
    options = {"transient_time": 20, "duration": 150, "lyapunov": method, "exponents": exponents}
    cheap = hpc_lif.simulate(network, **options)
    monkeypatch.setattr(benettin, "LARGE_COUNT", 10**9)
    by_qr = hpc_lif.simulate(network, **options)
    assert not cheap["lyapunov"].equals(by_qr["lyapunov"])
    for name in ("lyapunov", "lyapunov_error", "lyapunov_running"):
        np.testing.assert_allclose(cheap[name], by_qr[name], rtol=0, atol=1e-5)


@pytest.mark.parametrize(
    ("g", "alpha", "method", "duration", "word"),
    [
        (0.2, 9, "ledm", 300, "chaotic"),
        (-2, 9, "ledm", 300, "stable"),
        (-2, 9, "mdph", 300, "stable"),  # although its one exponent is the flow's zero
        (-2, 9, "direct", 300, "stable"),
        (0, 3, "ledm", 2000, "neutral"),
        (0, 3, "mdph", 300, "undecided"),
    ],
)
def test_a_run_gives_its_verdict(g, alpha, method, duration, word):
    run = hpc_lif.simulate(hpc_lif.Network.random(100, a=1.3, g=g, alpha=alpha), duration=duration, lyapunov=method)
    assert WORDS[int(run["stability"])] == word
    assert np.isnan(run["needed_duration"]) == (word != "undecided")


@pytest.mark.parametrize("g", [-0.1, 0.1, 0.2, 0.4, 0.8])
def test_weak_chaos_is_undecided_until_the_run_is_as_long_as_it_asks(g):
    network = hpc_lif.Network.random(100, a=1.3, g=g, alpha=3)
    durations = [300.0]
    while (run := hpc_lif.simulate(network, duration=durations[-1], lyapunov="ledm"))["needed_duration"] > 0:
        durations.append(run["needed_duration"].item())
    assert WORDS[int(run["stability"])] == "chaotic"
    assert len(durations) <= 4


def test_the_standard_error_is_the_scatter_between_seeds():
    network = hpc_lif.Network.random(200, in_degree=40)
    runs = [hpc_lif.simulate(network, duration=3000, lyapunov="ledm", seed=seed) for seed in range(20)]
    scatter = np.std([run["lyapunov"].item() for run in runs], ddof=1)
    assert 1 / 1.5 < scatter / np.mean([run["lyapunov_error"].item() for run in runs]) < 1.5


def test_dimension_and_entropy_only_from_enough_exponents():
    few, many = (
        hpc_lif.simulate(hpc_lif.Network.random(200), duration=300, lyapunov=["opt", "mdph"], exponents=count)
        for count in (2, 160)
    )
    assert np.isnan([few["kaplan_yorke"], few["entropy_rate"]]).all()
    assert many["kaplan_yorke"][0] == pytest.approx(many["kaplan_yorke"][1].item(), abs=0.3)
    assert many["entropy_rate"][0] == pytest.approx(many["lyapunov"][0].clip(0).sum().item(), rel=0.05)
    assert 1 < many["participation"][0] < 200
    assert kaplan_yorke(np.array([0.906, 0, -14.572])) == pytest.approx(2.062, abs=1e-3)  # the Lorenz attractor
