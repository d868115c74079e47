"""Steps that many panels end with."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter


def finish(axes: Axes, x: str, y: str, tables: list[pd.DataFrame], **legend: Any) -> pd.DataFrame:
    """Label the axes, add a legend if there are several things to tell apart, and join the numbers."""
    axes.set(xlabel=x, ylabel=y)
    labels = axes.get_legend_handles_labels()[1]
    if fitted := any("slope" in label for label in labels):
        legend |= {"title": "power laws, with 95 % intervals", "title_fontsize": 6.5, "fontsize": 6.5}
    if "loc" not in legend and len(labels) > 1 and (fitted or len(labels) > 5 or max(map(len, labels)) > 24):
        legend |= {"loc": "upper center", "bbox_to_anchor": (0.5, -0.24)}  # inside, it would cover the data
    if fitted or len(labels) > 1:
        axes.legend(**legend | ({"fontsize": 6} if len(labels) > 5 else {}))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def log_scale(axes: Axes, which: str) -> None:
    """With plain numbers at the ticks, and enough of them within one decade."""
    axes.set(**{f"{which}scale": "log"})
    axis = getattr(axes, f"{which}axis")
    decades = np.ptp(np.log10(axis.get_view_interval()))
    steps = (1,) if decades > 2.5 else (1, 3) if decades > 1.5 else (1, 2, 5)
    axis.set_major_locator(LogLocator(subs=steps) if decades > 0.8 else MaxNLocator(5))
    axis.set_major_formatter(FuncFormatter(lambda x, _: f"$10^{{{np.log10(x):.0f}}}$" if decades > 2.5 else f"{x:g}"))
    axis.set_minor_formatter(NullFormatter())
