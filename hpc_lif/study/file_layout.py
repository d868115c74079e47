"""What a plan's result file holds, worked out before anything is run."""

import datetime
import json
import math
import platform
from importlib.metadata import version
from typing import Any

import numpy as np

from hpc_lif.measure.measurement import COORDINATES, VARIABLES
from hpc_lif.results.layout import ROWS, Column, Group
from hpc_lif.study.plan import Plan
from hpc_lif.study.runs import Run
from hpc_lif.version import __version__


def groups_of(plan: Plan) -> dict[str, Group]:
    by_model: dict[str, list[Run]] = {}
    for run in plan.runs:
        by_model.setdefault(run.model, []).append(run)
    return {model: _group(plan, runs) for model, runs in by_model.items()}


def attributes_of(plan: Plan, writer: str) -> dict[str, Any]:
    versions = {name: version(name) for name in ("numpy", "numba", "scipy", "h5py", "mpi4py")}
    return {
        "title": plan.job.title,
        "job_text": plan.source.text,
        "job_overrides": json.dumps(plan.source.overrides),
        "job": plan.job.model_dump_json(warnings=False),
        "graph_fingerprint": plan.source.fingerprint,
        "part": str(plan.part),
        "writer": writer,
        "created": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "versions": json.dumps({"hpc-lif": __version__, "python": platform.python_version(), **versions}),
    }


def _group(plan: Plan, runs: list[Run]) -> Group:
    table = plan.table(runs[0])
    widest = max((run.shape for run in runs), key=lambda shape: shape.dimension)
    empty = widest.measurement(table, plan.measure).record() | {"tau_d": math.nan}
    columns = {name: Column(*VARIABLES[name], np.shape(value)) for name, value in empty.items()}
    rows = [_parameters(run, plan.job.seed) for run in runs]
    parameters = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return Group(parameters, columns, {**COORDINATES, "lyapunov_method": table.lyapunov})


def _parameters(run: Run, seed: int) -> dict[str, Any]:
    point, mimic = run.point, run.mimic
    values = {ROWS: run.number, **point._asdict(), "realization": run.realization, "seed": seed}
    del values["weighted"]
    values["connectivity"] = point.connectivity or math.nan
    values["in_degree"] = float(point.neurons) if point.in_degree is None else point.in_degree
    values["identity"] = run.digest(seed)
    if mimic:
        values["surrogate_neurons"] = mimic.surrogate_neurons
    if mimic and run.needs_network:
        values |= {
            name: str(getattr(mimic, name) or "") for name in ("amplitude", "unvisited", "noise_time", "integrator")
        }
        values["step"] = mimic.step or math.nan
    return values
