"""How models, parameters and quantities look and read. The colours are Okabe and Ito's, safe for the colour-blind."""

from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib
import numpy as np

from hpc_lif.analysis.campaign import Campaign, Labels

RC: dict[Any, Any] = {
    "font.size": 9,
    "legend.fontsize": 7.5,
    "legend.framealpha": 0.7,
    "legend.edgecolor": "none",
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "errorbar.capsize": 2,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9,
    "axes.formatter.useoffset": False,
    "pdf.fonttype": 42,
}
MODELS = {  # name, colour, marker
    "network": ("network", "#000000", "o"),
    "white": ("white noise", "#0072B2", "^"),
    "ou": ("OU noise", "#D55E00", "s"),
    "frozen": ("frozen", "#009E73", "D"),
}
ACCENTS = ("#E69F00", "#56B4E9", "#CC79A7", "#009E73")
GUIDE: dict[str, Any] = {"color": "0.45", "linewidth": 0.8, "zorder": 0}
_DASHES = ("-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)), (0, (1, 3)))
_MARKERS = "osD^v<>p"

SYMBOLS = {
    "neurons": "$N$",
    "surrogate_neurons": "$N_S$",
    "connectivity": "$K/N$",
    "in_degree": "$K$",
    "degree": "$K$",
    "a": "$a$",
    "g": "$g$",
    "alpha": r"$\alpha$",
    "noise_time": r"$\tau_d$",
    "step": "step",
    "unvisited": "unvisited",
    "mean_isi": r"$\langle \mathrm{ISI} \rangle$",
    "period": "$T_E$",
    "sigma_e": r"$\langle \sigma_E \rangle$",
    "lyapunov": r"$\lambda_{\max}$",
    "tau_d": r"$\tau_d$",
    "synchrony": "order parameter $R$",
    "isi_cv": "CV of the ISIs",
    "isi": "ISI",
    "e": r"$\bar E$",
    "p": r"$\bar P$",
}


def symbol(name: str) -> str:
    return SYMBOLS.get(name, name.replace("_", " "))


def describe(labels: Labels, math: bool = True) -> str:
    parts = []
    for name, value in labels.items():
        text = value if isinstance(value, str) else f"{value:.7g}"
        if name in SYMBOLS:
            text = f"{symbol(name) if math else name} = {text}"
        parts.append(MODELS[value][0] if name == "model" and value in MODELS else text)
    return ", ".join(parts)


def styles(series: Sequence[Labels]) -> list[dict[str, Any]]:
    """Colour and marker tell the model, and dashes its variants. The variants of a lone model get colours."""
    models = {labels["model"] for labels in series}
    variants = [tuple(item for item in labels.items() if item[0] != "model") for labels in series]
    found = []
    for k, labels in enumerate(series):
        _, colour, marker = MODELS.get(labels["model"], ("", ACCENTS[2], "p"))
        if len(models) == 1 and len(series) > 1:
            colour = matplotlib.colormaps["viridis"](np.linspace(0, 0.85, len(series))[k])
            found.append({"color": colour, "marker": _MARKERS[k % len(_MARKERS)], "label": describe(dict(variants[k]))})
            continue
        rank = [other["model"] for other in series[:k]].count(labels["model"])
        style = {
            "color": colour,
            "marker": marker,
            "linestyle": _DASHES[rank % len(_DASHES)],
            "label": describe(labels),
        }
        found.append(style | {"markerfacecolor": "white" if rank % 2 else colour})
    return found


def styled_series(campaign: Campaign) -> Iterator[tuple[Labels, Campaign, dict[str, Any]]]:
    """Each model at each point, with the style of a line without markers."""
    parts = list(campaign.split())
    for (labels, part), style in zip(parts, styles([labels for labels, _ in parts]), strict=True):
        yield labels, part, style | {"marker": ""}
