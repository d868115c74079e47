"""Whatever stops a run, the same command finishes it with the same numbers."""

import os
import random
import signal
import subprocess
import time

import h5py
import numpy as np
import psutil
import pytest
from commands import (
    MIXED,
    SERIAL,
    assert_same_numbers,
    here,
    kill_tree,
    ranks_of,
    run_job,
    stack_for,
    status,
    summary,
    wait_until,
    write_job,
)

from hpc_lif.execution.checkpoints import Checkpoints
from hpc_lif.simulation.controller import build
from hpc_lif.simulation.models.base import Inputs
from hpc_lif.simulation.models.mimicked import pool
from hpc_lif.study.job_file import load_job
from hpc_lif.study.parts import Part
from hpc_lif.study.plan import Plan

KILLS = int(os.environ.get("HPC_LIF_KILLS", "3"))
ENDLESS = "[network]\nneurons = [30, 31]\nrealizations = 2\nspikes = 1e12\n"


def under_way(output):
    return wait_until(lambda: status(output).get("running"))


@pytest.mark.slow
@pytest.mark.parametrize("writer", ["serial", "mpio"])
def test_kill_at_random_moments(tmp_path, undisturbed, writer):
    """HPC_LIF_KILLS sets how many. Every kill is followed by the same command, on a random number of ranks."""
    stack, dice, kills = stack_for(writer), random.Random(1), 0
    job, output = write_job(tmp_path, MIXED)
    line = ("run", job, "-o", output, "--checkpoint-interval", "0.02", "--writer", writer)
    while kills < KILLS:
        with stack.start(*line, ranks=dice.randint(1, 3)) as process:
            wait_until(lambda: process.poll() is not None or (tmp_path / "job.h5.work/lock").exists())
            if dice.random() < 0.8:  # else the kill falls in the start-up, while the file is made
                process.stderr.readline(), process.stderr.readline()
                time.sleep(dice.uniform(0, 0.5))
            time.sleep(dice.uniform(0, 0.2))
            if process.poll() is None:
                kills += 1
                kill_tree(process)
        if output.exists() and all(row["status"] == "done" for row in summary(output)):  # which shows that it opens
            assert stack.call(*line, ranks=1).returncode == 0
            assert_same_numbers(undisturbed, output)
            output.unlink()
    done = stack.call(*line, ranks=2)
    assert done.returncode == 0, done.stderr
    assert_same_numbers(undisturbed, output)
    assert sorted(os.listdir(tmp_path)) == ["job.h5", "job.toml"]


@pytest.mark.slow
@pytest.mark.parametrize("writers", [["serial"], ["serial", "mpio"]], ids="+".join)
def test_time_budgets_on_changing_ranks_and_builds(tmp_path, undisturbed, writers):
    job, output = write_job(tmp_path, MIXED)
    timings = {}
    for attempt, budget in enumerate(["0", "0.1", "0.2", "0.2", "1h"]):
        stack = stack_for(writers[attempt % len(writers)])
        stopped = stack.call("run", job, "-o", output, "--max-time", budget, ranks=1 + attempt % 3)
        assert stopped.returncode in ((75,) if attempt < 2 else (0, 75)), stopped.stderr
        with h5py.File(output) as file:
            now = {
                run: s
                for group in file.values()
                for run, s in zip(group["run"], group["seconds"], strict=True)
                if s > 0
            }
        assert timings.items() <= now.items()  # nothing is done twice
        timings = now
    assert_same_numbers(undisturbed, output)


@pytest.mark.parametrize("noise", ["network", "white", "ou", "frozen"])
@pytest.mark.parametrize("topology", ["fixed-indegree", "full"])
def test_a_checkpoint_after_every_stretch_changes_nothing(tmp_path, noise, topology):
    overrides = [f"network.topology={topology}", "network.duration=60", "surrogate.spikes=1000", "network.exponents=3"]
    plan = Plan(load_job(write_job(tmp_path, MIXED)[0], overrides), Part())
    run, checkpoints = next(each.run for each in plan.runs if each.model == noise), Checkpoints(tmp_path)
    inputs = Inputs(run.system.mimicked and pool([build(plan.runs[0].run).run().measurement.record()]))
    interrupted = build(run, 0, inputs)
    while not interrupted.clock.finished:
        interrupted.advance()
        checkpoints.save("running", "task", interrupted.dump())
        interrupted = build(run, 0, inputs)
        interrupted.restore(checkpoints.load("running", "task"))
    np.testing.assert_equal(interrupted.measurement.record(), build(run, 0, inputs).run().measurement.record())


