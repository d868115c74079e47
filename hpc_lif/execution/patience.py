"""The one setting from which all time-outs follow."""

import math
import os
import threading
from collections.abc import Callable

from hpc_lif.errors import InputError

HEARTBEAT_SECONDS = 1.0
_DEFAULT, _LEAST, _MOST = 30, 4, 86400


def patience() -> int:
    """The seconds of silence after which a rank, or a whole run, counts as lost."""
    text = os.environ.get("HPC_LIF_PATIENCE") or str(_DEFAULT)
    seconds = int(text) if text.isdecimal() and len(text) < 10 else math.inf
    if not _LEAST <= seconds <= _MOST:
        raise InputError(f"HPC_LIF_PATIENCE={text}: give a whole number of seconds, from {_LEAST} to {_MOST}")
    return int(seconds)


class Repeater:
    """Calls a function again and again from a thread of its own, whatever the rest of the process is busy with."""

    def __init__(self, action: Callable[[], None], seconds: float = HEARTBEAT_SECONDS) -> None:
        self._ended = threading.Event()

        def repeat() -> None:
            while not self._ended.wait(seconds):
                action()

        self._thread = threading.Thread(target=repeat, daemon=True)
        self._thread.start()

    def end(self) -> None:
        self._ended.set()
        if threading.current_thread() is not self._thread:
            self._thread.join(patience())
