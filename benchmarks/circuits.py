"""The speed of circuits, as users run them, with the usual measurements. docs/speed.md gives the method.

Usage: circuits.py [--quick] [row ...]. --quick only shows that it all runs, on sizes too small to mean anything.
"""

import os
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

# The idle threads of BLAS spin, and that would count as processor time.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from circuits_cases import Case, brunel, cuba, ostojic
from harness import row, usage_of

import hpc_lif

QUICK = "--quick" in sys.argv
ROUNDS = 1 if QUICK else 3
TRANSIENT = 200.0  # ms
Rows = list[bool]


class Race(NamedTuple):
    make: Callable[..., Case]
    needed: float  # times as fast as Brian2
    durations: tuple[float, float, float]  # in ms: ours, Brian2's and NEST's


RACES = {
    "Ostojic": Race(ostojic, 5, (20_000, 4000, 500)),
    "Brunel": Race(brunel, 5, (4000, 1000, 150)),
    "CUBA": Race(cuba, 2, (60_000, 20_000, 2000)),
}


class Cost(NamedTuple):
    seconds: float  # for a unit of model time
    rate: float


@cache
def case_of(name: str) -> Case:
    return RACES[name].make(500) if QUICK else RACES[name].make()


def costs(
    runs: Mapping[Any, Callable[..., Any]], duration: float, clock: Callable[[], float] = time.process_time
) -> dict[Any, Cost]:
    """A long run less a short one, which leaves out the building. The runs take turns, and keep their best."""
    best, rates = {name: np.full(2, np.inf) for name in runs}, {}
    for run in runs.values():
        run(duration=duration / 100)  # compiles
    for _ in range(ROUNDS):
        for name, run in runs.items():
            for k, length in enumerate((duration / 10, duration)):
                began = clock()
                rates[name] = float(run(duration=length)["rate"])
                best[name][k] = min(best[name][k], clock() - began)
    assert QUICK or all(long > short for short, long in best.values()), "the machine is too busy to be timed"
    return {name: Cost((long - short) / (0.9 * duration), rates[name]) for name, (short, long) in best.items()}


def runner(case: Case, **options: Any) -> Callable[..., Any]:
    start = {"transient_time": TRANSIENT, "initial_potentials": case.potentials}
    return partial(hpc_lif.simulate, case.circuit(), **start, **options)


def against(peer: str, folder: Path) -> Rows:
    rows = []
    for name, race in RACES.items():
        case, durations = case_of(name), (2000, 100, 100) if QUICK else race.durations
        length, ours = durations[1 if peer == "brian2" else 2], {"ours": runner(case)}
        before = costs(ours, durations[0])["ours"]
        theirs = case.on_peer(peer, TRANSIENT, length, folder)
        cost = min(before, costs(ours, durations[0])["ours"])
        their_rate = np.sum(theirs["time"] > TRANSIENT) / length / len(case.potentials)
        events = cost.rate * case.links.nnz + len(case.potentials) * sum(each["rate"] for each in case.inputs)
        ratio = float(theirs["seconds"]) / length / cost.seconds
        detail = (
            f"{1e3 * ratio * cost.seconds:.3g} against {1e3 * cost.seconds:.3g} s a model second;"
            f" {1e3 * their_rate:.1f} against {1e3 * cost.rate:.1f} Hz;"
            f" ours {1e9 * cost.seconds / events:.2f} ns a pulse"
        )
        needed = race.needed if peer == "brian2" else 50
        rows.append(row(f"{name} against {peer}", detail, f"{ratio:.1f}x", ratio >= needed))
    return rows


def inhibitory(neurons: int) -> hpc_lif.Circuit:
    """A balanced state: a hundred inputs of 1 / sqrt(100) hold back a strong drive."""
    return hpc_lif.Circuit(
        {"I": hpc_lif.Population(neurons, drive=3.0)}, [hpc_lif.Projection("I", "I", in_degree=100, weight=-0.1)]
    )


def size(_: Path) -> Rows:
    sizes, spikes, per_spike = ((1000, 10_000), 1e5, []) if QUICK else ((10**4, 10**6), 2e7, [])
    for neurons in sizes:
        run = partial(hpc_lif.simulate, inhibitory(neurons), transient_time=3)
        cost = costs({"ours": run}, spikes / neurons / 0.25)["ours"]
        per_spike.append(cost.seconds / cost.rate / neurons)
    program = (
        f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r}); import circuits, hpc_lif;"
        f"hpc_lif.simulate(circuits.inhibitory({sizes[1]}), transient_time=1, duration=5)"
    )
    gigabytes, ratio = usage_of([sys.executable, "-c", program]).megabytes / 1000, per_spike[1] / per_spike[0]
    detail = f"{per_spike[1] * 1e6:.2f} against {per_spike[0] * 1e6:.2f} us a spike"
    return [
        row(f"no delay: N = {sizes[1]:,} against {sizes[0]:,}", detail, f"{ratio:.1f}x", ratio <= 4),
        row(f"no delay: memory at N = {sizes[1]:,}", "", f"{gigabytes:.2f} GB", gigabytes <= 1.5),
    ]


def tangent(_: Path) -> Rows:
    rows = []
    for name, race in RACES.items():
        runs = {"without": runner(case_of(name)), "with": runner(case_of(name), lyapunov="mdph")}
        found = costs(runs, 2000 if QUICK else race.durations[0] / 2)
        ratio = found["with"].seconds / found["without"].seconds
        rows.append(row(f"{name} with a tangent vector", "its cost over that without", f"{ratio:.2f}x", ratio <= 2))
    return rows


ROWS: dict[str, Callable[[Path], Rows]] = {
    "brian2": partial(against, "brian2"),
    "nest": partial(against, "nest"),
    "size": size,
    "tangent": tangent,
}

if __name__ == "__main__":
    names = [name for name in sys.argv[1:] if name != "--quick"] or list(ROWS)
    if unknown := set(names) - set(ROWS):
        sys.exit(f"unknown: {', '.join(sorted(unknown))}; the rows are {', '.join(ROWS)}")
    with tempfile.TemporaryDirectory() as temporary:
        verdicts = [verdict for name in names for verdict in ROWS[name](Path(temporary))]
    sys.exit(not (QUICK or all(verdicts)))
