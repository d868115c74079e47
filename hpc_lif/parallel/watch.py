"""The thread that notices lost ranks, and ends this one if nothing else does. It calls neither MPI nor the disk.

It counts only time in which it runs itself, so that a job which is suspended as a whole loses nobody.
"""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator

from hpc_lif.execution.patience import HEARTBEAT_SECONDS, Repeater, patience
from hpc_lif.parallel.stop import StopRequest

# In units of the patience.
START = 4  # for all ranks to join MPI
STOPPING = 4  # from a signal to a checkpoint
STALL = 10  # for a thread that should work to use any processor time
WINDING_UP = 2  # from a loss to the end
_SILENT_SECONDS = 3 * HEARTBEAT_SECONDS
_SIGNALLED_START_SECONDS = 3.0


class Watch:
    def __init__(self, rank: int, stop: StopRequest, give_up: Callable[[str], None]) -> None:
        self.rank = rank
        self.lost: frozenset[int] = frozenset()  # with this rank itself, if it hangs
        self.hosts: dict[int, str] = {}
        self.is_starting = True
        self._stop, self._give_up, self._patience = stop, give_up, patience()
        self._now, self._looked = 0.0, time.monotonic()
        self._heard: dict[int, float] = {}
        self._working: dict[int, tuple[int, int, float]] = {}  # by thread: its clock, last reading, and when it moved
        self._lost_at = self._signalled_at = math.inf
        self._lock = threading.RLock()
        self._repeater = Repeater(self._look, HEARTBEAT_SECONDS / 4)

    def hear(self, ranks: Iterable[int]) -> None:
        with self._lock:
            self._heard |= dict.fromkeys(ranks, self._now)

    def forget(self, rank: int) -> None:
        with self._lock:
            self._heard.pop(rank, None)

    def silences(self) -> dict[int, float]:
        """Of the ranks that have missed some heartbeats."""
        with self._lock:
            return {rank: self._now - at for rank, at in self._heard.items() if self._now - at > _SILENT_SECONDS}

    def is_silent(self, rank: int) -> bool:
        return self._now - self._heard.get(rank, self._now) > _SILENT_SECONDS

    def lose(self, ranks: Iterable[int], why: str) -> None:
        with self._lock:
            self._stop.loss = self._stop.loss or why
            self.lost |= set(ranks)
            self._lost_at = min(self._lost_at, self._now)

    @contextlib.contextmanager
    def expecting_work(self) -> Iterator[None]:
        """The calling thread computes or polls. If it takes no processor time, it hangs, as on a dead file server."""
        thread = threading.get_ident()
        if hasattr(time, "pthread_getcpuclockid"):
            with self._lock:
                self._working[thread] = time.pthread_getcpuclockid(thread), -1, self._now
        try:
            yield
        finally:
            with self._lock:
                self._working.pop(thread, None)

    def end(self) -> None:
        self._repeater.end()

    def name(self, ranks: list[int]) -> str:
        hosts = sorted({self.hosts[rank] for rank in ranks if rank in self.hosts})
        who = f"rank {ranks[0]}" + (f" and {len(ranks) - 1} more" if len(ranks) > 1 else "")
        return f"{who} on {', '.join(hosts[:4])}" if hosts else who

    def _look(self) -> None:
        looked, self._looked = self._looked, time.monotonic()
        self._now += min(self._looked - looked, HEARTBEAT_SECONDS)
        self._stop.catch_up()
        if self._stop.signalled:
            self._signalled_at = min(self._signalled_at, self._now)
        silences = self.silences()
        if max(silences.values(), default=0) > self._patience:
            # The ranks of one host fall silent within a heartbeat of each other.
            silent = sorted(rank for rank, seconds in silences.items() if seconds > self._patience - HEARTBEAT_SECONDS)
            self.lose(silent, f"the loss of {self.name(silent)}, silent for {self._patience} s")
        if self._longest_stall() > STALL * self._patience:
            self.lose([self.rank], f"{self.name([self.rank])}, which has hung for {STALL * self._patience} s")
        if why := self._reason_to_give_up():
            self._give_up(why)

    def _longest_stall(self) -> float:
        with self._lock:
            for thread, (clock, used, _) in self._working.items():
                if (reading := time.clock_gettime_ns(clock)) != used:
                    self._working[thread] = clock, reading, self._now
            return max((self._now - moved for _, _, moved in self._working.values()), default=0.0)

    def _reason_to_give_up(self) -> str | None:
        stop, since_signal = self._stop, self._now - self._signalled_at
        if self.is_starting and since_signal > _SIGNALLED_START_SECONDS:
            return f"stopped by {stop.signalled} before all ranks had started"
        if self.is_starting and self._now > START * self._patience:
            return f"not all ranks had started after {START * self._patience} s: one has died, or cannot be reached"
        if self._now - self._lost_at > WINDING_UP * self._patience:
            return f"stopped by {stop.loss}"
        if since_signal > STOPPING * self._patience or (stop.asked and time.monotonic() > stop.last_moment):
            return f"stopped by {stop.asked} before every task had reached a checkpoint"
        return None
