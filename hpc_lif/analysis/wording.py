"""Parameters, points and lists in words."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

MOST_NAMED = 4  # points in one sentence
MODEL_NAMES = {"white": "white noise", "ou": "OU noise", "harmonic": "harmonic noise"}
_SYMBOLS = {  # as text, and in figures
    "neurons": ("N", "$N$"),
    "surrogate_neurons": ("N_S", "$N_S$"),
    "connectivity": ("K/N", "$K/N$"),
    "in_degree": ("K", "$K$"),
    "degree": ("K", "$K$"),
    "alpha": ("alpha", r"$\alpha$"),
    "noise_time": ("tau_d", r"$\tau_d$"),
}
# The values of these say what they are.
_SELF_EVIDENT = ("model", "topology", "normalization", "amplitude", "integrator", "method", "branch", "population")


def parameter_symbol(name: str, math: bool = True) -> str:
    if name in _SYMBOLS:
        return _SYMBOLS[name][math]
    return f"${name}$" if math and len(name) == 1 and name.isascii() else literal(name, math)


def describe(labels: Mapping[str, Any], math: bool = True) -> str:
    parts = []
    for name, value in labels.items():
        text = literal(value, math) if isinstance(value, str) else f"{value:.7g}"
        if name == "same_graph":
            parts.append("one graph for all" if value else "a new graph each")
        elif name == "branch" and not math and text != "fresh start":
            parts.append(f"{text} branch")
        elif name == "step" and not value:
            parts.append("default step")
        elif name in _SELF_EVIDENT:
            parts.append(MODEL_NAMES.get(text, text) if name == "model" else text)
        else:
            parts.append(f"{parameter_symbol(name, math)} = {text}")
    return ", ".join(parts)


def literal(text: str, math: bool = True) -> str:
    """A user's text, which matplotlib must not take for a formula."""
    return text.replace("$", r"\$") if math else text


def labels_of(row: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: row[name] for name in names if not pd.isna(row[name])}


def name_points(rows: pd.DataFrame, names: Sequence[str]) -> str:
    """Such as " (at N = 100; at N = 200)", or nothing if there is one point only."""
    names = [*(["model"] if set(rows["model"]) - {"network", "circuit"} else []), *names]
    points = rows[names].drop_duplicates().to_dict("records") if names else []
    words = [text for point in points if (text := describe(labels_of(point, names), math=False))]
    more = f"; and {len(words) - MOST_NAMED} more" if len(words) > MOST_NAMED else ""
    return f" ({'; '.join(words[:MOST_NAMED])}{more})" if words else ""


def kind_of(message: str) -> str:
    """Without its figures and the quantity that it is about, so that like messages can be counted together."""
    return re.sub(r"-?\d[\d.,]*(e[+-]?\d+)?|^\S+ (?=drifts)|\w+ (?=exponents|covariant)", "", message)


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
