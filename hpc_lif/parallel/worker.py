"""A rank's working life: take a task, carry it out, report."""

import os
import re
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from hpc_lif.errors import InputError
from hpc_lif.execution.assignment import Assignment
from hpc_lif.parallel.messages import Crashed, Order, Progress, Report
from hpc_lif.parallel.stop import StopRequest
from hpc_lif.parallel.world import RankLost

GoOn = Callable[[float], bool]  # is told the share done


class Line(NamedTuple):
    """To the coordinator."""

    send: Callable[[Report], None]
    receive: Callable[[], Assignment | Order]  # waits
    has_news: Callable[[], bool]  # during a task, that can only be an order to stop


def work(execute: Callable[[Assignment, GoOn], Report], line: Line, stop: StopRequest, report_seconds: float) -> None:
    reported = time.monotonic()

    def go_on(share: float) -> bool:
        nonlocal reported
        if time.monotonic() - reported >= report_seconds:
            line.send(Progress(share))
            reported = time.monotonic()
        return not (stop.reason or line.has_news())

    while (order := line.receive()) is not Order.LEAVE:
        if isinstance(order, Assignment):  # else an order to stop, which came as the task ended
            try:
                report = execute(order, go_on)
            except RankLost:
                raise
            except Exception as error:
                report = Crashed(explain(error))
            line.send(report)


def explain(error: Exception) -> str:
    """One line, with the place in the code if it is a fault of this program."""
    if isinstance(error, OSError) and error.filename:
        return f"cannot write {error.filename}: {error.strerror}"
    # HDF5 gives the system's error number only in its text.
    if found := re.search(r"errno = (\d+)", str(error)):
        return f"cannot write the result file: {os.strerror(int(found[1]))}"
    if isinstance(error, OSError | InputError):
        return " ".join(str(error).split())
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"internal error: {type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})"
