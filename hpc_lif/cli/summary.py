import csv
import json
import math
import statistics
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import click

from hpc_lif.cli import options
from hpc_lif.cli.display import print_table
from hpc_lif.notation import count_warnings, with_error

Row = dict[str, Any]
_SETTINGS = (
    *("topology", "connectivity", "normalization", "a", "g", "alpha"),
    *("surrogate_neurons", "amplitude", "unvisited", "noise_time", "step"),
)
_QUANTITIES = {"mean_isi": "ISI", "period": "T_E", "sigma_e": "sigma_E"}


@click.command("summary")
@options.results
@options.as_json
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")
def command(results: Path, as_json: bool, as_csv: bool) -> None:
    """Print the main numbers of a result file.

    The table has means over realizations, with the error of their last digits in brackets.
    JSON and CSV have every realization.

    \b
    Example:
      hpc-lif summary out.h5 --csv > out.csv
    """
    from hpc_lif.results.summary import summarize

    if as_json and as_csv:
        raise click.UsageError("choose --json or --csv, not both")
    rows = summarize(results)
    if as_json:
        click.echo(json.dumps(rows, indent=1))
    elif as_csv:
        _print_csv(rows)
    elif rows:
        _print_means(rows)
    _print_remarks(rows)


def _print_csv(rows: list[Row]) -> None:
    flat = [dict(_cells(row)) for row in rows]
    writer = csv.DictWriter(sys.stdout, list(dict.fromkeys(key for row in flat for key in row)), lineterminator="\n")
    writer.writeheader()
    writer.writerows(flat)


def _cells(row: Row) -> list[tuple[str, Any]]:
    from hpc_lif.results.summary import BY_METHOD, SPECTRA

    cells = []
    for key, value in row.items():
        if key in SPECTRA:
            spectra = (value or {}).items()
            cells += [(f"{key}_{method}_{k}", x) for method, spectrum in spectra for k, x in enumerate(spectrum, 1)]
        elif key in BY_METHOD:
            cells += [(f"{key}_{method}", x) for method, x in (value or {}).items()]
        else:
            cells.append((key, "; ".join(value) if key == "warnings" else value))
    return cells


def _print_means(rows: list[Row]) -> None:
    varying = [key for key in _SETTINGS if len({row.get(key) for row in rows} - {None}) > 1]
    if len({row["in_degree"] for row in rows if row["connectivity"] is None and row["topology"] != "full"}) > 1:
        varying.insert(0, "in_degree")
    points: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        points.setdefault((row["neurons"], *(row[key] for key in varying), row["model"]), []).append(row)
    methods = list(dict.fromkeys(method for row in rows for method in row["lyapunov"] or {}))
    lines = []
    for key, members in points.items():
        done = [row for row in members if row["status"] == "done"]
        cells = ["-" if value is None else f"{value:g}" if isinstance(value, float) else str(value) for value in key]
        cells.append(f"{len(done)}/{len(members)}")
        cells += [_mean([(row[name], row[f"{name}_error"]) for row in done]) for name in _QUANTITIES]
        for method in methods:
            having = [row for row in done if (row["lyapunov"] or {}).get(method)]
            cells.append(_mean([(row["lyapunov"][method][0], row["lyapunov_error"][method][0]) for row in having]))
        lines.append(cells)
    print_table(["N", *varying, "model", "done", *_QUANTITIES.values(), *(f"lambda {m}" for m in methods)], lines)


def _mean(pairs: list[tuple[float | None, float | None]]) -> str:
    values = [value for value, _ in pairs if value is not None]
    if not values:
        return "-"
    # As in the analysis: the larger of the errors from the runs' own blocks and from their scatter.
    own = statistics.fmean([error**2 for _, error in pairs if error] or [0])
    scatter = statistics.variance(values) if len(values) > 1 else 0
    return with_error(statistics.fmean(values), math.sqrt(max(own, scatter) / len(values)))


def _print_remarks(rows: list[Row]) -> None:
    statuses = Counter(row["status"] for row in rows)
    for status in ("pending", "failed"):
        if statuses[status]:
            click.echo(f"{statuses[status]} of {len(rows)} realizations {status}; see `hpc-lif status`", err=True)
    for line in count_warnings((warning for row in rows for warning in row["warnings"]), len(rows)):
        click.echo(line, err=True)
