"""Refusing what cannot fit in memory, before any is taken."""

import contextlib
import resource
from pathlib import Path

import psutil

from hpc_lif.errors import InputError


def available_bytes() -> float:
    """The machine's memory, or less if a ulimit or a control group (SLURM's, a container's) says so."""
    limits = [psutil.virtual_memory().total]
    for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            limits.append(limit)
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controller, name = line.split(":", 2)
            group = Path("/sys/fs/cgroup", controller, name.lstrip("/"))
            for folder in (group, *group.parents):
                for file in ("memory.max", "memory.limit_in_bytes"):
                    with contextlib.suppress(OSError, ValueError):
                        limits.append(int((folder / file).read_text()))
    return min(limits)


def refuse_if_too_large(needed: float, what: str) -> None:
    if needed > (available := available_bytes()):
        raise InputError(f"{what} would need {needed / 1e9:,.1f} GB of memory, and there are {available / 1e9:,.1f} GB")
