"""What the coordinator and the workers tell each other."""

from enum import Enum
from typing import Any, NamedTuple

from hpc_lif.execution.building import Fluctuations
from hpc_lif.results.layout import Status
from hpc_lif.study.plan import Task


class Assignment(NamedTuple):
    task: Task
    mimicked: Fluctuations | None = None


class Order(Enum):
    STOP = "write a checkpoint and report"
    LEAVE = "there is no more to do"


class Progress(NamedTuple):
    share: float


class Finished(NamedTuple):
    status: Status
    record: dict[str, Any] | None  # None for a segment, whose measurements wait in the work folder
    is_written: bool = False  # by the worker itself; the record then has only what surrogates need


class Stopped(NamedTuple):
    """The task is at a checkpoint."""


class Crashed(NamedTuple):
    """Something went wrong that is not the model's doing, and all ranks must end."""

    message: str


Report = Progress | Finished | Stopped | Crashed
