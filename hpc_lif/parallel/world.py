"""The ranks, and how each knows that the others live. A lone process needs no MPI library.

Each rank sends heartbeats to rank 0, which answers them. Threads of their own do that, so a rank that computes,
compiles or reads is heard all the same. Every wait polls, and ends in RankLost if the heartbeats stop.
"""

import atexit
import contextlib
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, NoReturn, TypeVar

from hpc_lif.execution.patience import Repeater, patience
from hpc_lif.parallel.cores import most_threads, own_cores
from hpc_lif.parallel.exits import Exit
from hpc_lif.parallel.launcher import launched_rank, launched_size, mismatch_advice
from hpc_lif.parallel.library import LaunchError, start_mpi, unname_shared_memory
from hpc_lif.parallel.post import HEARTBEAT, WORK, Post
from hpc_lif.parallel.stop import StopRequest
from hpc_lif.parallel.watch import START, Watch

Value = TypeVar("Value")
_SHORTEST_NAP, _LONGEST_NAP = 2e-5, 4e-3
_LONG_WAIT_SHARE, _LONG_WAIT_NAP = 0.1, 0.1  # a long wait ends at most a tenth, and so many seconds, late
_ANSWER_SECONDS = 0.02
_LAST_SECONDS = 5  # for tidying up before an abort, and again for the abort itself


class RankLost(Exception):
    """The ranks can no longer act together."""


def naps() -> Iterator[float]:
    """Lengthening pauses for a wait. MPI's own waits spin, and would take a core from a rank that simulates."""
    nap = _SHORTEST_NAP
    while True:
        yield nap
        nap = min(1.3 * nap, _LONGEST_NAP)


