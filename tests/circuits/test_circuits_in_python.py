"""Circuits through `simulate`, against closed forms and the paper's own engines."""

import numpy as np
import pytest

from hpc_lif import Circuit, Network, PoissonInput, Population, Projection, SimulationError, simulate


def mixed(unit=1.0, rate=2.0):
    """Times are in a tau_m of `unit`."""
    cells = Population(24, drive={"uniform": [1.2, 1.6]}, tau_m=unit, refractory=0.1 * unit)
    return Circuit(
        {"E": cells, "I": Population(8, like="E")},
        [
            Projection("E", ["E", "I"], in_degree=5, weight=0.01, delay={"uniform": [0.1 * unit, 0.3 * unit]}),
            Projection("I", "E", in_degree=4, weight=-0.05, pulse="alpha", tau_s=0.2 * unit, delay=0.15 * unit),
        ],
        [PoissonInput(["E", "I"], rate=rate / unit, weight=0.05)],
    )


@pytest.mark.parametrize("topology", ["fixed-indegree", "full"])
def test_the_papers_network_as_a_circuit(topology):
    network, start = Network.random(60, topology=topology, seed=2), np.random.default_rng(0).random(60)
    links = network.adjacency
    pulses = Projection("all", "all", adjacency=links, weight=0.5 / links.sum(0)[0], pulse="alpha", tau_s=1 / 9)
    ours, theirs = (
        simulate(each, transient_time=0, duration=60, initial_potentials=start, record_spikes=True)
        for each in (Circuit({"all": Population(60, drive=1.05)}, [pulses]), network)
    )
    np.testing.assert_array_equal(ours.spike_neuron, theirs.spike_neuron)
    np.testing.assert_allclose(ours.spike_time, theirs.spike_time, rtol=0, atol=1e-8)
    # A circuit's field includes the weight g.
    assert ours.population_sigma_e.item() == pytest.approx(0.5 * theirs.sigma_e.item(), rel=1e-6, abs=1e-7)
    assert ours.population_grid_count.sum() == theirs.grid_count.sum()


def test_uncoupled_neurons_fire_at_their_own_rates():
    drives = np.array([20.5, 22, 30, 100, 19])
    cells = Population(5, drive=drives, tau_m=20, threshold=20, reset=10, refractory=2)
    circuit = Circuit({"E": cells, "quiet": Population(1, like="E", drive=0)}, time_unit="ms")
    run = simulate(circuit, duration=2000, transient_time=100, record_spikes=True, record_potentials=[1, 5])
    periods = 2 + 20 * np.log((drives[:4] - 10) / (drives[:4] - 20))
    for neuron, period in enumerate(periods):
        np.testing.assert_allclose(np.diff(run.spike_time[run.spike_neuron == neuron]), period, rtol=1e-12)
    np.testing.assert_allclose(run.neuron_rate, [*1 / periods, 0, 0], atol=1 / 2000)
    assert run.population_silent_share.to_series().to_dict() == {"E": 0.2, "quiet": 1}
    assert (run.attrs["time_unit"], "population_sigma_e" in run) == ("ms", False)
    spikes, times = run.spike_time.values[run.spike_neuron == 1], run.potential_time.values
    age = (times - spikes[0]) % periods[1]
    np.testing.assert_allclose(run.potential[:, 0], 22 - 12 * np.exp(-np.maximum(age - 2, 0) / 20), atol=1e-8)


def test_input_that_always_fires_gives_poisson_trains_with_a_dead_time():
    circuit = Circuit({"E": Population(300, refractory=0.5)}, inputs=[PoissonInput("E", rate=2.0, weight=1.5)])
    run = simulate(circuit, transient_time=5, duration=200)
    for name, right in {"rate": 1.0, "isi_cv": 0.5, "synchrony": 300**-0.5}.items():
        assert abs(run[name] - right) < 4 * run[f"{name}_error"] + 0.005 * right < 0.06 * right, name
    assert run.fano_factor == pytest.approx(0.25 + 0.135 / 5, abs=0.02)  # CV^2, and the renewal term in 1 / window
    assert np.isnan(run.main_frequency)


@pytest.mark.parametrize("unit", [20, 0.02])
def test_the_unit_of_time_changes_nothing(unit):
    ours, theirs = (simulate(mixed(each, rate=0), transient_time=each, duration=60 * each) for each in (1, unit))
    for name, power in {
        "rate": -1,
        "isi_cv": 0,
        "fano_factor": 0,
        "synchrony": 0,
        "spectrum": -1,
        "sigma_e": -1,
    }.items():
        for key in (f"population_{name}", f"population_{name}_error"):
            np.testing.assert_allclose(theirs[key], ours[key] * unit**power, rtol=1e-5, err_msg=key)
    lengths = simulate(Circuit({"E": Population(1, drive=2, tau_m=unit)}))
    assert (lengths.transient_time, lengths.duration) == (pytest.approx(200 * unit), pytest.approx(2000 * unit))


def test_a_run_goes_on_from_another_with_pulses_under_way():
    circuit = mixed(rate=0)
    whole = simulate(circuit, transient_time=0, duration=20, record_spikes=True)
    first = simulate(circuit, transient_time=0, duration=10)
    second = simulate(circuit, transient_time=0, duration=10, start=first, record_spikes=True)
    np.testing.assert_allclose(10 + second.spike_time, whole.spike_time[whole.spike_time > 10], rtol=0, atol=1e-9)


def test_seeds_and_records():
    first, again, other = (
        simulate(mixed(), transient_time=0, duration=10, initial_potentials=0.5, record_spikes=True, **keys)
        for keys in ({}, {"record_potentials": [0]}, {"seed": 1})
    )
    np.testing.assert_array_equal(first.spike_time, again.spike_time)
    assert not np.isin(first.spike_time, other.spike_time).any()
    np.testing.assert_array_equal(first.raster_time.dropna("raster_spike"), first.spike_time)


def test_equal_neurons_fire_together():
    circuit = Circuit({"I": Population(7, drive=2)}, [Projection("I", "I", in_degree=6, weight=-0.02, delay=0.1)])
    run = simulate(circuit, transient_time=0, duration=50, initial_potentials=0)
    period = 0.1 + np.log(2 * np.exp(-0.1) + 0.12)
    assert (run.mean_isi, run.synchrony) == (pytest.approx(period, rel=1e-12), pytest.approx(1))
    assert run.main_frequency == pytest.approx(1 / period, abs=0.003)


@pytest.mark.parametrize(
    ("cells", "links", "inputs", "keys", "words"),
    [
        ({"drive": 1}, {"weight": 0.5}, [], {}, "silent: no neuron has a drive above"),
        ({"drive": 0.9}, {"weight": 0.01, "delay": 1}, [], {"initial_potentials": 2}, "silent at time 0, after 400 "),
        ({}, {"weight": 0.01}, [PoissonInput("E", rate=0.1, weight=0.01)], {}, "brought no neuron to threshold"),
        ({"drive": 2}, {"weight": 0.5, "pulse": "alpha", "tau_s": 0.1}, [], {}, "ran away"),
        ({"drive": 2}, {"weight": 2, "delay": {"uniform": [0, 0.1]}}, [], {}, "ran away"),
        ({"drive": 2}, {"weight": 2, "delay": 1e-9}, [], {}, "ran away"),
    ],
)
def test_silence_and_runaway_end_an_endless_run(cells, links, inputs, keys, words):
    circuit = Circuit({"E": Population(400, **cells)}, [Projection("E", "E", in_degree=5, **links)], inputs)
    with pytest.raises(SimulationError, match=words):
        simulate(circuit, spikes=1e14, **keys)
