"""The reasons to stop at a checkpoint: a signal, the end of the time budget, or a lost rank."""

import contextlib
import math
import os
import signal
import time
from typing import Any

_SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)
_REPEAT_SECONDS = 1.0  # a launcher may pass one Ctrl-C on twice


class StopRequest:
    def __init__(self) -> None:
        self.started = time.monotonic()
        self.deadline = math.inf
        self.last_moment = math.inf  # to end in good order, before the batch system ends the job
        self.signalled: str | None = None
        self.loss: str | None = None
        self._signalled_at = math.inf
        self._arrivals: int | None = None

    def listen(self) -> None:
        for number in _SIGNALS:
            signal.signal(number, self._note)
        if self._arrivals is None:
            self._arrivals, inlet = os.pipe()
            os.set_blocking(self._arrivals, False)
            os.set_blocking(inlet, False)
            signal.set_wakeup_fd(inlet, warn_on_full_buffer=False)

    def catch_up(self) -> None:
        """For other threads: handlers do not run while the main thread is stuck in a library."""
        with contextlib.suppress(BlockingIOError):
            for number in b"" if self._arrivals is None else os.read(self._arrivals, 64):
                if number in _SIGNALS:
                    self.signalled = self.signalled or signal.Signals(number).name

    def ignore_signals(self) -> None:
        """Once the status is settled. A launcher sends TERM to ranks that are slow to exit, and would report that."""
        for number in (signal.SIGUSR1, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)

    @property
    def asked(self) -> str | None:
        return self.signalled or ("the time budget" if time.monotonic() >= self.deadline else None)

    @property
    def reason(self) -> str | None:
        return self.asked or self.loss

    def _note(self, number: int, _: Any) -> None:
        if number == signal.SIGINT and time.monotonic() > self._signalled_at + _REPEAT_SECONDS:
            signal.signal(number, signal.SIG_DFL)  # a second Ctrl-C ends at once
            signal.raise_signal(number)
        self.signalled = signal.Signals(number).name
        self._signalled_at = min(self._signalled_at, time.monotonic())
