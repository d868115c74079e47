"""What the ranks find on their hosts, and the launches that are refused because of it."""

import contextlib
import heapq
import os
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import psutil

from hpc_lif.errors import InputError
from hpc_lif.execution.patience import patience
from hpc_lif.execution.work_folder import WorkFolder
from hpc_lif.simulation.limits import host_bytes
from hpc_lif.simulation.needs import PROCESS_BYTES
from hpc_lif.study.plan import Plan, Work, segments_of

LIBRARY_BYTES = 100e6  # the part of a process that is the libraries' code
# Their clients write back whole pages, and so undo what another host has written beside their own row.
_UNSAFE_FOR_MPIO = ("nfs", "nfs4", "cifs", "smb3", "fuse.sshfs")


class Finding(NamedTuple):
    """One rank's."""

    host: str
    sees_folder: bool
    memory: float


def look_around(host: str, folder: WorkFolder) -> Finding:
    """Once the folder knows the lease's token."""
    deadline = time.monotonic() + patience() / 3  # a network file system may be slow to show a new file
    while not (sees := folder.lease.holder().get("token") == folder.lease.token) and time.monotonic() < deadline:
        time.sleep(0.2)
        with contextlib.suppress(OSError):
            os.listdir(folder.path.parent)
    return Finding(host, sees, host_bytes())


def refuse_if_unseen(findings: Sequence[Finding], output: Path) -> None:
    if blind := sorted({finding.host for finding in findings if not finding.sees_folder}):
        raise InputError(
            f"{output}: the ranks on {', '.join(blind[:4])} do not see the folder that rank 0 sees on "
            f"{findings[0].host}. Put the output on a file system that all hosts share"
        )


def refuse_if_crowded(findings: Sequence[Finding], plan: Plan, lacking: Sequence[Work]) -> None:
    """The costliest tasks start first, and may all go to one host. Its ranks share libraries and graph files."""
    ranks = Counter(finding.host for finding in findings)
    if (most := max(ranks.values())) == 1 or not lacking:
        return
    givens = {planned.kind: planned.run.system.given() for planned in plan.kinds}
    own = {
        planned.kind: plan.needs(planned).bytes() - sum(each.bytes for each in givens[planned.kind]) - LIBRARY_BYTES
        for planned in plan.kinds
    }
    mapped = LIBRARY_BYTES + sum(each.bytes for each in {each for kind in givens.values() for each in kind})
    largest = heapq.nlargest(most, (own[work.planned.kind] for work in lacking for _ in segments_of(work)))
    largest += [PROCESS_BYTES - LIBRARY_BYTES] * (most - len(largest))
    for host, memory in {finding.host: finding.memory for finding in findings}.items():
        if ranks[host] > 1 and (needed := mapped + sum(largest[: ranks[host]])) > memory:
            fitting = sum(mapped + sum(largest[:count]) <= memory for count in range(1, ranks[host]))
            raise InputError(
                f"the {ranks[host]} ranks on {host} would need {needed / 1e9:,.1f} GB of memory together, and there "
                f"are {memory / 1e9:,.1f} GB: ask for more" + f", or run at most {fitting} on a host" * (fitting > 0)
            )


def unsafe_file_system(folder: Path) -> str | None:
    """The kind of the folder's file system, if ranks on several hosts cannot write to one file there."""
    place, kind, depth = folder.resolve(), "", -1
    for mount in psutil.disk_partitions(all=True):  # a later one hides an earlier one in the same place
        if place.is_relative_to(mount.mountpoint) and len(mount.mountpoint) >= depth:
            kind, depth = mount.fstype, len(mount.mountpoint)
    return kind if kind in _UNSAFE_FOR_MPIO else None
