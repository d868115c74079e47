"""Means against a swept parameter."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hpc_lif.analysis import comparisons
from hpc_lif.analysis.campaign import PARAMETERS, Campaign
from hpc_lif.analysis.fits import power_law
from hpc_lif.analysis.panels.common import finish, log_scale
from hpc_lif.analysis.style import GUIDE, styles, symbol
from hpc_lif.errors import InputError
from hpc_lif.measure.lyapunov.methods import METHODS


def curve(axes: Axes, campaign: Campaign, quantity: str, against: str = "neurons", fit: bool = False) -> pd.DataFrame:
    """A line for each model and setting. `fit` adds power laws on logarithmic axes, if all values are positive."""
    table = campaign.table(quantity)
    _draw_series(axes, table, against, fit)
    return finish(axes, symbol(against), symbol(quantity), [table])


def surrogate_error(axes: Axes, campaign: Campaign, quantity: str, against: str = "neurons") -> pd.DataFrame:
    """How far the surrogates lie from the network."""
    table = comparisons.surrogate_errors(campaign, quantity)
    _draw_series(axes, table.assign(mean=100 * table["mean"], error=100 * table["error"]), against)
    axes.axhline(0, **GUIDE)
    return finish(axes, symbol(against), f"error in {symbol(quantity)} (%)", [table])


def exponents(axes: Axes, campaign: Campaign, against: str = "neurons") -> pd.DataFrame:
    """The largest exponent by every method, with a log-log inset if all are positive."""
    methods = [method for method in METHODS if campaign.has(f"lyapunov_{method}")]
    table = pd.concat([campaign.table(f"lyapunov_{method}").assign(method=method.upper()) for method in methods])
    positive = against == "neurons" and (table["mean"] > 0).all()
    _draw_series(axes, table, against, logarithmic_x=not positive)
    if positive:
        axes.set_ylim(0, 1.8 * table["mean"].max())  # room for the legend and the inset
        inset = axes.inset_axes((0.6, 0.56, 0.39, 0.42))
        _draw_series(inset, table, against)
        log_scale(inset, "y")
        inset.tick_params(labelsize=6)
    return finish(axes, symbol(against), symbol("lyapunov"), [table], loc="upper left" if positive else "best")


def exponent_against_sigma(axes: Axes, campaign: Campaign) -> pd.DataFrame:
    """The largest exponent against the network's fluctuations, as N varies."""
    table = comparisons.beside_network(campaign, campaign.table("lyapunov"), "sigma_e")
    table = table[table["network"] > 0].rename(columns={"network": "sigma_e", "network_error": "sigma_e_error"})
    _draw_series(axes, table.drop(columns="neurons", errors="ignore"), "sigma_e", fit=True)
    return finish(axes, symbol("sigma_e"), symbol("lyapunov"), [table])


def extrapolation(axes: Axes, campaign: Campaign, against: str = "neurons") -> pd.DataFrame:
    """The frozen surrogate's exponent at each size and extrapolated to N_S = N, beside the network's."""
    sizes = campaign.select(model=["network", "frozen"]).table("lyapunov")
    if "surrogate_neurons" not in sizes:
        raise InputError("an extrapolation needs a frozen surrogate at two or more sizes")
    limit = comparisons.extrapolated_exponents(campaign).drop(columns=["network", "network_error"])
    table = pd.concat(
        [sizes.astype({"surrogate_neurons": object}), limit.assign(surrogate_neurons="$N$ (extrapolated)")]
    )
    _draw_series(axes, table, against)
    return finish(axes, symbol(against), symbol("lyapunov"), [table])


def _draw_series(axes: Axes, table: pd.DataFrame, against: str, fit: bool = False, logarithmic_x: bool = True) -> None:
    if against not in table:
        raise InputError(f"{against} is not swept in these results")
    table = _draw_limit(axes, table, against)
    names = ["model", *(n for n in (*PARAMETERS, "method") if n in table and n != against and table[n].nunique() > 1)]
    groups = list(table.groupby(names, dropna=False, sort=False))
    series = [{name: x for name, x in zip(names, key, strict=True) if not pd.isna(x)} for key, _ in groups]
    fit = fit and len(table) > 0 and bool((table["mean"] > 0).all())
    for (_, rows), style in zip(groups, styles(series), strict=True):
        rows = rows.sort_values(against)
        if rows[against].isna().all():  # as the network, against a parameter of its surrogates
            axes.axhline(rows["mean"].iloc[0], **{**style, "marker": ""})
            continue
        if fit and len(rows) >= 3:
            style |= _draw_power_law(axes, rows, against, style)
        axes.errorbar(rows[against], rows["mean"], rows["error"], **style)
    values = table[against].dropna()
    if fit or (
        logarithmic_x and values.min() > 0 and values.max() / values.min() > (3 if "neurons" in against else 12)
    ):
        log_scale(axes, "x")
    if fit:
        low, high = table["mean"].min(), table["mean"].max()
        axes.set_ylim(low / (high / low) ** 0.08 / 1.01, high * (high / low) ** 0.3 * 1.01)  # room for the legend
        log_scale(axes, "y")


def _draw_limit(axes: Axes, table: pd.DataFrame, against: str) -> pd.DataFrame:
    """One fully coupled network beside diluted ones is their limit of large N, and is drawn as a line."""
    is_full = table["topology"] == "full" if "topology" in table else np.zeros(len(table), bool)
    if against != "neurons" or is_full.sum() != 1 or is_full.all():
        return table
    if limit := table.loc[is_full, "mean"].item():
        axes.axhline(limit, linestyle="-.", label="fully coupled", **GUIDE)
    return table[~is_full]


def _draw_power_law(axes: Axes, rows: pd.DataFrame, against: str, style: dict[str, Any]) -> dict[str, Any]:
    law = power_law(rows[against], rows["mean"], rows["error"])
    line = law.prefactor * rows[against] ** law.exponent
    axes.plot(rows[against], line, color=style["color"], linestyle=style.get("linestyle", "-"), linewidth=0.7)
    slope = rf"slope ${law.exponent:.3f} \pm {law.high - law.exponent:.3f}$"
    return {"linestyle": "", "label": f"{style['label']}: {slope}"}
