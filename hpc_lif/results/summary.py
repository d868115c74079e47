"""A result file's single numbers, as one plain object for each realization."""

import math
from pathlib import Path
from typing import Any

import h5py

from hpc_lif.results.layout import BOOKKEEPING, USER_PARAMETER, Status
from hpc_lif.results.reader import opened, parameter_names, read, verified_status

NUMBERS = (
    *("mean_isi", "mean_isi_error", "isi_cv", "period", "period_error", "sigma_e", "sigma_e_error", "sigma_p"),
    *("tau_d", "synchrony", "unvisited_share", "spikes", "duration", "engine", "rate", "rate_error", "transient_time"),
    *(
        "isi_cv_error",
        "main_frequency",
        "fano_factor",
        "needed_duration",
        "ties",
        "removal_spread",
        "removal_spread_error",
    ),
)
SPECTRA = ("lyapunov", "lyapunov_error", "lyapunov_neutral")
BY_METHOD = ("lyapunov_nonzero", "kaplan_yorke", "entropy_rate", "participation", "lyapunov_erased")
BY_SIZE = ("finite_size", "finite_size_exponent", "finite_size_exponent_error")
BY_POPULATION = tuple(
    name + suffix
    for name in ("rate", "isi_cv", "synchrony", "fano_factor", "main_frequency")
    for suffix in ("", "_error")
)
_FORMAT_1_LABEL = "{model} N={neurons} a={a:g} g={g:g} alpha={alpha:g}"


def summarize(path: Path) -> list[dict[str, Any]]:
    """In the job's order, with the same keys for all and None where a value does not apply. No timings."""
    with opened(path) as file:
        rows = [row for model, group in file.items() for row in _rows(model, group)]
    keys = dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row)
    return [{key: row.get(key) for key in keys} for row in sorted(rows, key=lambda row: row["run"])]


def _rows(model: str, group: h5py.Group) -> list[dict[str, Any]]:
    statuses = [Status(code) for code in verified_status(group)]  # first, as it is written last
    parameters = {name: read(group, name).tolist() for name in parameter_names(group) if name not in BOOKKEEPING}
    own = {
        name.removeprefix(USER_PARAMETER): parameters.pop(name)
        for name in list(parameters)
        if name.startswith(USER_PARAMETER)
    }
    wanted: tuple[str, ...] = (
        *NUMBERS,
        *SPECTRA,
        *BY_METHOD,
        "message",
        "warnings",
        "lyapunov_method",
        "outdated",
        "population",
    )
    wanted += (*BY_SIZE, "covariant_participation")
    wanted += tuple(f"population_{name}" for name in BY_POPULATION)
    values = {name: read(group, name).tolist() for name in wanted if name in group}
    methods = values.get("lyapunov_method", [])
    rows = []
    for k, status in enumerate(statuses):
        row: dict[str, Any] = {"model": model} | {name: _or_none(column[k]) for name, column in parameters.items()}
        row["label"] = row.get("label") or _FORMAT_1_LABEL.format_map(row)
        row["parameters"] = {name: _plain(column[k]) for name, column in own.items() if math.isfinite(column[k])}
        row |= {"status": status.name.lower(), "message": values["message"][k] if status is Status.FAILED else None}
        row |= dict.fromkeys((*NUMBERS, *SPECTRA, *BY_METHOD)) | {
            "populations": None,
            "outdated": False,
            "warnings": [],
        }
        if status is Status.DONE:
            row |= {name: _or_none(values[name][k]) for name in NUMBERS if name in values}
            row["warnings"] = [warning for warning in values["warnings"][k].split("; ") if warning]
            row["outdated"] = "outdated" in values and bool(values["outdated"][k])
            if row["rate"] is None and row["duration"]:
                row["rate"] = row["spikes"] / row.get("surrogate_neurons", row["neurons"]) / row["duration"]
            row |= {name: list(map(_or_none, values[name][k])) for name in BY_SIZE if name in values}
            if "population" in values:
                row["populations"] = _populations(values, k)
        if status is Status.DONE and methods:
            counts = [sum(map(math.isfinite, spectrum)) for spectrum in values["lyapunov"][k]]
            for name in (*SPECTRA, *{"covariant_participation"} & values.keys()):
                kind = bool if name == "lyapunov_neutral" else _or_none
                spectra = zip(methods, values[name][k], counts, strict=True)
                row[name] = {method: list(map(kind, spectrum[:count])) for method, spectrum, count in spectra}
            row |= {
                name: dict(zip(methods, map(_or_none, values[name][k]), strict=True))
                if name in values
                else dict.fromkeys(methods)
                for name in BY_METHOD
            }
        rows.append(row)
    return rows


def _populations(values: dict[str, Any], row: int) -> dict[str, dict[str, Any]]:
    columns = {name: values[f"population_{name}"][row] for name in BY_POPULATION if f"population_{name}" in values}
    return {
        population: {name: _or_none(column[k]) for name, column in columns.items()}
        for k, population in enumerate(values["population"])
    }


def _plain(number: float) -> float:
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _or_none(value: Any) -> Any:
    return None if value == "" or (isinstance(value, float) and not math.isfinite(value)) else value
