"""What tells the points of a campaign apart. It follows from what the files declare."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hpc_lif.analysis.source import Source
from hpc_lif.description.options import RunOptions
from hpc_lif.errors import InputError
from hpc_lif.results.layout import USER_PARAMETER, Status
from hpc_lif.results.repeats import MEASURE_KEYS, OF_ALL, OF_SURROGATES

SIMULATED = ("network", "circuit")  # the other models are surrogates
REALIZATION = ("seed", "realization")
_BESIDE_THE_POINT = {"parameters", "seed", "title", "measure", "realizations", "segments", *RunOptions.model_fields}
_BESIDE_THE_POINT -= {"initial_field"}


class Sweep(NamedTuple):
    parameters: tuple[str, ...]  # each is a dimension wherever it takes several values
    dependent: tuple[str, ...]  # these follow from the user's parameters
    of_surrogates: frozenset[str]
    follow: str  # the parameter that chains run along
    time_unit: str


def find_sweep(runs: pd.DataFrame, sources: Sequence[Source]) -> tuple[pd.DataFrame, Sweep]:
    """From all rows, finished or not. They gain a column for each parameter, empty where it does not apply."""
    declared = [name for source in sources for names in source.parameters.values() for name in names]
    names = [name for name in dict.fromkeys([*declared, *OF_ALL, *OF_SURROGATES]) if name in runs]
    runs = runs.assign(**{name: runs[name].mask(runs[name] == "") for name in names})
    runs, names = _with_network_labels(runs, [name for name in names if name != "follow_step"])
    derived = _derived(sources) | _derived_between_files(runs, names, sources)
    of_surrogates = _of_surrogates(runs, names, sources, derived)
    if "branch" in names:
        runs["branch"] = runs["branch"].fillna("fresh start")
    if _are_wired_alike(sources):
        names, dependent = _independent(runs, names, derived, sources)
    else:  # they are not points of one sweep
        runs = _with_study(runs, sources)
        own = ["study", *(name for name in names if name.startswith(USER_PARAMETER))]
        dependent = [name for name in names if name not in own and is_function(runs, name, own)]
        names = [name for name in dict.fromkeys([*own, *names]) if name not in dependent]
    runs, names = _with_last_differences(runs, names, sources)
    runs, plain = _with_plain_names(runs, [*names, *dependent])
    dependent = [plain.get(name, name) for name in dependent]
    names.sort(key=lambda name: (name in of_surrogates, not name.startswith(USER_PARAMETER)))
    follow = next((str(source.attributes["follow"]) for source in sources if source.attributes.get("follow")), "")
    follow = plain.get(follow, follow)
    parameters = tuple(dict.fromkeys(plain.get(name, name) for name in names))
    dependent = [name for name in dict.fromkeys([*dependent, "follow_step"]) if name in runs and name not in parameters]
    of_surrogates = {plain.get(name, name) for name in of_surrogates}
    return runs, Sweep(parameters, tuple(dependent), frozenset(of_surrogates), follow, _time_unit(sources))


def is_function(runs: pd.DataFrame, name: str, of: Sequence[str]) -> bool:
    """Whether these columns settle that one, in the rows that have it."""
    runs = runs[runs[name].notna()]
    return len(runs[[*of, name]].drop_duplicates()) == (len(runs[list(of)].drop_duplicates()) if of else 1)


def _with_network_labels(runs: pd.DataFrame, names: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """K as the jobs gave it, as a share of N or as a number, and defaults as labels of their own."""
    if "topology" not in runs:
        return runs, names
    runs = runs.assign(mean_in_degree=runs["in_degree"])
    if "step" in runs:  # 0 stands for the default step
        runs["step"] = runs["step"].fillna(0.0).where(runs["integrator"].notna())
    if "noise_time" in runs and not (runs["noise_time"] == "measured").any():
        runs["noise_time"] = runs["noise_time"].astype(float)
    is_share = runs["connectivity"].notna()
    runs["in_degree"] = runs["in_degree"].mask(is_share | runs["topology"].isin(["full", "file"]))
    if is_share.any() and runs["in_degree"].notna().any():
        shares, numbers = (runs[name].dropna().map("{:g}".format) for name in ("connectivity", "in_degree"))
        runs = runs.assign(degree=pd.concat([shares + " N", numbers])).drop(columns=["connectivity", "in_degree"])
        names = ["degree" if name == "connectivity" else name for name in names if name != "in_degree"]
    return runs, sorted(names, key=lambda name: (name != "topology", name != "graph"))


def _derived(sources: Sequence[Source]) -> dict[str, set[str]]:
    """For each coordinate that a job gave as a formula, the columns of the user's parameters in it."""
    derived: dict[str, set[str]] = {}
    for source in sources:
        for name, users in json.loads(source.attributes.get("derived", "{}")).items():
            for column in (name, "degree") if name in ("connectivity", "in_degree") else (name,):
                derived.setdefault(column, set()).update(USER_PARAMETER + user for user in users)
        # The file cannot tell this one, if its surrogates have starts of their own.
        keys = json.loads(source.attributes.get("job_keys", "{}"))
        if isinstance(keys.get("network", {}).get("initial_field"), str):
            derived.setdefault("initial_field", set()).update(USER_PARAMETER + n for n in keys.get("parameters", ()))
    return derived


