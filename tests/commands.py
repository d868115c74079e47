"""Running the real command, under real launchers, and comparing what it wrote."""

import contextlib
import io
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
import psutil
import pytest

from hpc_lif.cli import main
from hpc_lif.results.layout import ABOUT_THE_TASK

ROOT = Path(__file__).parents[1]
SMALL = "[measure]\ngrid_bins = 20\nhistogram_bins = 32\ntrace_samples = 64\nreturn_map_samples = 32\nlags = 32\n"
# Every engine, a dependency and segments, in a second or two.
MIXED = (
    """
seed = 7
[network]
topology = ["fixed-indegree", "full"]
neurons = [60, 150]
realizations = 2
segments = 2
transient_time = 30
duration = 600
lyapunov = ["ledm", "direct"]
[surrogate]
noise = ["white", "ou", "frozen"]
neurons = 30
transient_spikes = 500
spikes = 2e4
lyapunov = ["opt", "mdph", "direct"]
"""
    + SMALL
)


class Stack(NamedTuple):
    python: Path
    mpiexec: str

    def line(self, *arguments, ranks=0):
        launcher = [self.mpiexec, "-n", ranks] if ranks else []
        return [str(word) for word in (*launcher, self.python, "-m", "hpc_lif", *arguments)]

    def call(self, *arguments, ranks=0, env=None, **options):
        line = self.line(*arguments, ranks=ranks)
        return subprocess.run(
            line, env=os.environ | (env or {}), capture_output=True, text=True, timeout=240, **options
        )

    @contextlib.contextmanager
    def start(self, *arguments, ranks=0):
        """The process, with its standard error in `.log()`. It does not outlive the block."""
        line = self.line(*arguments, ranks=ranks)
        process = psutil.Popen(line, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        process.log = lambda: process.communicate(timeout=120)[1]
        try:
            yield process
        finally:
            kill_tree(process)
            process.stderr.close()


SERIAL = Stack(Path(sys.executable), str(Path(sys.executable).with_name("mpiexec")))
PARALLEL = Stack(ROOT / ".venv-parallel/bin/python", shutil.which("mpiexec.openmpi") or "mpiexec")


def require(present, what):
    if not present:
        (pytest.fail if os.environ.get("HPC_LIF_REQUIRE_CLUSTER") else pytest.skip)(f"needs {what}")


def stack_for(writer):
    if writer == "mpio":
        require((ROOT / ".venv-parallel/ready").exists(), "h5py built with MPI: run `make parallel-env`")
    return PARALLEL if writer == "mpio" else SERIAL


def here(*arguments):
    """In this process, which saves a second. Not for `run`, which takes over the signals."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = main([str(word) for word in arguments])
    return subprocess.CompletedProcess(arguments, code, out.getvalue(), err.getvalue())


def write_job(folder, text, name="job"):
    (folder / f"{name}.toml").write_text(text)
    return folder / f"{name}.toml", folder / f"{name}.h5"


def run_job(folder, text, *flags, name="job", ranks=0, expect=0):
    job, output = write_job(folder, text, name)
    done = SERIAL.call("run", job, "-o", output, *flags, ranks=ranks)
    assert done.returncode == expect, done.stderr
    return output


def summary(output):
    return json.loads(here("summary", output, "--json").stdout)


def status(output):
    return json.loads(here("status", output, "--json").stdout or "{}")


def assert_same_numbers(first, second, but=()):
    """To the last bit, in every variable but the timings."""
    with h5py.File(first) as ours, h5py.File(second) as theirs:
        assert list(ours) == list(theirs)
        for model, group in ours.items():
            assert (group["status"][...] == 1).all()
            for name in set(group) - {*ABOUT_THE_TASK, "checksum", *but}:
                np.testing.assert_array_equal(group[name][...], theirs[model][name][...], err_msg=f"{model}/{name}")


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def ranks_of(process):
    """The Python processes that it started, or itself, by rank."""
    pythons = [each for each in (process, *process.children(recursive=True)) if each.cmdline()[1:2] == ["-m"]]
    return sorted(pythons, key=lambda each: int(each.environ().get("PMI_RANK", each.environ().get("PMIX_RANK", 0))))


def kill_tree(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        for each in (*process.children(recursive=True), process):
            with contextlib.suppress(psutil.NoSuchProcess):
                each.kill()
    process.wait(timeout=30)
