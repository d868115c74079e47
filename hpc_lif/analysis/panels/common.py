"""Steps that many panels end with."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import AutoLocator

from hpc_lif.analysis.legends import MOVABLE
from hpc_lif.analysis.ticks import RoomyTicks


def finish(axes: Axes, x: str, y: str, tables: list[pd.DataFrame], **legend: Any) -> pd.DataFrame:
    """Label the axes, add a legend if there are several things to tell apart, and join the numbers."""
    label_axes(axes, x, y)
    labels = axes.get_legend_handles_labels()[1]
    fitted = any("slope" in label for label in labels)
    if fitted or len(labels) > 1:
        crowded = len(labels) > 5 or max(map(len, labels)) > 40
        axes.legend(**legend | ({"fontsize": 6.5} if crowded else {})).set(gid=MOVABLE, in_layout=False)
    numbers = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    if numbers.empty:
        axes.set(xticks=[], yticks=[])
        note(axes, "nothing was measured for this panel")
    return numbers


def label_axes(axes: Axes, x: str, y: str) -> None:
    axes.set(xlabel=x, ylabel=y)
    if type(axes.xaxis.get_major_locator()) is AutoLocator:
        axes.xaxis.set_major_locator(RoomyTicks())


def scale_densities(axes: Axes, tables: list[pd.DataFrame]) -> None:
    """Logarithmic where the tails reach far below the peak."""
    if tables:
        densities = pd.concat([table["density"] for table in tables])
        top, least = densities.max(), densities[densities > 0].min()
        if top > 100 * least:
            axes.set_yscale("log")
            axes.set_ylim(max(1e-5 * top, least / 2), 1.5 * top)
        else:
            axes.set_ylim(bottom=0)


def note(axes: Axes, text: str, height: float = 0.5) -> None:
    axes.text(0.5, height, text, transform=axes.transAxes, ha="center", va="center", color="0.35", fontsize=7.5)
