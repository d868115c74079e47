"""What the environment says of how this process was started."""

import os
import re
import subprocess
import time

from hpc_lif.execution.lease import Attempt

# Most specific first: within an allocation, mpiexec starts its own helpers through srun.
_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "MV2_COMM_WORLD_RANK", "PALS_RANKID", "PMI_ID")
_LOCAL_RANKS = ("OMPI_COMM_WORLD_LOCAL_RANK", "MPI_LOCALRANKID", "MV2_COMM_WORLD_LOCAL_RANK", "PALS_LOCAL_RANKID")


def launched_size() -> int | None:
    """How many ranks a launcher has started: 1 if there is none, None if it does not say."""
    for name in _SIZES:
        # In the shell of `srun --pty`, a command runs once however many tasks the step has.
        if os.environ.get(name, "").isdigit() and not (name.startswith("SLURM") and "SLURM_PTY_PORT" in os.environ):
            return int(os.environ[name])
    return None if any(name in os.environ for name in _RANKS) else 1


def launched_rank() -> int:
    return _number(*_RANKS, "SLURM_PROCID") if "SLURM_STEP_NUM_TASKS" in os.environ else _number(*_RANKS)


def launched_rank_on_host() -> int:
    """0 if the launcher does not say."""
    return _number(*_LOCAL_RANKS, "SLURM_LOCALID") if "SLURM_STEP_NUM_TASKS" in os.environ else _number(*_LOCAL_RANKS)


def mismatch_advice(vendor: str) -> str:
    under_srun = {
        "Open MPI": "--mpi=pmix",
        "Intel MPI": "--mpi=pmi2, and I_MPI_PMI_LIBRARY set to the path of SLURM's libpmi2.so",
    }
    flavour = under_srun.get(vendor, "--mpi=pmi2 (--mpi=cray_shasta on HPE Cray)")
    return f"Use that library's mpiexec, or srun with {flavour}"


def slurm_cores_per_rank(ranks_on_host: int) -> int | None:
    """None outside SLURM."""
    on_node = _number("SLURM_CPUS_ON_NODE")
    return _number("SLURM_CPUS_PER_TASK") or (max(on_node // ranks_on_host, 1) if on_node else None)


def slurm_threads() -> int:
    return _number("SLURM_CPUS_PER_TASK") or 1


def slurm_attempt() -> Attempt | None:
    if not (job := os.environ.get("SLURM_JOB_ID")):
        return None
    name = f"{os.environ.get('SLURM_CLUSTER_NAME', '')}:{job}"
    return Attempt(name, _number("SLURM_RESTART_COUNT"), _number("HPC_LIF_RESTARTS"))


def slurm_seconds_left() -> float | None:
    left = None
    if os.environ.get("SLURM_JOB_END_TIME", "").isdigit():  # set from SLURM 23.02 on
        left = int(os.environ["SLURM_JOB_END_TIME"]) - time.time()
    elif job := os.environ.get("SLURM_JOB_ID"):
        try:
            command = ["squeue", "--noheader", "--jobs", job, "--format", "%A %L"]
            listing = subprocess.run(command, capture_output=True, text=True, timeout=20, check=True).stdout
        except (OSError, subprocess.SubprocessError):
            return None
        # The last task of an array has the array's own id, and squeue then lists them all.
        left = parse_duration(dict(line.split() for line in listing.splitlines()).get(job, ""))
    return left


def checkpoint_margin(seconds_left: float) -> float:
    return min(max(0.05 * seconds_left, 10), 120)


def parse_duration(text: str) -> float | None:
    """Seconds from 90, 90s, 30m, 1.5h, 2d, 1h30m, or SLURM's [[days-]hours:]minutes:seconds. None for other text."""
    text = text.strip().lower()
    if found := re.fullmatch(r"(?:(?:(\d+)-)?(\d+):)?(\d+):(\d+)", text):
        return sum(int(part or 0) * unit for part, unit in zip(found.groups(), (86400, 3600, 60, 1), strict=True))
    term = r"(\d+(?:\.\d+)?) ?(s|min|m|h|d|$)"
    if not re.fullmatch(f"(?:{term})+", text):
        return None
    units = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
    return sum(float(number) * units[unit] for number, unit in re.findall(term, text))


def _number(*names: str) -> int:
    return next((int(os.environ[name]) for name in names if os.environ.get(name, "").isdecimal()), 0)
