"""How models and populations look. The colours are Okabe and Ito's, safe for the colour-blind."""

from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib
import numpy as np

from hpc_lif.analysis.campaign import Campaign, Labels
from hpc_lif.analysis.wording import describe

RC: dict[Any, Any] = {
    "font.size": 9,
    "legend.fontsize": 7.5,
    "legend.framealpha": 0.7,
    "legend.edgecolor": "0.8",  # or its marks pass for data
    "legend.labelspacing": 0.3,
    "legend.columnspacing": 1.2,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "errorbar.capsize": 2,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
    "axes.formatter.use_mathtext": True,
    "pdf.fonttype": 42,
}
MODELS = {  # colour, marker
    "network": ("#000000", "o"),
    "circuit": ("#000000", "o"),
    "white": ("#0072B2", "^"),
    "ou": ("#D55E00", "s"),
    "harmonic": ("#CC79A7", "v"),
    "frozen": ("#009E73", "D"),
}
ACCENTS = ("#E69F00", "#56B4E9", "#CC79A7", "#009E73")
FAULT = "#B00020"
GUIDE: dict[str, Any] = {"color": "0.45", "linewidth": 0.8, "zorder": 0}
DOTS: dict[str, Any] = {"marker": ".", "linestyle": "", "markersize": 2.2, "markeredgewidth": 0, "rasterized": True}
_POPULATIONS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
_DASHES = ("-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)), (0, (1, 3)))
_MARKERS = "osD^v<>p"


def population_colour(number: int) -> str:
    return _POPULATIONS[number % len(_POPULATIONS)]


def styles(series: Sequence[Labels], populations: Sequence[str] = ()) -> list[dict[str, Any]]:
    """Colour and marker tell the model, and dashes its variants. The variants of a lone model get colours.

    A population has its own colour wherever it is drawn.
    """
    if series and all("population" in labels for labels in series):
        return _by_population(series, populations)
    if len({labels["model"] for labels in series}) == 1 and len(series) > 1:
        return _variants([{name: x for name, x in labels.items() if name != "model"} for labels in series])
    found = []
    for k, labels in enumerate(series):
        colour, marker = MODELS.get(labels["model"], (ACCENTS[0], "p"))
        rank = [other["model"] for other in series[:k]].count(labels["model"])
        style = {"color": colour, "marker": marker, "linestyle": _DASHES[rank % len(_DASHES)]}
        found.append(style | {"markerfacecolor": "white" if rank % 2 else colour, "label": describe(labels)})
    return found


def _by_population(series: Sequence[Labels], populations: Sequence[str]) -> list[dict[str, Any]]:
    found = []
    for k, labels in enumerate(series):
        rank = [other["population"] for other in series[:k]].count(labels["population"])
        number = populations.index(labels["population"])
        style: dict[str, Any] = {"marker": _MARKERS[rank % len(_MARKERS)], "linestyle": _DASHES[rank % len(_DASHES)]}
        style |= {"markerfacecolor": "none", "markersize": 7} if number % 2 else {}  # populations often coincide
        label = describe({name: value for name, value in labels.items() if name != "model"})
        found.append(style | {"color": population_colour(number), "label": label})
    return found


def _variants(series: Sequence[Labels]) -> list[dict[str, Any]]:
    colours: Any = matplotlib.colormaps["viridis"](np.linspace(0, 0.85, len(series)))
    dashes: Sequence[Any] = ["-"] * len(series)
    if all(list(labels) in (["branch"], ["method"]) for labels in series):  # they have no order, and may coincide
        colours = [population_colour(k) for k in range(len(series))]
        dashes = [_DASHES[k % len(_DASHES)] for k in range(len(series))]
    return [
        {"color": colour, "marker": _MARKERS[k % len(_MARKERS)], "linestyle": dashes[k], "label": describe(labels)}
        for k, (labels, colour) in enumerate(zip(series, colours, strict=True))
    ]


def styled_series(campaign: Campaign) -> Iterator[tuple[Labels, Campaign, dict[str, Any]]]:
    """Each model at each point, with the style of a line without markers."""
    parts = list(campaign.split())
    for (labels, part), style in zip(parts, styles([labels for labels, _ in parts]), strict=True):
        yield labels, part, style | {"marker": ""}
