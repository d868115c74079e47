"""The observables, fed with spike trains whose statistics are known, and against plain numpy."""

import numpy as np
import pytest
from scipy import signal

from hpc_lif.engines.base import Stretch
from hpc_lif.measure import populations
from hpc_lif.measure.measurement import Measurement
from hpc_lif.measure.observable import BLOCKS, Observation, Settings
from hpc_lif.measure.populations.layout import Layout
from hpc_lif.measure.populations.peak import main_peak
from hpc_lif.measure.trackers import IntervalTracker

TICK, WINDOW, START = 0.01, 5.0, 17.3


def empty(sizes):
    names = tuple("ABC"[: len(sizes)])
    settings = Settings(sum(sizes), TICK, 4, (1.0, 1.0), 60, 0, 4, 300, 4, 0)
    observables = populations.observables(settings, Layout(names, sizes, (False,) * len(sizes), 1.0, WINDOW))
    return Measurement(sum(sizes), TICK, observables, {}, {}, True)


def measure(trains, sizes, duration, cuts=0, seed=0, restoring=False):
    """Spikes before time 0 are the transient's. There are so many more stretches than blocks."""
    times, neurons = np.concatenate(trains), np.repeat(np.arange(len(trains)), [len(each) for each in trains])
    order = np.argsort(times, kind="stable")
    times, neurons, measurement, tracker = times[order], neurons[order], empty(sizes), IntervalTracker(sum(sizes))
    edges = np.sort([*np.linspace(0, duration, BLOCKS + 1), *np.random.default_rng(seed).uniform(0, duration, cuts)])
    for start, end in zip([-1e3, *edges], edges, strict=False):
        own = slice(*np.searchsorted(times, [start, end]))
        stretch = Stretch(end - start, times[own] - start, neurons[own], np.zeros((0, len(sizes), 4)), np.zeros((0, 0)))
        intervals, block = tracker.follow(stretch), int((start + end) / 2 / duration * BLOCKS)
        if start >= 0:
            measurement.add(Observation(block, START + start, stretch, np.zeros(0, int), *intervals, None, None, 0.0))
        if restoring:
            saved, measurement = measurement.dump(), empty(sizes)
            measurement.restore(saved)
    return measurement


def gamma_trains(rng, rates, cv, duration):
    """Renewal trains that began long before."""
    counts = (int(1.3 * rate * (duration + 40)) + 30 for rate in rates)
    trains = (rng.gamma(cv**-2, cv**2 / rate, n).cumsum() - 40 for rate, n in zip(rates, counts, strict=True))
    return [train[train < duration] for train in trains]


def modulated_trains(rng, neurons, frequency, depth, duration):
    trains = gamma_trains(rng, [2.0] * neurons, 1.0, duration)
    return [t[2 * rng.random(len(t)) < 1 + depth * np.cos(2 * np.pi * frequency * t)] for t in trains]


def counts_of(trains, width, duration):
    return np.array([np.histogram(train, np.arange(int(duration / width) + 1) * width)[0] for train in trains])


@pytest.fixture(scope="module")
def unequal():
    """Two populations that fire, one of them with a silent neuron, and one that does not."""
    rng = np.random.default_rng(1)
    trains = [*gamma_trains(rng, rng.uniform(0.5, 3, 29), 0.6, 203.013), np.zeros(0)]
    return trains + modulated_trains(rng, 120, 1.7, 0.8, 203.013) + [np.zeros(0)] * 3, (30, 120, 3), 203.013


def test_against_numpy(unequal):
    trains, _, duration = unequal
    record = measure(*unequal, cuts=50).record()
    for p, own in enumerate([trains[:30], trains[30:150], trains]):

        def found(name, p=p):
            return record[name] if p == 2 else record[f"population_{name}"][p]

        rates = np.array([np.sum(train >= 0) for train in own]) / duration
        isis = [np.diff(train)[train[1:] >= 0] for train in own if len(train)]
        windows, bins = counts_of(own, WINDOW, duration)[rates > 0], counts_of(own, 5 * TICK, duration)
        assert found("rate") == pytest.approx(rates.mean())
        assert found("isi_cv") == pytest.approx(np.mean([each.std(ddof=1) / each.mean() for each in isis]))
        assert found("fano_factor") == pytest.approx(np.mean(windows.var(1, ddof=1) / windows.mean(1)))
        assert found("synchrony") ** 2 == pytest.approx(bins.mean(0).var() / bins.var(1).mean())
        if p == 2:
            break
        assert found("rate_sd") == pytest.approx(rates.std())
        assert found("silent_share") == np.mean(rates == 0)
        edges = record["log_isi_edges"]
        np.testing.assert_array_equal(found("isi_count"), np.histogram(np.concatenate(isis).clip(edges[0]), edges)[0])
        cells = (np.arange(65) - 1e-9) * found("rate_cell")
        np.testing.assert_array_equal(found("rate_count"), np.histogram(rates, cells)[0])
        trace = counts_of(own, TICK, duration).mean(0) / TICK
        np.testing.assert_allclose(record["population_rate_trace"][:, p], trace[:300])
        frequency, power = signal.welch(trace, 1 / TICK, nperseg=1024, return_onesided=False)
        np.testing.assert_allclose(record["spectrum_frequency"], abs(frequency[1:513]))
        np.testing.assert_allclose(found("spectrum")[1:], power[2:513])


def test_a_silent_population_is_a_result(unequal):
    record = measure(*unequal).record()
    assert (record["population_rate"][2], record["population_rate_error"][2]) == (0, 0)
    assert record["population_silent_share"][2] == 1
    for name in ("isi_cv", "fano_factor", "synchrony", "main_frequency"):
        assert np.isnan([record[f"population_{name}"][2], record[f"population_{name}_error"][2]]).all()
        assert record[name] > 0 < record[f"{name}_error"]
    assert record["warnings"] == ""


