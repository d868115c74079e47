"""Timing, running the command, and printing: what the benchmarks share."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

COMMAND = (sys.executable, "-m", "hpc_lif")


class Usage(NamedTuple):
    seconds: float
    megabytes: float  # the peak resident size of its largest process


def least_costs(contenders: Mapping[str, Callable[[], float]], rounds: int) -> dict[str, float]:
    """Processor seconds for each unit of work that a contender reports.

    They take turns and each keeps its best, since whatever else the machine does can only slow them.
    """
    costs = dict.fromkeys(contenders, float("inf"))
    for _ in range(rounds):
        for name, work in contenders.items():
            began = time.process_time()
            units = work()
            costs[name] = min(costs[name], (time.process_time() - began) / units)
    return costs


def usage_of(command: Sequence[object], environment: Mapping[str, str] | None = None) -> Usage:
    # Through a small process in between: a child's peak starts from the size of whoever forked it.
    measure = (
        "import resource, subprocess, sys, time; began = time.perf_counter(); "
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
        "print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024e-6)"
    )
    line = [sys.executable, "-c", measure, *map(str, command)]
    output = subprocess.check_output(line, env=os.environ | dict(environment or {}))
    return Usage(*map(float, output.split()))


def mpiexec(ranks: int) -> tuple[object, ...]:
    own = Path(sys.executable).with_name("mpiexec")
    return own if own.exists() else "mpiexec.openmpi", "-n", ranks


def run_job(text: str, folder: Path, launcher: Sequence[object] = (), flags: Sequence[str] = ()) -> tuple[Path, Usage]:
    job = Path(tempfile.mkdtemp(dir=folder)) / "job.toml"
    job.write_text(text)
    output = job.with_suffix(".h5")
    return output, usage_of([*launcher, *COMMAND, "run", job, "-o", output, "--quiet", *flags])


def row(measure: str, detail: str, value: str, verdict: bool | None = None) -> bool:
    """Prints a line of the table. False if it falls short of what it must reach."""
    print(f"{measure:46}{value:>12}  {'' if verdict is None else 'ok' if verdict else 'SHORT':6} {detail}", flush=True)
    return verdict is not False
