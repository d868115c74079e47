"""A task's state on disk: whole, or not there."""

import os
import socket
import zipfile
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hpc_lif.errors import InputError
from hpc_lif.execution.lease import LeaseLost
from hpc_lif.results.writer import sync

FORMAT_VERSION = 2
_OWN = ("format_version", "identity")


class Checkpoints:
    """Each has a kind, and a name that is the digest of its run's description and then the segment.

    "running" holds a simulation's state, "segment" a finished segment's end, and "result" a record that is to
    replace an earlier one in the result file.
    """

    def __init__(self, folder: Path, guard: Callable[[], None] = lambda: None) -> None:
        """`guard` raises if this run may no longer write."""
        self._folder, self._guard = folder, guard

    def path(self, kind: str, name: str) -> Path:
        return self._folder / f"{kind}-{name}.npz"

    def save(self, kind: str, name: str, arrays: Mapping[str, Any]) -> None:
        path = self.path(kind, name)
        draft = path.with_suffix(f".{socket.gethostname()}.{os.getpid()}.draft")
        self._guard()
        try:
            with draft.open("wb") as file:
                np.savez(file, format_version=FORMAT_VERSION, identity=name, **arrays)
                file.flush()
                os.fsync(file.fileno())
            self._guard()
            draft.replace(path)
            sync(self._folder)
        except LeaseLost:
            raise
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from None
        finally:
            draft.unlink(missing_ok=True)

    def load(self, kind: str, name: str, identity: str | None = None) -> dict[str, np.ndarray] | None:
        """None if there is none, or it is damaged: the task then starts over, to the same result."""
        path = self.path(kind, name)
        try:
            with np.load(path) as file:
                arrays = dict(file)
        except (FileNotFoundError, EOFError, ValueError, zipfile.BadZipFile):
            return None
        version, stored_identity = (arrays.pop(key) for key in _OWN)
        if version > FORMAT_VERSION:
            raise InputError(f"{path}: a newer hpc-lif wrote this checkpoint; upgrade")
        return arrays if stored_identity == (identity or name) else None

    def remove(self, kind: str, name: str) -> None:
        self._guard()
        self.path(kind, name).unlink(missing_ok=True)

    def of_other_runs(self, digests: Collection[str]) -> list[Path]:
        return [
            path for path in self._folder.glob("*-*.npz") if path.name.partition("-")[2].split(".")[0] not in digests
        ]

    def adopt_format_1(self, number: int, lineage: str, digest: str, segments: int) -> None:
        """Those were named by the run's number, which a growing job changes."""
        for kind in ("running", "segment"):
            for k in range(segments):
                if arrays := self.load(kind, f"{number}.{k}", lineage):
                    self.save(kind, f"{digest}.{k}", arrays)
