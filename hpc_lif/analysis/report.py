"""The report: one HTML page that needs no other file, and beside it the figures and tables."""

import base64
import os
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from hpc_lif.analysis.campaign import Campaign
from hpc_lif.analysis.comparisons import extrapolated_exponents, regimes, scalings, surrogate_errors
from hpc_lif.analysis.gallery import QUANTITIES, plates
from hpc_lif.errors import InputError
from hpc_lif.measure.lyapunov.methods import METHODS
from hpc_lif.notation import count_warnings, with_error
from hpc_lif.version import __version__

MOST_ROWS = 200  # of a table on the page; its CSV file has all


def write_report(campaign: Campaign, folder: str | os.PathLike[str]) -> Path:
    """Write report.html, figures/ and tables/ into a folder. Returns the report's path."""
    folder = Path(folder)
    (folder / "tables").mkdir(parents=True, exist_ok=True)
    campaign.runs.drop(columns=["source", "row", "job", "longest"]).to_csv(folder / "tables" / "runs.csv", index=False)
    tables = [_table_entry(folder, *entry) for entry in _tables(campaign) if len(entry[-1])]
    sections: dict[str, list[dict[str, Any]]] = {}
    for plate in plates(campaign):
        try:
            files = plate.sheet().save(folder / "figures" / plate.name)
        except InputError as error:
            campaign.remarks.append(f"the figure {plate.name} is left out: {error}")
            continue
        image = base64.b64encode(files[0].read_bytes()).decode()
        entry = {"plate": plate, "image": image, "files": [path.name for path in files]}
        sections.setdefault(plate.section, []).append(entry)
    warnings = (warning for text in campaign.runs["warnings"] for warning in text.split("; "))
    environment = jinja2.Environment(loader=jinja2.PackageLoader("hpc_lif.analysis", "."), autoescape=True)
    page = environment.get_template("report.html").render(
        campaign=campaign,
        sources=campaign._sources,
        remarks=[*campaign.remarks, *count_warnings(warnings, len(campaign.runs))],
        tables=tables,
        sections=sections,
        version=__version__,
    )
    (folder / "report.html").write_text(page, encoding="utf-8")
    return folder / "report.html"


def _tables(campaign: Campaign) -> list[tuple[str, str, pd.DataFrame]]:
    keys = ["model", *campaign.swept]
    means = regimes(campaign)[[*keys, "regime"]]
    errors = means[keys]
    exponents = [f"lyapunov_{method}" for method in METHODS]
    implied = [f"{name}_{method}" for name in ("kaplan_yorke", "entropy_rate") for method in METHODS]
    for name in filter(campaign.has, (*(q for q in QUANTITIES if q != "lyapunov"), "tau_d", *exponents, *implied)):
        means = means.merge(_named(campaign.table(name), name), "left", keys)
    for name in filter(campaign.has, ("mean_isi", "period", "lyapunov")):
        relative = surrogate_errors(campaign, name)
        errors = errors.merge(_named(relative.assign(**(100 * relative[["mean", "error"]])), name), "left", keys)
    laws = [scalings(campaign, name).assign(quantity=name) for name in ("sigma_e", *exponents) if campaign.has(name)]
    return [
        ("means", "Means over realizations. Brackets hold the standard error of the last digits.", means),
        (
            "errors",
            "The surrogates' errors relative to the network, in percent.",
            errors.dropna(thresh=1, subset=errors.columns[len(keys) :]),
        ),
        (
            "scalings",
            "Power laws in N. low and high bound the exponent's 95 % interval.",
            pd.concat([pd.DataFrame(), *laws]),
        ),
        (
            "extrapolated",
            "The frozen surrogate's exponent at N_S = N.",
            _named(extrapolated_exponents(campaign), "lyapunov"),
        ),
    ]


def _named(table: pd.DataFrame, name: str) -> pd.DataFrame:
    return table.drop(columns="count", errors="ignore").rename(columns={"mean": name, "error": f"{name}_error"})


def _table_entry(folder: Path, name: str, caption: str, table: pd.DataFrame) -> dict[str, Any]:
    table.to_csv(folder / "tables" / f"{name}.csv", index=False)
    shown = [column for column in table.dropna(axis=1, how="all") if not column.endswith("_error")]
    rows = [
        [_cell(row[column], row.get(f"{column}_error")) for column in shown]
        for row in table.head(MOST_ROWS).to_dict("records")
    ]
    return {"name": name, "caption": caption, "header": shown, "rows": rows, "more": len(table) - len(rows)}


def _cell(value: Any, error: float | None) -> str:
    if isinstance(value, float):
        return f"{value:.4g}" if error is None and not pd.isna(value) and value % 1 else with_error(value, error)
    return "-" if pd.isna(value) else str(value)