def _derived_between_files(runs: pd.DataFrame, names: list[str], sources: Sequence[Source]) -> dict[str, set[str]]:
    """If the jobs differ in their [parameters] alone, those explain whatever differs only from file to file."""
    jobs = [json.loads(source.attributes.get("job_keys", "{}")) for source in sources]
    rest = [_what_is_run(job) for job in jobs]
    if len(jobs) < 2 or not all("parameters" in job for job in jobs) or any(other != rest[0] for other in rest):
        return {}
    between = [name for name in names if runs[name].nunique() > 1 and is_function(runs, name, ["source"])]
    between = [name for name in between if name not in MEASURE_KEYS]
    users = {name for name in between if name.startswith(USER_PARAMETER)}
    return {name: users for name in between if name not in users}


def _what_is_run(keys: dict[str, Any]) -> dict[str, Any]:
    """A job's keys, less its parameters and those that only say how long it runs and what it records."""
    return {
        key: _what_is_run(value) if key in ("network", "surrogate") else value
        for key, value in keys.items()
        if key not in _BESIDE_THE_POINT
    }


def _of_surrogates(
    runs: pd.DataFrame, names: list[str], sources: Sequence[Source], derived: dict[str, set[str]]
) -> set[str]:
    simulated = {name for source in sources for model in SIMULATED for name in source.parameters.get(model, ())}
    found = {name for name in names if name.startswith("surrogate_") or name in OF_SURROGATES}
    if simulated:
        found |= {
            name
            for name in names
            if name not in {*simulated, *OF_ALL, "degree"} and not name.startswith(USER_PARAMETER)
        }
    rows = runs[runs["model"].isin(SIMULATED)]
    for name in (name for name in names if name.startswith(USER_PARAMETER)):
        uses = {coordinate for coordinate, users in derived.items() if name in users}
        if uses <= found if uses else len(rows) and rows[name].isna().all():
            found.add(name)
    return found


