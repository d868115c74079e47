"""What rank 0 tells the batch script, in the file that HPC_LIF_NOTE names.

srun's own status cannot be trusted with it: that is the worst of any rank's, a killed one included. The note is one
line: "starting" or "working"; then "-", "lost" or the exit status; then a count that rises while rank 0 lives.
"""

import contextlib
import itertools
import os
import threading
from pathlib import Path

from hpc_lif.execution.patience import Repeater
from hpc_lif.parallel.launcher import launched_rank


class BatchNote:
    def __init__(self) -> None:
        name = os.environ.get("HPC_LIF_NOTE")
        self._path = Path(name) if name and launched_rank() == 0 else None
        self._stage, self._verdict = "starting", "-"
        self._count, self._writing = itertools.count(), threading.Lock()
        self._write()
        self._heart = Repeater(self._write) if self._path else None

    def work_begins(self) -> None:
        self._stage = "working"
        self._write()

    def end(self, verdict: int | str) -> None:
        """Only the first verdict counts."""
        if self._heart and self._verdict == "-":
            self._verdict = str(verdict)
            self._write()
            self._heart.end()

    def _write(self) -> None:
        if self._path:
            with self._writing, contextlib.suppress(OSError):
                draft = self._path.with_name(self._path.name + ".draft")
                draft.write_text(f"{self._stage} {self._verdict} {next(self._count)}\n")
                draft.replace(self._path)
