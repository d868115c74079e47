"""A result file's parameters and single numbers, as a table with a row for each realization."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
import pandas as pd

from hpc_lif.results.layout import ROWS, Status
from hpc_lif.results.reader import measured_names, opened, parameter_names, read, verified_status
from hpc_lif.results.tree import Edition, dimensions

# A variable along one of these gives a column for each label.
_SPREAD = ("field", "lyapunov_method", "population")
_NO_PARAMETERS = (ROWS, "realization", "seed", "identity")  # among the coordinates of format 1


class Scalars(NamedTuple):
    """Of a spectrum the table has the largest exponent, as `lyapunov_ledm`, and their number, as `exponents_ledm`."""

    edition: Edition
    attributes: dict[str, Any]
    table: pd.DataFrame  # `is_torn` marks the rows that count as pending because their checksum is wrong
    parameters: dict[str, list[str]]  # by model: the coordinates that describe a point
    variables: dict[str, set[str]]  # by model: all that it stores, and the columns made from that
    by_method: set[str]  # the columns that belong to a Lyapunov method


def read_scalars(path: Path) -> Scalars:
    with opened(path) as file:
        attributes = dict(file.attrs) | {"job": json.loads(file.attrs["job"])}
        found = Scalars(Edition.of(path, file), attributes, pd.DataFrame({"status": [], "is_torn": []}), {}, {}, set())
        tables = []
        for model, group in file.items():
            columns = _statuses(group, found.edition.done[model]) | _columns(group, found.by_method)
            tables.append(pd.DataFrame(columns | {"model": model}))
            found.variables[model] = {*group, *columns}
            found.parameters[model] = _parameters(group)
    return found._replace(table=pd.concat(tables).sort_values(ROWS, ignore_index=True).copy()) if tables else found


def _parameters(group: h5py.Group) -> list[str]:
    if "parameters" in group.attrs:
        return group.attrs["parameters"].split()
    return [name for name in parameter_names(group) if name not in _NO_PARAMETERS]


def _statuses(group: h5py.Group, seals: np.ndarray) -> dict[str, Any]:
    """A row that a run finishes while it is being read stays pending."""
    status = verified_status(group)
    is_torn = (seals >= 0) & (status == Status.PENDING)
    return {"status": np.where((status == Status.DONE) & (seals < 0), Status.PENDING, status), "is_torn": is_torn}


def _columns(group: h5py.Group, by_method: set[str]) -> dict[str, Any]:
    columns = {name: read(group, name) for name in parameter_names(group)}
    columns["row"] = np.arange(len(columns[ROWS]))
    names = {dataset.id: name for name, dataset in group.items()}
    for name in measured_names(group):
        first, *dims = dimensions(group[name], names) or [""]
        if first != ROWS:
            continue
        if not dims:
            columns[name] = read(group, name)
        elif dims[0] in _SPREAD and dims[1:] in ([], ["exponent"], ["field"]):
            spread = _spread(group, name, dims)
            columns |= spread
            by_method.update(spread if dims[0] == "lyapunov_method" else ())
    return columns


def _spread(group: h5py.Group, name: str, dims: list[str]) -> dict[str, np.ndarray]:
    values = read(group, name)
    columns: dict[str, np.ndarray] = {}
    stem, suffix = name.removesuffix("_error"), "_error" * name.endswith("_error")
    for k, label in enumerate(read(group, dims[0])):
        label = label if dims[0] == "population" else label.lower()
        if dims[1:] == ["field"]:
            columns |= {f"{stem}_{field}_{label}{suffix}": values[:, k, j] for j, field in enumerate("ep")}
        else:
            columns[f"{stem}_{label}{suffix}"] = values[:, k, 0] if dims[1:] else values[:, k]
        if name == "lyapunov":
            columns[f"exponents_{label}"] = np.count_nonzero(~np.isnan(values[:, k]), axis=1)
    return columns