class World:
    def __init__(self, needs_mpi: bool = False, stop: StopRequest | None = None) -> None:
        started = launched_size()
        self.rank, self.size = 0, 1
        self.communicator: Any = None
        self.before_abort: list[Callable[[], None]] = []
        self._stop = stop or StopRequest()
        self._turn = threading.RLock()  # to call MPI
        self._heart: Repeater | None = None
        self._present: set[int] = set()  # the ranks that this one exchanges heartbeats with
        self._held: dict[int, list[Any]] = {}  # messages for ranks that have missed their heartbeats
        self.watch = Watch(launched_rank(), self._stop, self._give_up)
        try:
            if needs_mpi or started != 1:
                self._join(started)
        except BaseException:
            self.watch.end()
            raise
        self.watch.rank, self.watch.is_starting = self.rank, False
        if self.size > 1:
            self._present = set(range(1, self.size)) if self.rank == 0 else {0}
            self.watch.hear(self._present)
            self._heart = Repeater(self._beat) if self.rank else Repeater(self._answer, _ANSWER_SECONDS)
        try:
            places = self.gather_all((socket.gethostname(), own_cores()))
        except RankLost:
            self._give_up(f"stopped by {self._stop.loss}")
        self.hosts = [host for host, _ in places]
        of_host = [cores for host, cores in places if host == self.hosts[self.rank]]
        self.most_threads = most_threads(places[self.rank][1], of_host)
        self.watch.hosts = dict(enumerate(self.hosts))
        if self.communicator:
            unname_shared_memory()

    @property
    def is_first_on_host(self) -> bool:
        return self.hosts.index(self.hosts[self.rank]) == self.rank

    def wait_for(self, condition: Callable[[], Value | None]) -> Value:
        pauses, began = naps(), time.monotonic()
        while not (value := condition()):
            if self.watch.lost:
                raise RankLost
            # Many ranks that poll often would take the cores from the one that they wait for.
            time.sleep(max(next(pauses), min(_LONG_WAIT_SHARE * (time.monotonic() - began), _LONG_WAIT_NAP)))
        return value

    def barrier(self) -> None:
        if self.size > 1:
            self._together(self._post.barrier())

    def broadcast(self, value: Any = None) -> Any:
        """Rank 0's, however long it takes to have one."""
        return self._together(self._post.broadcast(value)) if self.size > 1 else value

    def gather(self, value: Value) -> list[Value]:
        """Empty on the ranks other than 0."""
        return self._together(self._post.gather(value)) if self.size > 1 else [value]

    def gather_all(self, value: Value) -> list[Value]:
        return self.broadcast(self.gather(value))

    def send(self, rank: int, message: Any) -> None:
        """Returns at once. A message to a silent rank waits until that is heard again."""
        with contextlib.suppress(RankLost), self.calling_mpi():
            if rank in self._held or self.watch.is_silent(rank):
                self._held.setdefault(rank, []).append(message)
            else:
                self._post.send(rank, message, WORK)

    def poll(self) -> tuple[int, Any] | None:
        """The sender and content of a message, if one has come."""
        if self.size > 1:
            with contextlib.suppress(RankLost), self.calling_mpi():
                return self._post.receive(WORK)
        return None

    def is_receiving(self) -> bool:
        return self.size > 1 and self._post.is_receiving()

    @contextlib.contextmanager
    def calling_mpi(self) -> Iterator[None]:
        while not self._turn.acquire(timeout=0.1):
            if self.watch.lost:
                raise RankLost
        try:
            yield
        except self._mpi.Exception as error:
            why = " ".join(str(error).split())[:200]
            self.watch.lose(self._present, f"a failure of MPI on {self.watch.name([self.rank])} ({why})")
            raise RankLost from None
        finally:
            self._turn.release()

    @contextlib.contextmanager
    def calling_together(self) -> Iterator[None]:
        """For a library's collective call, which may stop all threads. If it hangs, SIGALRM ends the process."""
        self.barrier()
        signal.alarm(START * patience())
        try:
            with self.calling_mpi():
                yield
        finally:
            signal.alarm(0)

    def leave(self) -> None:
        """In good order, together with all other ranks: MPI wants every message to be received."""
        if self._heart:
            self._heart.end()
            with self.calling_mpi():
                for rank in range(1, self.size) if self.rank == 0 else [0]:
                    self._post.send(rank, False, HEARTBEAT)
            self.wait_for(self._have_all_left)
            atexit.register(signal.alarm, patience())  # MPI_Finalize comes last of all, and waits for every rank
        self.watch.end()

    def abort(self, code: int) -> NoReturn:
        """Ends all ranks that the launcher can reach, frozen ones too. From any thread."""
        signal.alarm(2 * _LAST_SECONDS)
        tidying = threading.Thread(target=self._tidy_up, daemon=True)
        tidying.start()
        tidying.join(_LAST_SECONDS)
        if self.size > 1:
            time.sleep(0.2)  # for the launcher to pass the last message on
            self._turn.acquire(timeout=1)
            self.communicator.Abort(code)
        os._exit(code)

    def _join(self, started: int | None) -> None:
        self._mpi = start_mpi()
        self.communicator, self._post = self._mpi.COMM_WORLD, Post(self._mpi)
        self.rank, self.size = self.communicator.rank, self.communicator.size
        if self.size == 1 and (started or 1) > 1:
            vendor = self._mpi.get_vendor()[0]
            raise LaunchError(
                f"{started} processes were started, but each believes that it is alone: the launcher does not belong "
                f"to the MPI library in use ({vendor}). {mismatch_advice(vendor)}. `hpc-lif doctor` tells more"
            )

    def _together(self, steps: Any) -> Any:
        def is_complete() -> bool:
            with self.calling_mpi():
                return bool(request.Test())

        while True:
            with self.calling_mpi():
                try:
                    request = next(steps)
                except StopIteration as end:
                    return end.value
            self.wait_for(is_complete)

    def _beat(self) -> None:
        with contextlib.suppress(RankLost), self.calling_mpi():
            self._listen(False)
            if self._present and not self.watch.lost:  # a rank that hangs falls silent
                self._post.send(0, self._stop.signalled or True, HEARTBEAT)

    def _answer(self) -> None:
        """Rank 0 sends only to ranks that it has just heard: some libraries crash on a send to a dead one."""
        with contextlib.suppress(RankLost), self.calling_mpi():
            self._listen(0 not in self.watch.lost)

    def _listen(self, answers: bool) -> None:
        while beat := self._post.receive(HEARTBEAT):
            rank, stays = beat
            self.watch.hear([rank])
            for message in self._held.pop(rank, []):
                self._post.send(rank, message, WORK)
            if isinstance(stays, str):  # a rank that is idle has no other way to pass its signal on
                self._stop.signalled = self._stop.signalled or stays
            if stays and answers:
                self._post.send(rank, True, HEARTBEAT)
            if not stays:
                self._present.discard(rank)
                self.watch.forget(rank)

    def _have_all_left(self) -> bool:
        with self.calling_mpi():
            self._listen(False)
            return not self._present and self._post.is_sent()

    def _give_up(self, why: str) -> NoReturn:
        if self.rank and not self.watch.lost:
            time.sleep(_LAST_SECONDS)  # rank 0 has the same reason, and something to tidy up
        os.write(2, f"{why}; the same command continues the run\n".encode())
        self.abort(Exit.STOPPED)

    def _tidy_up(self) -> None:
        sys.stdout.flush()
        sys.stderr.flush()
        for action in self.before_abort:
            with contextlib.suppress(OSError):
                action()
