"""What a plan's result file holds, worked out before anything is run."""

import datetime
import json
import math
import platform
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

import numpy as np

from hpc_lif.description.run import digest_of
from hpc_lif.results.layout import ABOUT_THE_RUN, NEURON_NAMES, ROWS, USER_PARAMETER, Column, Group
from hpc_lif.simulation import ending
from hpc_lif.study.plan import Plan
from hpc_lif.study.runs import PlannedRun
from hpc_lif.version import __version__

_OF_A_POINT = ("initial_field", "same_graph", "follow_step", "branch")


def groups_of(plan: Plan) -> dict[str, Group]:
    by_model: dict[str, list[PlannedRun]] = {}
    for planned in plan.runs:
        by_model.setdefault(planned.model, []).append(planned)
    groups = {model: _group(plan, runs) for model, runs in by_model.items()}
    for model in list(groups)[:1]:
        groups[model] = groups[model]._replace(input_files=plan.source.files.contents())
    return groups


def attributes_of(plan: Plan, writer: str) -> dict[str, Any]:
    versions = {name: version(name) for name in ("numpy", "numba", "scipy", "h5py", "mpi4py")}
    source, sweep = plan.source, plan.source.sweep
    return {
        "title": plan.job.title,
        "job_text": source.text,
        "job_overrides": json.dumps(source.overrides),
        "job": plan.job.model_dump_json(warnings=False),
        "job_keys": json.dumps(source.keys),
        "first_job_keys": json.dumps(plan.first.keys),
        "job_digest": job_digest(plan),
        "job_folder": str(source.files.folder.resolve()) if source.files.paths else "",
        "graph_fingerprint": source.files.fingerprint,
        "derived": json.dumps(dict(_derived(plan))),
        "follow": USER_PARAMETER * sweep.follows_parameter + (sweep.follow or ""),
        "time_unit": "",
        **plan.job.attributes(),
        "part": str(plan.part),
        "writer": writer,
        "created": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "versions": json.dumps({"hpc-lif": __version__, "python": platform.python_version(), **versions}),
    }


def job_digest(plan: Plan) -> str:
    """Equal for jobs that ask for the same rows in the same order."""
    return digest_of([planned.checkpoint for planned in plan.everything])


def _group(plan: Plan, runs: list[PlannedRun]) -> Group:
    columns: dict[str, Column] = dict(ABOUT_THE_RUN)
    labels: dict[str, Any] = {}
    rooms: dict[int, int] = {}
    by_shape: dict[str, int] = {}
    for planned in {planned.kind: planned for planned in runs}.values():
        needs, settings = plan.needs(planned), json.dumps(planned.run.settings)
        columns["settings"] = wider(columns["settings"], Column("", dtype=f"S{len(settings)}"))
        # Making an empty record takes a millisecond, which a sweep should not pay at every point.
        shape = repr((needs.model.neurons, needs.model.dimension, needs.perturbations.state_bytes(), settings))
        shape += repr((needs.model.end_bytes(), bool(planned.run.after)))
        if shape not in by_shape:
            measurement, record, by_shape[shape] = ending.blank_record(needs)
            variables, labels = measurement.variables | ending.VARIABLES, labels | measurement.labels
            for name, value in (record | {"end_state": ()}).items():
                column = Column(*variables[name], np.shape(value))
                columns[name] = wider(columns.get(name, column), column)
        rooms[planned.kind] = by_shape[shape]
    rows = [_coordinates(plan, planned) for planned in runs]
    parameters = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    counts = {
        "neuron": [planned.run.system.neurons for planned in runs],
        "state_byte": [rooms[planned.kind] for planned in runs],
    }
    for dim, count in counts.items():
        parameters |= {f"{dim}_start": np.cumsum([0, *count[:-1]]), f"{dim}_count": np.array(count)}
    if names := next(
        filter(None, (each.run.system.neuron_names for each in runs if not each.realization)),
        runs[0].run.system.neuron_names,
    ):
        labels[NEURON_NAMES] = names
    own = (name for name in parameters if name in _OF_A_POINT or name.startswith(USER_PARAMETER))
    return Group(parameters, columns, labels, (*runs[0].run.system.coordinates(), *own))


def wider(column: Column, other: Column) -> Column:
    """The first, with room for the values of both."""
    dtype = max(column.dtype, other.dtype, key=lambda name: np.dtype(name).itemsize)
    return column._replace(dtype=dtype, shape=tuple(map(max, column.shape, other.shape)) or column.shape)


def _coordinates(plan: Plan, planned: PlannedRun) -> dict[str, Any]:
    run, point = planned.run, planned.point
    values = {ROWS: planned.number, **run.system.coordinates(), "realization": planned.realization}
    values |= {"seed": run.seeding.seed, "initial_field": run.options.initial_field, "same_graph": int(run.same_graph)}
    if point.step is not None:
        values |= {"follow_step": point.step, "branch": point.branch}
    values |= {USER_PARAMETER + name: float(point.parameters.get(name, math.nan)) for name in plan.job.parameters}
    return values | {
        "label": point.label,
        "identity": run.identity,
        "lineage": run.lineage,
        "checkpoint": planned.checkpoint,
    }


def _derived(plan: Plan) -> Iterator[tuple[str, list[str]]]:
    """The coordinates that vary only with the user's swept parameters, each with the fewest of them that fix it."""
    if not (swept := plan.source.sweep.swept):
        return
    kinds = [planned for planned in plan.everything if not planned.realization]
    rows = [{name: repr(value) for name, value in _coordinates(plan, planned).items()} for planned in kinds]
    names = dict.fromkeys(name for planned in kinds for name in (*planned.run.system.coordinates(), "initial_field"))
    names |= dict.fromkeys(USER_PARAMETER + name for name in plan.job.parameters if name not in swept)

    def is_fixed_by(name: str, parameters: list[str]) -> bool:
        seen: dict[tuple[str, ...], str] = {}
        having = (row for row in rows if row.get(name, "nan") not in ("nan", "''"))
        return all(
            seen.setdefault(tuple(row[USER_PARAMETER + each] for each in parameters), row[name]) == row[name]
            for row in having
        )

    for name in names:
        if is_fixed_by(name, swept) and not is_fixed_by(name, []):
            needed = list(swept)
            for parameter in swept:
                if is_fixed_by(name, fewer := [each for each in needed if each != parameter]):
                    needed = fewer
            yield name, needed
