import numpy as np
import pytest
from engines.circuit.small_circuits import DELTA, MIXTURES, TIMINGS, Case, Link, advance, solve_ode, two_populations
from scipy.optimize import minimize_scalar

from hpc_lif.model.circuit.outline import PopulationOutline


def agree(case, duration, least_spikes=1):
    """Holds every engine that applies to the solver. Returns the solver's spikes."""
    times, neurons = solve_ode(case, duration)
    assert len(times) >= least_spikes
    for name in case.engine_names():
        stretch = advance(case.engine(name), duration)
        np.testing.assert_array_equal(stretch.spike_neuron, neurons, name)
        np.testing.assert_allclose(stretch.spike_time, times, rtol=0, atol=1e-8, err_msg=name)
    return times, neurons


@pytest.mark.parametrize("timing", TIMINGS)
@pytest.mark.parametrize("mixture", MIXTURES)
def test_every_pulse_and_mixture(mixture, timing):
    agree(two_populations(MIXTURES[mixture], **TIMINGS[timing]), 3.5, least_spikes=15)


@pytest.mark.parametrize(("delay", "refractory"), [(0, 0), (0, 0.1), (0.1, 0.5), (0.1, 0.1), (0.3, 0)])
def test_avalanches(delay, refractory):
    case = two_populations((DELTA, DELTA), (delay, delay), refractory, sizes=(9, 3), weights=(0.31, -0.23))
    times, _ = agree(case, 3.05, least_spikes=20)
    assert np.unique(times, return_counts=True)[1].max() >= 4


def relay(links, neurons=2, refractory=0.0):
    """Neuron 0 fires once, at time 0. The others are at rest."""
    populations = [PopulationOutline(1), PopulationOutline(neurons - 1, refractory=refractory)]
    return Case(populations, np.zeros(neurons), np.eye(neurons)[0], links)


def test_pulses_at_one_instant_are_summed_first():
    one = np.ones((1, 1))
    for weight, spikes in [(-0.6, 1), (-0.4, 2)]:
        links = [Link(0, 1, one, 1.5, delay=0.3), Link(0, 1, one, weight, delay=0.3)]
        assert len(agree(relay(links), 1.0)[0]) == spikes


def test_a_pulse_at_the_very_end_of_refractoriness_counts():
    """Round a ring of five, with delays of 0.1 that do not add up to 0.5 in floating point."""
    links = [Link(0, 1, np.eye(1, 5), 1.0, delay=0.7), Link(1, 1, np.roll(np.eye(5), 1, axis=1), 1.0, delay=0.1)]
    assert len(agree(relay(links, 6, refractory=0.5), 9.95)[0]) == 94
    assert len(agree(relay(links, 6, refractory=0.5 + 1e-9), 9.95)[0]) == 6


@pytest.mark.parametrize("margin", [1e-4, 1e-9, -1e-9])
@pytest.mark.parametrize(
    "pulses", [[("alpha", 0.1, 1)], [("exponential", 0.05, 1), ("exponential", 0.1, -1.2), ("alpha", 0.4, 3)]]
)
def test_grazes(pulses, margin):
    """The highest peak is that far over the threshold. With three time constants a lower one comes before it."""

    def potential(t):
        total = 0.0
        for pulse, tau_s, weight in pulses:
            r, k = 1 / tau_s, 1 / tau_s - 1
            step = (np.exp(-t) - np.exp(-r * t)) / k
            total += weight * (r * step if pulse == "exponential" else r * r * (step - t * np.exp(-r * t)) / k)
        return total

    peak = -minimize_scalar(lambda t: -potential(t), bracket=(0.2, 0.6), tol=1e-12).fun
    links = [Link(0, 1, np.ones((1, 1)), w * (1 + margin) / peak, pulse, tau_s, 0.2) for pulse, tau_s, w in pulses]
    assert len(agree(relay(links), 3.0)[0]) == 1 + (margin > 0)
