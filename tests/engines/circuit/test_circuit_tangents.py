import numpy as np
import pytest
from engines.circuit.small_circuits import MIXTURES, TIMINGS, Case, Link, advance, two_populations
from networks import random_adjacency, rng

from hpc_lif.model.circuit.outline import PopulationOutline


@pytest.mark.parametrize("timing", TIMINGS)
@pytest.mark.parametrize("mixture", MIXTURES)
def test_tangents_match_finite_differences(mixture, timing):
    case, step = two_populations(MIXTURES[mixture], **TIMINGS[timing]), 1e-7
    for name in case.engine_names():
        engine, shadows = case.engine(name, 1), (case.engine(name), case.engine(name))
        engine.write(1, rng().standard_normal((1, engine.variables)) / engine.units())
        # From a time at which the perturbation already holds pulses under way and pending releases.
        advance(engine, 0.73)
        for shadow, sign in zip(shadows, (1, -1), strict=True):
            shadow.place_beside(engine, sign * step * engine.read(1, 1)[0])
        for _ in range(4):
            advance(engine, 0.611)
            for shadow in shadows:
                shadow.keep_up(engine)
            difference = (shadows[0].offset_from(engine) - shadows[1].offset_from(engine)) / (2 * step)
            tangent = engine.read(1, 1)[0] * engine.units()
            assert abs(tangent).max() > 1e-3
            np.testing.assert_allclose(difference * engine.units(), tangent, rtol=1e-5, atol=2e-6, err_msg=name)


@pytest.mark.parametrize("timing", [each for each in TIMINGS if "input" not in each])
@pytest.mark.parametrize("mixture", ["delta", "delta and alpha", "one tau_s for both"])
def test_the_flow_is_carried_into_itself(mixture, timing):
    case = two_populations(MIXTURES[mixture], **TIMINGS[timing])
    for name in case.engine_names():
        engine = case.engine(name, 1)
        advance(engine, 0.9)
        engine.write(1, engine.flow()[None])
        advance(engine, 3.0)
        assert engine.has_flow
        np.testing.assert_allclose(engine.read(1, 1)[0], engine.flow(), rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("name", ["plain", "queued"])
def test_the_sum_rule_of_inhibitory_delta_pulses(name):
    neurons, tau_m, duration = 12, 2.0, 1500.0
    drive = rng().uniform(1.5, 2.5, neurons)
    links = [Link(0, 0, random_adjacency(neurons, 4), -0.2)]
    case = Case([PopulationOutline(neurons, tau_m, drive=2.0)], drive, rng(1).random(neurons), links)
    engine, total, spikes = case.engine(name, neurons), 0.0, np.zeros(neurons)
    for _ in range(100):
        engine.write(1, np.eye(neurons))
        spikes += np.bincount(advance(engine, duration / 100).spike_neuron, minlength=neurons)
        total += np.linalg.slogdet(engine.read(1, neurons))[1]
    free_period = tau_m * np.log(drive / (drive - 1))
    assert spikes.sum() > 1000
    assert total / duration == pytest.approx(-np.sum(1 - spikes / duration * free_period) / tau_m, rel=1e-6)


def test_a_forced_spike_takes_its_pulses_shift_and_erases_its_own():
    populations = [PopulationOutline(1, drive=2.0), PopulationOutline(1, refractory=0.3)]
    case = Case(populations, [2.0, 0.0], [0.5, 0.4], [Link(0, 1, np.ones((1, 1)), 1.0, delay=0.2)])
    for name in case.engine_names():
        engine = case.engine(name, 2)
        engine.write(1, np.eye(2))
        advance(engine, np.log(1.5) + 0.25)
        assert (engine.erases, engine.forced, engine.ties) == (True, 1, 0)
        assert engine.read(0, 2)[:, 1] == pytest.approx([0.05, 1 / 1.5])  # the age of its spike, and that age's change
        assert not engine.read(2, 1).any()


def test_orbits_are_not_compared_across_an_event_that_only_one_has_had():
    populations = [PopulationOutline(1, refractory=0.1, drive=2.0), PopulationOutline(1)]
    one = np.ones((1, 1))
    case = Case(populations, [2.0, 0.0], [0.5, 0.0], [Link(0, 1, one, 0.1, delay=0.2), Link(0, 1, one, 0.1, delay=0.3)])
    for since_spike in (0.0, 0.1, 0.2, 0.3):  # the spike, the release, and the two arrivals
        engine, shadow = case.engine("queued"), case.engine("queued")
        shadow.place_beside(engine, np.array([1e-3, 0.0]))
        comparable = []
        for duration in (np.log(1.5) + since_spike - 0.01, 0.0099, 0.01):
            advance(engine, duration)
            shadow.keep_up(engine)
            comparable.append(shadow.offset_from(engine) is not None)
            assert abs(shadow.rough_offset_from(engine)[0]) < 3e-3
        assert comparable == [True, False, True]


@pytest.mark.parametrize("delays", [(0.13, 0.21), ("each", "each")])
def test_a_large_offset_neither_skips_nor_repeats_a_pulse(delays):
    case = two_populations(MIXTURES["delta"], delays, 0.1, sizes=(40, 10), weights=(0.01, -0.03))
    engine, shadow = case.engine("queued"), case.engine("queued")
    advance(engine, 2.0)
    offset = np.zeros(len(engine.units()))
    offset[engine.variables :] = rng().uniform(-0.3, 0.3, len(engine.under_way))
    shadow.place_beside(engine, offset)
    taken = shadow.offset_from(engine)
    assert len(engine.under_way) > 3
    assert (abs(taken) <= abs(offset) + 1e-12).all() and (taken * offset >= 0).all()
    assert 0 < abs(taken).sum() < abs(offset).sum()
