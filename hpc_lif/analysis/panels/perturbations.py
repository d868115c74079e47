"""Beyond the exponents: perturbations of finite size, and the covariant vectors."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hpc_lif.analysis.campaign import Campaign
from hpc_lif.analysis.panels.common import finish
from hpc_lif.analysis.panels.spectra import by_method
from hpc_lif.analysis.pooling import mean_curve, stored
from hpc_lif.analysis.quantities import axis_label
from hpc_lif.analysis.style import GUIDE, population_colour, styled_series
from hpc_lif.analysis.ticks import RoomyTicks, log_scale
from hpc_lif.analysis.wording import literal
from hpc_lif.errors import InputError

_SETTLED = 0.99  # the overlap of a covariant vector from two backward passes


def finite_size_exponents(axes: Axes, campaign: Campaign) -> pd.DataFrame:
    """How fast a perturbation grows, against its size. A dotted line is the Lyapunov exponent, the limit of size 0."""
    _require(campaign, "finite_size_exponent", "perturbation_sizes")
    tables = []
    for labels, point, style in styled_series(campaign):
        if len(table := mean_curve(point, "finite_size", "finite_size_exponent")):
            axes.errorbar(table["finite_size"], table["mean"], table["error"], **{**style, "marker": "o"})
            for limit in point.table("lyapunov")["mean"]:
                if np.isfinite(limit):
                    axes.axhline(limit, color=style["color"], linestyle=":", linewidth=0.9)
            tables.append(table.assign(**labels))
    axes.axhline(0, **GUIDE)
    if tables:
        log_scale(axes, "x")
    return finish(axes, "size of the perturbation", axis_label(campaign, "lyapunov", "finite-size exponent"), tables)


def removed_spike(axes: Axes, campaign: Campaign) -> pd.DataFrame:
    """The distance from the undisturbed orbit after one spike is removed. Dotted: that between unrelated states."""
    _require(campaign, "removal_distance", "remove_spikes = true")
    tables = []
    for labels, point, style in styled_series(campaign):
        if len(table := mean_curve(point, "removal_lag", "removal_distance")):
            shown = table[table["mean"] > 0]
            axes.plot(shown["removal_lag"], shown["mean"], **style)
            band = np.maximum(shown["mean"] - shown["error"], shown["mean"] / 10), shown["mean"] + shown["error"]
            axes.fill_between(shown["removal_lag"], *band, color=style["color"], alpha=0.25, linewidth=0)
            ceiling = point.table("unrelated_distance")["mean"].mean()
            axes.axhline(ceiling, color=style["color"], linestyle=":", linewidth=0.9)
            tables.append(table.assign(unrelated_distance=ceiling, **labels))
    if any((table["mean"] > 0).any() for table in tables):
        axes.set(xscale="log", yscale="log")
        log_scale(axes, "x")
        log_scale(axes, "y")
    return finish(axes, axis_label(campaign, "time", "time since the removal"), "distance", tables)


def participation(axes: Axes, campaign: Campaign) -> pd.DataFrame:
    """How many neurons carry each covariant vector of the first realization. A hollow one has not settled."""
    _require(campaign, "covariant_participation", "covariant_vectors = true")
    tables = []
    for labels, run, style in by_method(campaign, "covariant_participation"):
        names = {"covariant_participation": "mean", "covariant_participation_error": "error"}
        table = pd.DataFrame({short: run[name].values for name, short in names.items()})
        table = table.assign(number=table.index + 1, settled=run["covariant_settled"].values >= _SETTLED)
        if len(table := table.dropna(subset="mean")):
            look: dict[str, Any] = style | {"markersize": 3.5, "markerfacecolor": "white", "linewidth": 0.6}
            axes.errorbar(table["number"], table["mean"], table["error"], capsize=0, **look)
            settled, look = table[table["settled"]], {"marker": style["marker"], "color": style["color"], "zorder": 3}
            axes.plot(settled["number"], settled["mean"], linestyle="", markersize=3.5, **look)
            tables.append(table.assign(**labels))
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(RoomyTicks(whole=True))
    return finish(axes, "number $k$", "neurons that carry vector $k$", tables)


def shares(axes: Axes, campaign: Campaign) -> pd.DataFrame:
    """Each population's share of each covariant vector of the first realization. Dotted: its share of the neurons."""
    _require(campaign, "covariant_share", "covariant_vectors = true, for a circuit")
    run = campaign.realization("covariant_share")
    share = run["covariant_share"].dropna("lyapunov_method", how="all").transpose(..., "exponent", "population")
    tables = []
    for k, name in enumerate(share["population"].values if share.size else []):
        table = pd.DataFrame({"number": np.arange(1, share.shape[1] + 1), "share": share.values[0, :, k]}).dropna()
        axes.plot(table["number"], table["share"], "o-", color=population_colour(k), markersize=3, label=literal(name))
        sizes = run["population_neurons"].values
        axes.axhline(sizes[k] / sizes.sum(), color=population_colour(k), linestyle=":", linewidth=0.9)
        tables.append(table.assign(population=name))
    axes.set_ylim(0, 1.03)
    axes.xaxis.set_major_locator(RoomyTicks(whole=True))
    return finish(axes, "number $k$", "share of vector $k$", tables)


def angles(axes: Axes, campaign: Campaign) -> pd.DataFrame:
    """The smallest angle between the growing and the shrinking directions, over time and realizations."""
    _require(campaign, "covariant_angle_count", "covariant_vectors = true")
    tables = []
    for labels, run, style in by_method(campaign, "covariant_angle_count"):
        point = campaign.select(**{name: value for name, value in labels.items() if name != "method"})
        files = stored(point, "covariant_angle_count", lyapunov_method=labels["method"].lower())
        count = np.sum([runs["covariant_angle_count"].sum("run").values for runs in files], axis=0)
        if count.any():
            table = pd.DataFrame({"angle": run["angle"].values, "density": count / count.sum(), "count": count})
            axes.plot(table["angle"], table["density"], drawstyle="steps-mid", **{**style, "marker": ""})
            tables.append(table.assign(**labels))
    axes.set(xlim=(0, 90), xticks=range(0, 91, 15), ylim=(0, None))
    return finish(axes, "smallest angle (degrees)", "density", tables)


def _require(campaign: Campaign, variable: str, key: str) -> None:
    if not campaign._stores(variable).any():
        raise InputError(f"these runs have no {variable}; set {key}")