def test_neither_cuts_nor_checkpoints_change_anything(unequal):
    whole, cut = measure(*unequal).record(), measure(*unequal, cuts=150, restoring=True).record()
    for name in whole.keys() - {"warnings"}:
        np.testing.assert_allclose(cut[name], whole[name], rtol=1e-7, atol=1e-12, err_msg=name)


def test_segments_and_regrouped_blocks_add_up(unequal):
    once, twice = measure(*unequal).record(), measure(*unequal)
    twice.regroup_blocks(np.arange(BLOCKS) // 2)
    later = measure(*unequal)
    later.regroup_blocks(np.arange(BLOCKS) // 2 + BLOCKS // 2)
    twice.merge(later)
    twice = twice.record()
    np.testing.assert_array_equal(twice["population_isi_count"], 2 * once["population_isi_count"])
    for name in ("rate", "synchrony", "spectrum", "rate_trace", "isi_cv", "fano_factor"):
        unbiased = 0.02 if name in ("isi_cv", "fano_factor") else 1e-9  # they divide by one less than their count
        np.testing.assert_allclose(twice[f"population_{name}"], once[f"population_{name}"], rtol=unbiased)
    for name in ("rate", "synchrony", "main_frequency", "isi_cv", "fano_factor"):
        assert 0.3 < twice[f"{name}_error"] / once[f"{name}_error"] < 1.1, name


def test_poisson_neurons():
    record = measure(gamma_trains(np.random.default_rng(2), [1.5] * 200, 1.0, 400), (200,), 400).record()
    for name, right in {"rate": 1.5, "isi_cv": 1, "fano_factor": 1, "synchrony": 200**-0.5}.items():
        assert abs(record[name] - right) < 4 * record[f"{name}_error"] < 0.06 * right, name
    assert record["population_spectrum"].mean() == pytest.approx(1.5 / 200, rel=0.03)
    assert record["population_spectrum"][0, 0] == pytest.approx(1.5 / 200, rel=0.35)
    assert record["modulation"] == pytest.approx(1, abs=0.05)
    assert np.isnan(record["main_frequency"])


@pytest.mark.parametrize("period", [0.0731, 0.4, 1.9577])
def test_volleys_have_their_rhythm_and_not_a_harmonic(period):
    record = measure([np.arange(-3, 60 / period) * period] * 40, (40,), 60).record()
    assert abs(record["main_frequency"] - 1 / period) < 2 * record["main_frequency_error"] < 0.01 / period
    assert record["synchrony"] == pytest.approx(1)
    assert record["isi_cv"] < 1e-6
    assert record["population_spectrum"][0, 0] < 1e-3 * record["population_spectrum"].max()


def test_slow_drifts_of_rate_are_no_rhythm():
    rng = np.random.default_rng(3)
    for _ in range(10):
        level = 0.5 + 0.015 * signal.lfilter([1], [1, -0.99], rng.standard_normal(24_000))  # it forgets in one tau_m
        trains = gamma_trains(rng, [3.0] * 100, 1.0, 200)
        trains = [t[rng.random(len(t)) < level[((t + 40) / TICK).astype(int)]] for t in trains]
        record = measure(trains, (100,), 200).record()
        assert record["population_spectrum"][0, 0] > 4 * 1.5 / 100
        assert np.isnan(record["main_frequency"])


def test_a_broad_hump_is_no_rhythm():
    lines = np.arange(1, 513)
    narrow, broad = (main_peak(1 + 30 * np.exp(-((np.log(lines / 25) / width) ** 2))) for width in (0.2, 1.5))
    assert (narrow.stands_out(1, 50), narrow.centre) == (True, pytest.approx(25, rel=0.03))
    assert not broad.stands_out(1, 50)
    assert not narrow.stands_out(20, 50)


def test_a_harmonics_shoulder_does_not_move_the_peak():
    lines = np.arange(1, 513)
    peak = main_peak(1 + 30 * np.exp(-(((lines - 10) / 3) ** 2)) + 17 * np.exp(-(((lines - 20) / 7) ** 2)))
    assert (peak.stands_out(1, 50), peak.centre) == (True, pytest.approx(10, abs=0.5))


@pytest.mark.parametrize(("neurons", "widest"), [(60, 1.5), pytest.param(1500, 2.0, marks=pytest.mark.slow)])
def test_error_bars_are_the_scatter_of_repeats(neurons, widest):
    """Of the larger population only a sample is kept block by block."""
    rng = np.random.default_rng(4)
    records = [measure(modulated_trains(rng, neurons, 2.3, 0.7, 60), (neurons,), 60).record() for _ in range(30)]
    for name in ("isi_cv", "fano_factor", "synchrony", "main_frequency", "population_rate"):
        values, errors = (np.array([record[key] for record in records]) for key in (name, f"{name}_error"))
        # Errors may be wider where a rhythm does not fit the blocks, and a pure tone's has a floor.
        is_rhythmic = name in ("synchrony", "population_rate", "main_frequency")
        assert 0.65 < np.sqrt(np.mean(errors**2)) / values.std(ddof=1) < (np.inf if is_rhythmic else widest), name
    assert np.mean([record["main_frequency"] for record in records]) == pytest.approx(2.3, rel=2e-3)


def test_a_short_run_has_no_error_bars():
    record = measure(gamma_trains(np.random.default_rng(5), [0.5] * 500, 1.0, 12), (500,), 12).record()
    assert np.isnan([record[name] for name in ("rate_error", "isi_cv_error", "fano_factor", "main_frequency")]).all()
    assert "too short for error bars" in record["warnings"]
    assert "makes their CV too low" in record["warnings"]
