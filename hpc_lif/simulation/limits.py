"""Refusing what cannot fit in memory, before any is taken."""

import contextlib
import re
import resource
from pathlib import Path

import psutil

from hpc_lif.errors import InputError


def available_bytes() -> float:
    """For this process alone: the host's, or less if a ulimit says so."""
    limits = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    return min([host_bytes(), *(limit for limit in limits if limit != resource.RLIM_INFINITY)])


def host_bytes() -> float:
    """For all ranks of this host together: its memory, or less if a control group (SLURM's, a container's) says so."""
    limits = [psutil.virtual_memory().total]
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controller, name = line.split(":", 2)
            group = Path("/sys/fs/cgroup", controller, name.lstrip("/"))
            for folder in (group, *group.parents):
                for file in ("memory.max", "memory.limit_in_bytes"):
                    with contextlib.suppress(OSError, ValueError):
                        limits.append(int((folder / file).read_text()))
    return min(limits)


def peak_bytes() -> int:
    """The most that this process has held so far, or 0 where the system does not say."""
    with contextlib.suppress(OSError):
        # Not getrusage, whose peak starts from the size of the parent process.
        if found := re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text()):
            return 1024 * int(found[1])
    return 0


def refuse_if_too_large(needed: float, what: str) -> None:
    if needed > (available := available_bytes()):
        raise InputError(f"{what} would need {needed / 1e9:,.1f} GB of memory, and there are {available / 1e9:,.1f} GB")
