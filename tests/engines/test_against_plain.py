import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from networks import advance, engine_on, random_adjacency, rng

from hpc_lif.model.topologies import fixed_in_degree

PAPER = (1.05, 0.5, 9)
FAST = ("windowed", "listed", "shared")


def graph_for(kind, neurons, in_degree):
    return None if kind == "shared" else fixed_in_degree(neurons, in_degree, rng())


@pytest.mark.parametrize("kind", FAST)
@pytest.mark.parametrize(
    ("neurons", "in_degree"), [(1, 0), (2, 1), (7, 1), (7, 6), (64, 13), (513, 512), (1001, 200), (10_000, 2000)]
)
def test_the_first_ten_spikes_of_every_neuron(kind, neurons, in_degree):
    if neurons > 2000 and kind != "windowed":
        neurons, in_degree = 3000, 50
    plain, fast = (
        advance(engine_on(each, graph_for(kind, neurons, in_degree), PAPER, rng(1).random(neurons)), 10 * neurons)
        for each in ("plain", kind)
    )
    np.testing.assert_array_equal(fast.spike_neuron, plain.spike_neuron)
    np.testing.assert_allclose(fast.spike_time, plain.spike_time, rtol=0, atol=1e-9)


@st.composite
def cases(draw, kind):
    random = rng(draw(st.integers(0, 2**32)))
    neurons, excitatory = draw(st.integers(1, 40)), kind == "windowed"
    a = random.uniform(1.001, 3) if excitatory or draw(st.integers(0, 4)) else random.uniform(0.95, 1)
    parameters = (
        a,
        random.uniform(0 if excitatory else -3, 0.95),
        draw(st.sampled_from([1, 10 ** random.uniform(-2, 2.5)])),
    )
    adjacency = None if kind == "shared" else 1.0 * (random.random((neurons, neurons)) < random.uniform(0.05, 1))
    if kind == "listed" and draw(st.booleans()):
        adjacency *= random.normal(0.3, 0.7, adjacency.shape)
    potentials = random.uniform(-0.5, 1, neurons)
    potentials[0] = 1 if a <= 1 else potentials[0]
    return adjacency, parameters, potentials, draw(st.sampled_from(["in-degree", "mean-in-degree"]))


@pytest.mark.parametrize("kind", FAST)
@given(data=st.data())
def test_any_graph_and_parameters(kind, data):
    adjacency, parameters, potentials, normalization = data.draw(cases(kind))
    engines = [
        engine_on(each, adjacency, parameters, potentials, ["mdph"] * 3, normalization) for each in ("plain", kind)
    ]
    stretches = []
    for engine in engines:
        engine.probes = np.arange(engine.fields if kind != "shared" else 0)
        stretches.append(engine.advance(4 * len(potentials), np.full(21, 0.3)))
    plain, fast = stretches
    growth = max(abs(engines[0].read(1, 3)).max(), 1)
    assume(growth < 1e5 and np.diff(plain.spike_time).min(initial=1) > 1e-9)  # or rounding decides the order
    np.testing.assert_array_equal(fast.spike_neuron, plain.spike_neuron)
    np.testing.assert_allclose(fast.spike_time, plain.spike_time, rtol=0, atol=1e-9)
    np.testing.assert_allclose(fast.moments, plain.moments, rtol=1e-6, atol=1e-7)
    np.testing.assert_allclose(fast.deviations, plain.deviations, rtol=1e-6, atol=1e-7)
    np.testing.assert_allclose(engines[1].read(1, 3), engines[0].read(1, 3), rtol=0, atol=1e-6 * growth)


@pytest.mark.parametrize("kind", ["plain", *FAST])
@pytest.mark.parametrize("neurons", [5, 600])
def test_simultaneous_spikes_are_each_delivered_once(kind, neurons):
    stretch = advance(engine_on(kind, graph_for(kind, neurons, 3), PAPER, np.full(neurons, 0.3)), 3 * neurons)
    assert (np.sort(stretch.spike_neuron.reshape(3, -1)) == np.arange(neurons)).all()
    # In full synchrony, every neuron is one that drives itself.
    alone = advance(engine_on("plain", None, PAPER, [0.3]), 3).spike_time
    np.testing.assert_allclose(stretch.spike_time, np.repeat(alone, neurons), rtol=0, atol=1e-9)
    assert (np.diff(stretch.spike_time) >= 0).all()


@pytest.mark.parametrize("kind", ["plain", *FAST])
@pytest.mark.parametrize("a", [1.05, 30, 1 + 1e-12])
def test_uncoupled_neurons_keep_the_closed_form(kind, a):
    stretch = advance(engine_on(kind, graph_for(kind, 3, 1), (a, 0, 9), [0, 0.2, 0.7]), 12)
    intervals = np.diff(stretch.spike_time[stretch.spike_neuron == 0], prepend=0)
    np.testing.assert_allclose(intervals, np.log(a / (a - 1)), rtol=0, atol=1e-12)


@pytest.mark.parametrize("kind", FAST)
def test_a_barely_above_threshold(kind):
    plain, fast = (
        advance(engine_on(each, graph_for(kind, 9, 3), (1 + 1e-12, 0.5, 9), rng().random(9)), 27)
        for each in ("plain", kind)
    )
    np.testing.assert_allclose(fast.spike_time, plain.spike_time, rtol=0, atol=1e-8)


@pytest.mark.parametrize("kind", ["plain", *FAST])
def test_spike_times_are_continuous_across_alpha_one(kind):
    adjacency = None if kind == "shared" else random_adjacency(20, 5)
    below, at, above = (
        advance(engine_on(kind, adjacency, (1.3, 0.4, alpha), rng().random(20)), 100).spike_time
        for alpha in (1 - 1e-9, 1, 1 + 1e-9)
    )
    assert 0 < abs(above - below).max() < 1e-8
    np.testing.assert_allclose(at, (below + above) / 2, rtol=0, atol=1e-12)
