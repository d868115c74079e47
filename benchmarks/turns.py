"""Wall times of long commands on a machine whose speed drifts: they take short turns, and so meet the same drift."""

import contextlib
import signal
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
    suspended: set[psutil.Process] = set()
    seconds = [0.0] * len(contenders)
    # TERM and HUP would skip the `finally`, and a suspended process never ends by itself.
    handlers = {number: signal.signal(number, _exit) for number in (signal.SIGTERM, signal.SIGHUP)}
    try:
        while waiting := [k for k in range(len(contenders)) if k not in started or _unfinished(started[k])]:
            for k in waiting:
                commands, turn_seconds = contenders[k]
                if k not in started:
                    started[k] = []
                    started[k].extend(psutil.Popen([*map(str, line)], stdin=subprocess.DEVNULL) for line in commands)
                seconds[k] += _take_turn(_unfinished(started[k]), turn_seconds, suspended) / len(commands)
    finally:
        # A launcher that has failed may have left its ranks behind, so the suspended are remembered one by one.
        _tell([*suspended, *_families([process for processes in started.values() for process in processes])], "kill")
        for number, handler in handlers.items():
            signal.signal(number, handler)
    return seconds


def _exit(number: int, _: object) -> None:
    raise SystemExit(128 + number)


def _unfinished(processes: list[psutil.Popen]) -> list[psutil.Popen]:
    assert not any(process.poll() for process in processes), "a command failed"
    return [process for process in processes if process.poll() is None]


def _take_turn(processes: list[psutil.Popen], seconds: float, suspended: set[psutil.Process]) -> float:
    """The time that they ran, added up."""
    _tell(_families(processes), "resume")
    began, ends = time.perf_counter(), []
    _, running = psutil.wait_procs(processes, seconds, lambda _: ends.append(time.perf_counter()))
    suspended.update(family := _families(running))
    _tell(family, "suspend")
    return sum(end - began for end in ends + [time.perf_counter()] * len(running))


def _families(processes: Sequence[psutil.Process]) -> list[psutil.Process]:
    found = list(processes)
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            found += process.children(recursive=True)
    return found


def _tell(processes: list[psutil.Process], action: str) -> None:
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            getattr(process, action)()
