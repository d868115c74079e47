"""Loading and starting the MPI library. Only this module imports mpi4py."""

import contextlib
import ctypes
import re
import sys
from pathlib import Path
from typing import Any

from hpc_lif.errors import InputError


class LaunchError(InputError):
    """A fault that all ranks of a host find alike, so that one of them is enough to report it."""


def load_mpi() -> Any:
    """Without starting it."""
    import mpi4py

    if "mpi4py.MPI" not in sys.modules:
        mpi4py.rc.initialize, mpi4py.rc.finalize = False, True
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        tried = "; ".join(_informative(str(error).splitlines()))
        raise LaunchError(
            "no MPI library was found: load your site's MPI module (on HPE Cray, cray-mpich-abi), or install the extra "
            f"hpc-lif[mpich]. The loader says: {tried}"
        ) from None
    return MPI


def start_mpi() -> Any:
    """Returns when all ranks have called it. Threads may then take turns to call MPI."""
    mpi = load_mpi()
    if not mpi.Is_initialized():
        # Through ctypes, which lets other threads run meanwhile: if a rank has died, this never returns.
        granted = ctypes.c_int()
        ctypes.CDLL(mpi.__file__).MPI_Init_thread(None, None, mpi.THREAD_SERIALIZED, ctypes.byref(granted))
        for communicator in (mpi.COMM_WORLD, mpi.COMM_SELF):
            communicator.Set_errhandler(mpi.ERRORS_RETURN)
    if mpi.Query_thread() < mpi.THREAD_SERIALIZED and mpi.COMM_WORLD.size > 1:
        raise LaunchError(f"this {mpi.get_vendor()[0]} was built without MPI_THREAD_SERIALIZED: load another")
    return mpi


def unname_shared_memory() -> None:
    """Once all ranks have attached it. MPICH names its segment after the job and step, and leaves it if it is killed.

    A requeued job has the same numbers, and would hang on finding it.
    """
    with contextlib.suppress(OSError):
        for name in set(re.findall(r"/dev/shm/mpich_shm_\w+$", Path("/proc/self/maps").read_text(), re.MULTILINE)):
            Path(name).unlink(missing_ok=True)


def _informative(lines: list[str]) -> list[str]:
    """Most places that were tried just have no library. One that is there and fails to load tells more."""
    absent = re.compile(r"(\S*/)?libmpi\.so[.\d]*: cannot open shared object file: No such file|cannot load MPI")
    return [line for line in lines if not absent.match(line)] or lines[-3:]
