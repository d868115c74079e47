"""A job's output: making sure that it belongs to the job, and bringing it to the job's shape."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from hpc_lif.errors import InputError
from hpc_lif.execution.checkpoints import Checkpoints
from hpc_lif.execution.extension import Extension
from hpc_lif.execution.lease import Attempt
from hpc_lif.execution.rewriting import Rewriter
from hpc_lif.execution.stored import attributes_in, earlier_job, stored_runs
from hpc_lif.results.layout import FORMAT_VERSION, Status
from hpc_lif.study.file_layout import job_digest
from hpc_lif.study.job_file import JobFile
from hpc_lif.study.parts import Part
from hpc_lif.study.plan import Plan, Work

_ADVICE = "Choose another output, or replace this one with --overwrite"


class Output:
    """Making one checks the job and the file, and writes nothing."""

    def __init__(
        self,
        source: JobFile,
        part: Part,
        path: Path,
        overwrite: bool = False,
        extend: bool = False,
        attempt: Attempt | None = None,
    ) -> None:
        if overwrite and extend:
            raise InputError("choose --overwrite or --extend, not both")
        self.path, self._source, self._overwrite, self._extend = path, source, overwrite, extend
        self.plan, self._attempt = Plan(source, part), attempt
        self.extension: Extension | None = None  # None while there is no file to continue
        self.grows = False
        self._examine()

    def lacking(self, retry_failed: bool = False) -> list[Work]:
        return self.extension.lacking(retry_failed) if self.extension else self.plan.whole()

    @property
    def failed(self) -> int:
        return self.extension.failed if self.extension else 0

    def claim(
        self, work: Path, writer: str, retry_failed: bool, warn: Callable[[str], None], guard: Callable[[], None]
    ) -> list[Work]:
        """To be called with the lock held. Returns what the file lacks."""
        self._checkpoints, self._rewriter = Checkpoints(work, guard), Rewriter(self.path, work, guard)
        _remove(work, "*.draft")
        if self.extension:
            self._rewriter.settle(self._checkpoints)
        if self._stamp != _stamp(self.path):
            self._examine()
        if not self.extension:
            _remove(work, "*.npz")
            _remove(work, "*.deaths")
            self._rewriter.start(self.plan, writer, self._attempt.job if self._attempt else "")
        elif self.grows or (self._is_old and self.lacking(retry_failed)):
            self._grow(self.extension, writer, warn)
        lacking = self.lacking(retry_failed)
        if lacking:
            for given in {id(each): each for kind in self.plan.kinds for each in kind.run.system.given()}.values():
                given.move_to(work)
        return lacking

    def finish(self, work: Path) -> None:
        """When nothing is lacking any more, and every rank has closed the file."""
        self._rewriter.settle(self._checkpoints)
        _remove(work, "*.npz")

    def _grow(self, extension: Extension, writer: str, warn: Callable[[str], None]) -> None:
        if self._is_old:
            for row in self._stored:
                if row.status is Status.PENDING:
                    self._checkpoints.adopt_format_1(
                        row.number, row.lineage, row.checkpoint, row.settings.get("segments", 1)
                    )
        for line in extension.repeats():
            warn(line)
        stale = self._checkpoints.of_other_runs({planned.checkpoint for planned in self.plan.runs})
        unfinished = {row.checkpoint for row in self._stored if row.status is Status.PENDING or row.outdated}
        if lost := sum(any(name in unfinished for name in path.stem.replace("-", ".").split(".")) for path in stale):
            warn(f"{lost} unfinished task(s) lose their checkpoints, which are for other lengths or settings")
        self._rewriter.grow(self.plan, writer, extension.matches)
        for path in stale:
            path.unlink(missing_ok=True)

    def _examine(self) -> None:
        self._stamp, self.extension, self.grows = _stamp(self.path), None, False
        if not self.path.exists():
            return
        if not self.path.is_file():
            raise InputError(f"{self.path}: the output should be a file, such as {self.path / 'results.h5'}")
        if any(self.path.samefile(path) for path in (self._source.path, *self._source.files.paths.values())):
            raise InputError(f"{self.path}: the output is one of the job's own input files")
        if self._overwrite and not self._was_overwritten():
            return
        try:
            stored = attributes_in(self.path)
        except InputError as error:
            raise InputError(f"{error}. {_ADVICE}") from None
        self._is_old = stored["format_version"] < FORMAT_VERSION
        if stored["part"] != str(self.plan.part):
            self._refuse([f"--part is {stored['part']} there and {self.plan.part} here"])
        if not set(stored["graph_fingerprint"].split()) <= set(self._source.files.fingerprint.split()):
            self._refuse([f"the graph in {', '.join(self._source.files.paths) or 'its file'} has changed"])
        differences = [] if stored.get("job_digest") == job_digest(self.plan) else list(self._differences(stored))
        if stored["first_job_keys"] != self._source.keys:
            self.plan = Plan(self._source, self.plan.part, earlier_job(stored["first_job_keys"], self._source))
        self._stored = stored_runs(self.path, self._source)
        self.extension, self.grows = Extension(self.plan, self._stored, not differences), bool(differences)
        if (losses := self.extension.losses) and self._extend:
            others = "; ".join(each for each in differences[:6] if each not in losses[0])
            raise InputError(
                f"{self.path}: --extend would lose {len(losses)} of its {len(self._stored)} realizations, such as "
                f"{losses[0]}{others and f' ({others})'}. Undo that change, or choose another output"
            )
        if differences and not self._extend:
            self._refuse(differences, "" if losses else "Add --extend to keep what it holds and compute the rest. ")

    def _was_overwritten(self) -> bool:
        """By an earlier start of this batch job, which a requeue repeats with the same options."""
        if not self._attempt or not (self._attempt.requeues or self._attempt.restarts):
            return False
        try:
            return attributes_in(self.path).get("batch_job") == self._attempt.job
        except InputError:
            return False

    def _differences(self, stored: dict[str, Any]) -> Iterator[str]:
        # Read as a job again, so that keys added since it was written take their defaults.
        earlier = earlier_job(stored["job_keys"], self._source)
        theirs, ours = _essence(earlier), _essence(self._source)
        tables = [
            {key.partition(".")[0] for key, value in each.items() if value is not None} for each in (theirs, ours)
        ]
        lone = tables[0] ^ tables[1]
        found = [f"[{name}] is only {'there' if name in tables[0] else 'here'}" for name in sorted(lone)]
        for key in theirs | ours:
            if theirs.get(key) != ours.get(key) and key.partition(".")[0] not in lone:
                there, here = (json.dumps(each.get(key)).replace("null", "unset") for each in (theirs, ours))
                found.append(f"{key} is {there:.60} there and {here:.60} here")
        yield from found
        if not found and not self._is_old:
            yield "a formula, or a file that the job reads, has changed"

    def _refuse(self, differences: list[str], offer: str = "") -> None:
        raise InputError(f"{self.path} belongs to another job: {'; '.join(differences[:6])}. {offer}{_ADVICE}")


def _essence(source: JobFile) -> dict[str, Any]:
    """With the lists that a Job has only one value of."""
    essence, follow = source.job.essence(), source.sweep.follow
    essence |= {f"parameters.{name}": value for name, value in source.sweep.given.items()}
    if follow and not source.sweep.follows_parameter:
        essence[f"network.{follow}"] = source.keys["network"][follow]
    return essence


def _stamp(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_ino, path.stat().st_mtime_ns) if path.exists() else None


def _remove(folder: Path, pattern: str) -> None:
    for path in folder.glob(pattern):
        path.unlink(missing_ok=True)
