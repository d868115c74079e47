import numpy as np
import pytest
from networks import advance, engine_on, rng
from scipy import integrate, special, stats

from hpc_lif.engines.noisy.deviates import draw_key, fill_normal
from hpc_lif.engines.noisy.engine import NOISES, Noise, NoisyEngine
from hpc_lif.model.amplitude import conditional_amplitude, constant_amplitude
from hpc_lif.model.parameters import Parameters

PAPER = Parameters()
SCHEMES = [("white", "fast"), ("ou", "fast"), ("white", "fixed-step"), ("ou", "fixed-step")]


def surrogate(kind, amplitude, neurons, parameters=PAPER, integrator="fast", step=None, rules=()):
    tau_d, frequency = {"white": (0, 0), "ou": (0.1, 0), "harmonic": (0.8, 5.0)}[kind]
    noise = Noise(kind, constant_amplitude(amplitude), tau_d, integrator, step, frequency)
    engine = NoisyEngine(parameters, neurons, noise, rng(), rules)
    engine.start_from(rng(1).random(neurons))
    engine.write(1, np.tile(rng(5).standard_normal(engine.dimension), (len(rules), 1)))
    return engine


def test_deviates_are_normal_and_independent():
    blocks = np.zeros((2, 1_000_000))
    for number, block in enumerate(blocks):
        fill_normal(draw_key(rng()), number, np.zeros(len(block), np.float32), block)
    assert stats.kstest(blocks.ravel(), "norm").pvalue > 1e-3
    assert (abs(blocks) > 4).sum() == pytest.approx(2e6 * 2 * stats.norm.sf(4), rel=0.3)
    parts = blocks.reshape(4, -1)  # the two of a pair are half a block apart
    correlations = np.corrcoef([*parts, *parts**2, np.roll(parts[0], 1)])
    assert abs(correlations - np.eye(9)).max() < 4.5 / np.sqrt(parts.shape[1])


@pytest.mark.parametrize(("kind", "integrator"), SCHEMES)
def test_noise_has_the_strength_of_the_papers_main_text(kind, integrator):
    engine = surrogate(kind, 0.04, 20_000, Parameters(0.2, 0.5, 9.0), integrator, 4e-3)
    engine.start_from(np.zeros(20_000))
    advance(engine, 1, 8.0)
    tau_d, point = 0.1 * (kind == "ou"), engine.read(0, 1)[0]
    assert point[:20_000].var() == pytest.approx((0.5 * 0.04) ** 2 / (2 * (1 + tau_d)), rel=0.04)
    if tau_d:
        assert point[-20_000:].var() == pytest.approx(0.04**2 / (2 * tau_d), rel=0.04)


@pytest.mark.parametrize("step", [4e-3, 4e-2])
def test_white_noise_gives_siegerts_mean_first_passage_time(step):
    a, sigma = 1.05, 0.2  # a tiny g with a large D leaves noise without coupling
    exact = np.sqrt(np.pi) * integrate.quad(lambda x: special.erfcx(-x), -a / sigma, (1 - a) / sigma)[0]
    engine = surrogate("white", sigma / 1e-9, 100, Parameters(a, 1e-9, 9.0), step=step)
    advance(engine, 2000)
    stretch = advance(engine, 400_000, 1e5)
    assert 100 * stretch.duration / len(stretch.spike_time) == pytest.approx(exact, rel=2e-3)


@pytest.mark.parametrize(("kind", "integrator"), SCHEMES)
def test_without_noise_it_is_the_fully_coupled_network(kind, integrator):
    engine = surrogate(kind, 0, 10, integrator=integrator, step=2e-5, rules=["opt", "mdph"])
    exact = engine_on("plain", None, PAPER, rng(1).random(10), ["opt", "mdph"])
    engine.write(1, np.pad(exact.read(1, 2), [(0, 0), (0, engine.dimension - 12)]))
    ours, theirs = advance(engine, 100, 8.0), advance(exact, 100, 8.0)
    np.testing.assert_array_equal(ours.spike_neuron, theirs.spike_neuron)
    np.testing.assert_allclose(ours.spike_time, theirs.spike_time, atol=1e-6)
    np.testing.assert_allclose(engine.read(1, 2)[:, :12], exact.read(1, 2), atol=2e-3 * abs(exact.read(1, 2)).max())


