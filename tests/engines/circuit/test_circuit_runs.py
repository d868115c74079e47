"""Stopping, continuing, long runs, Poisson input, and circuits that fail."""

import numpy as np
import pytest
from engines.circuit.small_circuits import MIXTURES, Case, Link, advance, input_events, two_populations
from networks import rng
from scipy import stats

from hpc_lif.engines.circuit.choice import ENGINES, engine_for
from hpc_lif.errors import InputError, SimulationError
from hpc_lif.model.circuit.outline import InputOutline, Outline, PopulationOutline, ProjectionOutline

BUSY = {
    "plain": two_populations(MIXTURES["delta and alpha"], ("each", 0.0), 0.05, 3.0),
    "queued": two_populations(MIXTURES["delta and alpha"], ("each", 0.0), 0.05, 30.0, (60, 20), (0.02, -0.06)),
    "delayed": two_populations(MIXTURES["delta"], (0.2, 0.3), 0.02, 200.0, (60, 20), (0.02, -0.06)),
}


def uncoupled(neurons=1, drive=0.0, potential=0.0, inputs=(), links=(), **population):
    populations = [PopulationOutline(neurons, drive=drive, **population)]
    return Case(populations, np.full(neurons, drive), np.full(neurons, potential), list(links), tuple(inputs))


@pytest.mark.parametrize("name", ENGINES)
def test_stopping_at_snapshots_and_restoring_leave_no_trace(name):
    gaps = rng().uniform(0.05, 0.3, 21)
    whole, part, bare = BUSY[name].engine(name, 2), BUSY[name].engine(name, 2), BUSY[name].engine(name)
    for engine in (whole, part):
        engine.write(1, rng().standard_normal((2, engine.variables)))
    wanted, found, under_way = whole.advance(10**9, gaps.copy()), [], 0
    for k in range(0, 20, 4):
        found.append(part.advance(10**9, gaps[k : k + 5].copy()))
        saved, part = part.dump(), BUSY[name].engine(name, 2)
        part.restore(saved)
        under_way += len(part.under_way)
        assert sum(each.nbytes for each in saved.values()) < part.dump_bytes(part.outline, 2)
    assert under_way > 0
    np.testing.assert_array_equal(np.concatenate([each.spike_neuron for each in found]), wanted.spike_neuron)
    np.testing.assert_array_equal(np.concatenate([each.moments for each in found]), wanted.moments)
    np.testing.assert_array_equal(part.read(0, 3), whole.read(0, 3))
    np.testing.assert_array_equal(bare.advance(10**9, gaps.copy()).spike_time, wanted.spike_time)  # nor do tangents


@pytest.mark.parametrize("name", ENGINES)
def test_a_spike_limit_counts_the_gaps_down(name):
    wanted = advance(BUSY[name].engine(name), 2.0)
    engine, gaps, times, elapsed = BUSY[name].engine(name), np.array([2.0, 7.0]), [], 0.0
    while gaps[0]:
        stretch = engine.advance(5, gaps)
        assert len(stretch.spike_time) >= 5 or stretch.snapshots == 1
        times.append(elapsed + stretch.spike_time)
        elapsed += stretch.duration
    assert len(times) > 2 and gaps[1] == 7 and elapsed == pytest.approx(2, abs=1e-13)
    np.testing.assert_allclose(np.concatenate(times), wanted.spike_time, rtol=0, atol=1e-10)


@pytest.mark.parametrize("name", ENGINES)
@pytest.mark.parametrize("mixture", ["delta", "delta and alpha"])
def test_an_end_state_continues_the_orbit_in_any_engine(name, mixture):
    case = two_populations(MIXTURES[mixture], (0.3, 0.45), 0.8)
    first, second = case.engine("queued"), case.engine(name if name in case.engine_names() else "queued")
    advance(first, 2.0)
    state = first.end_state()
    assert len(state["spike_age"]) and state["refractory_left"].any()
    assert sum(each.nbytes for each in state.values()) < first.end_state_bytes(first.outline)
    second.start_at(state)
    np.testing.assert_allclose(advance(second, 3.0).spike_time, advance(first, 3.0).spike_time, rtol=0, atol=1e-10)


def test_an_end_state_starts_other_parameters():
    first = two_populations((("alpha", 0.1), ("alpha", 0.2)), (0.3, 0.45), 0.3).engine("queued")
    second = two_populations((("alpha", 0.2), ("alpha", 0.2)), (0.3, 0.05), 0.01).engine("queued")
    before = advance(first, 2.0)
    second.start_at(first.end_state())
    np.testing.assert_allclose(second.potentials(), first.potentials())
    assert second.end_state()["refractory_left"].max() == pytest.approx(0.01)
    np.testing.assert_allclose(advance(second, 0.0).moments, before.moments)  # two currents have become one
    with pytest.raises(InputError, match="other neurons"):
        uncoupled().engine("queued").start_at(first.end_state())


@pytest.mark.parametrize("name", ENGINES)
def test_a_dropped_spike_is_reported_and_sends_nothing(name):
    populations = [PopulationOutline(1, drive=2.0), PopulationOutline(1)]
    engine = Case(populations, [2.0, 0.0], [0.0, 0.0], [Link(0, 1, np.ones((1, 1)), 1.0, delay=0.2)]).engine(name)
    engine.drop_next_spike()
    assert advance(engine, 1.7).spike_neuron.tolist() == [0, 0, 1]


