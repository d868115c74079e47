"""Numbers depend on the job alone."""

import os
import shutil

import h5py
import numpy as np
import pytest
from commands import (
    MIXED,
    PARALLEL,
    ROOT,
    SERIAL,
    SMALL,
    assert_same_numbers,
    here,
    require,
    run_job,
    stack_for,
    summary,
    write_job,
)

from hpc_lif import analysis
from hpc_lif.study.job_file import load_job
from hpc_lif.study.parts import Part
from hpc_lif.study.plan import MERGE, Plan
from hpc_lif.study.schedule import Schedule

TCP = {"MPIR_CVAR_NOLOCAL": "1", "MPIR_CVAR_CH4_NETMOD": "ofi", "FI_PROVIDER": "tcp", "FI_TCP_IFACE": "lo"}
TINY = "[network]\nneurons = 40\ntransient_time = 20\nduration = 200\n"


@pytest.mark.parametrize(
    ("writer", "ranks", "env"),
    [
        ("serial", 2, {}),
        ("mpio", 2, {}),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [("serial", 1, {}), ("serial", 5, {}), ("serial", 3, TCP), ("mpio", 5, {})]
        ),
    ],
)
def test_any_number_of_ranks_gives_the_same_numbers(tmp_path, undisturbed, writer, ranks, env):
    job, output = write_job(tmp_path, MIXED)
    done = stack_for(writer).call("run", job, "-o", output, ranks=ranks, env=env)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
    assert f"({writer})" in done.stderr
    assert_same_numbers(undisturbed, output)
    assert sorted(os.listdir(tmp_path)) == ["job.h5", "job.toml"]
    with h5py.File(output) as file:
        assert set(file["ou/writer"]) == {writer.encode()} == {file.attrs["writer"].encode()}
        workers = {rank for group in file.values() for rank in group["rank"]}
    assert workers == {0, 1} if ranks == 2 else len(workers) >= min(ranks, 2)


@pytest.mark.slow
@pytest.mark.parametrize("writer", ["serial", "mpio"])
def test_more_ranks_than_tasks(tmp_path, writer):
    job, output = write_job(tmp_path, TINY)
    assert stack_for(writer).call("run", job, "-o", output, ranks=4).returncode == 0
    assert summary(output) == summary(run_job(tmp_path, TINY, name="alone"))


@pytest.mark.slow
def test_the_writer_can_be_forced(tmp_path):
    job, output = write_job(tmp_path, TINY)
    refused = SERIAL.call("run", job, "-o", output, "--writer", "mpio")
    assert (refused.returncode, output.exists()) == (2, False)
    for writer, ranks in (("serial", 2), ("mpio", 1)):
        done = stack_for("mpio").call("run", job, "-o", output, "--overwrite", "--writer", writer, ranks=ranks)
        assert (done.returncode, f"({writer})" in done.stderr) == (0, True)


def test_seeds_share_nothing_and_a_larger_sweep_changes_nothing(tmp_path):
    job = TINY + "realizations = 3\n[surrogate]\nnoise = 'ou'\nneurons = 20\nduration = 200\n"
    first = summary(run_job(tmp_path, job, "--set=seed=1"))
    second = summary(run_job(tmp_path, job, "--set=seed=2", name="second"))
    larger = summary(
        run_job(
            tmp_path,
            job,
            "--set=seed=1",
            "--set=network.neurons=[55,40]",
            "--set=surrogate.noise=[white,ou]",
            name="larger",
        )
    )
    assert len({row["mean_isi"] for row in first + second}) == 8
    kept = [row for row in larger if row["neurons"] == 40 and row["model"] != "white"]
    assert [row | {"run": 0} for row in kept] == [row | {"run": 0} for row in first]