@pytest.mark.parametrize("kind", NOISES)
@pytest.mark.parametrize("parameters", [PAPER, Parameters(1.3, -0.5, 20.0), Parameters(2.0, 0.8, 3.0)])
def test_without_noise_the_default_step_is_exact_too(kind, parameters):
    """A burst has several spikes in a step, each of which must feel the pulses before it."""
    engine = surrogate(kind, 0, 100, parameters, rules=["opt", "mdph"])
    exact = engine_on("plain", None, parameters, rng(1).random(100), ["opt", "mdph"])
    engine.write(1, np.pad(exact.read(1, 2), [(0, 0), (0, engine.dimension - 102)]))
    ours = advance(engine, 10**5, 20.0)
    theirs = advance(exact, 10**5, ours.duration)
    np.testing.assert_array_equal(ours.spike_neuron, theirs.spike_neuron)
    np.testing.assert_allclose(ours.spike_time, theirs.spike_time, rtol=0, atol=1e-8)
    np.testing.assert_allclose(engine.read(1, 2)[:, :102], exact.read(1, 2), atol=1e-6 * abs(exact.read(1, 2)).max())


@pytest.mark.parametrize("kind", NOISES)
def test_without_noise_equal_neurons_stay_equal(kind):
    engine = surrogate(kind, 0, 30)
    engine.start_from(np.repeat([0.0, 0.3, 0.31], 10))
    assert len(advance(engine, 10**5, 300.0).spike_time) > 4000
    assert not np.ptp(engine.potentials().reshape(3, 10), axis=1).any()


def test_harmonic_noise_has_its_variance_and_correlation_from_the_start():
    engine = surrogate("harmonic", 0.04, 20_000, Parameters(0.2, 0.5, 9.0))
    first, lag = engine.xi[0].copy(), 0.0
    for wait in (0.2, 0.4, 0.6, 2.0):
        lag += advance(engine, 1, wait).duration
        expected = np.exp(-lag / 0.8) * (np.cos(5 * lag) + np.sin(5 * lag) / 4)
        assert np.mean(first * engine.xi[0]) / 0.04**2 == pytest.approx(expected, abs=0.03)
        assert engine.xi[0].var() == pytest.approx(0.04**2, rel=0.04)


def test_opt_and_mdph_differ_by_a_shift_in_time_when_the_oscillators_run_free():
    engine = surrogate("harmonic", 0, 16, rules=["opt", "mdph"], step=2e-4)
    engine.xi[0], engine.chi[0] = 0.3 * rng(2).standard_normal((2, 16))
    advance(engine, 1000, 2.5)
    u, e, p, xi, chi = np.split(engine.read(0, 1)[0], [16, 17, 18, 34])
    flow = np.concatenate([0.5 * (e + xi) - u, p - 9 * e, -9 * p, 5 * chi - xi / 0.8, -5 * xi - chi / 0.8])
    difference = np.subtract(*engine.read(1, 2))
    np.testing.assert_allclose(
        difference, flow * (difference @ flow) / (flow @ flow), atol=1e-4 * abs(difference).max()
    )


@pytest.mark.parametrize("kind", ["ou", "harmonic"])
def test_mdph_is_the_derivative_of_the_orbit_under_the_same_coloured_noise(kind):
    def after(distance):
        engine = surrogate(kind, 0.03, 20, step=5e-4, rules=["mdph"])
        engine.write(0, engine.read(0, 1) + distance * engine.read(1, 1))
        assert len(advance(engine, 1000, 6.0).spike_time) > 40
        return engine.read(0, 2)

    tangent = after(0)[1]
    np.testing.assert_allclose((after(1e-9)[0] - after(-1e-9)[0]) / 2e-9, tangent, atol=0.01 * abs(tangent).max())


@pytest.mark.parametrize(
    ("rule", "expected"), [("nearest", [2, 2, 5, 5]), ("mean", [2, 3, 3, 5]), ("zero", [2, 0, 0, 5])]
)
def test_unvisited_cells(rule, expected):
    amplitude = conditional_amplitude(
        np.array([[4.0, 0, 0, 5]]), np.array([[2, 0, 0, 1]]), np.zeros(2), np.ones(2), rule
    )
    assert amplitude.values.tolist() == [expected]


@pytest.mark.parametrize("kind", ["white", "ou"])
def test_the_amplitude_does_not_lag_behind_the_pulses(kind):
    """With D proportional to P, its integral is known: each spike adds alpha / N to that of P."""
    cell, scale, step = 0.01, 1e-6, 4e-3
    values = scale * cell * (np.arange(10_000)[None] + 0.5)
    amplitude = conditional_amplitude(values, np.ones(values.shape), np.zeros(2), np.array([1.0, cell]))
    noise = Noise(kind, amplitude, 0.1 * (kind == "ou"), step=step)
    engine, shadow = (NoisyEngine(PAPER, 100, noise, rng()) for _ in range(2))
    engine.lead(shadow)  # so that it notes D at each step
    engine.start_from(rng(1).random(100))
    spikes = len(advance(engine, 10**6, 200.0).spike_time)
    still_to_come = engine.orbit()[2].item() / PAPER.alpha
    integral = engine._amplitudes.sum() * step / scale + still_to_come
    assert integral == pytest.approx(PAPER.alpha * spikes / 100, rel=2e-3)  # a lag would lose 1.8 %
