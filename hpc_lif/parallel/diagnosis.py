"""The checks of `hpc-lif doctor`."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from hpc_lif.compiled.cache import cache_directory
from hpc_lif.errors import InputError
from hpc_lif.parallel.exits import Exit
from hpc_lif.parallel.launcher import launched_size
from hpc_lif.parallel.library import load_mpi
from hpc_lif.parallel.world import RankLost, World

# In a process of its own, as a library that does not suit its launcher may abort.
_PROBE = (
    "from hpc_lif.parallel.library import start_mpi; mpi = start_mpi(); name, version = mpi.get_vendor(); "
    "print(f\"{mpi.COMM_WORLD.size} {name} {'.'.join(map(str, version))}\\n\", end='')"
)


class Check(NamedTuple):
    verdict: str  # "ok", "note" or "problem"
    subject: str
    finding: str
    advice: str = ""


def diagnose() -> list[Check]:
    if launched_size() == 1:
        return [*_mpi_from_outside(), *_this_host()]
    try:
        world = World()
    except InputError as error:
        return [Check("problem", "launcher", str(error).removesuffix(". `hpc-lif doctor` tells more")), *_this_host()]
    try:
        by_rank = world.gather(_this_host() if world.is_first_on_host else [])
        world.leave()
    except RankLost:
        print(f"problem {'launcher':15}{world.watch.name(sorted(world.watch.lost))} fell silent")
        world.abort(Exit.SOME_FAILED)
    hosts = len(set(world.hosts))
    reach = f"{world.size} ranks reach each other" + f", on {hosts} hosts" * (hosts > 1)
    return [
        Check("ok", "MPI library", load_mpi().get_vendor()[0]),
        Check("ok", "launcher", reach),
        *_merged(by_rank, world.hosts),
    ]


def _this_host() -> list[Check]:
    return [_parallel_hdf5(), _vector_instructions(), _compile_cache()]


def _merged(by_rank: list[list[Check]], hosts: list[str]) -> list[Check]:
    """The first host's findings, and those of other hosts that differ from them."""
    found: dict[Check, str] = {}
    for checks, host in zip(by_rank, hosts, strict=False):
        for check in checks:
            found.setdefault(check, host)
    return [
        check if host == hosts[0] else check._replace(finding=f"on {host}: {check.finding}")
        for check, host in found.items()
    ]


def _mpi_from_outside() -> list[Check]:
    alone, complaint = _probe([])
    if not alone:
        advice = (
            "One rank works without. For more, load your site's MPI module (on HPE Cray, cray-mpich-abi), "
            "or install the extra hpc-lif[mpich]."
        )
        _, missing, said = complaint.partition("The loader says: ")
        finding = f"none found: {said}" if missing else f"it does not start without a launcher: {complaint}"
        return [Check("note", "MPI library", finding, advice if missing else "Try `srun -n 2 hpc-lif doctor`.")]
    library = Check("ok", "MPI library", alone[0].partition(" ")[2])
    if shutil.which("srun") and (Path(sys.prefix) / "bin" / "hydra_pmi_proxy").exists():
        advice = "It hides the site's MPI and may not use its fast network: on a cluster, `pip uninstall mpich`."
        library = Check("note", "MPI library", f"{library.finding}, from the mpich wheel", advice)
    beside_python = shutil.which("mpiexec", path=Path(sys.executable).parent)
    mpiexec = shutil.which("mpiexec") or beside_python
    if mpiexec is None:
        return [library, Check("note", "launcher", "no mpiexec", "Under SLURM, try `srun -n 2 hpc-lif doctor`.")]
    pair, complaint = _probe([mpiexec, "-n", "2"])
    if [line.split()[0] for line in pair] == ["2", "2"]:
        return [library, Check("ok", "launcher", f"{mpiexec} starts two ranks that reach each other")]
    other = beside_python if beside_python not in (None, mpiexec) else "the mpiexec that came with this MPI library"
    finding = f"{mpiexec} fails to start two ranks together" + f": {complaint}" * bool(complaint)
    return [library, Check("problem", "launcher", finding, f"Use {other}.")]


def _probe(launcher: list[str]) -> tuple[list[str], str]:
    """A line from each rank; or none, and the last line of the complaint."""
    try:
        command = [*launcher, sys.executable, "-c", _PROBE]
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=30, check=True)
    except subprocess.CalledProcessError as error:
        return [], next((line for line in reversed(error.stderr.splitlines()) if line.strip(" -=")), "")
    except subprocess.TimeoutExpired:
        return [], "it hangs"
    except OSError as error:
        return [], str(error)
    return [line for line in done.stdout.splitlines() if line[:1].isdigit()], ""


def _parallel_hdf5() -> Check:
    from hpc_lif.results.writer import has_parallel_hdf5

    if has_parallel_hdf5():
        return Check("ok", "parallel HDF5", "h5py has the mpio driver, so every rank writes its own results")
    advice = "That suffices for most jobs. For all ranks to write, build h5py with MPI: `make parallel-env`."
    return Check("note", "parallel HDF5", "h5py is serial, so rank 0 writes all results", advice)


def _vector_instructions() -> Check:
    from llvmlite.binding import get_host_cpu_features, get_host_cpu_name

    if forced := os.environ.get("NUMBA_CPU_NAME"):
        return Check("note", "processor", f"NUMBA_CPU_NAME sets it to {forced}", "Unset that for full speed.")
    features = get_host_cpu_features()
    for feature, name in (("avx512f", "AVX-512"), ("avx2", "AVX2"), ("neon", "NEON")):
        if features.get(feature):
            return Check("ok", "processor", f"{get_host_cpu_name()}, with {name}")
    return Check("note", "processor", "has no AVX2, AVX-512 or NEON", "It works, but newer nodes are much faster.")


def _compile_cache() -> Check:
    advice = "Set HPC_LIF_CACHE to a writable folder that all nodes see."
    if (directory := cache_directory()) is None:
        return Check("problem", "compile cache", "no writable place, so every rank compiles at every start", advice)
    finding = f"{directory}, with {len(list(directory.rglob('*.nbi')))} kernels"
    if directory.is_relative_to(tempfile.gettempdir()):
        return Check("note", "compile cache", f"{finding}, is temporary", advice)
    return Check("ok", "compile cache", finding)
