import csv
import json
import math
import statistics
import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hpc_lif.cli import options
from hpc_lif.cli.display import print_table
from hpc_lif.notation import counted, with_error

if TYPE_CHECKING:
    from hpc_lif.results.combined import Combined, Realization

Row = dict[str, Any]
_QUANTITIES = {"mean_isi": "ISI", "period": "T_E", "sigma_e": "sigma_E"}
_HEADINGS = {"neurons": "N", "follow_step": "step"}
_LISTED = 12  # points for each kind of warning


@click.command("summary")
@click.argument("results", type=options.PATH, nargs=-1, required=True, metavar="OUT.h5 [MORE.h5 ...]")
@options.as_json
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")
def command(results: tuple[Path, ...], as_json: bool, as_csv: bool) -> None:
    """Print the main numbers of one result file or several.

    The table has means over realizations, with the error of their last digits in brackets.
    JSON and CSV have every realization.

    \b
    Example:
      hpc-lif summary out.h5 --csv > out.csv
    """
    from hpc_lif.results.combined import combine

    if as_json and as_csv:
        raise click.UsageError("choose --json or --csv, not both")
    found = combine(results)
    if as_json:
        click.echo(json.dumps(found.rows, indent=1))
    elif as_csv:
        _print_csv(found.rows)
    elif found.rows:
        _print_means(found)
    _print_remarks(found)


def _print_csv(rows: list[Row]) -> None:
    flat = [dict(_cells(row)) for row in rows]
    writer = csv.DictWriter(sys.stdout, list(dict.fromkeys(key for row in flat for key in row)), lineterminator="\n")
    writer.writeheader()
    writer.writerows(flat)


def _cells(row: Row) -> list[tuple[str, Any]]:
    from hpc_lif.results.summary import BY_METHOD, BY_SIZE, SPECTRA

    cells, later = [], []
    for key, value in row.items():
        if key in (*SPECTRA, "covariant_participation"):
            spectra = (value or {}).items()
            cells += [(f"{key}_{method}_{k}", x) for method, spectrum in spectra for k, x in enumerate(spectrum, 1)]
        elif key in BY_METHOD:
            cells += [(f"{key}_{method}", x) for method, x in (value or {}).items()]
        elif key in BY_SIZE:
            later += [(f"{key}_{k}", x) for k, x in enumerate(value or (), 1)]
        elif key == "parameters":
            later += [(f"parameter_{name}", x) for name, x in value.items()]
        elif key == "populations":
            later += [(f"{name}_{owner}", x) for owner, own in (value or {}).items() for name, x in own.items()]
        else:
            cells.append((key, "; ".join(value) if key == "warnings" else _as_text(value)))
    return cells + later


