"""Exponents, finite perturbations and covariant vectors of circuits."""

import itertools

import numpy as np
import pytest
from networks import random_adjacency, rng

import hpc_lif
from hpc_lif import Circuit, PoissonInput, Population, Projection
from hpc_lif.measure.lyapunov.verdict import WORDS, judge


def inhibitory(neurons, in_degree, weight, drive=2.0, inputs=(), refractory=0.0, **synapse):
    links = Projection(source="I", target="I", adjacency=random_adjacency(neurons, in_degree), weight=weight, **synapse)
    return Circuit({"I": Population(neurons=neurons, drive=drive, refractory=refractory)}, [links], inputs=list(inputs))


def regime(run):
    scalars = {name: [value.item()] for name, value in run.data_vars.items() if value.size == 1}
    return judge(scalars).word


def test_the_sum_rule_for_inhibitory_delta_pulses():
    drives, tau_m = rng().uniform(22, 30, 30), 20.0
    neurons = Population(neurons=30, drive=drives, tau_m=tau_m, threshold=20, reset=10)
    links = Projection(source="I", target="I", adjacency=random_adjacency(30, 6), weight=-1.0, pulse="delta")
    run = hpc_lif.simulate(Circuit({"I": neurons}, [links]), duration=2e4, lyapunov=["mdph", "ledm"], exponents="all")
    periods = tau_m * np.log((drives - 10) / (drives - 20))
    expected = -(1 - run["neuron_rate"].values * periods).sum() / tau_m
    np.testing.assert_allclose(run["lyapunov"].sum("exponent"), expected, rtol=2e-3)
    assert not run["lyapunov_erased"].any()


@pytest.mark.slow
def test_the_papers_network_written_as_a_circuit_has_its_spectrum():
    adjacency, start = random_adjacency(20, 10), rng().random(20)
    links = Projection(source="E", target="E", adjacency=adjacency, weight=0.5 / 10, pulse="alpha", tau_s=1 / 9)
    options = {"transient_time": 100, "duration": 600, "lyapunov": "ledm", "exponents": "all"}
    circuit, network = (
        hpc_lif.simulate(system, initial_potentials=start, **options)
        for system in (Circuit({"E": Population(neurons=20, drive=1.05)}, [links]), hpc_lif.Network(adjacency))
    )
    assert circuit.sizes["exponent"] == 59
    bar = 4 * np.hypot(circuit["lyapunov_error"], network["lyapunov_error"])
    assert (abs(circuit["lyapunov"] - network["lyapunov"]) < bar).all()
    assert circuit["lyapunov"].sum() == pytest.approx(network["lyapunov"].sum().item(), rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pulse", "delay", "refractory", "driven"),
    list(itertools.product(["delta", "exponential", "alpha"], [0, 0.13], [0, 0.07], [False, True])),
)
def test_direct_agrees_with_the_tangents(pulse, delay, refractory, driven):
    synapse = {"pulse": pulse} | ({} if pulse == "delta" else {"tau_s": 0.3})
    inputs = [PoissonInput(target="I", rate=2.0, weight=-0.1, **synapse)] * driven
    circuit = inhibitory(40, 8, -0.3, inputs=inputs, refractory=refractory, delay=delay, **synapse)
    run = hpc_lif.simulate(circuit, transient_time=60, duration=150, lyapunov=["mdph", "direct"])
    (tangent, direct), error = run["lyapunov"].values[:, 0], run["lyapunov_error"].max().item()
    assert abs(tangent - direct) < 2 * error
    assert "parted" not in run["warnings"].item()


@pytest.mark.slow
@pytest.mark.parametrize(("delay", "refractory"), [(0, 0), (1.5, 1.5)])
def test_all_ways_agree_where_excitatory_pulses_force_spikes(delay, refractory):
    neuron = {"tau_m": 20, "threshold": 20, "reset": 10, "drive": 24, "refractory": refractory}
    synapse = {"target": ["E", "I"], "pulse": "delta", "delay": delay}
    circuit = Circuit(
        {"E": Population(neurons=160, **neuron), "I": Population(neurons=40, **neuron)},
        [
            Projection(source="E", in_degree=16, weight=0.5, **synapse),
            Projection(source="I", in_degree=4, weight=-2.5, **synapse),
        ],
    )
    run = hpc_lif.simulate(
        circuit, transient_time=500, duration=3000, lyapunov=["mdph", "direct"], perturbation_sizes=1e-9
    )
    (tangent, direct), error = run["lyapunov"].values[:, 0], run["lyapunov_error"].max().item()
    assert WORDS[int(run["stability"])] == "chaotic"
    np.testing.assert_allclose([direct, run["finite_size_exponent"].item()], tangent, atol=error)


@pytest.mark.parametrize("delay", [0, 0.1])
def test_forced_spikes_erase_directions(delay):
    """Two pacemakers each make a silent neuron fire. A third listener stays below threshold, and forgets."""
    adjacency = np.array([[1.5, 0, 0.1], [0, 1.5, 0]])
    circuit = Circuit(
        {"pacemakers": Population(neurons=2, drive=[1.5, 2.0]), "listeners": Population(neurons=3, tau_m=2)},
        [
            Projection(
                source="pacemakers", target="listeners", adjacency=adjacency, weight=1, pulse="delta", delay=delay
            )
        ],
    )
    for interval in (None, 0.2):
        run = hpc_lif.simulate(circuit, duration=300, lyapunov="mdph", exponents=5, renormalization_interval=interval)
        np.testing.assert_allclose(run["lyapunov"][0], [0, 0, -0.5, -np.inf, -np.inf], atol=0.02)
        assert run["lyapunov_erased"] == 2
        assert run["lyapunov_error"].values[0, 3:].tolist() == [0, 0]
        assert run["kaplan_yorke"] == 2


