"""Stopping, merging and lengthening runs that follow perturbations of every kind."""

import numpy as np
import pytest

import hpc_lif
from hpc_lif.description.options import RunOptions
from hpc_lif.description.run import Run
from hpc_lif.simulation.controller import build

FINITE = {"perturbation_sizes": [1e-7, 1e-2], "remove_spikes": True, "removal_time": 2}
EVERYTHING = {"lyapunov": ["ledm", "opt", "mdph", "direct"], "exponents": 3, "covariant_vectors": True, **FINITE}


def assert_continues_bit_for_bit(system, options):
    """Every few stretches the run moves to a new simulation, by way of a checkpoint."""
    run = Run(system._system, RunOptions(**options))
    expected, simulation = build(run).run().measurement.record(), build(run)
    while not simulation.clock.finished:
        saved, simulation = {key: array.copy() for key, array in simulation.dump().items()}, build(run)
        simulation.restore(saved)
        for _ in range(7):
            if not simulation.clock.finished:
                simulation.advance()
    np.testing.assert_equal(simulation.measurement.record(), expected)


@pytest.mark.parametrize(
    ("neurons", "options"),
    [(30, EVERYTHING | {"covariant_samples": 12}), (100, {"lyapunov": "ledm", "exponents": 64})],
)
def test_a_run_continues_bit_for_bit(neurons, options):
    assert_continues_bit_for_bit(hpc_lif.Network.random(neurons), {"transient_time": 5, "duration": 40, **options})


def test_a_circuit_whose_vectors_change_their_length_continues_bit_for_bit():
    circuit = hpc_lif.Circuit(
        {"E": hpc_lif.Population(neurons=12, drive=1.2, refractory=0.05)},
        [hpc_lif.Projection(source="E", target="E", in_degree=3, weight=0.1, pulse="delta", delay=0.2)],
        inputs=[hpc_lif.PoissonInput(target="E", rate=1.0, weight=-0.1, pulse="exponential", tau_s=0.2)],
    )
    options = EVERYTHING | {"lyapunov": ["mdph", "direct"], "exponents": "all", "covariant_samples": 12}
    assert_continues_bit_for_bit(circuit, {"transient_time": 3, "duration": 16, **options})


def stored(path, network, extend=False):
    hpc_lif.run({"network": {"neurons": 200, "transient_time": 50, **network}}, path, extend=extend)
    with hpc_lif.open_results(path) as tree:
        return tree["network"].to_dataset().isel(run=0).compute()


@pytest.mark.slow
def test_segments_are_merged(tmp_path):
    whole, parts = (
        stored(
            tmp_path / f"{count}.h5",
            {"duration": 600, "segments": count, "covariant_samples": 90 // count, **EVERYTHING},
        )
        for count in (1, 3)
    )
    assert parts["removal_trials"] == pytest.approx(whole["removal_trials"].item(), rel=0.03)

    for name in ("finite_size_exponent", "removal_distance", "covariant_participation"):
        bar = 5 * np.hypot(parts[f"{name}_error"], whole[f"{name}_error"])
        assert (abs(parts[name] - whole[name]) < bar).sum() == whole[name].count() > 0


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"lyapunov": ["ledm", "opt"], "exponents": 2, **FINITE}, EVERYTHING])
def test_a_longer_run_goes_on_or_is_repeated(options, tmp_path):
    stored(tmp_path / "grown.h5", {"duration": 100, **options})
    grown = stored(tmp_path / "grown.h5", {"duration": 400, **options}, extend=True)
    fresh = stored(tmp_path / "fresh.h5", {"duration": 400, **options})
    if "covariant_vectors" in options:
        np.testing.assert_array_equal(grown["covariant_participation"], fresh["covariant_participation"])
        return
    assert grown["lengths"].item() == "[100.0, 400.0]"
    assert grown["removal_trials"] == pytest.approx(fresh["removal_trials"].item(), rel=0.03)
    np.testing.assert_allclose(grown["lyapunov_time"], fresh["lyapunov_time"])
    for name in ("lyapunov", "finite_size_exponent"):
        assert (abs(grown[name] - fresh[name]) < 5 * np.hypot(grown[f"{name}_error"], fresh[f"{name}_error"])).all()


def test_noise_allows_no_finite_perturbations(tmp_path):
    job = {"network": {"neurons": 100}, "surrogate": {"noise": "white", "remove_spikes": True}}
    with pytest.raises(hpc_lif.InputError, match="need an exact orbit"):
        hpc_lif.run(job, tmp_path / "out.h5")
