"""The summaries of several result files as one, in which repeats of a run count once."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from hpc_lif.results.layout import USER_PARAMETER
from hpc_lif.results.reader import opened
from hpc_lif.results.repeats import best_first, circumstances, transient_time
from hpc_lif.results.summary import summarize

Row = dict[str, Any]
_FORMAT_1_POINT = (
    *("topology", "neurons", "connectivity", "in_degree", "normalization", "a", "g", "alpha", "graph"),
    *("surrogate_neurons", "amplitude", "unvisited", "noise_time", "integrator", "step"),
)


class Realization(NamedTuple):
    """`repeats` are the rows of one seed, point and start, the best first."""

    point: Row  # its model, parameters and circumstances
    repeats: list[Row]


class Combined(NamedTuple):
    rows: list[Row]
    realizations: list[Realization]
    derived: set[str]  # the parameters that follow from the user's own
    time_unit: str


def combine(paths: Sequence[Path]) -> Combined:
    """With several files, each row says which `file` it is from, and whether a better one has `superseded` it."""
    files = [_read(path) for path in {path.resolve(): path for path in paths}.values()]
    rows: list[Row] = []
    found: dict[str, tuple[Row, list[tuple[Row, Row]]]] = {}
    # In one order whatever that of the files, with an array's parts dealt back into each other.
    listed = [
        (attributes["job"], row["run"], row, attributes, names) for attributes, names, own in files for row in own
    ]
    for _, _, row, attributes, names in sorted(listed, key=lambda each: each[:2]):
        job, given = attributes["parsed_job"], {key: value for key, value in row.items() if value is not None}
        point = {
            "model": row["model"],
            **{name: given.get(name) for name in names if not name.startswith(USER_PARAMETER)},
        }
        point |= {USER_PARAMETER + name: value for name, value in row["parameters"].items()} | circumstances(
            job, given, attributes["parsed_keys"]
        )
        rows.append(row)
        if len(files) > 1:
            row |= {"file": attributes["path"], "superseded": False}
        key = repr((sorted(item for item in point.items() if item[1] is not None), row["seed"], row["realization"]))
        found.setdefault(key, (point, []))[1].append((row, job))
    realizations = [Realization(point, _ranked(repeats)) for point, repeats in found.values()]
    for row in (row for each in realizations for row in each.repeats[1:]):
        row["superseded"] = True
    keys = dict.fromkeys(key for row in rows for key in row)
    derived = [set(json.loads(attributes.get("derived", "{}"))) for attributes, _, _ in files]
    units = {attributes.get("time_unit", "") for attributes, _, _ in files}
    return Combined(
        [{key: row.get(key) for key in keys} for row in rows],
        realizations,
        set.intersection(*derived),
        units.pop() if len(units) == 1 else "",
    )


def _read(path: Path) -> tuple[Row, list[str], list[Row]]:
    with opened(path) as file:
        attributes = dict(file.attrs) | {"path": str(path), "parsed_job": json.loads(file.attrs["job"])}
        attributes["parsed_keys"] = json.loads(attributes.get("job_keys", "{}"))
        names = [
            name for group in file.values() for name in group.attrs.get("parameters", "").split() or _FORMAT_1_POINT
        ]
    return attributes, list(dict.fromkeys(names)), summarize(path)


def _ranked(repeats: list[tuple[Row, Row]]) -> list[Row]:
    done = [(row, job) for row, job in repeats if row["status"] == "done"]
    merits = [
        row
        | {"warnings": "; ".join(row["warnings"]), "exponents": sum(map(len, (row["lyapunov"] or {}).values()))}
        | {"transient_time": transient_time(job, {key: value for key, value in row.items() if value is not None})}
        for row, job in done
    ]
    return [done[k][0] for k in best_first(merits)] + [row for row, _ in repeats if row["status"] != "done"]