def test_an_input_that_forces_every_spike_erases_all():
    drive = PoissonInput(target="E", rate=5.0, weight=0.3, pulse="delta")
    circuit = Circuit({"E": Population(neurons=10)}, [], inputs=[drive])
    options = {"exponents": 3, "covariant_vectors": True, "perturbation_sizes": 1e-6}
    run = hpc_lif.simulate(circuit, duration=100, lyapunov=["mdph", "direct"], **options)
    np.testing.assert_array_equal(run["lyapunov"], [[-np.inf] * 3, [-np.inf, np.nan, np.nan]])
    assert WORDS[int(run["stability"])] == "stable"
    with pytest.raises(hpc_lif.InputError, match='use "mdph" or "direct"'):
        hpc_lif.simulate(circuit, lyapunov="ledm")


def test_direct_says_when_its_orbits_merge_between_snapshots():
    drive = PoissonInput(target="I", rate=1.0, weight=1.2, pulse="exponential", tau_s=0.01)
    circuit = Circuit({"I": Population(neurons=3, tau_m=0.1)}, [], inputs=[drive])
    options = {"transient_time": 0, "duration": 200, "lyapunov": "direct"}
    assert hpc_lif.simulate(circuit, **options)["lyapunov"] < -5
    assert "parted or merged" in hpc_lif.simulate(circuit, measure={"sample_interval": 5}, **options)["warnings"].item()


def test_fast_shrinking_is_not_taken_for_erasure_in_silence():
    def run(delay, sample_interval):
        drive = PoissonInput(target="I", rate=1.0, weight=-0.1, pulse="exponential", tau_s=0.004)
        circuit = inhibitory(3, 2, -0.2, inputs=[drive], pulse="delta", delay=delay)
        options = {"lyapunov": "mdph", "exponents": 6, "measure": {"sample_interval": sample_interval}}
        return hpc_lif.simulate(circuit, transient_time=2, duration=30, **options)

    np.testing.assert_allclose(run(0.031, 0.0199)["lyapunov"][0, 3:], -250, rtol=0.01)
    assert "near -250 instead: set sample_interval below 0.02" in run(0.031, 0.2)["warnings"].item()
    assert "so long a delay" in run(0.3, 0.0199)["warnings"].item()


def test_ties_are_counted():
    circuit = inhibitory(6, 5, -0.05, pulse="delta", delay=0.1)
    options = {"transient_time": 0, "duration": 5, "lyapunov": "mdph"}
    tied, apart = (hpc_lif.simulate(circuit, initial_potentials=start, **options) for start in (0.0, rng().random(6)))
    assert tied["ties"] > 0 == apart["ties"]
    assert "no derivative" in tied["warnings"].item()


@pytest.mark.parametrize(
    ("synapse", "word"),
    [({"pulse": "delta"}, "stable chaos"), ({"pulse": "alpha", "tau_s": 0.3}, "chaotic")],
)
def test_brief_inhibition_is_stable_and_yet_unpredictable(synapse, word):
    circuit = inhibitory(200, 40, -0.15, delay=0.1, **synapse)
    options = {"perturbation_sizes": [1e-9, 1e-2], "remove_spikes": True, "removal_time": 10}
    run = hpc_lif.simulate(circuit, transient_time=50, duration=300, lyapunov="ledm", **options)
    assert regime(run) == word
    assert run["finite_size_exponent"][0] == pytest.approx(run["lyapunov"].item(), abs=0.03)
    assert run["finite_size_exponent"][1] > 0


def test_irregular_firing_that_only_echoes_the_input_is_stable():
    drive = PoissonInput(target="I", rate=5.0, weight=-0.3, pulse="delta")
    circuit = inhibitory(30, 3, -0.01, drive=2.5, inputs=[drive], pulse="exponential", tau_s=0.2)
    run = hpc_lif.simulate(circuit, transient_time=20, duration=300, lyapunov="mdph", remove_spikes=True)
    assert run["isi_cv"] > 0.3
    assert run["removal_spread"] < 0.05
    assert regime(run) == "stable"


def test_covariant_vectors_live_where_the_dynamics_puts_them():
    """Listeners that send nothing back have exponents of their own, -1 / tau_m, and those vectors are theirs alone."""
    synapse = {"pulse": "delta", "delay": 0.3}
    circuit = Circuit(
        {"I": Population(neurons=4, drive=2, refractory=0.05), "listener": Population(neurons=1, tau_m=25)},
        [
            Projection(source="I", target="I", adjacency=1 - np.eye(4), weight=-0.2, **synapse),
            Projection(source="I", target="listener", adjacency=np.ones((4, 1)), weight=-0.01, **synapse),
        ],
    )
    run = hpc_lif.simulate(
        circuit, transient_time=100, duration=2000, exponents=3, covariant_vectors=True, covariant_samples=50
    )
    run = run.isel(lyapunov_method=0)
    np.testing.assert_allclose(run["lyapunov"][:2], [0, -1 / 25], atol=2e-3)
    np.testing.assert_allclose(run["covariant_share"][1], [0, 1], atol=1e-6)
    np.testing.assert_allclose(run["covariant_share"].sum("population"), 1)
    assert run["covariant_participation"][1] == pytest.approx(1)
    neutral, flow = run["covariant_vector"].values[:, 0], run["covariant_flow"].values
    assert np.isnan(flow).any()  # the number of spikes under way varies
    np.testing.assert_allclose(abs(np.nansum(neutral * flow, 1)), np.sqrt(np.nansum(flow**2, 1)), rtol=1e-9)
