"""Each measurement against a direct calculation from the spike train."""

import itertools

import numpy as np
import pytest
from networks import random_adjacency
from scipy.signal import find_peaks, lfilter

import hpc_lif
from hpc_lif.engines.base import Stretch
from hpc_lif.measure.estimates import estimate
from hpc_lif.measure.observable import Observation
from hpc_lif.measure.sampling import SpikeWeights
from hpc_lif.model.amplitude import look_up
from hpc_lif.simulation.models.mimicked import noise_for

N, TICK, START = 100, 0.01, 50.0
ADJACENCY = random_adjacency(N, 30)


@pytest.fixture(scope="module")
def run():
    options = {"transient_time": START, "duration": 1500, "measure": {"probes": N}}
    return hpc_lif.simulate(hpc_lif.Network(ADJACENCY), record_spikes=True, **options)


@pytest.fixture(scope="module")
def fields(run):
    """E_i at every tick, by summing alpha functions; without the first ticks, which lack the transient's pulses."""
    times, ticks = run["spike_time"].values - START, 150_000
    later = np.ceil(times / TICK).astype(int)
    age = later * TICK - times
    new_e, new_p = np.zeros((2, ticks + 1, N))
    np.add.at(new_p, (later, run["spike_neuron"].values), 81 * np.exp(-9 * age))
    np.add.at(new_e, (later, run["spike_neuron"].values), 81 * np.exp(-9 * age) * age)
    decay = np.exp(-9 * TICK)
    p = lfilter([1], [1, -decay], new_p, axis=0)
    e = lfilter([1], [1, -decay], new_e + decay * TICK * np.roll(p, 1, axis=0), axis=0)
    return e[500:ticks] @ ADJACENCY / 30, p[500:ticks] @ ADJACENCY / 30


def trains(run):
    return [run["spike_time"].values[run["spike_neuron"] == i] for i in range(N)]


def test_intervals(run):
    intervals = [np.diff(train) for train in trains(run)]
    assert run["mean_isi"] == pytest.approx(np.concatenate(intervals).mean(), rel=1e-4)
    assert run["isi_cv"] == pytest.approx(np.mean([each.std() / each.mean() for each in intervals]), rel=3e-3)
    edges = run["isi_origin"].item() + run["isi_cell"].item() * np.arange(257)
    extra = run["isi_count"].values - np.histogram(np.concatenate(intervals), edges)[0]
    assert extra.min() >= 0
    assert extra.sum() == N  # each neuron's first began in the transient


def test_the_return_map_is_drawn_from_the_whole_run(run):
    pairs = np.concatenate([np.column_stack([t[2:], np.diff(t)[:-1], np.diff(t)[1:]]) for t in trains(run)])
    order = pairs[np.argsort(pairs[:, 2])]
    found = order[np.searchsorted(order[:, 2], run["return_map"].values[:, 1] - 1e-11).clip(max=len(order) - 1)]
    assert np.mean(abs(found[:, 1] - run["return_map"].values[:, 0]) < 1e-9) > 0.99
    assert found[:, 0].mean() == pytest.approx(START + 750, rel=0.05)


def test_mean_fields(run, fields):
    means = np.column_stack([field.mean(axis=1) for field in fields])
    np.testing.assert_allclose(run["trace"][500:], means[: 4096 - 500], rtol=1e-8)
    assert run["mean_e"] == pytest.approx(1 / run["mean_isi"].item(), rel=2e-3)  # a time average, not one over spikes
    edges = run["e_origin"].item() + run["e_cell"].item() * np.arange(257)
    assert abs(run["e_count"] - np.histogram(means[:, 0], edges)[0]).sum() <= 501


def test_fluctuations_and_their_grid(run, fields):
    e, p = fields
    assert run["sigma_e"] == pytest.approx(e.std(axis=1).mean(), rel=0.01)
    assert run["sigma_p"] == pytest.approx(p.std(axis=1).mean(), rel=0.01)
    edges = [np.arange(101) * cell for cell in (0.06, 0.8)]
    count, total = (np.histogram2d(e.mean(1), p.mean(1), edges, weights=w)[0] for w in (None, e.std(axis=1)))
    busy = run["grid_count"].values > 100
    assert busy.sum() > 10
    np.testing.assert_allclose(
        (run["grid_sigma_e_sum"] / run["grid_count"]).values[busy], total[busy] / count[busy], rtol=0.06
    )


def test_sampling_at_spikes_weighs_each_instant_by_its_spikes(run, fields):
    options = {"transient_time": START, "duration": 1500, "measure": {"probes": N, "sampling": "spikes"}}
    sampled = hpc_lif.simulate(hpc_lif.Network(ADJACENCY), **options)
    assert sampled["mean_isi"] == run["mean_isi"]  # the orbit is the same
    ticks = (run["spike_time"].values - START) / TICK - 500
    for name, field in zip(("sigma_e", "sigma_p"), fields, strict=True):
        at_spikes = np.interp(ticks[ticks > 0], np.arange(len(field)), field.std(axis=1))
        assert sampled[name] == pytest.approx(at_spikes.mean(), rel=0.015)
    assert sampled["sigma_e"] > 1.3 * run["sigma_e"]
    assert sampled["grid_count"].sum() == pytest.approx(run["spikes"].item() / 10, rel=0.03)


