"""Edge lists: one link to a line, as pre, post and perhaps a weight."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hpc_lif.errors import InputError
from hpc_lif.inputs.text import read_text
from hpc_lif.model.parameters import MAX_NEURONS

MAX_BYTES = 128 << 20
NUMBERINGS = ("from-0", "from-1", "names")
_SETTLE_NUMBERING = 'set graph_numbering to "from-0", "from-1" or "names"'


class EdgeListFormat(NamedTuple):
    """What the job says of the file. None leaves it to be worked out."""

    header: bool | None = None
    columns: list[str | int] | None = None
    numbering: str | None = None
    neurons: int | None = None


def read_edge_list(path: Path, layout: EdgeListFormat) -> sparse.coo_array:
    import pandas as pd

    from hpc_lif.inputs.edge_table import find_table

    (pre, post, *weight), lines, separator = find_table(read_text(path, MAX_BYTES), layout.header, layout.columns)
    codes, labels = pd.factorize(pd.concat([pre, post], ignore_index=True))
    codes, labels = codes.reshape(2, -1).T, np.asarray(labels, object)
    _refuse(labels == "", codes, labels, lines, "is missing")
    numbers = pd.to_numeric(labels, errors="coerce")
    if layout.numbering == "names" or 2 * np.isnan(numbers[codes]).sum() > codes.size:
        order = sorted(range(len(labels)), key=lambda k: _natural_order(labels[k]))
        ends, layout = np.argsort(order)[codes], layout._replace(numbering="from-0")
    else:
        _refuse(np.isnan(numbers), codes, labels, lines, 'is no neuron number (for names: graph_numbering = "names")')
        ends = numbers[codes]
    weights = np.ones(len(lines))
    if weight:
        text = weight[0].str.replace("\u2212", "-")
        with_comma = text[text.str.contains(",")]
        if separator != ";" and len(with_comma) and with_comma.str.fullmatch(r"-?[1-9]\d{0,2},\d{3}").all():
            line = lines[with_comma.index[0]]
            raise InputError(
                f"line {line}: is the comma in {with_comma.iloc[0]!r} a decimal one? Write a point or none"
            )
        weights = pd.to_numeric(text.str.replace(",", "."), errors="coerce").to_numpy(float)
        _refuse(~np.isfinite(weights), np.arange(len(lines))[:, None], text.to_numpy(), lines, "is not a weight")
        weights = text.str.replace(",", ".").to_numpy(object).astype(float)  # pandas may miss the last digit
    return from_edges(ends, weights, lines, layout)


def from_edges(ends: np.ndarray, weights: np.ndarray, lines: np.ndarray, layout: EdgeListFormat) -> sparse.coo_array:
    """`ends` has a row of two numbers for each link."""
    labels, codes = np.unique(ends, return_inverse=True)
    codes = codes.reshape(ends.shape)
    if not len(labels):
        raise InputError("it holds no links")
    with np.errstate(invalid="ignore"):
        _refuse((labels < 0) | (labels % 1 != 0), codes, labels, lines, "is no neuron number")
    numbering = layout.numbering or _guess_numbering(labels, layout.neurons)
    if numbering == "from-1":
        _refuse(labels == 0, codes, labels, lines, 'cannot be, with graph_numbering = "from-1"')
    places = np.arange(len(labels)) if numbering == "names" else labels - (numbering == "from-1")
    neurons = layout.neurons or min(int(places[-1]) + 1, MAX_NEURONS)
    _refuse(places >= neurons, codes, labels, lines, f"is beyond the last of {neurons:,} neurons")
    pre, post = places.astype(np.int64)[codes].T
    _, first_seen, link = np.unique(pre * neurons + post, return_index=True, return_inverse=True)
    if len(first_seen) < len(pre):
        again = np.flatnonzero(first_seen[link] != np.arange(len(pre)))[0]
        raise InputError(
            f"line {lines[again]} repeats the link of line {lines[first_seen[link[again]]]}: "
            "list each link once, with its total weight"
        )
    return sparse.coo_array((weights, (pre, post)), shape=(neurons, neurons))


def _guess_numbering(labels: np.ndarray, neurons: int | None) -> str:
    low, high = int(labels[0]), int(labels[-1])
    if neurons is None and 2 * len(labels) <= high:
        raise InputError(f"only {len(labels)} of the numbers up to {high} occur: {_SETTLE_NUMBERING}")
    if low == 0:
        return "from-0"
    if high == neurons or (neurons is None and low == 1):
        return "from-1"
    raise InputError(f"its neurons run from {low} to {high}: {_SETTLE_NUMBERING}")


def _natural_order(name: str) -> tuple[list[str | int], str]:
    """n2 comes before n10, so that named neurons keep the order of their numbers."""
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"(\d+)", name))], name


def _refuse(is_bad: np.ndarray, codes: np.ndarray, labels: np.ndarray, lines: np.ndarray, cause: str) -> None:
    if is_bad.any():
        row, column = np.argwhere(is_bad[codes])[0]
        label = str(labels[codes[row, column]])
        raise InputError(f"line {lines[row]}: " + (f"{label!r:.40} {cause}" if label else "a value is missing"))
