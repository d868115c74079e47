"""Legends that cover no data and waste no room. They are placed last, once the panels' sizes are known."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.legend import Legend

MOVABLE = "movable legend"  # the gid of the panels' own; a legend that the user made stays as it is
_MARGIN = 0.03  # of the axes
_TALLEST = 0.6
# Where the legend's lower left corner is, as a share of the room beside and above it.
_PLACES: dict[Any, tuple[float, float]] = {
    "upper right": (1, 1),
    "upper left": (0, 1),
    "lower left": (0, 0),
    "lower right": (1, 0),
    "upper center": (0.5, 1),
    "lower center": (0.5, 0),
    "center right": (1, 0.5),
    "center left": (0, 0.5),
}


def place_legends(figure: Figure) -> None:
    """One legend serves the sheet if all panels that have one agree, or most do."""
    legends = {axes: legend for axes in figure.axes if (legend := axes.get_legend()) and legend.get_gid() == MOVABLE}
    entries = {axes: _entries(legend) for axes, legend in legends.items()}
    served = {axes: [other for other in legends if entries[other] <= entries[axes]] for axes in legends}
    fullest = max(served, key=lambda axes: len(served[axes]), default=None)
    if fullest and len(served[fullest]) > max(1, len(legends) / 2) and not figure.legends:
        _share(figure, fullest, legends[fullest])
        for axes in served[fullest]:
            legends.pop(axes).remove()
    if legends and (engine := figure.get_layout_engine()):
        engine.execute(figure)
    for axes, legend in legends.items():
        _place(axes, legend)
        legend.set_gid("")


def _entries(legend: Legend) -> frozenset[tuple[str, str]]:
    colours = [getattr(handle, "get_color", lambda: "none")() for handle in legend.legend_handles]
    return frozenset(
        (text.get_text(), to_hex(colour[0] if np.ndim(colour) == 2 else colour))
        for text, colour in zip(legend.get_texts(), colours, strict=True)
    )


def _share(figure: Figure, axes: Axes, legend: Legend) -> None:
    handles, labels = axes.get_legend_handles_labels()
    columns = int(0.9 * figure.bbox.width // (1.1 * legend.get_window_extent().width))
    rows = -(-len(labels) // max(columns, 1))
    columns = -(-len(labels) // rows)
    figure.legend(
        handles, labels, loc="outside lower center", ncols=columns, markerscale=legend.markerscale, frameon=False
    )


def _place(axes: Axes, legend: Legend) -> None:
    """In a free corner; failing that, above the data, which make room; failing that, under the axes."""
    box = legend.get_window_extent().transformed(axes.transAxes.inverted())
    width, height = box.width + 2 * _MARGIN, box.height + 2 * _MARGIN
    if box.width > 0.98 or height > _TALLEST:
        legend.set(loc="upper center", bbox_to_anchor=(0.5, -0.22), in_layout=True)
        return
    x, y = _ink(axes)
    tops = {}
    for place, (right, up) in _PLACES.items():
        left, bottom = right * (1 - width), up * (1 - height)
        beside = (x > left) & (x < left + width)
        if not np.any(beside & (y > bottom) & (y < bottom + height)):
            legend.set_loc(place)
            return
        if up == 1:
            tops[place] = min(y[beside].max(), 1.0)
    place = min(tops, key=tops.__getitem__)
    legend.set_loc(place)
    top = (axes.transAxes + axes.transData.inverted()).transform((0.5, tops[place] / (1 - height)))[1]
    axes.set_ylim(top=top)


def _ink(axes: Axes) -> tuple[np.ndarray, np.ndarray]:
    """Points all along the lines, as shares of the axes. Guides may be covered."""
    found: list[Any] = [np.empty((0, 2))]
    axes.get_ylim(), axes.get_xlim()  # settles the automatic limits
    for line in axes.lines:
        if line.get_zorder() <= 0 and line.get_label().startswith("_"):  # type: ignore[attr-defined]
            continue
        points = (line.get_transform() + axes.transAxes.inverted()).transform(line.get_xydata())
        points = np.clip(points[~np.isnan(points).any(axis=1)], -10, 10)
        found.append(points)
        if line.get_linestyle() != "None" and 1 < len(points) < 2000:
            found += [points[:-1] + share * np.diff(points, axis=0) for share in np.linspace(0, 1, 25)]
    return tuple(np.concatenate(found).T)
