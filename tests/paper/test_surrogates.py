"""Surrogates beside their networks: where they must agree, and where they must say that they do not."""

import numpy as np
import pytest
from commands import here, run_job, summary, write_job

import hpc_lif
from hpc_lif.measure.oscillator import fit_oscillator, harmonic_correlation


def both(network, noise, measure=None, **options):
    measured = hpc_lif.simulate(network, measure=measure, **options)
    return measured, hpc_lif.simulate(hpc_lif.Surrogate(network, measured, noise=noise), **options)


@pytest.mark.parametrize("noise", ["white", "ou", "frozen"])
def test_without_noise_a_surrogate_is_the_network(noise):
    network, surrogate = both(hpc_lif.Network.random(100, topology="full"), noise, lyapunov="opt")
    assert surrogate["mean_isi"] == pytest.approx(network["mean_isi"].item(), rel=2e-4)
    assert abs(surrogate["lyapunov"].item()) < 3e-3  # a step's bias once made it 0.02


def test_the_frozen_surrogate_has_the_unequal_drives_of_an_erdos_renyi_graph():
    network = hpc_lif.Network.random(2000, topology="erdos-renyi", normalization="mean-in-degree")
    network, surrogate = both(network, "frozen", duration=300)
    assert surrogate["mean_isi"] == pytest.approx(network["mean_isi"].item(), rel=0.03)  # 19 % off without them
    assert surrogate["sigma_e"] == pytest.approx(network["sigma_e"].item(), rel=0.1)


def test_the_frozen_surrogate_knows_what_it_lacks_of_a_given_graph():
    adjacency = np.random.default_rng(0).random((60, 60)) < 0.3
    with pytest.raises(hpc_lif.InputError, match="mean-in-degree"):
        hpc_lif.Surrogate(hpc_lif.Network(adjacency, normalization="mean-in-degree"), noise="frozen")
    run = hpc_lif.simulate(hpc_lif.Surrogate(hpc_lif.Network(adjacency), noise="frozen"), duration=50)
    assert "keeps only the size and mean in-degree" in run["warnings"].item()


def test_surrogates_start_with_their_networks_field(tmp_path):
    network = "[network]\nneurons = 200\na = 0.9\ng = 0.8\nalpha = 1\ninitial_field = 2\nduration = 50\n"
    output = run_job(tmp_path, network + "[surrogate]\nnoise = ['white', 'frozen']\nduration = 50")
    assert [row["mean_isi"] for row in summary(output)] == pytest.approx([0.5665] * 3, rel=1e-3)
    job, _ = write_job(tmp_path, network + "[surrogate]\nnoise = 'frozen'\ninitial_field = 0", "own")
    assert "initial_field" in here("plan", job).stderr


def test_in_python_a_noisy_surrogate_below_threshold_is_set_going():
    network = hpc_lif.Network.random(200, a=0.9, g=0.8, alpha=1)
    surrogate = hpc_lif.Surrogate(network, hpc_lif.simulate(network, initial_field=2, duration=50))
    assert hpc_lif.simulate(surrogate, duration=50)["mean_isi"] == pytest.approx(0.5665, rel=1e-3)


def test_a_surrogate_out_of_its_range_says_so():
    network = hpc_lif.Network.random(400, in_degree=40, a=2, g=-4, alpha=10)
    said = both(network, "white", duration=400, lyapunov="opt")[1]["warnings"].item()
    for sign in ("network's mean_isi", "network's exponent", "driven by its noise", "never visited"):
        assert sign in said
    frozen = hpc_lif.simulate(hpc_lif.Surrogate(network, noise="frozen"), duration=200)
    assert "driven by its fluctuations" in frozen["warnings"].item()


@pytest.mark.parametrize("noise", ["white", "ou"])
def test_within_its_range_it_says_nothing(noise):
    assert both(hpc_lif.Network.random(500), noise, duration=1000, lyapunov="opt")[1]["warnings"] == ""


@pytest.mark.parametrize(("tau_d", "frequency"), [(0.2, 9.0), (3.0, 1.0), (150.0, 5.8)])
def test_the_fit_finds_an_oscillator_under_noise(tau_d, frequency):
    noisy = harmonic_correlation(0.03 * np.arange(1000), tau_d, frequency)
    noisy += 0.003 * np.random.default_rng(0).standard_normal(1000)
    fit = fit_oscillator(2 * noisy, np.full(1000, 2.0), 0.03)
    assert fit[:2] == pytest.approx((tau_d, frequency), rel=0.03)
    assert fit.misfit < 0.01


def test_harmonic_noise_gives_an_asynchronous_network_its_regular_firing():
    """The fields fluctuate at the firing rate, which hardly moves an ISI. White noise moves it far more."""
    network = hpc_lif.Network.random(400, alpha=3)
    measured, harmonic = both(network, "harmonic", {"lags": 1024}, transient_time=500, duration=1000)
    assert harmonic["noise_frequency"] == pytest.approx(2 * np.pi / measured["mean_isi"].item(), rel=2e-3)
    assert harmonic["noise_misfit"] < 0.05
    white = hpc_lif.simulate(hpc_lif.Surrogate(network, measured), duration=200)
    assert measured["isi_cv"] / 2 < harmonic["isi_cv"] < white["isi_cv"] / 5


@pytest.mark.parametrize(
    ("keys", "cause"),
    [("[surrogate]\nintegrator = 'fixed-step'", "no scheme"), ("topology = 'full'\n[surrogate]", "has none")],
)
def test_harmonic_noise_is_refused_where_it_cannot_work(tmp_path, keys, cause):
    refused = here("plan", write_job(tmp_path, f"[network]\nneurons = 50\n{keys}\nnoise = 'harmonic'")[0])
    assert refused.returncode == 2
    assert cause in refused.stderr


@pytest.mark.slow
def test_the_new_options_continue_from_a_shorter_run(tmp_path):
    job = "[network]\nneurons = 300\nduration = 200\nsegments = 2\n[measure]\nsampling = 'spikes'\ngrid_axes = 'log'\n"
    job += "[surrogate]\nnoise = 'harmonic'\nlyapunov = ['opt', 'direct']\nduration = "
    run_job(tmp_path, job + "50")
    results = hpc_lif.open_results(run_job(tmp_path, job + "100", "--extend"))
    assert results["network"]["log_grid_count"].sum() == results["network"]["grid_count"].sum() > 0
    assert results["harmonic"]["lengths"].values.tolist() == ["[50.0, 100.0]"]
