"""How the driver scales: two ranks against one, and the coordinator's cost for each task."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from harness import mpiexec, row, run_job

from hpc_lif.campaign.coordinator import Coordinator
from hpc_lif.cli import main
from hpc_lif.results.summary import summarize
from hpc_lif.results.writer import Writer

UNEVEN = """
[network]
neurons = [300, 500, 1000, 2000, 5000, 10000]
realizations = 3
duration = 2500
lyapunov = "ledm"
[surrogate]
realizations = 2
duration = 2e4
lyapunov = "opt"
"""
TINY_TASKS = 10_000
TINY = f"[network]\nneurons = 20\nrealizations = {TINY_TASKS}\ntransient_spikes = 0\nspikes = 1"


def two_against_one(folder: Path) -> None:
    run_job(UNEVEN, folder, flags=["--set=network.neurons=300", "--set=surrogate.duration=1"])  # compiles
    seconds: dict[int, list[float]] = {1: [], 2: []}
    for ranks in (1, 2, 1, 2):
        seconds[ranks].append(run_job(UNEVEN, folder, mpiexec(ranks))[1].seconds)
    one, two = min(seconds[1]), min(seconds[2])
    row(
        "2 ranks against 1, uneven tasks",
        f"{two:.1f} against {one:.1f} s in all",
        f"{one / two:.2f}x",
        one / two >= 1.8,
    )


def costs_per_task(folder: Path) -> None:
    """Runs itself on two ranks, with a stopwatch on rank 0's main thread."""
    (folder / "tiny.toml").write_text(TINY)
    subprocess.run([*map(str, mpiexec(2)), sys.executable, __file__, folder], check=True)


def timed_run(folder: Path) -> None:
    spent = {"run": 0.0, "write": 0.0}

    def time_method(owner: type, name: str) -> None:
        method = getattr(owner, name)

        def timed(*arguments: Any) -> Any:
            began = time.thread_time()
            try:
                return method(*arguments)
            finally:
                spent[name] += time.thread_time() - began

        setattr(owner, name, timed)

    time_method(Coordinator, "run")
    time_method(Writer, "write")
    output = folder / "tiny.h5"
    assert main(["run", str(folder / "tiny.toml"), "-o", str(output), "--quiet", "--writer=serial"]) == 0
    if spent["run"]:
        assert sum(run["status"] == "done" for run in summarize(output)) == TINY_TASKS
        size = f"records of {output.stat().st_size / TINY_TASKS / 1e3:.0f} kB"
        row(
            "coordinator, for each task",
            "with its polling",
            f"{(spent['run'] - spent['write']) / TINY_TASKS * 1e3:.2f} ms",
        )
        row("writer, for each task", size, f"{spent['write'] / TINY_TASKS * 1e3:.2f} ms")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        timed_run(Path(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            two_against_one(Path(scratch))
            costs_per_task(Path(scratch))