@pytest.mark.parametrize(
    ("name", "ranks", "whom"),
    [
        ("SIGINT", 0, "launcher"),
        pytest.param("SIGTERM", 2, "launcher", marks=pytest.mark.slow),
        ("SIGUSR1", 2, "launcher"),
        pytest.param("SIGINT", 2, "launcher", marks=pytest.mark.slow),
        pytest.param("SIGUSR1", 3, "last rank", marks=pytest.mark.slow),
    ],
)
def test_a_signal_stops_at_a_checkpoint(tmp_path, name, ranks, whom):
    job, output = write_job(tmp_path, ENDLESS)
    with SERIAL.start("run", job, "-o", output, ranks=ranks) as process:
        under_way(output)
        (process if whom == "launcher" else ranks_of(process)[-1]).send_signal(signal.Signals[name])
        log = process.log()
        assert process.returncode == 75, log
    assert log.count("stopped at a checkpoint") == 1
    assert "Traceback" not in log
    assert f"from {max(ranks, 1)} checkpoint" in here("status", output).stdout


@pytest.mark.slow
def test_during_a_run(tmp_path):
    job, output = write_job(
        tmp_path, "[network]\nneurons = 30\nduration = 100\n[surrogate]\nnoise = 'ou'\nspikes = 1e12"
    )
    with SERIAL.start("run", job, "-o", output, ranks=2) as process:
        wait_until(lambda: status(output).items() >= {"done": 1, "running": 1, "active": True}.items())
        assert "running: ou N=30" in here("status", output).stdout
        assert [row["status"] for row in summary(output)] == ["done", "pending"]
        analyzed = here("analyze", output, "-o", tmp_path / "report")
        assert (analyzed.returncode, "1 of 2 realizations are pending" in analyzed.stderr) == (0, True)
        for flags in ([], ["--overwrite"]):
            second = SERIAL.call("run", job, "-o", output, *flags)
            assert (second.returncode, "another run is writing it" in second.stderr) == (2, True)
        # One rank simulates, on one thread; the other waits without spinning.
        before = {thread.id: thread.user_time for rank in ranks_of(process) for thread in rank.threads()}
        time.sleep(1.5)
        used = sorted(thread.user_time - before[thread.id] for rank in ranks_of(process) for thread in rank.threads())
        assert used[-2] < 0.25 * used[-1]
    wait_until(lambda: not status(output)["active"])


def test_a_full_disk_on_one_rank_ends_all(tmp_path):
    job, output = write_job(tmp_path, "[network]\nneurons = 30\nduration = 100\n[surrogate]\nspikes = 1e12")
    with SERIAL.start("run", job, "-o", output, "--checkpoint-interval=0.2", "--quiet", ranks=2) as process:
        wait_until(lambda: status(output).get("running") == 2)
        ranks_of(process)[1].rlimit(psutil.RLIMIT_FSIZE, (1000, 1000))
        log = process.log()
        assert process.returncode == 70
    assert len(log.splitlines()) == 1
    assert "rank 1: cannot write" in log
    assert status(output)["done"] == 1
    assert SERIAL.call("run", job, "-o", output, "--max-time=0").returncode == 75


@pytest.mark.slow
def test_an_exception_on_one_rank_ends_all(tmp_path, undisturbed):
    job, output = write_job(tmp_path, MIXED)
    line = SERIAL.line("run", job, "-o", output, "--quiet")
    faulty = (
        "import sys, hpc_lif.cli, hpc_lif.measure.measurement as m; m.Measurement.record = None; "
        "sys.exit(hpc_lif.cli.main())"
    )
    ranks = [SERIAL.mpiexec, "-n", "1", *line, ":", "-n", "1", line[0], "-c", faulty, *line[3:]]
    crashed = subprocess.run(ranks, capture_output=True, text=True, timeout=120)
    assert (crashed.returncode, len(crashed.stderr.splitlines())) == (70, 1)
    assert "rank 1: internal error: TypeError" in crashed.stderr
    assert_same_numbers(undisturbed, run_job(tmp_path, MIXED))


def test_a_half_written_row_and_a_damaged_checkpoint_are_done_again(tmp_path, undisturbed):
    output = run_job(tmp_path, MIXED, "--max-time=0", expect=75)
    for checkpoint in (checkpoints := list(tmp_path.glob("*.work/*.npz"))):
        checkpoint.write_bytes(checkpoint.read_bytes()[:1000])
    assert checkpoints
    run_job(tmp_path, MIXED)
    with h5py.File(output, "r+") as file:  # as if a node had died with these pages unwritten
        file["network/grid_count"][1] = file["ou/isi_count"][2] = 0
    assert_same_numbers(undisturbed, run_job(tmp_path, MIXED))
