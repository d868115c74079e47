"""The right to write an output, which one run holds at a time.

A lock alone cannot give it: some file systems have none, some lock within one host only, and a frozen host keeps its
locks. So the holder also names itself in a file, and shows that it lives by a heartbeat. A silent holder is replaced.
It may wake up later, which is why every rank looks at the name before it writes.
"""

import contextlib
import errno
import fcntl
import json
import os
import secrets
import socket
import time
from pathlib import Path
from typing import IO, Any, NamedTuple

import psutil

from hpc_lif.execution.patience import HEARTBEAT_SECONDS, Repeater, patience

_BRIEFLY = 3 * HEARTBEAT_SECONDS  # enough to see a heartbeat, or for ranks that were just killed to be gone


class Attempt(NamedTuple):
    """One start of a batch job's run. Of two with the same job, the greater comes later."""

    job: str
    requeues: int
    restarts: int  # within the allocation


class LeaseLost(OSError):
    """Nothing more may be written."""


class Lease:
    def __init__(self, folder: Path) -> None:
        self.token = ""  # the holder's; the other ranks are told it
        self.progress: dict[str, Any] = {}  # goes out with each heartbeat
        self._folder = folder
        self._lock_path, self._name_path, self._beat_path = folder / "lock", folder / "lease", folder / "progress.json"
        self._lock: IO[str] | None = None
        self._about: dict[str, Any] = {}
        self._heart: Repeater | None = None

    def acquire(self, attempt: Attempt | None) -> bool:
        """False if another run is writing."""
        began = changed = time.monotonic()
        first = last = self.heartbeat()
        while True:
            is_locked_out, holder, now = not self._try_lock(), self.holder(), time.monotonic()
            if (beat := self.heartbeat()) != last:
                last, changed = beat, now
            quiet, lives = now - changed, self._lives_here(holder, self._lock is not None)
            beats_elsewhere = lives is None and beat not in ({}, first)
            if attempt and _comes_after(attempt, holder):  # SLURM has given it up; it may still save its checkpoints
                may_take = lives is False or quiet > _BRIEFLY or now - began > 2 * patience()
            elif lives or beats_elsewhere or (is_locked_out and (lives is False or not holder)):
                if now - began > _BRIEFLY:
                    self._unlock()
                    return False
                may_take = False
            else:  # clocks may differ, so an old heartbeat is watched too
                is_old = quiet > patience() or (quiet > _BRIEFLY and self.silent_seconds() > patience())
                may_take = lives is False or not (holder or self._name_path.exists()) or is_old
            if may_take and self._take(attempt, is_locked_out, holder):
                return True
            time.sleep(0.05)

    def check(self) -> None:
        if _read(self._name_path, FileNotFoundError).get("token") != self.token:
            raise LeaseLost(f"another run has taken over {self._folder}, or that folder was removed")

    def is_ours(self) -> bool:
        return _read(self._name_path).get("token") == self.token

    def release(self) -> bool:
        """Whether it was still ours."""
        if self._heart:
            self._heart.end()
        if is_ours := self.is_ours():
            for path in (self._beat_path.with_suffix(".beat"), self._beat_path, self._name_path, self._lock_path):
                path.unlink(missing_ok=True)
        self._unlock()
        return is_ours

    def owns(self, path: Path) -> bool:
        return path in (self._beat_path, self._name_path, self._lock_path) or path.suffix == ".beat"

    def is_held(self) -> bool:
        holder, is_unlocked = self.holder(), False
        with contextlib.suppress(OSError), self._lock_path.open() as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
                is_unlocked = True
            except BlockingIOError:
                if not holder or holder["host"] == socket.gethostname():
                    return True
        lives = self._lives_here(holder, is_unlocked)
        return bool(holder) and self.silent_seconds() < patience() if lives is None else lives

    def holder(self) -> dict[str, Any]:
        return _read(self._name_path) or self.heartbeat()  # earlier versions wrote only the heartbeat

    def heartbeat(self) -> dict[str, Any]:
        return _read(self._beat_path)

    def silent_seconds(self) -> float:
        return max(time.time() - (self.heartbeat() or self.holder()).get("time", 0), 0.0)

    def _take(self, attempt: Attempt | None, is_locked_out: bool, holder: dict[str, Any]) -> bool:
        if self.holder() != holder:
            return False
        if is_locked_out:  # the old holder keeps its lock, on a file that no longer counts
            self._lock_path.unlink(missing_ok=True)
            self._try_lock()
        self.token = secrets.token_hex(8)
        self._about = {
            "host": socket.gethostname(),
            "pid": os.getpid(),
            "born": psutil.Process().create_time(),
            "locked": self._lock is not None,
        }
        name = json.dumps(self._about | {"token": self.token, "attempt": attempt, "time": time.time()})
        if replaces := bool(holder) or self._is_nameless():
            self._name_path.unlink(missing_ok=True)
        try:
            with self._name_path.open("x") as file:
                file.write(name)
        except (FileExistsError, FileNotFoundError):
            return False
        if replaces and not (self._lock and holder.get("host") == socket.gethostname()):
            time.sleep(HEARTBEAT_SECONDS)  # two runs may have replaced the holder at once: the later one stays
            if self.holder().get("token") != self.token:
                return False
        self._beat()
        self._heart = Repeater(self._beat)
        return True

    def _is_nameless(self) -> bool:
        """Its writer was killed as it made the file."""
        with contextlib.suppress(FileNotFoundError):
            return time.time() - self._name_path.stat().st_mtime > _BRIEFLY and not _read(self._name_path)
        return False

    def _beat(self) -> None:
        # A heartbeat that cannot be written is only a silence: the next result or checkpoint reports the cause.
        with contextlib.suppress(OSError):
            self.check()
            draft = self._beat_path.with_suffix(".beat")
            draft.write_text(json.dumps(self.progress | self._about | {"time": time.time()}))
            draft.replace(self._beat_path)

    def _try_lock(self) -> bool:
        """False if another process has the lock. True also if there are no locks here."""
        self._unlock()
        self._folder.mkdir(parents=True, exist_ok=True)
        try:
            lock = self._lock_path.open("a")
        except FileNotFoundError:  # a run that was just ending has removed the folder
            return False
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            is_current = os.path.samestat(os.fstat(lock.fileno()), self._lock_path.stat())
        except OSError as error:  # file systems have many ways to say that they cannot lock
            lock.close()
            return error.errno not in (errno.EWOULDBLOCK, errno.ENOENT)
        self._lock = lock
        if not is_current:
            self._unlock()
        return is_current

    def _unlock(self) -> None:
        if self._lock:
            self._lock.close()
        self._lock = None

    @staticmethod
    def _lives_here(holder: dict[str, Any], lock_is_free: bool) -> bool | None:
        """None for a holder on another host, of which only its heartbeat can tell."""
        if holder.get("host") != socket.gethostname():
            return None
        if holder["locked"] and lock_is_free:
            return False
        try:
            process = psutil.Process(holder["pid"])
            is_same = abs(process.create_time() - holder.get("born", process.create_time())) < 2
            return is_same and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False
        except psutil.AccessDenied:
            return None


def _comes_after(attempt: Attempt, holder: dict[str, Any]) -> bool:
    theirs = holder.get("attempt")
    return bool(theirs and theirs[0] == attempt.job and tuple(theirs) < attempt)


def _read(path: Path, forgiven: type[OSError] = OSError) -> dict[str, Any]:
    try:
        return json.loads(path.read_text())
    except (ValueError, forgiven):
        return {}
