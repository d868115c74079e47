import numpy as np
import pytest
from networks import advance, engine_on, random_adjacency, rng

FIXED = random_adjacency(15, 4)
NETWORKS = {
    "diluted": (FIXED, (1.05, 0.5, 9)),
    "full": (None, (1.3, 0.4, 3)),
    "signed weights": (FIXED * rng().normal(0, 1, FIXED.shape), (1.4, -0.8, 5)),
}
SPIKES = 40


@pytest.mark.parametrize("rule", ["ledm", "opt", "mdph"])
@pytest.mark.parametrize("network", NETWORKS)
def test_tangent_maps_match_finite_differences_across_spikes(rule, network):
    """MDPH compares orbits at equal times; LEDM and OPT after equal numbers of spikes."""

    def start(rules=()):
        return engine_on("plain", *NETWORKS[network], rng(1).random(15), rules)

    def run(engine):
        stretch = advance(engine, 10**4, 6.0) if rule == "mdph" else advance(engine, SPIKES)
        assert len(stretch.spike_time) >= SPIKES
        return engine

    def displaced(distance):
        engine = start()
        engine.write(0, engine.read(0, 1) + distance * start([rule]).read(1, 1))
        return run(engine).read(0, 1)

    tangent = run(start([rule])).read(1, 1)
    differences = (displaced(1e-7) - displaced(-1e-7)) / 2e-7
    np.testing.assert_allclose(tangent, differences, rtol=0, atol=1e-5 * abs(tangent).max())


@pytest.mark.parametrize(
    ("network", "kind"), [("diluted", "windowed"), ("full", "shared"), ("signed weights", "listed")]
)
def test_fast_vectors_differ_from_ledm_and_opt_by_a_multiple_of_the_flow(network, kind):
    plain = engine_on("plain", *NETWORKS[network], rng(1).random(15), ["ledm", "opt"])
    fast = engine_on(kind, *NETWORKS[network], rng(1).random(15), ["opt"])
    advance(plain, SPIKES)
    last = advance(fast, SPIKES).spike_neuron[-1]
    vector, flow = fast.read(1, 1)[0], fast.flow()
    on_section = vector - flow * vector[last] / flow[last]
    np.testing.assert_allclose(plain.read(1, 2), [on_section] * 2, rtol=0, atol=1e-8 * abs(on_section).max())
