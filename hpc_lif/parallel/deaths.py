"""Finding the task that kills its rank, so that it fails instead of ending the job again and again.

Each rank keeps the name of its task in a file. A name that is left behind counts against that task, if the next run is
in the same SLURM allocation: then no node has failed, and nobody has ended the job. A task is named by its checkpoint,
and a new checkpoint clears its count.
"""

import contextlib
import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from hpc_lif.execution.lease import Attempt

MOST_DEATHS = 3
CAREFUL_SECONDS = 10.0  # between the checkpoints of a task under which a rank has died
MESSAGE = (
    f"its rank died or hung {MOST_DEATHS} times in a row before it reached a new checkpoint. If memory ran out, "
    "ask for more or run fewer ranks on a node, then use --retry-failed"
)


class TaskFile:
    """A rank's own. It stays open, so that a task costs the file server no new file."""

    def __init__(self, folder: Path, rank: int, attempt: Attempt | None) -> None:
        self._path, self._attempt = task_file(folder, rank), attempt
        self._file: int | None = None

    @contextlib.contextmanager
    def naming(self, checkpoint: Path) -> Iterator[None]:
        self._write(json.dumps([self._attempt, checkpoint.name]))
        try:
            yield
        finally:
            self._write("")

    def close(self) -> None:
        if self._file is not None:
            os.close(self._file)

    def _write(self, text: str) -> None:
        if self._attempt:
            if self._file is None:
                self._file = os.open(self._path, os.O_WRONLY | os.O_CREAT, 0o666)
            os.pwrite(self._file, text.ljust(512).encode(), 0)


def task_file(folder: Path, rank: int | str) -> Path:
    return folder / f"rank-{rank}.deaths"


class _Count(NamedTuple):
    deaths: int
    checkpoint: int  # when it was written, or 0
    crowd: int  # how many tasks the last death could be blamed on


class Deaths:
    """To be made with the lease held, before any rank begins."""

    def __init__(self, folder: Path, attempt: Attempt | None) -> None:
        self._folder, self._path = folder, folder / "counts.deaths"
        self._counts = {name: _Count(*count) for name, count in (_read(self._path) or {}).items()}
        files = list(folder.glob(task_file(folder, "*").name))
        left = [entry for entry in map(_read, files) if entry]
        names = [name for theirs, name in left if attempt and tuple(theirs[:2]) == attempt[:2]]
        before = {name: self._deaths(name) for name in names}
        # One that has got further since the last death is less to blame than one that has not.
        crowd = sum(deaths > 0 or name not in self._counts for name, deaths in before.items())
        for name, deaths in before.items():
            self._counts[name] = _Count(deaths + 1, self._written(name), crowd)
        if before:
            self._save()
        for path in files:
            path.unlink(missing_ok=True)

    def is_known(self, checkpoint: Path) -> bool:
        return checkpoint.name in self._counts

    def is_deadly(self, checkpoint: Path) -> bool:
        return self._deaths(checkpoint.name) >= MOST_DEATHS and self._counts[checkpoint.name].crowd == 1

    def forget(self, checkpoint: Path) -> None:
        if self._counts.pop(checkpoint.name, None):
            self._save()

    def choose(self, waiting: Sequence[Path], running: Sequence[Path]) -> int | None:
        """Which waiting task may start now, if any.

        Where ranks die together, the tasks that were under way are tried in ever smaller groups. A trial ends with the
        task's next checkpoint.
        """
        on_trial = [path for path in running if self._is_on_trial(path)]
        next_up = [path for path in waiting if self._is_on_trial(path)]
        if not (on_trial or next_up):
            return 0 if waiting else None
        group = max(min(self._counts[path.name].crowd for path in (*on_trial, *next_up)) // 4, 1)
        return waiting.index(next_up[0]) if next_up and len(on_trial) < group else None

    def __bool__(self) -> bool:
        return bool(self._counts)

    def _is_on_trial(self, checkpoint: Path) -> bool:
        return self._deaths(checkpoint.name) >= MOST_DEATHS - 1 and self._counts[checkpoint.name].crowd > 1

    def _deaths(self, name: str) -> int:
        count = self._counts.get(name)
        return count.deaths if count and count.checkpoint == self._written(name) else 0

    def _written(self, name: str) -> int:
        try:
            return (self._folder / name).stat().st_mtime_ns
        except FileNotFoundError:
            return 0

    def _save(self) -> None:
        draft = self._path.with_suffix(".draft")
        draft.write_text(json.dumps(self._counts))
        draft.replace(self._path)


def _read(path: Path) -> Any:
    try:
        return json.loads(path.read_text())
    except (OSError, ValueError):
        return None
