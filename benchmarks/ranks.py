"""How the driver scales: two ranks against one, and the coordinator's and the writer's cost for each task."""

import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

from harness import COMMAND, mpiexec, row, run_job
from turns import Contender, in_turns

from hpc_lif.cli import main
from hpc_lif.parallel.coordinator import Coordinator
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
TURN_SECONDS = 6.0  # a core that has been idle is slow for the first half second
PARALLEL_PYTHON = Path(__file__).parents[1] / ".venv-parallel" / "bin" / "python"


def two_against_one(folder: Path) -> None:
    """Two separate runs side by side show how much the machine's second core is worth, whatever the driver does."""
    run_job(UNEVEN, folder, flags=["--set=network.neurons=300", "--set=surrogate.duration=1"])  # compiles
    (folder / "uneven.toml").write_text(UNEVEN)

    def line(ranks: int, name: str) -> list[object]:
        return [*mpiexec(ranks), *COMMAND, "run", folder / "uneven.toml", "--quiet", "-o", folder / f"{name}.h5"]

    one, two, side_by_side = in_turns(
        [
            Contender([line(1, "one")], TURN_SECONDS),
            Contender([line(2, "two")], 0.55 * TURN_SECONDS),
            Contender([line(1, "a"), line(1, "b")], TURN_SECONDS),
        ]
    )
    assert summarize(folder / "one.h5") == summarize(folder / "two.h5")
    row("2 ranks against 1, uneven tasks", f"{two:.1f} against {one:.1f} s", f"{one / two:.2f}x", one / two >= 1.8)
    row("2 separate runs against 1", f"twice the work in {side_by_side:.1f} s", f"{2 * one / side_by_side:.2f}x")


def costs_per_task(folder: Path) -> None:
    """Runs this file on two ranks, with each writer."""
    (folder / "tiny.toml").write_text(TINY)
    subprocess.run([*map(str, mpiexec(2)), sys.executable, __file__, folder, "serial"], check=True)
    if PARALLEL_PYTHON.exists():
        as_root = ["--allow-run-as-root"] * (os.getuid() == 0)
        launcher = ["mpiexec.openmpi", *as_root, "--bind-to", "none", "--mca", "btl", "self,vader", "-n", "2"]
        subprocess.run([*launcher, PARALLEL_PYTHON, __file__, folder, "mpio"], check=True)
    else:
        print("The mpio writer is skipped: it needs `make parallel-env`.")


def timed_run(folder: Path, writer: str) -> None:
    """Processor time of rank 0's main thread, which coordinates, and writes all rows or its own rank's."""
    spent: Counter[str] = Counter()
    calls: Counter[str] = Counter()

    def time_method(owner: type, name: str) -> None:
        method = getattr(owner, name)

        def timed(*arguments: Any) -> Any:
            began = time.thread_time()
            try:
                return method(*arguments)
            finally:
                spent[name] += time.thread_time() - began
                calls[name] += 1

        setattr(owner, name, timed)

    time_method(Coordinator, "run")
    time_method(Writer, "write")
    output, began = folder / "tiny.h5", time.perf_counter()
    assert main(["run", str(folder / "tiny.toml"), "-o", str(output), "--quiet", "--writer", writer]) == 0
    if calls["run"]:
        whole = f"the whole run: {time.perf_counter() - began:.0f} s"
        assert sum(run["status"] == "done" for run in summarize(output)) == TINY_TASKS
        coordinating = (spent["run"] - spent["write"]) / TINY_TASKS
        row(f"coordinator with the {writer} writer, a task", whole, f"{coordinating * 1e3:.2f} ms")
        size = f"records of {output.stat().st_size / TINY_TASKS / 1e3:.0f} kB"
        row(f"{writer} writer, a task", size, f"{spent['write'] / calls['write'] * 1e3:.2f} ms")
        output.unlink()


if __name__ == "__main__":
    if len(sys.argv) > 1:
        timed_run(Path(sys.argv[1]), sys.argv[2])
    else:
        with tempfile.TemporaryDirectory() as scratch:
            two_against_one(Path(scratch))
            costs_per_task(Path(scratch))
