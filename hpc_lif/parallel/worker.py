"""A rank's working life: take a task, carry it out, report."""

import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from hpc_lif.errors import InputError
from hpc_lif.execution.building import MIMICKED
from hpc_lif.execution.executor import Executor
from hpc_lif.parallel.messages import Assignment, Crashed, Finished, Order, Progress, Report, Stopped
from hpc_lif.parallel.stop import StopRequest
from hpc_lif.results.writer import Writer
from hpc_lif.study.runs import NETWORK


class Line(NamedTuple):
    """To the coordinator."""

    send: Callable[[Report], None]
    receive: Callable[[], Assignment | Order]  # waits
    has_news: Callable[[], bool]  # during a task, that can only be an order to stop


def work(executor: Executor, line: Line, stop: StopRequest, report_seconds: float, writer: Writer | None) -> None:
    """With a writer, records go straight to the file; without, to the coordinator."""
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
                report: Report = _written(order, executor.execute(order, go_on), writer)
            except Exception as error:
                report = Crashed(explain(error))
            line.send(report)


def explain(error: Exception) -> str:
    """One line, with the place in the code if it is a fault of this program."""
    if isinstance(error, OSError) and error.filename:
        return f"cannot write {error.filename}: {error.strerror}"
    if isinstance(error, OSError | InputError):
        return " ".join(str(error).split())
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"internal error: {type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})"


def _written(assignment: Assignment, report: Finished | Stopped, writer: Writer | None) -> Finished | Stopped:
    task = assignment.task
    # Failures go through the coordinator, as several segments of one run may fail.
    if writer is None or isinstance(report, Stopped) or report.record is None or "message" in report.record:
        return report
    writer.write(task.run.model, task.row, report.status, report.record)
    needed: dict[str, Any] = {name: report.record[name] for name in MIMICKED if task.run.model == NETWORK}
    return Finished(report.status, needed, is_written=True)
