"""Drawing a table of means as lines: their scales, power laws and directions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hpc_lif.analysis.campaign import Campaign, Labels
from hpc_lif.analysis.fits import is_resolved, power_law
from hpc_lif.analysis.style import FAULT, GUIDE, styles
from hpc_lif.analysis.ticks import log_scale
from hpc_lif.analysis.wording import labels_of
from hpc_lif.errors import InputError
from hpc_lif.results.layout import Status


def draw_series(
    axes: Axes,
    campaign: Campaign,
    table: pd.DataFrame,
    against: str,
    *,
    along: str | None = None,
    fit: bool = False,
    logarithmic: bool = False,
) -> None:
    """`along` is the dimension that varies within a line, if `against` is no parameter.

    `logarithmic` and `fit` are wishes: they need values that are all positive.
    """
    if against not in table:
        choices = " or ".join(f'against="{name}"' for name in campaign.swept)
        raise InputError(f"{against} is not swept in these results" + (choices and f"; give {choices}"))
    along = along or campaign._behind(against)
    is_size = along is not None and along in (campaign._behind("neurons"), campaign._behind("surrogate_neurons"))
    table = _draw_limit(axes, table, against) if is_size else table
    values = (campaign.runs if against in campaign._keys else table)[against].dropna()
    if "topology" in table and "full" not in set(table["topology"]) and against in campaign._keys:
        values = values[campaign.runs["topology"] != "full"]
    logarithmic &= len(table) > 0 and bool((table["mean"] > table["error"].fillna(0)).all() and values.min() > 0)
    for labels, rows, style in _series(campaign, table, along):
        rows = rows.sort_values(against)
        if rows[against].isna().all():  # as the network, against a parameter of its surrogates
            axes.axhline(rows["mean"].iloc[0], **{**style, "marker": ""})
            continue
        if fit and logarithmic and rows[against].nunique() >= 3:
            style |= _draw_power_law(axes, rows, against, style)
        if along == campaign._sweep.follow and "follow_step" in rows and rows["follow_step"].notna().all():
            style |= _draw_branch(axes, table, labels, rows, against, style)
        axes.errorbar(rows[against], rows["mean"], rows["error"], **style)
    if len(values) and values.dtype.kind in "if":  # as wide in every panel, also where points lack this quantity
        axes.update_datalim([(values.min(), 0), (values.max(), 0)], updatey=False)
    if logarithmic or _spans_decades(values, 3 if is_size else 12):
        log_scale(axes, "x", values)
    if logarithmic:
        log_scale(axes, "y")


def _series(
    campaign: Campaign, table: pd.DataFrame, along: str | None
) -> Iterator[tuple[Labels, pd.DataFrame, dict[str, Any]]]:
    """A line looks the same in every panel, also where other lines lack the quantity."""
    everything = table
    if not {"method", "population"} & set(table):
        runs = campaign.runs
        runs = runs[runs["topology"].isin(table["topology"])] if "topology" in table else runs
        everything = pd.concat([runs[["model", *campaign.swept]].drop_duplicates(), table])
    others = (name for name in (*campaign.swept, "method", "population") if name in table and name != along)
    names = ["model", *(name for name in others if everything[name].nunique() > 1)]
    series = [labels_of(row, names) for row in everything[names].drop_duplicates().to_dict("records")]
    looks = styles(series, campaign._populations)
    for key, rows in table.groupby(names, dropna=False, sort=False):
        labels = labels_of(dict(zip(names, key, strict=True)), names)
        yield labels, rows, looks[series.index(labels)]


def mark_failures(axes: Axes, campaign: Campaign, against: str) -> None:
    """A cross on the axis at each value at which runs failed."""
    rows = campaign._unfinished(campaign._behind(against))
    values = rows.loc[rows["status"] == Status.FAILED, against].dropna().unique()
    if len(values) and (axes.get_xscale() == "linear" or min(values) > 0):
        cross: dict[str, Any] = {"color": FAULT, "clip_on": False, "label": "failed runs", "markersize": 6}
        axes.plot(values, np.zeros(len(values)), "x", transform=axes.get_xaxis_transform(), **cross)


def _spans_decades(values: pd.Series, ratio: float) -> bool:
    """Evenly spaced values stay on a linear axis, however small the first."""
    if values.dtype.kind not in "if" or not values.min() > 0 or values.max() <= ratio * values.min():
        return False
    steps = np.diff(np.unique(values))
    return len(steps) < 3 or bool(steps.max() > 1.5 * np.median(steps))


def _draw_limit(axes: Axes, table: pd.DataFrame, against: str) -> pd.DataFrame:
    """One fully coupled network beside diluted ones is their limit of large N, and is drawn as a line."""
    is_full = table["topology"] == "full" if "topology" in table else np.zeros(len(table), bool)
    if against == "surrogate_neurons" or is_full.sum() != 1 or is_full.all():
        return table
    if limit := table.loc[is_full, "mean"].item():
        axes.axhline(limit, linestyle="-.", label="fully coupled", **GUIDE)
    return table[~is_full]


def _draw_power_law(axes: Axes, rows: pd.DataFrame, against: str, style: dict[str, Any]) -> dict[str, Any]:
    law = power_law(rows[against], rows["mean"], rows["error"])
    if not is_resolved(law, rows["mean"], rows["error"]):
        return {}
    line = law.prefactor * rows[against] ** law.exponent
    axes.plot(rows[against], line, color=style["color"], linestyle=style.get("linestyle", "-"), linewidth=0.7)
    half = law.high - law.exponent
    decimals = 2 if half >= 0.03 else 3
    return {"linestyle": "", "label": rf"{style['label']}: slope ${law.exponent:.{decimals}f} \pm {half:.{decimals}f}$"}


def _draw_branch(
    axes: Axes, table: pd.DataFrame, labels: dict[str, Any], rows: pd.DataFrame, against: str, style: dict[str, Any]
) -> dict[str, Any]:
    """The way that a chain took, from the point at which it turned. Markers and an arrow point along it."""
    before = table[table["follow_step"] == rows["follow_step"].min() - 1]
    for name in labels.keys() - {"branch", "follow_step"}:
        before = before[before[name] == labels[name]]
    path = pd.concat([before.head(1), rows.sort_values("follow_step")])[[against, "mean"]].to_numpy(float)
    if len(path) < 2:
        return {}
    is_up = path[-1, 0] > path[0, 0]
    axes.plot(*path.T, color=style["color"], linestyle="-" if is_up else "--")
    steepest = np.argmax(abs(np.diff(path[:, 1])))
    start, end = path[steepest], path[steepest + 1]
    arrow = {"arrowstyle": "->", "color": style["color"], "linewidth": 1.2, "mutation_scale": 16}
    axes.annotate("", start + 0.6 * (end - start), start + 0.5 * (end - start), arrowprops=arrow)
    filled = {"markerfacecolor": style["color"] if is_up else "none", "markersize": 4 if is_up else 6}
    return {"linestyle": "", "marker": ">" if is_up else "<", **filled}
