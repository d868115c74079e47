"""What the coordinator and the workers tell each other."""

from enum import Enum
from typing import NamedTuple

from hpc_lif.execution.assignment import Finished, Stopped


class Order(Enum):
    STOP = "write a checkpoint and report"
    LEAVE = "there is no more to do"


class Progress(NamedTuple):
    share: float


class Crashed(NamedTuple):
    """Something went wrong that is not the model's doing, and all ranks must end."""

    message: str


Report = Progress | Finished | Stopped | Crashed
