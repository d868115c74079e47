"""Having a stored run back: its graph, or its very orbit with more recorded."""

import json
import numbers
import os
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hpc_lif.api.handle import Handle
from hpc_lif.api.handles import handle_of
from hpc_lif.api.recording import carry_out
from hpc_lif.errors import InputError, SimulationError
from hpc_lif.execution.prerequisites import Prerequisites
from hpc_lif.execution.stored import attributes_in, earlier_job
from hpc_lif.results.layout import Status
from hpc_lif.results.reader import input_files, opened, read
from hpc_lif.results.rows import Rows
from hpc_lif.simulation.ending import part_of_end
from hpc_lif.simulation.models.base import Inputs
from hpc_lif.study.input_files import InputFiles
from hpc_lif.study.job_file import JobFile
from hpc_lif.study.parts import Part
from hpc_lif.study.plan import Plan, Work

FileName = str | os.PathLike[str]


def network_of(path: FileName, run: int = 0) -> Any:
    """The Network or Circuit of a stored run, on its very graph. For a surrogate, the network that it mimics."""
    plan, work = _find(path, run)
    planned = work.planned
    if (network := getattr(planned.run.system, "network", None)) is not None:
        mimicked = (each for each in plan.everything if each.run.system == network and each.bundle == planned.bundle)
        if (first := next(mimicked, None)) is None:
            raise InputError(f"{path}: run {run} is a surrogate, and the job runs no network that it mimics")
        planned = first
    return handle_of(planned.run.system, planned.run.graph_seeding)


def replay(
    path: FileName, run: int = 0, *, record_spikes: bool | int = False, record_potentials: Any = None
) -> xr.Dataset:
    """Repeat a stored run in this process: the same orbit and numbers, with more recorded.

    The arguments and the result are as for `simulate`. Of a run in segments, the records are the first segment's.
    """
    plan, work = _find(path, run)
    planned = work.planned
    prerequisites = Prerequisites(plan, Path(path), [work])
    with opened(Path(path)) as file:
        rows = {model: Rows(group) for model, group in file.items()}
        status, stored = Status(file[planned.model]["status"][work.row]), rows[planned.model].read(work.row)
        if status is not Status.DONE or stored.get("outdated"):
            state = (
                f"failed: {stored['message']}"
                if status is Status.FAILED
                else "is not finished; `hpc-lif run` finishes it"
            )
            raise InputError(f"{path}: run {run} {state}")
        if not prerequisites.ready:
            raise InputError(
                f"{path}: run {run} mimics networks of other parts, whose files must be in the same folder"
            )
        try:
            start = part_of_end(stored, "start")
            inputs = (
                Inputs(start=start) if start else prerequisites.inputs(work, lambda model, *row: rows[model].read(*row))
            )
        except SimulationError as error:
            raise InputError(f"{path}: run {run}: {error}") from None
    handle: Handle = handle_of(planned.run.system, planned.run.graph_seeding)
    lengths = json.loads(stored.get("lengths") or "[]")[:-1]
    again = carry_out(planned.run, handle, inputs, record_spikes, record_potentials, lengths)
    if not all(
        np.array_equal(again[name], stored[name], equal_nan=True) for name in ("spikes", "duration", "mean_isi")
    ):
        warnings.warn(
            f"{path}: run {run} did not come out as stored (mean ISI {again['mean_isi'].item():.10g} against "
            f"{stored['mean_isi']:.10g}). Another processor or version of hpc-lif rounds differently, and chaos makes "
            "that another orbit of the same system",
            stacklevel=2,
        )
    return again


def _find(name: FileName, run: int) -> tuple[Plan, Work]:
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"path: should be the name of a result file, not {type(name).__name__}")
    path = Path(name)
    plan = _plan_of(path)
    if not isinstance(run, numbers.Integral) or isinstance(run, bool) or run not in plan.rows:
        held = f"{min(plan.rows)} to {max(plan.rows)}" if plan.rows else "none"
        raise InputError(
            f"{path}: there is no run {run!r:.20}; its runs are {'some of ' * (plan.part.total > 1)}{held}"
        )
    work = Work(plan.everything[run], plan.rows[run])
    with opened(path) as file:
        group = file[work.planned.model]
        if read(group, "lineage" if "lineage" in group else "identity")[work.row] != work.planned.run.lineage:
            raise InputError(f"{path}: a file that its job reads has changed since")
    return plan, work


def _plan_of(path: Path) -> Plan:
    """With the graph files that the result holds; else with those beside its job, beside itself, or here."""
    stored = attributes_in(path)
    with opened(path) as file:
        kept = {name: content for group in file.values() for name, content in input_files(group).items()}
    problems = []
    with tempfile.TemporaryDirectory() as scratch:
        copies = {name: Path(scratch, f"{k}-{Path(name).name}") for k, name in enumerate(kept)}
        for name, copy in copies.items():
            copy.write_bytes(kept[name])
        for folder in dict.fromkeys([Path(stored.get("job_folder") or path.parent), path.parent, Path()]):
            try:
                source = JobFile(path, stored["job_keys"], InputFiles(folder, copies))
                plan = Plan(source, Part.from_text(stored["part"]), earlier_job(stored["first_job_keys"], source))
            except InputError as error:
                problems.append(str(error))
                continue
            if source.files.fingerprint == stored["graph_fingerprint"]:
                return plan
            problems.append(f"{path}: the graph in {', '.join(map(str, source.files.paths.values()))} has changed")
    raise InputError(f"{problems[0]}. The result does not hold its graph file, so put that file beside it")
