"""The report: one HTML page that needs no other file, and beside it the figures and tables."""

import base64
import math
import os
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from hpc_lif.analysis.campaign import Campaign
from hpc_lif.analysis.captions import effort, setting
from hpc_lif.analysis.findings import doubts, findings
from hpc_lif.analysis.gallery import plates
from hpc_lif.analysis.tables import Table, tables
from hpc_lif.analysis.wording import capital
from hpc_lif.errors import InputError
from hpc_lif.notation import with_error
from hpc_lif.results.layout import BOOKKEEPING
from hpc_lif.results.tree import FileChanged
from hpc_lif.version import __version__

MOST_ROWS = 200  # of a table on the page; its CSV file has all
MOST_DOUBTS = 6  # the rest are folded away
_OUR_OWN_COLUMNS = ["source", "row", "job", "longest", "repeat", *(name for name in BOOKKEEPING if name != "identity")]


def write_report(campaign: Campaign, folder: str | os.PathLike[str]) -> Path:
    """Write report.html, figures/ and tables/ into a folder. Returns the report's path."""
    folder = Path(folder)
    (folder / "tables").mkdir(parents=True, exist_ok=True)
    runs = campaign.runs.drop(columns=_OUR_OWN_COLUMNS, errors="ignore")
    _without_formulas(runs).to_csv(folder / "tables" / "runs.csv", index=False)
    entries = [_table_entry(folder, table, campaign) for table in tables(campaign)]
    sections = _figures(campaign, folder)
    environment = jinja2.Environment(loader=jinja2.PackageLoader("hpc_lif.analysis", "."), autoescape=True)
    page = environment.get_template("report.html").render(
        campaign=campaign,
        sources=campaign._sources,
        setting=setting(campaign),
        whole_setting=setting(campaign, whole=True),
        swept={name: _values(campaign.labels(name)) for name in campaign.swept},
        effort=effort(campaign),
        findings=findings(campaign),
        doubts=[*(_as_sentence(remark, campaign) for remark in campaign.remarks), *doubts(campaign)],
        most_doubts=MOST_DOUBTS,
        tables=entries,
        sections=sections,
        version=__version__,
    )
    (folder / "report.html").write_text(page, encoding="utf-8")
    return folder / "report.html"


def _figures(campaign: Campaign, folder: Path) -> dict[str, list[dict[str, Any]]]:
    sections: dict[str, list[dict[str, Any]]] = {}
    for plate in plates(campaign):
        try:
            files = plate.sheet().save(folder / "figures" / plate.name)
        except FileChanged:
            raise
        except InputError as error:
            campaign.remarks.append(f"the figure {plate.name} is left out: {error}")
            continue
        image = base64.b64encode(files[0].read_bytes()).decode()
        number = sum(map(len, sections.values())) + 1
        entry = {"plate": plate, "number": number, "image": image, "files": [path.name for path in files]}
        sections.setdefault(plate.section, []).append(entry)
    return sections


def _as_sentence(remark: str, campaign: Campaign) -> str:
    begins_with_a_file = remark.startswith(tuple(str(source.path) for source in campaign._sources))
    return f"{remark if begins_with_a_file else capital(remark)}."


def _values(labels: list[Any]) -> str:
    texts = [str(label) if isinstance(label, str | bool) else f"{label:g}" for label in labels]
    return ", ".join(texts) if len(texts) <= 10 else f"{len(texts)} values from {texts[0]} to {texts[-1]}"


def _without_formulas(table: pd.DataFrame) -> pd.DataFrame:
    """A spreadsheet would run a file's name or a population's that begins with one of these."""
    texts = table.select_dtypes(exclude=["number", "bool"]).columns
    return table.assign(**{name: table[name].astype(object).map(_as_text) for name in texts})


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "@")) else cell


def _table_entry(folder: Path, table: Table, campaign: Campaign) -> dict[str, Any]:
    _without_formulas(table.rows).to_csv(folder / "tables" / f"{table.name}.csv", index=False)
    rows = table.rows[table.rows["resolved"].astype(bool)] if "resolved" in table.rows else table.rows
    hidden = {"resolved", "needed_duration", *campaign._sweep.dependent} - {"neurons", "in_degree"}
    shown = [name for name in rows.dropna(axis=1, how="all") if not name.endswith("_error") and name not in hidden]
    cells = [
        [_cell(row[column], row.get(f"{column}_error")) for column in shown]
        for row in rows.head(MOST_ROWS).to_dict("records")
    ]
    return {"table": table, "header": shown, "rows": cells, "more": len(rows) - len(cells)}


def _cell(value: Any, error: float | None) -> str:
    if value == -math.inf:
        return "erased"
    if isinstance(value, float):
        return f"{value:.4g}" if error is None and not pd.isna(value) and value % 1 else with_error(value, error)
    return "-" if pd.isna(value) else str(value)