def test_spike_weights_do_not_depend_on_where_stretches_end():
    generator = np.random.default_rng(0)
    spikes, snapshots = np.sort(generator.uniform(0, 100, 2000)), np.flatnonzero(generator.random(100) < 0.4)
    weights, totals = SpikeWeights(1.0), np.zeros(100)
    for start, end in itertools.pairwise([0, *np.sort(generator.uniform(0, 100, 300)), 100]):
        times, ticks = (each[(start <= each) & (each < end)] for each in (spikes, snapshots))
        stretch = Stretch(end - start, times - start, None, np.outer(ticks, np.ones(4)), None)
        moments, counts = weights.follow(Observation(0, start, stretch, ticks, *[None] * 5))
        totals[moments[:, 0].astype(int)] += counts
    assert totals[snapshots].tolist() == [np.sum(abs(spikes - tick) < 0.5) for tick in snapshots]


def test_a_log_grid_gives_the_surrogate_sigma_e_in_the_quiet_phase_too(fields):
    options = {"transient_time": START, "duration": 1500, "measure": {"grid_axes": "log"}}
    network = hpc_lif.Network(ADJACENCY)
    surrogate = hpc_lif.Surrogate(network, hpc_lif.simulate(network, **options))
    amplitude = noise_for(surrogate._system, surrogate._mimicked).amplitude
    e, p, sigma = fields[0].mean(axis=1)[::37], fields[1].mean(axis=1)[::37], fields[0].std(axis=1)[::37]
    read = np.array([look_up.py_func(amplitude, *point)[0] for point in zip(e, p, strict=True)])
    quiet = (e > 1e-3) & (e < 0.06) & (p < 0.8)  # the paper's one cell
    assert sigma[quiet].max() > 10 * sigma[quiet].min()
    assert np.median(abs(read / sigma - 1)[quiet]) < 0.15
    assert read.mean() == pytest.approx(sigma.mean(), rel=0.02)


def test_autocorrelation_and_deviations(run, fields):
    d = fields[0] - fields[0].mean(axis=1, keepdims=True)
    lags = np.array([1, 5, 10, 11, 12, 13, 14, 40, 100, 170, 255])
    expected = np.array([np.vdot(d[lag:], d[:-lag]) for lag in lags]) / np.vdot(d, d)
    np.testing.assert_allclose((run["correlation_products"] / run["correlation_squares"])[lags], expected, atol=0.03)
    assert run["tau_d"] == pytest.approx(TICK * np.interp(-1 / np.e, -expected[:8], lags[:8]), rel=0.04)
    counts = run["deviation_count"].sum(["deviation_e", "deviation_p"])
    direct = np.histogram(d[::7] / d[::7].std(axis=1, keepdims=True), np.arange(-25, 26) / 4)[0]
    np.testing.assert_allclose(counts / counts.sum(), direct / direct.sum(), atol=3e-3)


def test_period_and_synchrony(run, fields):
    peaks = find_peaks(fields[0].mean(axis=1), prominence=0.8)[0]
    assert run["period"] == pytest.approx(np.diff(peaks).mean() * TICK, rel=5e-4)
    instants = np.linspace(START + 10, START + 1490, 5000)
    phases = [np.interp(instants, train, np.arange(len(train))) for train in trains(run)]
    assert run["synchrony"] == pytest.approx(abs(np.exp(2j * np.pi * np.array(phases)).mean(axis=0)).mean(), abs=0.01)


@pytest.mark.parametrize("topology", ["fixed-indegree", "full"])
def test_an_asynchronous_network_has_no_period(topology):
    run = hpc_lif.simulate(hpc_lif.Network.random(200, topology=topology, alpha=3), transient_time=2000, duration=500)
    assert np.isnan(run["period"])
    assert run["synchrony"] < 0.05


def test_a_short_run_has_warnings_in_place_of_numbers():
    run = hpc_lif.simulate(hpc_lif.Network(ADJACENCY), spikes=150, lyapunov="ledm")
    assert np.isnan([run["period"], run["mean_isi_error"], run["lyapunov_error"].item()]).all()
    assert "too short for error bars" in run["warnings"].item()
    assert "too short for a period" in run["warnings"].item()


def test_a_run_that_has_not_left_its_transient_says_so():
    network = hpc_lif.Network.random(100, topology="full", a=1.3, g=0.4, alpha=8.6)
    assert "mean_isi drifts" in hpc_lif.simulate(network, transient_time=0, duration=3000)["warnings"].item()


def test_block_errors_are_the_standard_error_of_the_mean():
    blocks = np.random.default_rng(0).normal(5, 1, 32)
    found = estimate(2 * blocks, np.full(32, 2.0), groups=32)
    assert found[:3] == pytest.approx(
        (blocks.mean(), blocks.std(ddof=1) / 32**0.5, blocks[16:].mean() - blocks[:16].mean())
    )
