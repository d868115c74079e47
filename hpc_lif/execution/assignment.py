"""What a worker is given for a task, and what it gives back."""

from typing import Any, NamedTuple

from hpc_lif.results.layout import Status
from hpc_lif.simulation.models.base import Inputs
from hpc_lif.study.plan import Task


class Assignment(NamedTuple):
    task: Task
    inputs: Inputs = Inputs()
    earlier: dict[str, Any] | None = None  # the record of the shorter run from which it goes on
    hands_on: tuple[str, ...] = ()  # the variables that later runs need of its record
    room: int = 0  # for its end state
    careful: bool = False  # a rank has died under it, so it should be saved more often


class Finished(NamedTuple):
    status: Status
    record: dict[str, Any] | None  # None for a segment, whose end waits in the work folder
    is_stored: bool = False  # by the worker itself; the record then has only what it hands on
    is_precious: bool = True  # worth waiting for the disk


class Stopped(NamedTuple):
    """The task is at a checkpoint."""
