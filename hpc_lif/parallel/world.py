"""The ranks, and messages between them. Only this module imports mpi4py, and only under a launcher."""

import socket
import time
from collections.abc import Callable, Iterator
from typing import Any, NoReturn, TypeVar

from hpc_lif.errors import InputError
from hpc_lif.parallel.launcher import launched_size

Value = TypeVar("Value")
_SHORTEST_NAP, _LONGEST_NAP = 2e-5, 4e-3


def naps() -> Iterator[float]:
    """Lengthening pauses for a wait. MPI's own waits spin, and would take a core from a rank that simulates."""
    nap = _SHORTEST_NAP
    while True:
        yield nap
        nap = min(1.3 * nap, _LONGEST_NAP)


def wait_for(condition: Callable[[], Value | None]) -> Value:
    pauses = naps()
    while not (value := condition()):
        time.sleep(next(pauses))
    return value


def load_mpi() -> Any:
    import mpi4py

    mpi4py.rc.thread_level = "funneled"  # rank 0 simulates in a second thread, which makes no MPI calls
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        raise InputError(
            "no MPI library was found: load your site's MPI module, or install the extra hpc-lif[mpich]"
        ) from None
    return MPI


class World:
    """A lone process needs no MPI library."""

    def __init__(self, needs_mpi: bool = False) -> None:
        started = launched_size()
        self._mpi: Any = load_mpi() if needs_mpi or started != 1 else None
        self.communicator: Any = None
        self.rank, self.size = 0, 1
        if self._mpi:
            self.communicator = self._mpi.COMM_WORLD
            self.rank, self.size = self.communicator.rank, self.communicator.size
        if self._mpi and self.size == 1 and (started or 1) > 1:
            raise InputError(
                f"{started} processes were started, but each believes that it is alone: the launcher does not "
                f"belong to the MPI library in use ({self._mpi.get_vendor()[0]}). Use that library's mpiexec, or srun "
                "with --mpi=pmi2 for MPICH and --mpi=pmix for Open MPI. `hpc-lif doctor` tells more"
            )

    def barrier(self) -> None:
        if self.size > 1:
            wait_for(self.communicator.Ibarrier().Test)

    def broadcast(self, value: Any = None) -> Any:
        """Rank 0's, however long it takes to have one."""
        self.barrier()
        return self.communicator.bcast(value) if self.size > 1 else value

    def gather_all(self, value: Value) -> list[Value]:
        self.barrier()
        return self.communicator.allgather(value) if self.size > 1 else [value]

    def is_first_on_host(self) -> bool:
        return self.gather_all(socket.gethostname()).index(socket.gethostname()) == self.rank

    def send(self, rank: int, message: Any) -> None:
        self.communicator.send(message, rank)

    def poll(self) -> tuple[int, Any] | None:
        """The sender and content of a message, if one has come."""
        if self.size == 1 or not self._mpi:
            return None
        status = self._mpi.Status()
        # A probe looks first and makes progress afterwards, so only a second one sees what has just come.
        message = self.communicator.improbe(status=status) or self.communicator.improbe(status=status)
        return (status.source, message.recv()) if message else None

    def abort(self, code: int) -> NoReturn:
        if self.size > 1:
            self.communicator.Abort(code)
        raise SystemExit(code)