def _as_text(value: Any) -> Any:
    """A spreadsheet would take such text for a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(("=", "+", "-", "@")) else value


def _print_means(found: "Combined") -> None:
    varying = _varying(found)
    points: dict[tuple[Any, ...], list[Realization]] = {}
    for each in found.realizations:
        points.setdefault(tuple(each.point.get(key) for key in (*varying, "model")), []).append(each)
    methods = list(dict.fromkeys(method for row in found.rows for method in row["lyapunov"] or {}))
    has_circuits = any(row["model"] == "circuit" for row in found.rows)
    quantities = _QUANTITIES if any(row["model"] != "circuit" for row in found.rows) else {"mean_isi": "ISI"}
    populations = list(dict.fromkeys(name for row in found.rows for name in row["populations"] or {}))
    hertz = {"s": 1.0, "ms": 1e3, "us": 1e6}.get(found.time_unit)
    rated = [None] * (has_circuits or "follow_step" in varying) + populations * (len(populations) > 1)
    lines = []
    for key, members in points.items():
        done = [each.repeats[0] for each in members if each.repeats[0]["status"] == "done"]
        cells = ["-" if value is None else f"{value:g}" if isinstance(value, float) else str(value) for value in key]
        cells.append(f"{len(done)}/{len(members)}")
        for name in rated:
            owners = [(row["populations"] or {}).get(name, {}) if name else row for row in done]
            cells.append(_mean(_pairs(owners, "rate", hertz or 1.0)))
        cells += [_mean(_pairs(done, name)) for name in (*["isi_cv"] * has_circuits, *quantities)]
        for method in methods:
            having = [[row for row in each.repeats if (row["lyapunov"] or {}).get(method)] for each in members]
            cells.append(
                _mean(
                    [(row["lyapunov"][method][0], row["lyapunov_error"][method][0]) for row, *_ in filter(None, having)]
                )
            )
            if cells[-1] == "-" and any((row["lyapunov_erased"] or {}).get(method) for row in done):
                cells[-1] = "erased"
        lines.append(cells)
    header = [_HEADINGS.get(key, key).removeprefix("parameter_") for key in varying]
    rates = [" ".join(filter(None, ["rate", name, "(Hz)" if hertz else None])) for name in rated]
    time, growth = (f" ({found.time_unit})", f" (1/{found.time_unit})") if found.time_unit else ("", "")
    print_table(
        [
            *header,
            "model",
            "done",
            *rates,
            *["CV"] * has_circuits,
            *(heading + time * (name == "mean_isi") for name, heading in quantities.items()),
            *(f"lambda {m}{growth}" for m in methods),
        ],
        lines,
    )


def _varying(found: "Combined") -> list[str]:
    """What tells the points apart. N is always shown."""
    points = [each.point for each in found.realizations]
    names = dict.fromkeys(
        name for point in points for name in point if name not in ("model", "neurons", *found.derived)
    )
    varying = [name for name in names if len({point.get(name) for point in points} - {None}) > 1]
    degrees = {
        point.get("in_degree") for point in points if not point.get("connectivity") and point.get("topology") != "full"
    }
    if "in_degree" in varying and len(degrees) < 2:
        is_mixed = degrees and any(point.get("connectivity") for point in points)
        varying = [name for name in varying if name != "in_degree" or is_mixed]
    if all(point.get("surrogate_initial_field") in (None, point["initial_field"]) for point in points):
        varying = [name for name in varying if name != "surrogate_initial_field"]
    shows_size = any(all(point.get(name) == point["neurons"] for point in points) for name in varying)
    return varying if shows_size else ["neurons", *varying]


def _pairs(rows: list[Row], name: str, factor: float = 1.0) -> list[tuple[float | None, float | None]]:
    return [(row.get(name) and row[name] * factor, (row.get(f"{name}_error") or 0) * factor) for row in rows]


def _mean(pairs: list[tuple[float | None, float | None]]) -> str:
    values = [value for value, _ in pairs if value is not None]
    if not values:
        return "-"
    # As in the analysis: the larger of the errors from the runs' own blocks and from their scatter.
    own = statistics.fmean([error**2 for _, error in pairs if error] or [0])
    scatter = statistics.variance(values) if len(values) > 1 else 0
    return with_error(statistics.fmean(values), math.sqrt(max(own, scatter) / len(values)))


def _print_remarks(found: "Combined") -> None:
    rows = [each.repeats[0] for each in found.realizations]
    statuses = Counter(row["status"] for row in rows)
    for status in ("pending", "failed"):
        if statuses[status]:
            click.echo(f"{statuses[status]} of {len(rows)} realizations {status}; see `hpc-lif status`", err=True)
    if outdated := sum(row["outdated"] for row in rows):
        click.echo(
            f"{outdated} realizations are from before the job grew; `hpc-lif run` brings them up to date", err=True
        )
    if repeats := len(found.rows) - len(rows):
        click.echo(
            f"{repeats} realizations repeat others, with the same seed, parameters and start; the better counts",
            err=True,
        )
    sizes = Counter(row["label"] for row in rows)
    kinds: dict[str, dict[str, list[str]]] = {}
    for row in rows:
        for warning in row["warnings"]:
            kinds.setdefault(warning.split(" by ")[0], {}).setdefault(row["label"], []).append(warning)
    for kind, points in kinds.items():
        for label, texts in list(points.items())[:_LISTED]:
            among = f"{len(texts)} of {counted(sizes[label], 'realization')}{', such as' * (len(set(texts)) > 1)}"
            click.echo(f"warning, at {label}, in {among}: {texts[0]}", err=True)
        if len(points) > _LISTED:
            click.echo(f"warning, at {len(points) - _LISTED} more points, which --json names: {kind}", err=True)
