"""Each engine's cost for a synapse, beside that of the bare memory operations which it cannot do without.

Those run on data in the fastest cache, with no test for a threshold, no spikes to find and nothing measured.
"""

import os
from collections.abc import Callable
from functools import partial

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numba
import numpy as np
from circuits import case_of, costs, inhibitory, runner
from harness import least_costs, row
from speed import contender, settle, system_of

import hpc_lif
from hpc_lif.compiled.lanes import WIDTH, add_to, aligned_zeros, item, load, splat, store

LINKS, REPEATS, NEURONS = 4096, 200, 256


@numba.njit
def additions(state: np.ndarray, targets: np.ndarray) -> int:
    for _ in range(REPEATS):
        for k in range(LINKS):
            add_to(state, item(targets, k), (1.0,))
    return REPEATS * LINKS


@numba.njit
def row_additions(state: np.ndarray, targets: np.ndarray) -> int:
    for _ in range(REPEATS):
        for k in range(LINKS):
            at = WIDTH * item(targets, k)
            store(state, at, load(state, at) + 1.0)
    return REPEATS * LINKS


@numba.njit
def look_ups(state: np.ndarray, targets: np.ndarray) -> int:
    a = b = c = d = splat(0.0)
    for _ in range(REPEATS):
        for k in range(0, LINKS, 4):
            a, b = a + load(state, WIDTH * item(targets, k)), b + load(state, WIDTH * item(targets, k + 1))
            c, d = c + load(state, WIDTH * item(targets, k + 2)), d + load(state, WIDTH * item(targets, k + 3))
    store(state, 0, a + b + c + d)
    return REPEATS * LINKS


def floor_of(operation: Callable[..., int]) -> float:
    targets = (np.arange(LINKS) * 37 % NEURONS).astype(np.uint16)
    return least_costs({"": partial(operation, aligned_zeros((WIDTH * NEURONS,)), targets)}, 200)[""]


def report(name: str, cost: float, floor: float) -> None:
    row(name, f"{cost * 1e9:.2f} against {floor * 1e9:.2f} ns a synapse", f"{cost / floor:.1f}x")


def main() -> None:
    # Eight spikes share a look-up, but every neuron needs one, linked or not.
    for neurons, degree, operation, per_link in ((10_000, 2000, look_ups, 5 / 8), (10_000, 50, row_additions, 1)):
        engine = settle(system_of(neurons, degree).make_engine(["mdph"]))
        cost = least_costs({"": contender(engine)}, 20)[""] / degree
        report(f"{engine.name}, N = {neurons}, K = {degree}", cost, per_link * floor_of(operation))
    for name, engine_name, duration, variables in (("Ostojic", "delayed", 5000, 1), ("CUBA", "queued", 20_000, 2)):
        case = case_of(name)
        found = costs({"": runner(case)}, duration)[""]
        report(f"{engine_name}, {name}", found.seconds / found.rate / case.links.nnz, variables * floor_of(additions))
    found = costs({"": partial(hpc_lif.simulate, inhibitory(10_000), transient_time=3)}, 600)[""]
    report("queued, no delay, N = 10000", found.seconds / found.rate / 1e6, floor_of(additions))


if __name__ == "__main__":
    main()