@pytest.mark.slow
def test_segments_share_a_graph_and_add_up(tmp_path):
    # Here the graph decides sigma_E, so realizations differ by far more than segments do.
    job = (
        "[network]\nneurons = 300\nin_degree = 10\ntopology = 'erdos-renyi'\n"
        "normalization = 'mean'\nalpha = 2\nrealizations = 3\nspikes = 300001\n"
    )
    whole = summary(run_job(tmp_path, job + SMALL))
    split = summary(output := run_job(tmp_path, job + "segments = 3\n" + SMALL, name="split", ranks=2))
    one_graph = summary(run_job(tmp_path, job + "same_graph = true\n" + SMALL, name="same"))
    sigmas = np.array([[row["sigma_e"] for row in rows] for rows in (whole, split, one_graph)])
    assert 0 < abs(sigmas[0] - sigmas[1]).max() < 0.1 * np.ptp(sigmas[0])
    assert 0 < np.ptp(sigmas[2]) < 0.1 * np.ptp(sigmas[0])
    with h5py.File(output) as file:
        assert (
            file["network/spikes"][...].tolist() == file["network/isi_count"][...].sum(axis=1).tolist() == [300001] * 3
        )


@pytest.mark.slow
def test_the_parts_of_an_array_are_one_campaign(tmp_path, undisturbed):
    parts = [run_job(tmp_path, MIXED, f"--part={k}/3", name=f"part{k}") for k in range(3)]
    assert sorted((row for part in parts for row in summary(part)), key=lambda row: row["run"]) == summary(undisturbed)
    joined, whole = analysis.open_campaign(parts), analysis.open_campaign(undisturbed)
    assert analysis.grid(joined).identical(analysis.grid(whole))
    assert joined.means("mean_isi").identical(whole.means("mean_isi"))
    assert "these are missing: 1" in analysis.open_campaign(parts[::2]).remarks[0]


def test_costly_tasks_go_first_and_surrogates_as_soon_as_they_can(tmp_path):
    job, _ = write_job(
        tmp_path, "[network]\nneurons = [100, 5000, 1000]\nrealizations = 2\n[surrogate]\nnoise = 'ou'\nsegments = 2"
    )
    plan = Plan(load_job(job), Part())
    schedule, order = Schedule(plan, plan.whole(), lambda _: False), []
    while task := schedule.next_task():
        order.append((task.planned.run.system.coordinates()["neurons"], task.planned.model, task.segment))
        schedule.close_segment(task) if task.planned.needs and task.segment != MERGE else schedule.close_run(task.work)
    steps = [("network", 0), ("network", 0), ("ou", 0), ("ou", 1), ("ou", MERGE)]
    assert order == [(neurons, *step) for neurons in (5000, 1000, 100) for step in steps]


def test_the_wrong_launcher_is_refused_before_anything_is_written(tmp_path):
    require((ROOT / ".venv-parallel/ready").exists(), "a second MPI library: run `make parallel-env`")
    job, output = write_job(tmp_path, TINY)
    mismatched = SERIAL._replace(python=PARALLEL.python)
    refused = mismatched.call("run", job, "-o", output, ranks=2)
    assert refused.returncode == 2
    assert refused.stderr.count("each believes that it is alone") == 1
    assert os.listdir(tmp_path) == ["job.toml"]
    assert "problem launcher" in mismatched.call("doctor", ranks=2).stdout


def test_one_rank_needs_no_mpi_library(tmp_path):
    job, output = write_job(tmp_path, TINY)
    no_library = {"MPI4PY_LIBMPI": str(tmp_path / "missing.so")}
    assert SERIAL.call("run", job, "-o", output, env=no_library).returncode == 0
    assert "none found" in SERIAL.call("doctor", env=no_library).stdout
    refused = SERIAL.call("run", job, "-o", output, ranks=2, env=no_library)
    assert (refused.returncode, refused.stderr.count("no MPI library was found")) == (2, 1)


def test_doctor_tries_the_launcher(monkeypatch):
    monkeypatch.setenv("PATH", os.path.dirname(SERIAL.mpiexec) + os.pathsep + os.path.dirname(shutil.which("sh")))
    found = here("doctor")
    assert found.returncode == 0
    assert "starts two ranks that reach each other" in found.stdout
