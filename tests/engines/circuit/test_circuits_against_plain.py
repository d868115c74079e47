import numpy as np
import pytest
from engines.circuit.small_circuits import DELTA, Case, Link, advance, two_populations
from hypothesis import assume, given, reject
from hypothesis import strategies as st
from networks import engine_on, random_adjacency, rng

from hpc_lif.engines.circuit.choice import ENGINES
from hpc_lif.errors import SimulationError
from hpc_lif.model.circuit.built import build
from hpc_lif.model.circuit.links import connect
from hpc_lif.model.circuit.outline import PULSES, InputOutline, Outline, PopulationOutline, ProjectionOutline
from hpc_lif.model.topologies import fixed_in_degree


@st.composite
def circuits(draw, name):
    random = rng(draw(st.integers(0, 2**32)))
    scale = draw(st.sampled_from([1.0, 20.0, 0.01]))  # of time

    def wait(*others):
        return scale * draw(st.sampled_from([*others, 0.05, 0.1, random.uniform(0.001, 0.6)]))

    def pulse():
        kind = "delta" if name == "delayed" else draw(st.sampled_from(PULSES))
        return kind, (kind != "delta") * scale * draw(st.sampled_from([0.2, 1.0, 10 ** random.uniform(-2, 1)]))

    populations, drive, potentials = [], [], []
    for _ in range(draw(st.integers(1, 3))):
        n, tau_m = draw(st.integers(1, 20)), scale * draw(st.sampled_from([1.0, random.uniform(0.5, 2)]))
        reset, span = random.uniform(-2, 2), random.uniform(0.5, 2)
        mean = reset + span * random.uniform(0.8, 2.5)
        populations.append(PopulationOutline(n, tau_m, reset + span, reset, wait(0.0), mean))
        drive.append(mean + draw(st.sampled_from([0.0, 0.3])) * random.standard_normal(n))
        potentials.append(reset + span * random.uniform(-0.2, 1, n))
    numbers, links = st.integers(0, len(populations) - 1), []
    for source, target in draw(st.lists(st.tuples(numbers, numbers), max_size=5)):
        shape = populations[source].neurons, populations[target].neurons
        matrix, weight = 1.0 * (random.random(shape) < random.random()), random.uniform(-1.5, 0.5) / shape[0]
        kind, tau_s = pulse()
        if kind == "delta" and draw(st.integers(0, 2)) == 0:
            weight = random.uniform(0.1, 0.5)  # avalanches
        if draw(st.booleans()):
            matrix, weight = matrix * weight * random.normal(1, 1, shape), None
        delay = wait(0.1 if name == "delayed" else 0.0)
        if name != "delayed" and draw(st.booleans()):
            delay = scale * random.uniform(0, 0.5, shape).round(draw(st.sampled_from([1, 12])))
        links.append(Link(source, target, matrix, weight, kind, tau_s, delay))
    inputs = [
        InputOutline(target, 10 ** random.uniform(-2, 1.2) / scale, random.uniform(-0.2, 0.3), *pulse())
        for target in draw(st.lists(numbers, max_size=3))
    ]
    return Case(populations, np.concatenate(drive), np.concatenate(potentials), links, tuple(inputs)), scale


def assert_same_orbit(case, names, duration, tangents=0):
    plain, *others = engines = [case.engine(name, tangents) for name in names]
    for engine in engines:
        engine.probes = np.arange(0, engine.neurons, 3)
        engine.write(1, rng().standard_normal((tangents, engine.variables)))
    gaps = duration * np.array([0.3137, 0.0, 0.0411, 0.6459, 0.0])
    wanted = plain.advance(10**9, gaps.copy())
    growth = max(abs(plain.read(1, tangents) * plain.units()).max(initial=0), 1.0)
    for fast in others:
        found = fast.advance(10**9, gaps.copy())
        np.testing.assert_array_equal(found.spike_neuron, wanted.spike_neuron)
        np.testing.assert_allclose(found.spike_time, wanted.spike_time, rtol=0, atol=1e-9 * duration)
        for field in ("moments", "deviations"):
            size = abs(wanted.moments).max()
            np.testing.assert_allclose(getattr(found, field), getattr(wanted, field), rtol=0, atol=1e-7 * size)
        vectors = [each.read(0, 1 + tangents) * each.units() for each in (fast, plain)]
        np.testing.assert_allclose(*vectors, rtol=1e-7, atol=1e-7 * growth)
        assert (fast.forced, fast.ties) == (plain.forced, plain.ties)
    return wanted


