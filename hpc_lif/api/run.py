"""Running a whole job from Python."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import tomli_w
from pydantic import Field, StrictBool

from hpc_lif.errors import InputError, SimulationError
from hpc_lif.inputs.values import Table, Whole, checked
from hpc_lif.parallel.cores import MOST_THREADS
from hpc_lif.parallel.launcher import launched_size

if TYPE_CHECKING:
    from hpc_lif.analysis import Campaign

FileName = str | os.PathLike[str]
MAX_RANKS = 100_000
_FILE_KEYS = ("graph", "file")
_SOME_FAILED, _BAD_INPUT = 1, 2


class _Choices(Table):
    ranks: Annotated[Whole, Field(ge=1, le=MAX_RANKS)]
    threads: Annotated[Whole, Field(ge=1, le=MOST_THREADS)] | None
    extend: StrictBool
    overwrite: StrictBool
    retry_failed: StrictBool
    quiet: StrictBool


def run(
    job: FileName | Mapping[str, Any],
    output: FileName,
    *,
    extend: bool = False,
    ranks: int = 1,
    threads: int | None = None,
    overwrite: bool = False,
    retry_failed: bool = False,
    quiet: bool = False,
) -> "Campaign":
    """Run a job, or continue it, as `hpc-lif run` does, and open the result for analysis.

    `job` is a job file, or a dict shaped like one. With `ranks` above 1 it starts mpiexec. The work is done in other
    processes, so an interrupt stops it at a checkpoint, and the same call continues it.

    Raises InputError for a bad job, and SimulationError if the run ended early or no realization succeeded.
    """
    from hpc_lif.analysis import open_campaign

    flags = {"extend": extend, "overwrite": overwrite, "retry_failed": retry_failed, "quiet": quiet}
    choices = checked(_Choices, flags | {"ranks": ranks, "threads": threads})
    if not isinstance(job, str | os.PathLike | Mapping) or not isinstance(output, str | os.PathLike):
        raise InputError("job and output: should be the names of files; the job may also be a dict")
    if launched_size() != 1:
        raise InputError("hpc_lif.run starts its ranks itself: start this script once, and pass ranks=")
    # Beside the output, where all hosts see it.
    beside = Path(output).parent if os.access(Path(output).parent, os.W_OK) else None
    with tempfile.TemporaryDirectory(prefix=".hpc-lif-", dir=beside) as scratch:
        path = _saved(job, Path(scratch)) if isinstance(job, Mapping) else Path(job)
        line = [*_launcher(choices.ranks), sys.executable, "-m", "hpc_lif", "run", f"--output={os.fspath(output)}"]
        line += [f"--{flag.replace('_', '-')}" for flag, is_set in flags.items() if is_set]
        line += [f"--threads={choices.threads}"] * bool(choices.threads)
        status, log = _follow([*line, "--", str(path)])
    problem = log.partition("error: ")[2].replace(f"{Path(scratch) / 'job.toml'}: ", "").strip() or log[-2000:].strip()
    if status == _BAD_INPUT:
        raise InputError(problem.replace("Add --extend", "Pass extend=True").replace("--overwrite", "overwrite=True"))
    if status not in (0, _SOME_FAILED):
        raise SimulationError(problem)
    try:
        campaign = open_campaign(output)
    except InputError as error:
        raise SimulationError(problem if not Path(output).exists() else str(error)) from None
    if status == _SOME_FAILED:
        warnings.warn("; ".join(campaign.remarks) or problem, stacklevel=2)
    return campaign


def _launcher(ranks: int) -> list[str]:
    if ranks == 1:
        return []
    # An MPI that was installed with this Python comes before the system's.
    found = shutil.which(
        "mpiexec", path=os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    )
    if not found:
        raise InputError("ranks: no mpiexec was found; load your site's MPI module, or install hpc-lif[mpich]")
    return [found, "-n", str(ranks)]


def _follow(line: list[str]) -> tuple[int, str]:
    """Its messages go to sys.stderr, which a notebook shows. Those of an error are left for the exception."""
    log: list[str] = []
    has_failed = False
    # In a session of its own, so that it gets one signal for one Ctrl-C, as it does in a notebook.
    with subprocess.Popen(
        line, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, errors="replace", start_new_session=True
    ) as process:
        assert process.stderr
        try:
            for message in process.stderr:
                log.append(message)
                if not (has_failed := has_failed or message.startswith("error: ")):
                    print(message, end="", file=sys.stderr, flush=True)
        except BaseException:
            with contextlib.suppress(ProcessLookupError):
                process.send_signal(signal.SIGUSR1)
            print(process.communicate()[1], end="", file=sys.stderr)
            raise
    return process.returncode, "".join(log)


def _saved(job: Mapping[str, Any], folder: Path) -> Path:
    try:
        (folder / "job.toml").write_text(tomli_w.dumps(_plain(job)), "utf-8")
    except (TypeError, RecursionError) as error:
        raise InputError(
            f"job: should hold only what a job file can: numbers, text, lists and dicts ({error})"
        ) from None
    return folder / "job.toml"


def _plain(value: Any, key: str = "") -> Any:
    """None leaves a key out, and the names of files count from the working directory."""
    if isinstance(value, Mapping):
        return {str(name): _plain(each, name) for name, each in value.items() if each is not None}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(each) for each in value]
    if key in _FILE_KEYS and isinstance(value, str | os.PathLike):
        return str(Path(value).expanduser().resolve())
    return value
