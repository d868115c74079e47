"""Lyapunov spectra against those of an earlier commit, which is unpacked from git. docs/speed.md gives the method.

Usage: spectra.py [--long]. The long runs show what is left of the gain once the ends of blocks no longer count.
"""

import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from harness import row

BASELINE = "85984de"
ROOT = Path(__file__).parents[1]
ROUNDS = 2

# Both sides run this, so it uses only what was public at the baseline.
TIMED = """
import json, sys, time
import hpc_lif

neurons, exponents, transient_time, duration = json.loads(sys.argv[1])
network = hpc_lif.Network.random(neurons)
hpc_lif.simulate(network, transient_time=0, duration=1, lyapunov="mdph")  # compiles
began = time.process_time()
run = hpc_lif.simulate(network, transient_time=transient_time, duration=duration, lyapunov="mdph", exponents=exponents)
print(json.dumps([hpc_lif.__file__, time.process_time() - began, run["lyapunov"].values[0].tolist()]))
"""


class Case(NamedTuple):
    neurons: int
    exponents: int
    transient_time: float
    duration: float
    needed: float | None


CASES = (Case(500, 1500, 10, 40, 3.0), Case(2000, 100, 10, 40, 2.0))
LONG_CASES = (Case(500, 1500, 10, 200, None), Case(2000, 100, 10, 1000, None))


def unpack_baseline(folder: Path) -> bool:
    archive = folder / "baseline.tar"
    if subprocess.run(["git", "-C", ROOT, "archive", "-o", archive, BASELINE, "hpc_lif"], check=False).returncode:
        return False
    with tarfile.open(archive) as file:
        file.extractall(folder, filter="data")
    return True


def timed(tree: Path, case: Case) -> tuple[float, np.ndarray]:
    one_thread = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": str(tree)}
    line = [sys.executable, "-c", TIMED, json.dumps(case[:4])]
    source, seconds, exponents = json.loads(subprocess.check_output(line, cwd=tree, env=os.environ | one_thread))
    assert Path(source).resolve().is_relative_to(tree.resolve()), f"{source} was timed, not {tree}"
    return seconds, np.array(exponents)


def compare(baseline: Path, case: Case) -> list[bool]:
    rounds = [(timed(baseline, case), timed(ROOT, case)) for _ in range(ROUNDS if case.needed else 1)]
    then, now = (min(seconds for seconds, _ in side) for side in zip(*rounds, strict=True))
    difference = abs(rounds[0][0][1] - rounds[0][1][1]).max()
    name = f"N = {case.neurons}, {case.exponents} exponents, duration {case.duration}"
    fast_enough = None if case.needed is None else then / now >= case.needed
    return [
        row(name, f"{now:.1f} s against {then:.1f} s at {BASELINE}", f"{then / now:.1f}x", fast_enough),
        row("  the largest change of an exponent", "on the same orbit", f"{difference:.0e}", difference < 1e-4),
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if not unpack_baseline(Path(scratch)):
            sys.exit(f"this benchmark needs a clone of the repository that holds commit {BASELINE}")
        cases = CASES + LONG_CASES * ("--long" in sys.argv)
        verdicts = [verdict for case in cases for verdict in compare(Path(scratch), case)]
    print(f"{verdicts.count(False)} of {len(verdicts)} rows fall short")
    sys.exit(not all(verdicts))
