"""Circuits through the commands: ranks, writers, kills, and studies that grow."""

import os
import random
import time

import h5py
import numpy as np
import pytest
from commands import assert_same_numbers, here, kill_tree, run_job, stack_for, status, summary, wait_until, write_job

import hpc_lif
from hpc_lif import Circuit, PoissonInput, Population, Projection

pytestmark = pytest.mark.slow
KILLS = int(os.environ.get("HPC_LIF_KILLS", "3"))
JOB = """seed = 5
time_unit = "ms"
[parameters]
g = [4, 6]
[network]
realizations = 2
transient_time = 100
duration = 1000
[measure]
grid_bins = 10
trace_samples = 64
[population.E]
neurons = 40
tau_m = 20
threshold = 20
reset = 10
refractory = 2
drive = { file = "drives.csv" }
[population.I]
like = "E"
neurons = 10
drive = { uniform = [18, 22] }
[[projection]]
source = "E"
target = ["E", "I"]
in_degree = 8
weight = 0.3
delay = { uniform = [1, 3] }
[[projection]]
source = "I"
target = ["E", "I"]
in_degree = 3
weight = "-0.3 * g"
pulse = "alpha"
tau_s = 2
delay = 1.5
[[input]]
target = ["E", "I"]
rate_hz = 800
weight = 0.4
"""
DRIVES = np.linspace(16, 24, 40)
MEASURES = ("rate", "isi_cv", "fano_factor", "synchrony", "sigma_e")


@pytest.fixture
def folder(tmp_path):
    np.savetxt(tmp_path / "drives.csv", DRIVES)
    return tmp_path


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("circuit")
    np.savetxt(folder / "drives.csv", DRIVES)
    return run_job(folder, JOB)


def stored(output, name):
    with h5py.File(output) as file:
        return file["circuit"][name][...]


def test_the_commands_show_it(result):
    rows = summary(result)
    assert [(row["model"], row["parameters"]["g"], row["neurons"]) for row in rows[1:3]] == [
        ("circuit", 4, 50),
        ("circuit", 6, 50),
    ]
    for row in rows:
        excitatory, inhibitory = row["populations"]["E"], row["populations"]["I"]
        assert row["rate"] == pytest.approx(0.8 * excitatory["rate"] + 0.2 * inhibitory["rate"])
        assert row["isi_cv"] == pytest.approx(0.8 * excitatory["isi_cv"] + 0.2 * inhibitory["isi_cv"])
        assert 0 < excitatory["rate_error"] < 0.05 * excitatory["rate"]
    assert rows[0]["rate"] > rows[2]["rate"]
    assert status(result)["done"] == 4
    for line in (
        ["summary", result],
        ["summary", result, "--csv"],
        ["plan", result.with_suffix(".toml"), "-o", result],
    ):
        assert here(*line).returncode == 0


def test_replay_and_network_of(result):
    again, circuit = hpc_lif.replay(result, 3, record_spikes=True), hpc_lif.network_of(result, 3)
    for name in (*(f"population_{name}" for name in MEASURES), "population_spectrum", "population_grid_count"):
        np.testing.assert_array_equal(again[name], stored(result, name)[3])
    np.testing.assert_allclose(np.bincount(again.spike_neuron) / 1000, again.neuron_rate)
    links = circuit.adjacency.toarray()
    np.testing.assert_allclose([links[own].sum(0) for own in circuit.populations.values()], [[2.4] * 50, [-5.4] * 50])
    assert (links != hpc_lif.network_of(result, 2).adjacency.toarray()).any()


def test_python_describes_the_same_circuit(result):
    cells = Population(40, drive=DRIVES, tau_m=20, threshold=20, reset=10, refractory=2)
    circuit = Circuit(
        {"E": cells, "I": Population(10, like="E", drive={"uniform": [18, 22]})},
        [
            Projection("E", ["E", "I"], in_degree=8, weight=0.3, delay={"uniform": [1, 3]}),
            Projection("I", ["E", "I"], in_degree=3, weight=-1.2, pulse="alpha", tau_s=2, delay=1.5),
        ],
        [PoissonInput(["E", "I"], rate=0.8, weight=0.4)],
        time_unit="ms",
    )
    assert circuit._system == hpc_lif.network_of(result, 0)._system


