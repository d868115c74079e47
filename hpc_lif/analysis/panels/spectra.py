"""Lyapunov exponents: one realization's, and how the whole spectrum changes with the network's size."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from hpc_lif.analysis.campaign import Campaign, Labels
from hpc_lif.analysis.panels.common import finish
from hpc_lif.analysis.panels.series import draw_series
from hpc_lif.analysis.pooling import mean_curve
from hpc_lif.analysis.quantities import axis_label, parameter_label
from hpc_lif.analysis.style import GUIDE, styled_series, styles
from hpc_lif.analysis.ticks import RoomyTicks
from hpc_lif.errors import InputError
from hpc_lif.measure.lyapunov.methods import METHODS

_MOST_MARKERS, _LEAST_LEADING = 60, 4


def spectrum(axes: Axes, campaign: Campaign) -> pd.DataFrame:
    """All computed exponents, by each method. Erased directions, at minus infinity, are marked on the axis."""
    tables = []
    for labels, run, style in by_method(campaign):
        table = pd.DataFrame({name: run[name].values for name in ("lyapunov", "lyapunov_error", "lyapunov_neutral")})
        table = table.assign(number=np.arange(1, len(table) + 1)).dropna(subset="lyapunov")
        _draw_spectrum(axes, table["number"], table["lyapunov"], table["lyapunov_error"], style)
        tables.append(table.assign(**labels))
    axes.axhline(0, **GUIDE)
    axes.xaxis.set_major_locator(RoomyTicks(whole=True))
    return finish(axes, "number $k$", axis_label(campaign, "lyapunov", r"$\lambda_k$"), tables)


def convergence(axes: Axes, campaign: Campaign) -> pd.DataFrame:
    """The largest exponent as estimated so far, ending in a bar of its final standard error."""
    tables = []
    for labels, run, style in by_method(campaign):
        top = run.isel(exponent=0)
        table = pd.DataFrame({"time": top["lyapunov_time"].values, "lyapunov": top["lyapunov_running"].values})
        axes.plot(table["time"], table["lyapunov"], **{**style, "marker": ""})
        value, error = float(top["lyapunov"]), float(top["lyapunov_error"])
        if np.isfinite(value + error):
            axes.errorbar(table["time"].max(), value, error, color=style["color"], marker=style["marker"], capsize=3)
        tables.append(table[np.isfinite(table["lyapunov"])].assign(**labels))
    x, y = axis_label(campaign, "time", "time measured"), axis_label(campaign, "lyapunov", r"$\lambda_{\max}$ so far")
    return finish(axes, x, y, tables)


def scaled_spectra(axes: Axes, campaign: Campaign, leading: bool = False) -> pd.DataFrame:
    """Each point's mean spectrum against (k - 1/2) / N. If the chaos is extensive, all sizes fall on one curve.

    With `leading` it ends a little beyond the exponents that make up the attractor's dimension.
    """
    tables, method = [], fullest_method(campaign)
    for labels, point, style in styled_series(campaign):
        table = mean_curve(point, "exponent", "lyapunov", lyapunov_method=method)
        table = table.assign(share=(table["exponent"] + 0.5) / point.labels("neurons")[0])
        if leading:
            table = table.head(max(int(1.5 * (table["mean"].cumsum() > 0).sum()), _LEAST_LEADING))
        _draw_spectrum(axes, table["share"], table["mean"], table["error"], style)
        tables.append(table.assign(number=table["exponent"] + 1, method=method, **labels).drop(columns="exponent"))
    axes.axhline(0, **GUIDE)
    return finish(axes, "$(k - 1/2) / N$", axis_label(campaign, "lyapunov", r"$\lambda_k$"), tables)


def per_neuron(axes: Axes, campaign: Campaign, quantity: str = "kaplan_yorke") -> pd.DataFrame:
    """The "kaplan_yorke" dimension or the "entropy_rate" over N, against N. If the chaos is extensive, it is level."""
    table = campaign.table(f"{quantity}_{fullest_method(campaign)}")
    if "neurons" not in table:
        raise InputError("neurons is not swept in these results")
    table = table.assign(mean=table["mean"] / table["neurons"], error=table["error"] / table["neurons"])
    draw_series(axes, campaign, table, "neurons")
    if table["mean"].max() > 0:
        axes.set_ylim(0, 1.1 * (table["mean"] + table["error"].fillna(0)).max())
    symbol = {"kaplan_yorke": "$D_{KY} / N$", "entropy_rate": "$H / N$"}.get(quantity, f"{quantity} / $N$")
    return finish(axes, parameter_label(campaign, "neurons"), axis_label(campaign, quantity, symbol), [table])


def fullest_method(campaign: Campaign) -> str:
    """The one with the most exponents. One fewer does not count: a Poincare section lacks the flow's."""
    counts = {name: campaign.runs[f"exponents_{name}"].max() for name in METHODS if campaign.has(f"exponents_{name}")}
    if not counts:
        raise InputError("these runs have no exponents; set lyapunov in the job")
    most = max(counts.values())
    return next(name for name, count in counts.items() if count >= most - (most > 2))


def by_method(campaign: Campaign, having: str = "lyapunov") -> Iterator[tuple[Labels, xr.Dataset, dict[str, Any]]]:
    """The first realization of each model and point, for each of its methods."""
    series = []
    for labels, part in campaign.split():
        if part._stores(having).any():
            run = part.realization(having)
            methods: Any = run["lyapunov_method"].values
            series += [(labels | {"method": method.upper()}, run.sel(lyapunov_method=method)) for method in methods]
    for (labels, run), style in zip(series, styles([labels for labels, _ in series]), strict=True):
        yield labels, run, style


def _draw_spectrum(axes: Axes, x: pd.Series, exponents: pd.Series, errors: pd.Series, style: dict[str, Any]) -> None:
    kept = np.isfinite(exponents)
    if kept.sum() > _MOST_MARKERS or not style["marker"]:
        axes.plot(x[kept], exponents[kept], **{**style, "marker": ""})
        band = (exponents[kept] - errors[kept], exponents[kept] + errors[kept])
        axes.fill_between(x[kept], *band, color=style["color"], alpha=0.25, linewidth=0)
    else:
        axes.errorbar(x[kept], exponents[kept], errors[kept], markersize=2.5, capsize=0, **style)
    if erased := (~kept).sum():
        mark: dict[str, Any] = {"color": style["color"], "clip_on": False, "label": rf"{erased} erased ($-\infty$)"}
        axes.plot(x[~kept], np.full(erased, 0.02), "v", transform=axes.get_xaxis_transform(), **mark)
