"""The reasons to stop at a checkpoint: a signal, or the end of the time budget."""

import math
import signal
import time
from typing import Any

_REPEAT_SECONDS = 1.0  # a launcher may pass one Ctrl-C on twice


class StopRequest:
    def __init__(self) -> None:
        self.started = time.monotonic()
        self.deadline = math.inf
        self.signalled: str | None = None
        self._signalled_at = math.inf

    def listen(self) -> None:
        for number in (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._note)

    @property
    def reason(self) -> str | None:
        return self.signalled or ("the time budget" if time.monotonic() >= self.deadline else None)

    def _note(self, number: int, _: Any) -> None:
        if number == signal.SIGINT and time.monotonic() > self._signalled_at + _REPEAT_SECONDS:
            signal.signal(number, signal.SIG_DFL)  # a second Ctrl-C ends at once
            signal.raise_signal(number)
        self.signalled = signal.Signals(number).name
        self._signalled_at = min(self._signalled_at, time.monotonic())
