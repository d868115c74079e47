"""Opening result files as one campaign."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from hpc_lif.analysis.campaign import PARAMETERS, Campaign, Source
from hpc_lif.errors import InputError
from hpc_lif.measure.lyapunov.methods import METHODS
from hpc_lif.results.layout import Status
from hpc_lif.results.scalars import read_scalars

FileName = str | os.PathLike[str]


def open_campaign(files: FileName | Iterable[FileName]) -> Campaign:
    """Read one result file or several, such as the parts of a job array. Only single numbers are loaded."""
    names = list(files) if isinstance(files, Iterable) and not isinstance(files, str) else [files]
    if not names or not all(isinstance(name, str | os.PathLike) for name in names):
        raise InputError("files: should be the name of a result file, or a list of such names")
    sources: list[Source] = []
    tables: list[pd.DataFrame] = []
    remarks: list[str] = []
    for path in {Path(name).resolve(): Path(name) for name in names}.values():
        attributes, table = read_scalars(path)
        remarks += _unfinished(path, table)
        tables.append(table[table["status"] == Status.DONE].assign(source=len(sources)))
        sources.append(Source(path, attributes))
    if not any(map(len, tables)):
        raise InputError("; ".join([*remarks, "there is no finished realization to analyze"]))
    runs = pd.concat([table for table in tables if len(table)], ignore_index=True)
    remarks += _missing_parts(sources)
    if repeats := runs["identity"].duplicated().sum():
        remarks.append(f"{repeats} realizations repeat others, with the same seed and parameters; the longer counts")
    # Duplicates are dropped from the back. Sums keep one order, whichever way the job was cut into parts.
    runs = runs.assign(longest=runs.groupby("identity")["spikes"].transform("max") == runs["spikes"])
    runs = runs.assign(job=runs["source"].map(_job_numbers(sources)))
    runs = runs.sort_values(["longest", "job", "run"], ascending=[False, True, True], ignore_index=True)
    return Campaign(_with_preferred_exponent(_with_labels(runs)), sources, remarks)


def _job_numbers(sources: list[Source]) -> dict[int, int]:
    jobs = [source.attributes["job"] for source in sources]
    return {k: jobs.index(job) for k, job in enumerate(jobs)}


def _unfinished(path: Path, table: pd.DataFrame) -> Iterator[str]:
    if pending := (table["status"] == Status.PENDING).sum():
        yield f"{path}: {pending} of {len(table)} realizations are pending, and missing here"
    if len(failed := table[table["status"] == Status.FAILED]):
        for message, count in Counter(failed["message"]).most_common(3):
            yield f"{path}: {count} of {len(table)} realizations failed, and are missing here: {message}"


def _missing_parts(sources: list[Source]) -> Iterator[str]:
    found: dict[tuple[int, int], set[int]] = {}
    for k, job in _job_numbers(sources).items():
        number, total = map(int, sources[k].attributes["part"].split("/"))
        found.setdefault((job, total), set()).add(number)
    for (job, total), numbers in found.items():
        if missing := sorted(set(range(total)) - numbers):
            yield f"{sources[job].path}: of its job's {total} parts, these are missing: {str(missing)[1:-1]:.200}"


def _with_labels(runs: pd.DataFrame) -> pd.DataFrame:
    """Leave each parameter only where it applies, and K as the jobs gave it: as a share of N, or as a number."""
    runs = runs.assign(**{name: runs[name].mask(runs[name] == "") for name in PARAMETERS if name in runs})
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
    return runs


def _with_preferred_exponent(runs: pd.DataFrame) -> pd.DataFrame:
    preferred = pd.DataFrame(np.nan, runs.index, ["lyapunov", "lyapunov_error", "lyapunov_neutral"])
    for method in reversed(METHODS):
        if f"lyapunov_{method}" in runs:
            has = runs[f"lyapunov_{method}"].notna()
            columns = [f"lyapunov_{method}", f"lyapunov_{method}_error", f"lyapunov_neutral_{method}"]
            preferred.loc[has] = runs.loc[has, columns].to_numpy(float)
    return pd.concat([runs, preferred], axis=1)