def _independent(
    runs: pd.DataFrame, names: list[str], derived: dict[str, set[str]], sources: Sequence[Source]
) -> tuple[list[str], list[str]]:
    """A formula's result is no dimension beside the parameters in it, unless the files disagree about it.

    A user's parameter that some file lacks gives way to the coordinates, if those tell the same points apart.
    """
    for name in [name for name in names if name.startswith(USER_PARAMETER)]:
        rest = [other for other in names if other != name]
        models = set(runs.loc[runs[name].notna(), "model"])
        in_all = all(name in source.table for source in sources if models & source.parameters.keys())
        if not in_all and is_function(runs, name, ["model", *rest]):
            names = rest
    dependent = [
        name
        for name in names
        if derived.get(name)
        and (users := [user for user in names if user in derived[name]])
        and is_function(runs, name, ["model", *users])
    ]
    if "surrogate_initial_field" in names and is_function(runs, "surrogate_initial_field", ["initial_field"]):
        names = [name for name in names if name != "surrogate_initial_field"]
    return [name for name in names if name not in dependent], dependent


def _with_last_differences(
    runs: pd.DataFrame, names: list[str], sources: Sequence[Source]
) -> tuple[pd.DataFrame, list[str]]:
    """Runs may agree in every parameter and still not be repeats.

    A chain may rest at a value, and two chains may come to it by different ways.
    """
    point = ["model", *names]
    if "follow_step" in runs and not is_function(runs, "follow_step", [*point, "source"]):
        names, point = [*names, "follow_step"], [*point, "follow_step"]
    is_new = runs["source"].map(lambda k: sources[k].attributes["format_version"] > 1) & (runs["status"] == Status.DONE)
    if is_new.any() and "study" not in names and not is_function(runs[is_new], "identity", [*point, *REALIZATION]):
        return _with_study(runs, sources), [*names, "study"]
    return runs, names


def _are_wired_alike(sources: Sequence[Source]) -> bool:
    """Circuits that have other populations, projections or inputs have other coordinates."""
    declared = (source.parameters["circuit"] for source in sources if "circuit" in source.parameters)
    return len({frozenset(name for name in names if "." in name) for names in declared}) <= 1


def _with_study(runs: pd.DataFrame, sources: Sequence[Source]) -> pd.DataFrame:
    """Each job goes by the name of its first file."""
    jobs = [source.attributes["job_text"] + source.attributes["job_overrides"] for source in sources]
    first = {job: min(s.path.name for s, its in zip(sources, jobs, strict=True) if its == job) for job in jobs}
    if len(set(first.values())) < len(first):
        first = {job: str(sources[jobs.index(job)].path) for job in jobs}
    return runs.assign(study=[first[jobs[k]] for k in runs["source"]])


def _with_plain_names(runs: pd.DataFrame, names: list[str]) -> tuple[pd.DataFrame, dict[str, str]]:
    """A user's parameter goes by its own name, unless the results use that for something else."""
    plain = {}
    for column in (name for name in names if name.startswith(USER_PARAMETER)):
        name, has = column.removeprefix(USER_PARAMETER), runs[column].notna()
        if name in runs:
            if (runs[name].notna() == has).all() and (runs.loc[has, name] == runs.loc[has, column]).all():
                plain[column] = name
        elif name not in _RESERVED:
            is_whole = has.all() and runs[column].dtype.kind == "f" and np.all(runs[column] % 1 == 0)
            is_whole = is_whole and runs[column].abs().max() < 2**53
            runs, plain[column] = runs.assign(**{name: runs[column].astype(int) if is_whole else runs[column]}), name
    return runs, plain


# The analysis's own columns and dimensions.
_RESERVED = {
    *("mean", "error", "count", "value", "variance", "method", "network", "regime", "job", "longest", "repeat", "all"),
    *("lyapunov", "e", "p", "tau", "bin", "lag", "density", "time", "neuron", "population", "exponent", "low", "high"),
}


def _time_unit(sources: Sequence[Source]) -> str:
    units = {str(source.attributes.get("time_unit", "")): source.path for source in sources}
    if len(named := {unit: path for unit, path in units.items() if unit}) > 1:
        listed = " and ".join(f"{unit} in {path}" for unit, path in named.items())
        raise InputError(f"time_unit is {listed}, so their numbers cannot be compared; analyze them apart")
    return next(iter(units)) if len(units) == 1 else ""
