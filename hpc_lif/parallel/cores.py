"""How many threads a rank may use, so that those of a host never outnumber the cores that it was granted."""

import contextlib
import math
import os
from collections.abc import Sequence
from pathlib import Path

from hpc_lif.parallel.launcher import slurm_cores_per_rank

Cores = int  # one bit for each
MOST_THREADS = 4096
_THREAD_COUNTS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# Their idle threads would spin for a tenth of a second or more, on the cores that the engine's then need.
_BRIEF_SPINS = {"OPENBLAS_THREAD_TIMEOUT": "18", "KMP_BLOCKTIME": "0", "GOMP_SPINCOUNT": "10000"}


def prepare_libraries(threads: int) -> None:
    """Those for linear algebra read the environment once, so this must come before numpy is imported."""
    os.environ.update(dict.fromkeys(_THREAD_COUNTS, str(threads)))
    for name, value in _BRIEF_SPINS.items():
        os.environ.setdefault(name, value)


def own_cores() -> Cores:
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1)
    return sum(1 << core for core in cores)


def most_threads(own: Cores, of_host: Sequence[Cores]) -> int:
    """`of_host` has the cores to which each of the host's ranks is bound, this one's too."""
    sharing = sum(bool(own & theirs) for theirs in of_host)
    limits = [own.bit_count() / sharing, _quota() / len(of_host), slurm_cores_per_rank(len(of_host)) or math.inf]
    return max(int(min(limits)), 1)


def _quota() -> float:
    """A container's."""
    with contextlib.suppress(OSError, ValueError):
        allowed, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return int(allowed) / int(period)
    return math.inf
