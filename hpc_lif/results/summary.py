"""A result file's single numbers, as one plain object for each realization."""

import math
from pathlib import Path
from typing import Any

import h5py

from hpc_lif.results.layout import Status
from hpc_lif.results.reader import opened, parameter_names, read

NUMBERS = (
    *("mean_isi", "mean_isi_error", "isi_cv", "period", "period_error", "sigma_e", "sigma_e_error", "sigma_p"),
    *("tau_d", "synchrony", "unvisited_share", "spikes", "duration", "engine"),
)
SPECTRA = ("lyapunov", "lyapunov_error", "lyapunov_neutral")
BY_METHOD = ("lyapunov_nonzero", "kaplan_yorke", "entropy_rate", "participation")


def summarize(path: Path) -> list[dict[str, Any]]:
    """In the job's order, with the same keys for all and None where a value does not apply. No timings."""
    with opened(path) as file:
        rows = [row for model, group in file.items() for row in _rows(model, group)]
    keys = dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row)
    return [{key: row.get(key) for key in keys} for row in sorted(rows, key=lambda row: row["run"])]


def _rows(model: str, group: h5py.Group) -> list[dict[str, Any]]:
    statuses = [Status(code) for code in group["status"][...]]  # first, as it is written last
    parameters = {name: read(group, name).tolist() for name in parameter_names(group) if name != "identity"}
    wanted = (*NUMBERS, *SPECTRA, *BY_METHOD, "message", "warnings", "lyapunov_method")
    values = {name: read(group, name).tolist() for name in wanted if name in group}
    methods = values.get("lyapunov_method", [])
    rows = []
    for k, status in enumerate(statuses):
        row = {"model": model} | {name: _or_none(column[k]) for name, column in parameters.items()}
        row |= {"status": status.name.lower(), "message": values["message"][k] if status is Status.FAILED else None}
        row |= dict.fromkeys((*NUMBERS, *SPECTRA, *BY_METHOD)) | {"warnings": []}
        if status is Status.DONE:
            row |= {name: _or_none(values[name][k]) for name in NUMBERS if name in values}
            row["warnings"] = [warning for warning in values["warnings"][k].split("; ") if warning]
        if status is Status.DONE and methods:
            counts = [sum(map(math.isfinite, spectrum)) for spectrum in values["lyapunov"][k]]
            for name in SPECTRA:
                kind = bool if name == "lyapunov_neutral" else _or_none
                spectra = zip(methods, values[name][k], counts, strict=True)
                row[name] = {method: list(map(kind, spectrum[:count])) for method, spectrum, count in spectra}
            row |= {name: dict(zip(methods, map(_or_none, values[name][k]), strict=True)) for name in BY_METHOD}
        rows.append(row)
    return rows


def _or_none(value: Any) -> Any:
    return None if value == "" or (isinstance(value, float) and not math.isfinite(value)) else value