@pytest.mark.parametrize("name", ENGINES)
@pytest.mark.parametrize("drive", [1.05, 1 + 1e-12, 300.0])
def test_intervals_keep_their_digits(name, drive):
    engine, period = uncoupled(drive=drive).engine(name), np.log(drive / (drive - 1))
    advance(engine, 3000.0 if drive < 2 else 3.0)  # longer than one call of a kernel
    np.testing.assert_allclose(np.diff(advance(engine, 5.5 * period).spike_time), period, rtol=1e-12)


@pytest.mark.parametrize("name", ENGINES)
@pytest.mark.parametrize("potential", [0.3, 1.7])
def test_equal_neurons_fire_together_and_count_as_ties(name, potential):
    links = [Link(0, 0, np.ones((7, 7)), -0.05, delay=0.1 * (name == "delayed"))]
    engine = uncoupled(7, 1.5, potential, links=links).engine(name)
    stretch = advance(engine, 6.0)
    volleys = len(stretch.spike_time) // 7
    assert volleys > 3 and engine.ties == 6 * volleys and (stretch.spike_time[0] == 0) == (potential > 1)
    np.testing.assert_array_equal(stretch.spike_neuron, np.tile(np.arange(7), volleys))
    assert not np.ptp(stretch.spike_time.reshape(-1, 7), axis=1).any()


@pytest.mark.parametrize(("neurons", "rate"), [(3, 0.15), (3000, 2.0)])
def test_inputs_are_independent_poisson_trains(neurons, rate):
    duration, circuit = 2e5 / neurons / rate, uncoupled(neurons, inputs=[InputOutline(0, rate, 0.1)]).built()
    duration = min(duration, 7000.0)  # as far as ticks count without an engine
    time, neuron, _ = input_events(circuit, duration)
    counts, order = np.bincount(neuron, minlength=neurons), np.lexsort((time, neuron))
    assert stats.poisson(neurons * rate * duration).cdf(len(time)) == pytest.approx(0.5, abs=0.499)
    assert stats.chi2(neurons - 1).cdf(stats.chisquare(counts).statistic) == pytest.approx(0.5, abs=0.499)
    assert stats.kstest(np.diff(np.sort(time)) * neurons * rate, "expon").pvalue > 1e-3
    waits = np.diff(time[order], prepend=0.0)
    early = (np.diff(neuron[order], prepend=-1) == 0) & (time[order] - waits < duration - 20 / rate)
    assert stats.kstest(waits[early] * rate, "expon").pvalue > 1e-3
    assert stats.pearsonr(waits[early][1:], waits[early][:-1]).pvalue > 1e-3
    assert not np.isin(time, input_events(circuit, duration / 10, key=(1, 3))[0]).any()


@pytest.mark.parametrize("name", ENGINES)
def test_a_pulse_as_high_as_the_threshold_relays_the_input(name):
    """Many spikes of one neuron in one window, too."""
    case = uncoupled(2, inputs=[InputOutline(0, 150.0, 1.0)])
    time, neuron, _ = input_events(case.built(), 3.0)
    stretch = advance(case.engine(name), 3.0)
    np.testing.assert_array_equal(stretch.spike_neuron, neuron)
    np.testing.assert_allclose(stretch.spike_time, time, rtol=0, atol=1e-14)


@pytest.mark.parametrize("name", ENGINES)
@pytest.mark.parametrize("drive", [0.5, 1.0])
def test_silence(name, drive):
    pulse = ("delta", 0.0) if name == "delayed" else ("alpha", 0.5)
    engine = uncoupled(2, drive, 1.0, links=[Link(0, 0, 1 - np.eye(2), 0.1, *pulse, 0.4)]).engine(name)
    assert not engine.silent
    advance(engine, 0.2)
    assert not engine.silent
    assert len(advance(engine, 5.0).spike_time) == 0
    advance(engine, 900.0)
    assert engine.silent and len(advance(engine, 900.0).spike_time) == 0
    assert not uncoupled(inputs=[InputOutline(0, 1e-3, 0.1)]).engine(name).silent


@pytest.mark.parametrize(
    ("name", "link"),
    [
        ("plain", (0.3, "alpha", 0.1)),
        ("queued", (0.3, "alpha", 0.1)),
        ("queued", (1e6, "exponential", 0.1, 0.5)),
        ("queued", (1.0, "delta", 0.0, 1e-12)),
        ("delayed", (1.0, "delta", 0.0, 1e-5)),
    ],
)
def test_runaway(name, link):
    engine = uncoupled(5, 1.2, 0.9, links=[Link(0, 0, np.ones((5, 5)), *link)]).engine(name)
    with pytest.raises(SimulationError, match="ran away"):
        advance(engine, 100.0)


def test_time_scales_too_far_apart_are_refused():
    assert len(advance(uncoupled(drive=2.0, refractory=1e6).engine("queued"), 10.0).spike_time) == 1
    with pytest.raises(InputError, match="times tau_m"):
        uncoupled(refractory=1e9).built()
    with pytest.raises(InputError, match="use delta pulses"):
        uncoupled(inputs=[InputOutline(0, 1.0, 0.1, "alpha", 1e-14)]).built()


def test_the_choice_of_engine_and_its_memory():
    def outline(neurons, *link):
        return Outline((PopulationOutline(neurons, drive=2.0),), (ProjectionOutline(0, 0, 100 * neurons, -0.1, *link),))

    assert engine_for(outline(10**4, "delta", 0.0, 0.05)).name == "delayed"
    for link in [("delta", 0.0, 1e-6), ("alpha", 0.1, 0.05), ()]:
        assert engine_for(outline(10**4, *link)).name == "queued"
    assert 8e8 < ENGINES["queued"].peak_bytes(outline(10**6)) < 1.25e9
