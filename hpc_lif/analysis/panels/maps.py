"""One model over two swept parameters."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, ListedColormap
from matplotlib.patches import Patch

from hpc_lif.analysis.campaign import Campaign
from hpc_lif.analysis.comparisons import regimes
from hpc_lif.analysis.quantities import axis_label, parameter_label, unit
from hpc_lif.analysis.style import FAULT
from hpc_lif.errors import InputError
from hpc_lif.results.layout import Status

_STABILITY = {  # the verdict is the colour, and dots mark an oscillation
    "chaotic": "#D55E00",
    "stable chaos": "#CC79A7",
    "stable": "#0072B2",
    "neutral": "#56B4E9",
    "undecided": "#F0E442",
    "no exponent": "#CCCCCC",
    "silent": "#333333",
}
_MARK: dict[str, Any] = {"linestyle": "", "markersize": 5}
_UNFINISHED: dict[str, dict[str, Any]] = {
    "failed": {"marker": "x", "color": FAULT},
    "pending": {"marker": "$?$", "color": "0.4", "markeredgewidth": 0},
}


def parameter_map(axes: Axes, campaign: Campaign, quantity: str, x: str, y: str) -> pd.DataFrame:
    """A quantity as colour. A cross marks a point whose runs failed, and a dash one that has no such value."""
    table, (factor, shown) = campaign.table(quantity), unit(campaign, quantity)
    if shown:
        table = table.assign(mean=factor * table["mean"], error=factor * table["error"], unit=shown)
    cells, finite = _Cells(axes, campaign, x, y), table["mean"][np.isfinite(table["mean"])]
    signed = finite.min() < 0 < finite.max()
    colours: dict[str, Any] = {"cmap": "RdBu_r", "norm": CenteredNorm()} if signed else {"cmap": "viridis"}
    values = cells.spread(table, "mean")
    axes.figure.colorbar(axes.pcolormesh(values, **colours), ax=axes, label=axis_label(campaign, quantity))
    is_finished = cells.spread(campaign.table("spikes"), "count") > 0
    cells.mark(is_finished & ~np.isfinite(values), marker="_", color="0.4")
    cells.mark_unfinished()
    return table


def regime_map(axes: Axes, campaign: Campaign, x: str, y: str) -> pd.DataFrame:
    """The verdict on each point as colour, with a ring where the activity oscillates. Failed points are crossed."""
    table, cells = regimes(campaign), _Cells(axes, campaign, x, y)
    words = table["stability"].fillna("no exponent").where(table["regime"] != "silent", "silent")
    codes = cells.spread(table.assign(code=words.map(list(_STABILITY).index)), "code")
    axes.pcolormesh(codes, cmap=ListedColormap(list(_STABILITY.values())), vmin=-0.5, vmax=len(_STABILITY) - 0.5)
    handles: list[Any] = [Patch(color=colour, label=word) for word, colour in _STABILITY.items() if word in set(words)]
    ring = {"marker": "o", "color": "black", "markerfacecolor": "white", "label": "oscillating"}
    handles += cells.mark(cells.spread(table, "oscillating") == 1, **ring) + cells.mark_unfinished()
    rows, legend = -(-len(handles) // 3), {"fontsize": 6.5, "handlelength": 1, "borderaxespad": 0, "borderpad": 0}
    axes.legend(handles=handles, loc="upper left", ncols=3, **legend).set_in_layout(False)
    axes.set_ylim(0, len(codes) / (0.97 - 0.065 * rows))  # room for the legend
    axes.spines["left"].set_bounds(0, len(codes))
    return pd.concat([table.assign(**cells.fixed), cells.unfinished], ignore_index=True)


class _Cells:
    """Cells are of equal size whatever the spacing of the values, and the axes are labelled to match."""

    def __init__(self, axes: Axes, campaign: Campaign, x: str, y: str) -> None:
        along = {campaign._behind(name) or name for name in (x, y) if campaign.has(name)}
        if len(campaign.models) > 1 or len(along) < 2 or not along >= set(campaign.swept):
            raise InputError(f"a map needs one model swept over {x} and {y} alone; select it from {campaign}")
        self._axes, self._x, self._y = axes, x, y
        self.fixed = {name: campaign.labels(name)[0] for name in (x, y) if name not in campaign._keys}
        self.unfinished = _unfinished_points(campaign, x, y)
        self._labels = {name: sorted({*campaign.labels(name), *self.unfinished[name]}) for name in (x, y)}
        for name, axis, room in ((x, axes.xaxis, 35), (y, axes.yaxis, 10)):
            texts = [value if isinstance(value, str) else f"{value:.4g}" for value in self._labels[name]]
            letters = max(map(len, texts)) + 1 if name == x else 1
            every = -(-len(texts) * letters // room)
            axis.set_ticks(np.arange(0.5, len(texts), every), texts[::every], parse_math=False)
            axis.set_label_text(parameter_label(campaign, name))

    def spread(self, table: pd.DataFrame, column: str) -> np.ndarray:
        table = table.assign(**{name: value for name, value in self.fixed.items() if name not in table})
        cells = table.pivot(index=self._y, columns=self._x, values=column)
        return cells.reindex(index=self._labels[self._y], columns=self._labels[self._x]).to_numpy(float)

    def mark(self, where: np.ndarray, **style: Any) -> list[Any]:
        rows, columns = np.nonzero(where)
        size = {"markersize": min(5, 90 / max(where.shape))}
        return self._axes.plot(columns + 0.5, rows + 0.5, **_MARK | size | style) if len(rows) else []

    def mark_unfinished(self) -> list[Any]:
        handles = []
        for word, style in _UNFINISHED.items():
            where = self.spread(self.unfinished.assign(shown=self.unfinished["regime"] == word), "shown") == 1
            handles += self.mark(where, label=word, **style)
        return handles


def _unfinished_points(campaign: Campaign, x: str, y: str) -> pd.DataFrame:
    """Those on this map at which no run has finished, with "failed" or "pending" as their `regime`."""
    rows = campaign._unfinished(campaign._behind(x) or x, campaign._behind(y) or y)
    rows = rows.dropna(subset=[x, y]).sort_values("status", ascending=False).drop_duplicates([x, y])
    finished = set(zip(campaign.runs[x], campaign.runs[y], strict=True))
    rows = rows.loc[[point not in finished for point in zip(rows[x], rows[y], strict=True)]]
    return rows[["model", x, y]].assign(regime=np.where(rows["status"] == Status.FAILED, "failed", "pending"))
