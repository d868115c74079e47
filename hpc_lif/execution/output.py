"""Making the result file, or making sure that an existing one belongs to this job."""

import json
import shutil
from pathlib import Path

from hpc_lif.errors import InputError
from hpc_lif.execution.work_folder import WorkFolder
from hpc_lif.inputs.values import checked
from hpc_lif.results.create import create
from hpc_lif.results.layout import Status
from hpc_lif.results.reader import opened, verified_status
from hpc_lif.study.file_layout import attributes_of, groups_of
from hpc_lif.study.job import Job
from hpc_lif.study.job_file import graph_path
from hpc_lif.study.plan import Plan

_ADVICE = "Choose another output, or replace this one with --overwrite"


def check_output(plan: Plan, output: Path, overwrite: bool) -> None:
    """Writes nothing."""
    if not output.exists():
        return
    if not output.is_file():
        raise InputError(f"{output}: the output should be a file, such as {output / 'results.h5'}")
    graph = plan.job.network.graph
    if any(
        output.samefile(path) for path in (plan.source.path, *([graph_path(plan.source.path, graph)] if graph else []))
    ):
        raise InputError(f"{output}: the output is one of the job's own input files")
    if not overwrite:
        _check_same_job(plan, output)


def claim_output(plan: Plan, folder: WorkFolder, overwrite: bool, writer: str) -> dict[int, Status]:
    """To be called with the lock held. Returns each run's status, by its number."""
    output = folder.output
    check_output(plan, output, overwrite)
    folder.clear("*.draft")
    if overwrite or not output.exists():
        groups = groups_of(plan)
        needed, free = sum(group.bytes for group in groups.values()), shutil.disk_usage(folder.path).free
        if needed > free:
            raise InputError(f"{output}: the results need {needed / 1e6:,.0f} MB, and {free / 1e6:,.0f} MB are free")
        folder.clear()
        create(output, folder.path / "results.draft", attributes_of(plan, writer), groups)
    with opened(output) as file:
        statuses = {model: verified_status(group) for model, group in file.items()}
    return {run.number: Status(statuses[run.model][plan.rows[run.number]]) for run in plan.runs}


def _check_same_job(plan: Plan, output: Path) -> None:
    try:
        with opened(output) as file:
            stored = dict(file.attrs)
    except InputError as error:
        raise InputError(f"{error}. {_ADVICE}") from None
    # Read as a job again, so that keys added since it was written take their defaults.
    theirs = checked(Job, json.loads(stored["job"])).essence() | {"--part": stored["part"]}
    ours = plan.job.essence() | {"--part": str(plan.part)}
    if ("surrogate" in theirs) != ("surrogate" in ours):
        differences = [f"[surrogate] is only {'here' if 'surrogate' in theirs else 'there'}"]
    else:
        differences = [
            f"{key} is {json.dumps(theirs[key]):.60} there and {json.dumps(value):.60} here".replace("null", "unset")
            for key, value in ours.items()
            if theirs[key] != value
        ]
    if stored["graph_fingerprint"] != plan.source.fingerprint:
        differences.append(f"the graph in {plan.job.network.graph or 'its file'} has changed")
    if differences:
        raise InputError(f"{output} belongs to another job: {'; '.join(differences[:6])}. {_ADVICE}")
