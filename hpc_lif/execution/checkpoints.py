"""A task's state on disk: whole, or not there."""

import os
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from hpc_lif.errors import InputError
from hpc_lif.study.plan import Task

FORMAT_VERSION = 1


class Checkpoints:
    """A "running" checkpoint holds a simulation's state; a "segment" what a finished segment measured."""

    def __init__(self, folder: Path, seed: int) -> None:
        self._folder, self._seed = folder, seed

    def path(self, kind: str, task: Task) -> Path:
        return self._folder / f"{kind}-{task.name}.npz"

    def save(self, kind: str, task: Task, arrays: Mapping[str, np.ndarray]) -> None:
        path = self.path(kind, task)
        draft = path.with_suffix(f".{os.getpid()}.draft")
        try:
            with draft.open("wb") as file:
                np.savez(file, format_version=FORMAT_VERSION, identity=task.run.digest(self._seed), **arrays)  # type: ignore[arg-type]
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from None
        finally:
            draft.unlink(missing_ok=True)

    def load(self, kind: str, task: Task) -> dict[str, np.ndarray] | None:
        """None if there is none, or it is damaged: the task then starts over, to the same result."""
        path = self.path(kind, task)
        try:
            with np.load(path) as file:
                arrays = dict(file)
        except (FileNotFoundError, EOFError, ValueError, zipfile.BadZipFile):
            return None
        if arrays["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path}: a newer hpc-lif wrote this checkpoint; upgrade")
        return arrays if arrays["identity"] == task.run.digest(self._seed) else None

    def remove(self, kind: str, task: Task) -> None:
        self.path(kind, task).unlink(missing_ok=True)
