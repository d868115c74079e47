"""Wall times of long commands on a machine whose speed drifts: they take short turns, and so meet the same drift."""

import contextlib
import subprocess
import time
from collections.abc import Sequence
from typing import NamedTuple

import psutil


class Contender(NamedTuple):
    commands: Sequence[Sequence[object]]  # that run at the same time
    turn_seconds: float


def in_turns(contenders: Sequence[Contender]) -> list[float]:
    """The mean wall time of each one's commands. All the others are suspended during its turn."""
    started: dict[int, list[psutil.Popen]] = {}
    seconds = [0.0] * len(contenders)
    try:
        while waiting := [k for k in range(len(contenders)) if k not in started or _unfinished(started[k])]:
            for k in waiting:
                commands, turn_seconds = contenders[k]
                if k not in started:
                    started[k] = [psutil.Popen([*map(str, line)], stdin=subprocess.DEVNULL) for line in commands]
                seconds[k] += _take_turn(_unfinished(started[k]), turn_seconds) / len(commands)
    finally:
        for processes in started.values():
            _tell(_unfinished(processes), "kill")
    return seconds


def _unfinished(processes: list[psutil.Popen]) -> list[psutil.Popen]:
    assert not any(process.poll() for process in processes), "a command failed"
    return [process for process in processes if process.poll() is None]


def _take_turn(processes: list[psutil.Popen], seconds: float) -> float:
    """The time that they ran, added up."""
    _tell(processes, "resume")
    began, ends = time.perf_counter(), []
    _, running = psutil.wait_procs(processes, seconds, lambda _: ends.append(time.perf_counter()))
    _tell(running, "suspend")
    return sum(end - began for end in ends + [time.perf_counter()] * len(running))


def _tell(processes: list[psutil.Popen], action: str) -> None:
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            for each in (process, *process.children(recursive=True)):
                with contextlib.suppress(psutil.NoSuchProcess):
                    getattr(each, action)()