@pytest.mark.parametrize("name", ["queued", "delayed"])
@given(data=st.data())
def test_random_circuits(name, data):
    case, scale = data.draw(circuits(name))
    scout = case.engine(name)
    try:
        assume(len(advance(scout, 2.5 * scale, 600).spike_time) < 600 and not scout.ties)
    except SimulationError:
        reject()
    assert_same_orbit(case, ("plain", name), 2.5 * scale, data.draw(st.sampled_from([0, 1, 2, 11])))


@pytest.mark.parametrize(("tangents", "equal_drives"), [(0, True), (1, True), (2, False)])
def test_several_tiles_blocks_and_threads(tangents, equal_drives):
    """Too large for the plain engine, so the two fast ones are held to each other."""
    case = two_populations((DELTA, DELTA), (0.02, 0.03), 0.01, 200.0, sizes=(5500, 700), density=0.045)
    case = case._replace(links=[each._replace(weight=each.weight / 40) for each in case.links])
    case = case._replace(inputs=tuple(each._replace(weight=each.weight / 50) for each in case.inputs))
    if equal_drives:
        case = case._replace(drive=np.repeat([1.4, 1.9], [5500, 700]))
    assert len(assert_same_orbit(case, ("queued", "delayed"), 0.6, tangents).spike_time) > 2000
    one, several = case.engine("delayed", tangents), case.engine("delayed", tangents)
    for engine in (one, several):
        engine.write(1, rng().standard_normal((tangents, engine.variables)))
    for threads in (2, 3, 1, 64):
        several.threads = threads
        for wanted, found in zip(advance(one, 0.15), advance(several, 0.15), strict=True):
            np.testing.assert_array_equal(found, wanted)
    np.testing.assert_array_equal(several.read(0, 1 + tangents), one.read(0, 1 + tangents))


@pytest.mark.parametrize("name", ["plain", "queued"])
@pytest.mark.parametrize(("g", "alpha"), [(0.5, 9.0), (0.5, 1.0), (-1.0, 3.0), (0.5, 1000.0), (0.5, 0.01)])
def test_the_papers_network_as_a_circuit(name, g, alpha):
    neurons, in_degree, a = 40, 8, 1.05
    adjacency, potentials = random_adjacency(neurons, in_degree), rng(1).random(neurons)
    links = [Link(0, 0, adjacency, g / in_degree, "alpha", 1 / alpha)]
    circuit = Case([PopulationOutline(neurons, drive=a)], np.full(neurons, a), potentials, links).engine(name, 1)
    network = engine_on("listed", adjacency, (a, g, alpha), potentials, ["mdph"])
    per_field = np.repeat([1, g, g], neurons)  # a circuit's currents include the weight
    circuit.write(1, network.read(1, 1) * per_field)
    duration = 4.0 if alpha > 100 else 15.0
    wanted, found = advance(network, duration, 10**4), advance(circuit, duration)
    assert len(wanted.spike_time) > neurons
    np.testing.assert_array_equal(found.spike_neuron, wanted.spike_neuron)
    np.testing.assert_allclose(found.spike_time, wanted.spike_time, rtol=0, atol=1e-9)
    np.testing.assert_allclose(found.moments[:, 0], wanted.moments * [g, g, abs(g), abs(g)], rtol=1e-6, atol=1e-12)
    np.testing.assert_allclose(circuit.read(0, 2), network.read(0, 2) * per_field, rtol=1e-6, atol=1e-8)


@pytest.mark.slow
def test_a_population_too_large_for_short_indices():
    neurons, degree = 70_000, 10
    outline = Outline(
        (PopulationOutline(neurons, refractory=0.02, drive=1.5),),
        (ProjectionOutline(0, 0, neurons * degree, -0.05, delay=0.03),),
        (InputOutline(0, 2.0, 0.1),),
    )
    links = connect(fixed_in_degree(neurons, degree, rng()), neurons, -0.05, 0.03)
    circuit, stretches = build(outline, np.full(neurons, 1.5), [links]), []
    assert (np.bincount(circuit.tables.target) == degree).all()
    for name in ("queued", "delayed"):
        engine = ENGINES[name](circuit)
        engine.threads = 2
        engine.start_from(rng(1).random(neurons))
        stretches.append(advance(engine, 1.0))
    np.testing.assert_array_equal(stretches[0].spike_neuron, stretches[1].spike_neuron)
    np.testing.assert_allclose(stretches[0].spike_time, stretches[1].spike_time, rtol=0, atol=1e-11)
    assert len(stretches[0].spike_time) > neurons / 2
