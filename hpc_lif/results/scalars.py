"""A result file's parameters and single numbers, as a table with a row for each realization."""

import json
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from hpc_lif.results.reader import measured_names, opened, parameter_names, read


def read_scalars(path: Path) -> tuple[dict[str, Any], pd.DataFrame]:
    """The file's attributes, and the table. Of a spectrum it has the largest exponent, as `lyapunov_ledm` and so on."""
    with opened(path) as file:
        attributes = dict(file.attrs) | {"job": json.loads(file.attrs["job"])}
        tables = [pd.DataFrame(_columns(group)).assign(model=model) for model, group in file.items()]
    return attributes, pd.concat(tables).sort_values("run") if tables else pd.DataFrame({"status": []})


def _columns(group: h5py.Group) -> dict[str, Any]:
    columns = {name: read(group, name) for name in ("status", *parameter_names(group))}
    columns["row"] = np.arange(len(columns["status"]))
    for name in measured_names(group):
        dims = [dim[0].name.rpartition("/")[2] for dim in group[name].dims][1:]
        if not dims:
            columns[name] = read(group, name)
        elif dims in (["field"], ["lyapunov_method"], ["lyapunov_method", "exponent"]):
            values = group[name][:, :, 0] if len(dims) == 2 else group[name][...]
            stem, suffix = name.removesuffix("_error"), "_error" * name.endswith("_error")
            for k, label in enumerate(read(group, dims[0])):
                columns[f"{stem}_{label.lower()}{suffix}"] = values[:, k]
    return columns
