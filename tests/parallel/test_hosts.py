"""What a launch finds on its hosts: memory, cores, file systems, libraries, and faults of single ranks."""

import os
import subprocess
from types import SimpleNamespace

import pytest
from commands import SERIAL, here, require, stack_for, write_job

from hpc_lif.errors import InputError
from hpc_lif.parallel import cores, hosts
from hpc_lif.parallel.hosts import Finding, refuse_if_crowded, unsafe_file_system
from hpc_lif.study.job_file import load_job
from hpc_lif.study.parts import Part
from hpc_lif.study.plan import Plan

TINY = "[network]\nneurons = 30\nduration = 100\n"


@pytest.mark.parametrize("line", [("summary", "nothing.h5"), ("plan", "nothing.toml"), ("status", "--jsno")])
def test_an_error_on_another_rank_is_reported(monkeypatch, line):
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "2")
    monkeypatch.setenv("SLURM_PROCID", "1")
    refused = here(*line)
    assert (refused.returncode, refused.stderr.startswith("error: rank 1 on "), line[1] in refused.stderr) == (
        2,
        True,
        True,
    )


def test_the_ranks_of_a_host_must_fit_its_memory_together(tmp_path):
    job, _ = write_job(tmp_path, "[network]\nneurons = [30, 60000]\nrealizations = 3")
    plan = Plan(load_job(job), Part())
    large = max(plan.needs(planned).bytes() for planned in plan.runs)

    def launch(*ranks, memory=2.5 * large):
        findings = [Finding(f"node{k}", True, memory) for k, count in enumerate(ranks) for _ in range(count)]
        refuse_if_crowded(findings, plan, plan.whole())

    launch(2, 2, 2)
    launch(5, memory=3.1 * large + 500e6)  # there are only three large tasks
    with pytest.raises(InputError, match=r"the 4 ranks on node1 would need .* together, .* at most 2 on a host"):
        launch(2, 4)


@pytest.mark.parametrize(
    ("own", "of_host", "asked", "most"),
    [
        (0xFF, [0xFF], {}, 8),
        (0xFF, [0xFF] * 3, {}, 2),
        (0x0F, [0x0F, 0xF0], {}, 4),
        (0x0F, [0x0F, 0x0F, 0xF0, 0xF0], {}, 2),
        (0x03, [0x03] * 5, {}, 1),
        (0xFF, [0xFF], {"SLURM_CPUS_PER_TASK": "3"}, 3),
        (0xFF, [0xFF] * 2, {"SLURM_CPUS_ON_NODE": "4"}, 2),
    ],
)
def test_threads_never_outnumber_the_cores(monkeypatch, own, of_host, asked, most):
    monkeypatch.setattr(os, "environ", asked)
    monkeypatch.setattr(cores, "_quota", lambda: 1000)
    assert cores.most_threads(own, of_host) == most


@pytest.mark.slow
def test_threads_reach_blas_and_too_many_are_cut_down(tmp_path):
    require(len(os.sched_getaffinity(0)) > 1, "two cores")
    job, output = write_job(tmp_path, TINY)
    telling = (
        "import sys, threadpoolctl as t, hpc_lif.cli, hpc_lif.execution.executor as e; build = e.build; "
        "e.build = lambda *a: (print({pool['num_threads'] for pool in t.threadpool_info()}), build(*a))[1]; "
        "sys.exit(hpc_lif.cli.main())"
    )
    line = [SERIAL.python, "-c", telling, "run", job, "-o", output]
    done = subprocess.run(line, env=os.environ | {"SLURM_CPUS_PER_TASK": "2"}, capture_output=True, text=True)
    assert (done.stdout, "on 1 rank of 2 threads" in done.stderr) == ("{2}\n", True), done.stderr
    assert "there are cores for only" in SERIAL.call("run", job, "-o", output, "--threads=4096").stderr


