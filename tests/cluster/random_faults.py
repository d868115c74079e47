"""Random faults, one after another, in one campaign on the test cluster. As root:

    .venv/bin/python tests/cluster/random_faults.py --faults 30

Prints each fault, the seconds until a new run was at work, and what was lost. Exits 1 if anything was.
"""

import argparse
import os
import random
import statistics
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(1, str(Path(__file__).parents[1]))

import h5py
from commands import SMALL, assert_same_numbers, run_job
from site_folder import FLAVOURS, PATIENCE, Site

from slurm import ENDED, NODE_SECONDS, cluster

FAULTS = {"kill": "rank killed", "freeze": "rank frozen", "crash": "host crashed", "cut": "host cut off"}
STRETCH_SECONDS = 0.25  # spent asleep, so that the campaign outlasts the faults on little processor time


def job_for(faults):
    return f"[network]\nneurons = 40\nrealizations = {12 * faults}\nduration = 100\nlyapunov = 'ledm'\n" + SMALL


def finished(output):
    """The time that each finished run took, which a second computation would change."""
    with h5py.File(output, locking=False) as file:
        group = file["network"]
        return {row: seconds for row, seconds in enumerate(group["seconds"][...]) if group["status"][row] == 1}


def suffer(site, fault, rank, delay):
    """Returns the seconds to recovery, and the number of finished runs that were lost or done again."""
    slurm = site.slurm
    time.sleep(delay)
    before, born, requeues = finished(site.output), site.heartbeat()["born"], site.requeues()
    host, began = site.inflict(fault, rank), time.monotonic()

    def is_at_work():
        assert slurm.job(site.number)["JobState"] not in ENDED, site.log()
        return (beat := site.heartbeat()).get("running") and beat["born"] != born

    site.until(is_at_work)
    seconds = time.monotonic() - began
    if fault == "cut":  # as an administrator would
        slurm.hosts.crash(host)
    if fault in ("cut", "crash"):
        slurm.boot(host)
        slurm.wait_for_nodes()
    return seconds, len(before.items() - finished(site.output).items()), site.requeues() > requeues


def campaign(folder, writer, faults, patience, dice):
    """Yields each fault with its seconds and losses. Raises if the end differs from an undisturbed run's."""
    expected = run_job(folder, job_for(faults), name="undisturbed")
    with cluster() as slurm:
        site = Site(slurm, folder, writer, job_for(faults), patience)
        site.control("slow", STRETCH_SECONDS)
        site.start("--checkpoint-interval=1")
        site.until(lambda: site.heartbeat().get("running"))
        for _ in range(faults):
            fault, rank = dice.choice(list(FAULTS)), dice.randrange(3)
            seconds, lost, requeued = suffer(site, fault, rank, dice.uniform(0, 3))
            how = "requeued" if requeued else "restarted"
            done = len(finished(site.output))
            print(
                f"{writer:7}{FAULTS[fault]:13} (rank {rank})  {how:9} after {seconds:3.0f} s  {done} done, {lost} lost",
                flush=True,
            )
            yield fault, seconds, lost
        site.control("slow")
        assert site.finish() == "COMPLETED", site.log()
    assert_same_numbers(expected, site.output)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--faults", type=int, default=30)
    parser.add_argument("--writer", choices=FLAVOURS, default="serial")
    parser.add_argument("--patience", type=int, default=PATIENCE)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    os.environ |= {"UCX_TLS": "self,sm", "OMPI_MCA_hwloc_base_binding_policy": "none"}
    with tempfile.TemporaryDirectory() as folder:
        suffered = list(campaign(Path(folder), given.writer, given.faults, given.patience, random.Random(given.seed)))
    print(f"\nHPC_LIF_PATIENCE={given.patience}, SlurmdTimeout={NODE_SECONDS}\n")
    print("| Fault | Times | Seconds to recovery: median | longest |\n|---|---|---|---|")
    for fault, name in FAULTS.items():
        if times := [seconds for kind, seconds, _ in suffered if kind == fault]:
            print(f"| {name} | {len(times)} | {statistics.median(times):.0f} | {max(times):.0f} |")
    lost = sum(count for *_, count in suffered)
    print(f"\n{len(suffered)} faults, {lost} finished realizations lost; the result has an undisturbed run's bits")
    return bool(lost)


if __name__ == "__main__":
    sys.exit(main())
