"""OUT.h5.work: the lock, progress note and checkpoints of an unfinished run."""

import contextlib
import errno
import fcntl
import json
import os
import shutil
import socket
import time
from pathlib import Path
from typing import IO, Any

from hpc_lif.errors import InputError

HEARTBEAT_SECONDS = 1.0
STALE_SECONDS = 15.0
_PATIENCE_SECONDS = 3.0  # for ranks that were just killed to be gone


class WorkFolder:
    def __init__(self, output: Path) -> None:
        self.output = output
        self.path = output.with_name(output.name + ".work")
        self._lock_path, self._progress_path = self.path / "lock", self.path / "progress.json"
        self._lock: IO[str] | None = None

    def acquire(self) -> None:
        """Become the only run on this output."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not self._try_lock():
            if time.monotonic() > deadline:
                raise self._in_use()
            time.sleep(0.05)
        # Some cluster file systems lock within one node only, or not at all. The progress note covers those.
        note = self.progress()
        while self._beats_elsewhere(note):
            time.sleep(HEARTBEAT_SECONDS)
            if (later := self.progress()) and later != note:
                raise self._in_use()
            note = later
        self.write_progress({})

    def release(self) -> None:
        """Leaves the folder only if it has checkpoints."""
        self._progress_path.unlink(missing_ok=True)
        if not any(self.path.glob("*.npz")):
            shutil.rmtree(self.path, ignore_errors=True)
        if self._lock:
            self._lock.close()
        with contextlib.suppress(OSError):  # NFS keeps a deleted file until it is closed
            self.path.rmdir()

    def clear(self, pattern: str = "*.npz") -> None:
        for path in self.path.glob(pattern):
            path.unlink(missing_ok=True)

    def is_active(self) -> bool:
        try:
            with self._lock_path.open() as lock:
                fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
        except OSError:
            pass
        return self._beats_elsewhere(self.progress())

    def write_progress(self, progress: dict[str, Any]) -> None:
        draft = self._progress_path.with_suffix(".draft")
        about = {"host": socket.gethostname(), "pid": os.getpid(), "time": time.time(), "locked": bool(self._lock)}
        draft.write_text(json.dumps(progress | about))
        draft.replace(self._progress_path)

    def progress(self) -> dict[str, Any]:
        try:
            return json.loads(self._progress_path.read_text())
        except (OSError, ValueError):
            return {}

    def _try_lock(self) -> bool:
        self.path.mkdir(parents=True, exist_ok=True)
        lock = self._lock_path.open("a")
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # A run that was just ending may have removed the file that was opened.
            is_current = os.path.samestat(os.fstat(lock.fileno()), self._lock_path.stat())
        except OSError as error:
            lock.close()
            return error.errno in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
        if is_current:
            self._lock = lock
        else:
            lock.close()
        return is_current

    @staticmethod
    def _beats_elsewhere(note: dict[str, Any]) -> bool:
        """Whether a run that the lock cannot show may be alive."""
        if not note or (note["locked"] and note["host"] == socket.gethostname()):
            return False
        return abs(time.time() - note["time"]) < STALE_SECONDS

    def _in_use(self) -> InputError:
        note = self.progress()
        where = f" (process {note['pid']} on {note['host']})" if note else ""
        return InputError(f"{self.output}: another run is writing it{where}; wait for it, or choose another output")
