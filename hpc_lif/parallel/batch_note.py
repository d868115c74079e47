"""What the ranks tell the batch script, in the file that HPC_LIF_NOTE names.

srun's own status cannot be trusted with it: that is the worst of any rank's, a killed one included. Rank 0's note is
one line: "starting" or "working"; then "-", "lost" or the exit status; then a count that rises while it lives. Another
rank writes only if an error ends it before rank 0 can know, and then to that name with ".error" added.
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
        self._name = os.environ.get("HPC_LIF_NOTE")
        self._is_kept = bool(self._name) and launched_rank() == 0
        self._stage, self._verdict = "starting", "-"
        self._count, self._writing = itertools.count(), threading.Lock()
        self._write()
        self._heart = Repeater(self._write) if self._is_kept else None

    def work_begins(self) -> None:
        self._stage = "working"
        self._write()

    def end(self, verdict: int | str) -> None:
        """Only the first verdict counts."""
        if self._heart and self._verdict == "-":
            self._verdict = str(verdict)
            self._write()
            self._heart.end()

    def report_error(self, status: int) -> None:
        """From any rank. Starting again would not help."""
        if self._name:
            with contextlib.suppress(OSError):
                Path(f"{self._name}.error").write_text(f"{status:d}\n")

    def _write(self) -> None:
        if self._is_kept:
            with self._writing, contextlib.suppress(OSError):
                draft = Path(f"{self._name}.draft")
                draft.write_text(f"{self._stage} {self._verdict} {next(self._count)}\n")
                draft.replace(str(self._name))
