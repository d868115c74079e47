"""A rank that is frozen or hangs ends the run at its checkpoints. One that is slow does not."""

import signal
import subprocess

import pytest
from commands import SERIAL, here, ranks_of, status, wait_until, write_job

pytestmark = pytest.mark.slow
ENDLESS = "[network]\nneurons = [30, 31]\nspikes = 1e12\n"


@pytest.fixture(autouse=True)
def little_patience(monkeypatch):
    monkeypatch.setenv("HPC_LIF_PATIENCE", "6")


def with_one_rank_changed(change, *arguments, rank=1):
    line = SERIAL.line("run", *arguments)
    changed = [line[0], "-c", f"import sys, time, hpc_lif.cli; {change}; sys.exit(hpc_lif.cli.main())", *line[3:]]
    first, second = (line, changed) if rank else (changed, line)
    return subprocess.run(
        [SERIAL.mpiexec, "-n", "1", *first, ":", "-n", "1", *second], capture_output=True, text=True, timeout=300
    )


@pytest.mark.parametrize("rank", [0, 1])
def test_a_frozen_rank(tmp_path, rank):
    job, output = write_job(tmp_path, ENDLESS)
    with SERIAL.start("run", job, "-o", output, ranks=2) as process:
        wait_until(lambda: status(output).get("running") == 2)
        ranks_of(process)[rank].send_signal(signal.SIGSTOP)
        log = process.log()
    assert (process.returncode, f"the loss of rank {rank} on" in log) == (75, True), log
    wait_until(lambda: "from 1 checkpoint" in here("status", output).stdout)  # mpiexec does not wait for the killed


def test_a_rank_that_hangs_on_the_file_system(tmp_path):
    job, output = write_job(tmp_path, ENDLESS)
    hang = (
        "import hpc_lif.parallel.watch as w, hpc_lif.execution.checkpoints as c; w.STALL = 1; "
        "c.Checkpoints.load = lambda *_: time.sleep(1000)"
    )
    ended = with_one_rank_changed(hang, job, "-o", output)
    assert (ended.returncode, "the loss of rank 1 on" in ended.stderr) == (75, True), ended.stderr
    wait_until(lambda: "from 1 checkpoint" in here("status", output).stdout)  # mpiexec does not wait for the killed


@pytest.mark.parametrize(
    ("rank", "module", "step"), [(0, "parallel.leader", "load_job"), (1, "execution.executor", "build")]
)
def test_a_slow_rank_is_not_dead(tmp_path, rank, module, step):
    job, output = write_job(tmp_path, "[network]\nneurons = [30, 31]\nduration = 100")
    slow = (
        f"import hpc_lif.{module} as m; step, naps = m.{step}, [13]; "
        f"m.{step} = lambda *given: (naps and time.sleep(naps.pop()), step(*given))[1]"
    )
    done = with_one_rank_changed(slow, job, "-o", output, rank=rank)
    assert (done.returncode, status(output)["done"]) == (0, 2), done.stderr


def test_a_signal_to_an_idle_rank_stops_the_run_at_its_checkpoints(tmp_path):
    job, output = write_job(tmp_path, ENDLESS.replace("[30, 31]", "30"))
    with SERIAL.start("run", job, "-o", output, ranks=3) as process:
        wait_until(lambda: status(output).get("running"))
        ranks_of(process)[1].send_signal(signal.SIGUSR1)
        log = process.log()
    assert (process.returncode, "stopped at a checkpoint by SIGUSR1" in log) == (75, True), log
