"""OUT.h5.work: the lease and the checkpoints of an unfinished run."""

import contextlib
import shutil
from pathlib import Path

from hpc_lif.errors import InputError
from hpc_lif.execution.lease import Attempt, Lease

_KEPT = ("*.npz", "*.deaths")  # for the next run: checkpoints, and the tasks under which ranks have died


class WorkFolder:
    def __init__(self, output: Path) -> None:
        self.output = output
        self.path = output.with_name(output.name + ".work")
        self.lease = Lease(self.path)

    def acquire(self, attempt: Attempt | None = None) -> None:
        """Become the only run on this output."""
        if not self.lease.acquire(attempt):
            holder = self.lease.holder()
            where = f" (process {holder['pid']} on {holder['host']})" if holder else ""
            raise InputError(f"{self.output}: another run is writing it{where}; wait for it, or choose another output")

    def check(self) -> None:
        """Raises LeaseLost if this run may no longer write."""
        self.lease.check()

    def release(self) -> None:
        """Leaves the folder only if it has something for the next run."""
        with contextlib.suppress(OSError):
            self.check()
            for path in self.path.iterdir():
                if not (self.lease.owns(path) or any(map(path.match, _KEPT))):
                    shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
        if self.lease.release():
            with contextlib.suppress(OSError):
                self.path.rmdir()

    def clear(self, *patterns: str) -> None:
        self.check()
        for pattern in patterns or _KEPT:
            for path in self.path.glob(pattern):
                path.unlink(missing_ok=True)

    def is_active(self) -> bool:
        return self.lease.is_held()
