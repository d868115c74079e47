"""What `hpc-lif run` is asked to do."""

from pathlib import Path
from typing import NamedTuple

from hpc_lif.study.parts import Part


class Request(NamedTuple):
    job: Path
    output: Path
    overrides: tuple[str, ...] = ()
    part: Part = Part()
    writer: str = "auto"
    max_time: float | None = None
    checkpoint_interval: float = 300.0
    retry_failed: bool = False
    overwrite: bool = False
    extend: bool = False
    threads: int = 1

    @property
    def subject(self) -> tuple[object, ...]:
        """What all ranks of a launch must agree on."""
        return self.job, self.output, self.overrides, self.part