def test_network_file_systems_are_recognized(tmp_path, monkeypatch):
    table = [("/", "ext4"), (tmp_path, "autofs"), (tmp_path, "nfs4"), (tmp_path / "scratch", "lustre")]
    mounts = [SimpleNamespace(mountpoint=str(place), fstype=kind) for place, kind in table]
    monkeypatch.setattr(hosts.psutil, "disk_partitions", lambda all: mounts)
    places = (tmp_path / "home", tmp_path / "scratch/new", tmp_path / "scratchy", tmp_path.parent)
    assert list(map(unsafe_file_system, places)) == ["nfs4", None, "nfs4", None]


@pytest.mark.slow
def test_on_nfs_one_rank_writes(tmp_path):
    stack, (job, output) = stack_for("mpio"), write_job(tmp_path, TINY)
    on_nfs = (
        "import sys, psutil, types, hpc_lif.cli; mount = types.SimpleNamespace(mountpoint='/', fstype='nfs'); "
        "psutil.disk_partitions = lambda all: [mount]; sys.exit(hpc_lif.cli.main())"
    )
    line = [stack.mpiexec, "-n", "2", stack.python, "-c", on_nfs, "run", job, "-o", output]
    assert "one rank writes (serial)" in subprocess.run(line, capture_output=True, text=True, timeout=240).stderr


@pytest.mark.slow
def test_ranks_with_different_jobs_are_refused(tmp_path):
    job, output = write_job(tmp_path, TINY)
    lines = [SERIAL.line("run", job, "-o", name) for name in (output, tmp_path / "other.h5")]
    farm = [SERIAL.mpiexec, "-n", "1", *lines[0], ":", "-n", "1", *lines[1]]
    refused = subprocess.run(farm, capture_output=True, text=True, timeout=240)
    assert (refused.returncode, "different jobs or outputs" in refused.stderr) == (2, True)
    assert os.listdir(tmp_path) == ["job.toml"]


def test_the_loaders_own_error_is_shown(tmp_path):
    (tmp_path / "libmpi.so.12").write_text("not a library")
    job, output = write_job(tmp_path, TINY)
    refused = SERIAL.call("run", job, "-o", output, env={"MPI4PY_LIBMPI": str(tmp_path), "PMI_SIZE": "2"})
    assert refused.returncode == 2
    assert f"The loader says: {tmp_path}/libmpi.so.12: file too short\n" in refused.stderr


@pytest.mark.slow
@pytest.mark.parametrize("writer", ["serial", "mpio"])
def test_a_result_is_on_the_disk_before_its_checkpoint_goes(tmp_path, writer):
    stack, (job, output) = stack_for(writer), write_job(tmp_path, TINY + "realizations = 2\n")
    traced = f"""
import os, sys, hpc_lif.cli
from hpc_lif.results.rows import Rows
log, fsync, write = open({str(tmp_path / "log")!r}, "a", 1), os.fsync, Rows.write
def tell(*words): log.write(" ".join(map(str, words)) + "\\n")
def traced_write(self, row, *rest): write(self, row, *rest), tell("written", os.getpid())
def traced_fsync(file):
    fsync(file)
    if os.readlink(f"/proc/self/fd/{{file}}").endswith(".h5"): tell("synced", os.getpid())
def audit(event, given):
    if event == "os.remove" and "running-" in str(given[0]) and str(given[0]).endswith(".npz"): tell("removed", 0)
Rows.write, os.fsync = traced_write, traced_fsync
sys.addaudithook(audit)
sys.exit(hpc_lif.cli.main())
"""
    line = [stack.mpiexec, "-n", "2", stack.python, "-c", traced, "run", job, "-o", output, "--checkpoint-interval=0"]
    assert subprocess.run(line, timeout=240).returncode == 0
    unsynced, durable, removed = [], 0, 0
    for event, process in map(str.split, (tmp_path / "log").read_text().splitlines()):
        if event == "written":
            unsynced.append(process)
        elif event == "synced":
            durable, unsynced = durable + unsynced.count(process), [each for each in unsynced if each != process]
        else:
            removed += 1
            assert removed <= durable
    assert removed == 2
