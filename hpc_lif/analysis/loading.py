"""Opening result files as one campaign."""

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from hpc_lif.analysis.campaign import Campaign
from hpc_lif.analysis.source import Source
from hpc_lif.analysis.sweep import REALIZATION, SIMULATED, Sweep, find_sweep
from hpc_lif.analysis.wording import kind_of, name_points
from hpc_lif.errors import InputError
from hpc_lif.measure.lyapunov.methods import METHODS
from hpc_lif.results.layout import Status
from hpc_lif.results.repeats import NEEDED, best_first, circumstances, transient_time

FileName = str | os.PathLike[str]


def open_campaign(files: FileName | Iterable[FileName]) -> Campaign:
    """Read one result file or several, such as the parts of a job array.

    Every row is checked against its checksum, but only single numbers are kept in memory.
    """
    names = list(files) if isinstance(files, Iterable) and not isinstance(files, str) else [files]
    if not names or not all(isinstance(name, str | os.PathLike) for name in names):
        raise InputError("files: should be the name of a result file, or a list of such names")
    sources = [Source(path) for path in {Path(name).resolve(): Path(name) for name in names}.values()]
    tables = [_rows_of(source).assign(source=k) for k, source in enumerate(sources) if len(source.table)]
    if not tables:
        raise InputError("there is no finished realization to analyze")
    rows, sweep = find_sweep(pd.concat(tables, ignore_index=True).copy(), sources)  # in few blocks
    rows["repeat"] = rows.groupby(["model", *sweep.parameters, *REALIZATION], dropna=False, sort=False).ngroup()
    is_done = rows["status"] == Status.DONE
    runs = rows[is_done].drop(columns="is_torn")
    missing = rows[~rows["repeat"].isin(runs["repeat"])]
    varying = [name for name in sweep.parameters if rows[name].nunique() > 1]
    remarks = [remark for k, source in enumerate(sources) for remark in _unfinished(source, rows, k, varying)]
    if runs.empty:
        raise InputError("; ".join([*remarks, "there is no finished realization to analyze"]))
    remarks += _missing_parts(sources)
    if repeats := runs["repeat"].duplicated().sum():
        remarks.append(
            f"{repeats} realizations repeat others, with the same seed, start and parameters; "
            "for each quantity the longest settled run counts"
        )
    return Campaign(_with_preferred_exponent(_best_first(runs, sources, sweep)), sources, sweep, missing, remarks)


def _rows_of(source: Source) -> pd.DataFrame:
    """With what a format-1 file keeps only in its job."""
    job, given, tables = source.attributes["job"], json.loads(source.attributes.get("job_keys", "{}")), []
    for model, table in source.table.groupby("model", sort=False):
        rows = table[[name for name in NEEDED if name in source.variables[str(model)]]].to_dict("records")
        rows = [row | {"model": model} for row in rows]
        found = [circumstances(job, row, given) | {"transient_time": transient_time(job, row)} for row in rows]
        tables.append(table.assign(**pd.DataFrame(found, table.index)))
    return pd.concat(tables).sort_index().copy()


def _best_first(runs: pd.DataFrame, sources: Sequence[Source], sweep: Sweep) -> pd.DataFrame:
    """`longest` marks the best of its repeats. Sums keep one order, whichever way the job was cut into parts."""
    runs = runs.assign(job=runs["source"].map(_job_numbers(sources)), place=0)
    repeated = runs[runs["repeat"].duplicated(keep=False)]
    if len(repeated):
        counts = [f"exponents_{method}" for method in METHODS if f"exponents_{method}" in runs]
        repeated = repeated[["repeat", "source", "transient_time", "duration", "spikes", "warnings"]].assign(
            mean_isi_error=repeated["mean_isi_error"],
            exponents=repeated[counts].sum(axis=1),
            network_time=_network_time(runs, sweep),
            # Among equals, the order of the files must not decide. The newer format does, and then the job's text.
            format=[-sources[k].attributes["format_version"] for k in repeated["source"]],
            text=repeated["source"].map({k: json.dumps(source.attributes["job"]) for k, source in enumerate(sources)}),
        )
        for _, repeats in repeated.sort_values(["format", "text"]).groupby("repeat"):
            runs.loc[repeats.index[best_first(repeats.to_dict("records"))], "place"] = np.arange(len(repeats))
    runs = runs.sort_values(["place", "job", "run"], ignore_index=True)
    return runs.assign(longest=runs["place"] == 0).drop(columns="place")


def _network_time(runs: pd.DataFrame, sweep: Sweep) -> pd.Series:
    """For each run, how long the networks at its point in its file ran, in all."""
    times = (runs["transient_time"] + runs["duration"]).where(runs["model"].isin(SIMULATED), 0)
    point = [runs[name] for name in ("source", *sweep.parameters) if name not in sweep.of_surrogates]
    return times.groupby(point, dropna=False).transform("sum")


def _job_numbers(sources: Sequence[Source]) -> dict[int, int]:
    jobs = [(source.attributes["job"], source.attributes.get("job_keys")) for source in sources]
    return {k: jobs.index(job) for k, job in enumerate(jobs)}


def _unfinished(source: Source, rows: pd.DataFrame, number: int, varying: list[str]) -> Iterator[str]:
    rows = rows[rows["source"] == number]
    of_all = f"of {len(rows)} realizations"
    if len(torn := rows[rows["is_torn"]]):
        yield (
            f"{source.path}: {len(torn)} {of_all} are damaged (their checksum is wrong), and missing here"
            f"{name_points(torn, varying)}; `hpc-lif run` computes them again"
        )
    if pending := (rows["status"] == Status.PENDING).sum() - len(torn):
        yield f"{source.path}: {pending} {of_all} are pending, and missing here"
    if "outdated" in rows and (outdated := ((rows["outdated"] == 1) & (rows["status"] == Status.DONE)).sum()):
        yield f"{source.path}: {outdated} {of_all} are still to be extended, and count as they were before"
    failed = rows[rows["status"] == Status.FAILED]

    for _, alike in failed.groupby(failed["message"].map(kind_of), sort=False):
        yield (
            f"{source.path}: {len(alike)} {of_all} failed, and are missing here{name_points(alike, varying)}: "
            f"{alike['message'].iloc[0]}"
        )


def _missing_parts(sources: Sequence[Source]) -> Iterator[str]:
    found: dict[tuple[int, int], set[int]] = {}
    for k, job in _job_numbers(sources).items():
        number, total = map(int, sources[k].attributes["part"].split("/"))
        found.setdefault((job, total), set()).add(number)
    for (job, total), numbers in found.items():
        if missing := sorted(set(range(total)) - numbers):
            yield f"{sources[job].path}: of its job's {total} parts, these are missing: {str(missing)[1:-1]:.200}"


def _with_preferred_exponent(runs: pd.DataFrame) -> pd.DataFrame:
    preferred = pd.DataFrame(np.nan, runs.index, ["lyapunov", "lyapunov_error", "lyapunov_neutral"])
    for method in reversed(METHODS):
        if f"lyapunov_{method}" in runs:
            has = runs[f"lyapunov_{method}"].notna()
            columns = [f"lyapunov_{method}", f"lyapunov_{method}_error", f"lyapunov_neutral_{method}"]
            preferred.loc[has] = runs.loc[has, columns].to_numpy(float)
    return pd.concat([runs, preferred], axis=1)
