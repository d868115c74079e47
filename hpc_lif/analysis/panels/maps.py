"""One model over two swept parameters."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, ListedColormap
from matplotlib.patches import Patch

from hpc_lif.analysis.campaign import Campaign
from hpc_lif.analysis.comparisons import regimes
from hpc_lif.analysis.style import symbol
from hpc_lif.errors import InputError

_REGIMES = {
    "undetermined": "#EEEEEE",
    "asynchronous": "#BBBBBB",
    "asynchronous, not chaotic": "#56B4E9",
    "asynchronous, chaotic": "#0072B2",
    "oscillating": "#CC79A7",
    "oscillating, not chaotic": "#F0E442",
    "oscillating, chaotic": "#D55E00",
}


def parameter_map(axes: Axes, campaign: Campaign, quantity: str, x: str, y: str) -> pd.DataFrame:
    """A quantity as colour. White cells have no value."""
    table = campaign.table(quantity)
    signed = table["mean"].min() < 0 < table["mean"].max()
    colours = {"cmap": "RdBu_r", "norm": CenteredNorm()} if signed else {"cmap": "viridis"}
    mesh = axes.pcolormesh(_cells(axes, campaign, table, "mean", x, y), **colours)
    axes.figure.colorbar(mesh, ax=axes, label=symbol(quantity))
    return table


def regime_map(axes: Axes, campaign: Campaign, x: str, y: str) -> pd.DataFrame:
    table = regimes(campaign)
    codes = _cells(axes, campaign, table.assign(code=table["regime"].map(list(_REGIMES).index)), "code", x, y)
    axes.pcolormesh(codes, cmap=ListedColormap(list(_REGIMES.values())), vmin=-0.5, vmax=len(_REGIMES) - 0.5)
    handles = [Patch(color=colour, label=name) for name, colour in _REGIMES.items() if name in set(table["regime"])]
    axes.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, fontsize=6, columnspacing=1)
    return table


def _cells(axes: Axes, campaign: Campaign, table: pd.DataFrame, column: str, x: str, y: str) -> np.ndarray:
    """Cells are of equal size whatever the spacing of the values, and the axes are labelled to match."""
    if len(campaign.models) > 1 or set(campaign.swept) != {x, y}:
        raise InputError(f"a map needs one model swept over {x} and {y} alone; select it from {campaign}")
    for name, axis in ((x, axes.xaxis), (y, axes.yaxis)):
        labels = campaign.labels(name)
        every = -(-len(labels) // 8)
        axis.set_ticks(np.arange(0.5, len(labels), every), [f"{value:g}" for value in labels[::every]])
        axis.set_label_text(symbol(name))
    cells = table.pivot(index=y, columns=x, values=column)
    return cells.reindex(index=campaign.labels(y), columns=campaign.labels(x)).to_numpy(float)