@pytest.mark.parametrize("writer", ["serial", "mpio"])
def test_a_study_grown_on_two_ranks_equals_the_whole(folder, result, writer):
    job, output = write_job(folder, JOB)
    for flags in (["--set", "network.realizations=1"], ["--extend"]):
        done = stack_for(writer).call("run", job, "-o", output, "--writer", writer, *flags, ranks=2)
        assert done.returncode == 0, done.stderr
    assert_same_numbers(result, output)


def test_a_run_made_longer_is_the_long_run(folder, result):
    run_job(folder, JOB, "--set", "network.duration=250")
    longer = run_job(folder, JOB, "--extend")
    np.testing.assert_array_equal(stored(longer, "spikes"), stored(result, "spikes"))
    for name in (
        f"population_{name}{part}" for name in (*MEASURES, "spectrum", "isi_count") for part in ("", "_error")
    ):
        np.testing.assert_allclose(stored(longer, name), stored(result, name), rtol=1e-5, atol=1e-12, err_msg=name)
    np.testing.assert_array_equal(hpc_lif.replay(longer, 1).population_isi_cv, stored(longer, "population_isi_cv")[1])


def test_follow_shows_activity_that_sustains_itself(tmp_path):
    text = """
    parameters = { drive = [0.9, 1.2, 0.9, 0.1, 0.9] }
    network = { follow = "drive", transient_time = 20, duration = 50 }
    population.E = { neurons = 50, drive = "drive", refractory = 0.1 }
    [[projection]]
    source = "E"
    target = "E"
    in_degree = 40
    weight = 0.018
    pulse = "exponential"
    tau_s = 2
    """
    output = run_job(tmp_path, text)
    assert [row["populations"]["E"]["rate"] > 0 for row in summary(output)] == [False, True, True, False, False]
    assert (hpc_lif.network_of(output, 0).adjacency != hpc_lif.network_of(output, 4).adjacency).nnz == 0
    assert hpc_lif.replay(output, 2).rate == stored(output, "rate")[2]


def test_a_point_that_fails_leaves_the_others(tmp_path):
    text = """
    parameters = { drive = [0.5, 2], J = [-0.1, 0.5] }
    network = { transient_time = 5, duration = 50 }
    population.E = { neurons = 20, drive = "drive" }
    projection = [{ source = "E", target = "E", in_degree = 5, weight = "J", pulse = "alpha", tau_s = 0.1 }]
    """
    rows = summary(run_job(tmp_path, text, expect=1))
    assert [row["status"] for row in rows] == ["failed", "failed", "done", "failed"]
    assert ("silent" in rows[0]["message"], "ran away" in rows[3]["message"]) == (True, True)


@pytest.mark.parametrize(("engine", "kills"), [("delayed", KILLS // 2), ("queued", KILLS - KILLS // 2)])
def test_kill_at_random_moments(folder, engine, kills):
    """HPC_LIF_KILLS sets how many. Every kill is followed by the same command, on a random number of ranks."""
    stack, dice = stack_for("serial"), random.Random(2)
    text = JOB.replace("duration = 1000", "duration = 20000\nsegments = 2").replace("neurons = 10", "neurons = 100")
    if engine == "delayed":
        text = text.replace('pulse = "alpha"\ntau_s = 2\n', "").replace("{ uniform = [1, 3] }", "3")
    undisturbed, (job, output) = run_job(folder, text, name="whole"), write_job(folder, text, engine)
    line, work = ("run", job, "-o", output, "--checkpoint-interval", "0.01"), folder / f"{engine}.h5.work"
    while kills:
        began = time.time_ns()
        with stack.start(*line, ranks=dice.randint(1, 3)) as process:
            wait_until(lambda began=began: process.poll() is not None or has_saved(work, began))
            time.sleep(dice.uniform(0, 0.3))
            if process.poll() is None:
                kills -= 1
                kill_tree(process)
        if all(row["status"] == "done" for row in summary(output)):
            assert stack.call(*line).returncode == 0
            assert_same_numbers(undisturbed, output)
            output.unlink()
    assert stack.call(*line, ranks=2).returncode == 0
    assert_same_numbers(undisturbed, output)
    assert set(stored(output, "engine")) == {engine.encode()}


def has_saved(work, since):
    try:
        return any(path.stat().st_mtime_ns > since for path in work.glob("*.npz"))
    except FileNotFoundError:
        return False
