"""One writer at a time, with and without locks."""

import errno
import json
import os
import shutil
import signal
import subprocess
import time

import pytest
from commands import SERIAL, assert_same_numbers, here, require, run_job, status, wait_until, write_job

from hpc_lif.errors import InputError
from hpc_lif.execution import lease
from hpc_lif.execution.checkpoints import Checkpoints
from hpc_lif.execution.lease import Attempt, LeaseLost
from hpc_lif.execution.work_folder import WorkFolder

CRAY_DVS = 524
TINY = "[network]\nneurons = 30\nduration = 100\n"


@pytest.fixture(autouse=True)
def little_patience(monkeypatch):
    monkeypatch.setenv("HPC_LIF_PATIENCE", "4")


def held_elsewhere(output, monkeypatch, attempt=None):
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(lease.socket, "gethostname", lambda: "elsewhere")
        folder = WorkFolder(output)
        folder.acquire(attempt)
    return folder


def without_locks(folder, number):
    """The environment of a process whose every `flock` fails so, HDF5's too."""
    require(shutil.which("gcc"), "gcc")
    (folder / "flock.c").write_text(
        f"#include <errno.h>\nint flock(int f, int how) {{ errno = {number}; return -1; }}\n"
    )
    subprocess.run(["gcc", "-shared", "-fPIC", "-o", folder / "flock.so", folder / "flock.c"], check=True)
    return {"LD_PRELOAD": str(folder / "flock.so")}


def test_a_silent_holder_that_keeps_its_lock_is_replaced_and_then_writes_nothing(tmp_path, monkeypatch):
    first = held_elsewhere(tmp_path / "out.h5", monkeypatch)
    first.lease._heart.end()
    second = WorkFolder(first.output)
    second.acquire()
    Checkpoints(second.path, second.check).save("running", "task", {"state": 2})
    for write in (
        lambda stale: stale.save("running", "task", {"state": 1}),
        lambda stale: stale.remove("running", "task"),
    ):
        with pytest.raises(LeaseLost, match="taken over"):
            write(Checkpoints(first.path, first.check))
    first.release()
    assert (second.is_active(), Checkpoints(second.path).load("running", "task")["state"]) == (True, 2)
    second.release()
    assert os.listdir(second.path) == ["running-task.npz"]


@pytest.mark.slow
@pytest.mark.parametrize("attempt", [None, Attempt("7", 1, 1), Attempt("7", 0, 5), Attempt("8", 2, 0)])
def test_a_live_holder_is_left_alone_even_if_its_clock_is_behind(tmp_path, monkeypatch, attempt):
    first = held_elsewhere(tmp_path / "out.h5", monkeypatch, Attempt("7", 1, 1))
    monkeypatch.setattr(lease.Lease, "silent_seconds", lambda _: 3600)
    with pytest.raises(InputError, match=r"another run is writing it \(process \d+ on elsewhere\)"):
        WorkFolder(first.output).acquire(attempt)
    first.check()
    first.release()
    assert not first.path.exists()


@pytest.mark.slow
def test_a_requeued_job_replaces_its_own_earlier_run_even_if_that_lives(tmp_path, monkeypatch):
    first, second = (
        held_elsewhere(tmp_path / "out.h5", monkeypatch, Attempt("7", 0, 3)),
        WorkFolder(tmp_path / "out.h5"),
    )
    second.acquire(Attempt("7", 1, 0))
    with pytest.raises(LeaseLost):
        first.check()
    first.release(), second.release()


@pytest.mark.slow
@pytest.mark.parametrize("number", [CRAY_DVS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_run_stops_and_goes_on_without_locks(tmp_path, number):
    env, (job, output) = without_locks(tmp_path, number), write_job(tmp_path, TINY)
    assert SERIAL.call("run", job, "-o", output, "--max-time=0", env=env).returncode == 75
    assert "no run is active" in SERIAL.call("status", output, env=env).stdout
    done = SERIAL.call("run", job, "-o", output, env=env)
    assert done.returncode == 0, done.stderr
    assert_same_numbers(run_job(tmp_path, TINY, name="locked"), output)


@pytest.mark.slow
def test_without_locks_a_run_that_compiles_for_long_keeps_its_output(tmp_path, monkeypatch):
    job, output = write_job(tmp_path, TINY)
    env = os.environ | without_locks(tmp_path, errno.ENOLCK)
    slow_start = (
        "import socket, sys, hpc_lif.cli, hpc_lif.parallel.rank as r; socket.gethostname = lambda: 'elsewhere'; "
        "r.warm_up = lambda *_: sys.stdin.read(); sys.exit(hpc_lif.cli.main())"
    )
    line = [SERIAL.python, "-c", slow_start, "run", job, "-o", output]
    with subprocess.Popen(line, stdin=subprocess.PIPE, env=env) as first:
        wait_until(output.exists)
        time.sleep(5)
        second = SERIAL.call("run", job, "-o", output, env=env)
    assert (first.returncode, second.returncode, "another run is writing it" in second.stderr) == (0, 2, True)


@pytest.mark.slow
def test_a_frozen_run_on_this_host_keeps_its_output_and_status_says_so(tmp_path):
    job, output = write_job(tmp_path, "[network]\nneurons = 30\nspikes = 1e12")
    with SERIAL.start("run", job, "-o", output) as process:
        wait_until(lambda: status(output).get("running"))
        process.send_signal(signal.SIGSTOP)
        wait_until(lambda: status(output)["silent_seconds"])
        assert status(output).items() >= {"active": True, "running": 0, "seconds_left": None}.items()
        assert f"process {process.pid} on" in here("status", output).stdout
        assert SERIAL.call("run", job, "-o", output).returncode == 2
        process.send_signal(signal.SIGCONT)
        wait_until(lambda: status(output)["running"])


@pytest.mark.slow
def test_a_run_whose_lease_is_taken_ends_and_leaves_the_folder_alone(tmp_path):
    job, output = write_job(tmp_path, "[network]\nneurons = 30\nspikes = 1e12")
    with SERIAL.start("run", job, "-o", output) as process:
        wait_until(lambda: status(output).get("running"))
        name = tmp_path / "job.h5.work/lease"
        name.write_text(theirs := json.dumps(json.loads(name.read_text()) | {"token": "another's"}))
        log = process.log()
    assert (process.returncode, "another run has taken over" in log) == (70, True)
    assert (name.read_text(), list(name.parent.glob("*.npz"))) == (theirs, [])


@pytest.mark.parametrize("text", ["soon", "0", "-5", "2.5", "9" * 5000])
def test_a_bad_patience_is_refused(monkeypatch, text):
    monkeypatch.setenv("HPC_LIF_PATIENCE", text)
    with pytest.raises(InputError, match="give a whole number of seconds"):
        lease.patience()
