"""Two threads against one on a single run, by the wall clock. docs/speed.md gives the method.

Usage: threads.py [case ...], with the cases named in JOBS; all by default.
"""

# ruff: noqa: E402
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from hpc_lif.parallel.cores import prepare_libraries

prepare_libraries(2)  # as `run` does

import numpy as np
from harness import row
from threadpoolctl import threadpool_limits

from hpc_lif.simulation.controller import Simulation, build
from hpc_lif.study.job_file import load_job
from hpc_lif.study.parts import Part
from hpc_lif.study.plan import Plan

ROUNDS, NEEDED = 12, 1.6
# Ostojic's network with ten times the neurons.
CIRCUIT = """
[network]
transient_time = 50
duration = 20000

[population.E]
neurons = 80000
tau_m = 20
threshold = 20
reset = 10
refractory = 0.5
drive = 24

[population.I]
like = "E"
neurons = 20000

[[projection]]
source = "E"
target = ["E", "I"]
in_degree = 800
weight = 0.5
delay = 0.55

[[projection]]
source = "I"
target = ["E", "I"]
in_degree = 200
weight = -2.5
delay = 0.55
"""
# For each: the job, and the model time of one turn.
JOBS = {
    "circuit": (CIRCUIT, 300),
    "network": ("[network]\nneurons = 100000\ntransient_time = 20\nduration = 1000\nlyapunov = 'ledm'", 3.9),
    "spectrum": (
        "[network]\nneurons = 500\ntransient_time = 20\nduration = 1000\nlyapunov = 'mdph'\nexponents = 1500",
        10,
    ),
}


def turns(simulation: Simulation, threads: int, length: float) -> Iterator[float]:
    """The seconds of one turn after another, with all measurements and rescalings."""
    simulation.engine.threads = threads
    while True:
        with threadpool_limits(threads):
            while simulation.clock.block < 0:
                simulation.advance()
            began, until = time.perf_counter(), simulation.clock.time + length
            while simulation.clock.time < until:
                simulation.advance()
            seconds = time.perf_counter() - began
        yield seconds / (simulation.clock.time - until + length)


def compare(name: str, folder: Path) -> bool:
    """Two copies of the run take turns, so they do the same work, and each keeps its best."""
    text, length = JOBS[name]
    (folder / "job.toml").write_text(text)
    run = Plan(load_job(folder / "job.toml"), Part(0, 1)).runs[0].run
    one, two = build(run), build(run)
    contenders = turns(one, 1, length), turns(two, 2, length)
    seconds = np.array([[next(each) for each in contenders] for _ in range(ROUNDS)])
    assert np.array_equal(one.engine.read(0, 1), two.engine.read(0, 1)), "the orbit depends on the threads"
    (alone, shared), middle = seconds.min(axis=0), np.median(seconds[:, 0] / seconds[:, 1])
    detail = f"{shared:.3g} against {alone:.3g} s a unit of time; the median over the turns is {middle:.2f}x"
    return row(f"two threads against one: {name}", detail, f"{alone / shared:.2f}x", bool(alone / shared >= NEEDED))


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(JOBS):
        sys.exit(f"unknown: {', '.join(sorted(unknown))}; the cases are {', '.join(JOBS)}")
    with tempfile.TemporaryDirectory() as scratch:
        verdicts = [compare(name, Path(scratch)) for name in sys.argv[1:] or JOBS]
    sys.exit(not all(verdicts))
