"""Which neuron each label of an edge list stands for: labels count from 0 or from 1, or are names."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hpc_lif.errors import InputError
from hpc_lif.inputs.graphs.declarations import Declarations
from hpc_lif.inputs.graphs.gathering import Links
from hpc_lif.inputs.graphs.reading import Request
from hpc_lif.inputs.numerals import as_float
from hpc_lif.model.parameters import MAX_NEURONS

_SETTLE = 'set graph_numbering to "from-0" or "from-1", or to "names" if only the numbers that occur are neurons'
_BLANKS = {"na", "n/a", "#n/a", "nan", "null", "none", "#ref!", "#value!", "#name?"}


class Numbered(NamedTuple):
    matrix: sparse.coo_array
    names: tuple[str, ...] | None = None
    note: str = ""


def natural_order(name: str) -> tuple[list[str | int], str]:
    """n2 comes before n10, so that named neurons keep the order of their numbers."""
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"(\d+)", name))], name


def number_neurons(links: Links, request: Request, declared: Declarations) -> Numbered:
    return _Numbering(links, request, declared).resolve()


class _Numbering:
    def __init__(self, links: Links, request: Request, declared: Declarations) -> None:
        self._links, self._request, self._declared = links, request, declared
        self._labels = [_as_text(label) for label in links.labels]
        self._numbers = np.array([_as_number(label) for label in self._labels])
        self._sides = links.used(links.pre), links.used(links.post)

    def resolve(self) -> Numbered:
        declared, numbers = self._declared, self._numbers
        if not len(self._links) and not (declared.shape or declared.names):
            raise InputError("it holds no links")
        self._refuse(np.array([not label for label in self._labels], bool), "")
        numbering = self._request.keys.graph_numbering or declared.numbering or ("names" if declared.names else None)
        if numbering == "names" or (numbering is None and self._are_names()):
            return self._by_name()
        hint = "" if numbering else ' (if the neurons have names, set graph_numbering = "names")'
        self._refuse(np.isnan(numbers), f"is no neuron number{hint}")
        self._refuse((numbers < 0) | (numbers % 1 != 0), "is no neuron number")
        return self._by_number(numbering or self._guess())

    def _are_names(self) -> bool:
        """Numbers are names too if all are too large to count neurons, as in connectome databases."""
        links, is_word = self._links, np.isnan(self._numbers)
        if is_word.any():
            return int(is_word[links.pre].sum() + is_word[links.post].sum()) > len(links)
        count = len(np.unique(self._numbers))
        has_gaps = count == self._declared.count and self._numbers.max() - self._numbers.min() + 1 > count
        return has_gaps or bool(np.all(self._numbers > MAX_NEURONS))

    def _guess(self) -> str:
        """Rows that graph_where drops count too: they are numbered like the others."""
        numbers = np.unique(self._numbers[self._numbers >= 0])
        low, high = int(numbers[0]), int(numbers[-1])
        shape = self._shape()
        if shape is None and 2 * len(numbers) <= high:
            raise InputError(f"only {len(numbers)} of the numbers up to {high} occur: {_SETTLE}")
        if low == 0:
            return "from-0"
        if shape is None:
            reaches_end = low == 1
        else:
            reaches_end = any(size in self._numbers[side] for size, side in zip(shape, self._sides, strict=True))
            reaches_end |= high == shape[0] == shape[1]
        if reaches_end:
            return "from-1"
        raise InputError(f"its neurons run from {low} to {high}: {_SETTLE}")

    def _shape(self) -> tuple[int, int] | None:
        request, declared = self._request, self._declared
        size = request.neurons or (declared.count if declared.count >= np.nanmax(self._numbers, initial=1) else 0)
        return request.shape or declared.shape or ((size, size) if size else None)

    def _by_number(self, numbering: str) -> Numbered:
        first = int(numbering == "from-1")
        self._refuse(self._numbers < first, "cannot be, as the neurons are numbered from 1")
        places = np.nan_to_num(self._numbers - first)
        size = int(min(places.max(initial=0) + 1, MAX_NEURONS))
        shape = self._shape() or (size, size)
        if not (self._request.neurons or self._request.shape or self._declared.shape):
            shape = max(shape, (size, size))
        if found := self._links.first_with(places >= shape[0], places >= shape[1]):
            limit = f"{shape[0]:,} neurons" if shape[0] == shape[1] else f"{shape[0]:,} sources or {shape[1]:,} targets"
            raise InputError(f"line {found[0]}: {self._labels[found[1]]!r:.40} is beyond the last of {limit}")
        places = places.clip(0, MAX_NEURONS).astype(np.int32)
        return Numbered(
            self._links.place(places, places, shape), self._declared.names_for(shape), "numbered from 1" * first
        )

    def _by_name(self) -> Numbered:
        request, labels = self._request, self._labels
        self._refuse(
            np.array([_has_lost_digits(label) for label in labels], bool),
            "has lost digits, as long numbers do in a spreadsheet or as floats: save the identifiers as text",
        )
        pre, post = ({labels[k] for k in np.flatnonzero(side)} for side in self._sides)
        names = self._declared.names or tuple(sorted(pre | post, key=natural_order))
        if blanks := sorted(name for name in pre | post if name.lower() in _BLANKS):
            request.warnings.append(f"{blanks[0]!r} is taken for a neuron's name; if it marks a gap, drop those rows")
        if request.shape and (len(pre), len(post)) == request.shape and pre != post and not self._declared.names:
            rows, columns = (self._places(sorted(side, key=natural_order)) for side in (pre, post))
            return Numbered(self._links.place(rows, columns, request.shape))
        if request.shape and request.shape != (len(names), len(names)):
            raise InputError(
                f"it names {len(pre):,} sources and {len(post):,} targets, not {request.shape[0]:,} and "
                f"{request.shape[1]:,}, so it does not say which neurons they are: number the neurons instead"
            )
        places = self._places(names)
        self._refuse(places < 0, "is not among the names that the file lists")
        names += tuple(f"unnamed {k}" for k in range(len(names), request.neurons or 0))
        return Numbered(self._links.place(places, places, (len(names), len(names))), names)

    def _places(self, names: list[str] | tuple[str, ...]) -> np.ndarray:
        place = {name.strip(): k for k, name in enumerate(names)}
        return np.array([place.get(label, -1) for label in self._labels], np.int32)

    def _refuse(self, is_bad: np.ndarray, cause: str) -> None:
        if found := self._links.first_with(is_bad, is_bad):
            label = self._labels[found[1]]
            raise InputError(f"line {found[0]}: " + (f"{label!r:.40} {cause}" if label else "a value is missing"))


def alike(names: tuple[str, ...]) -> list[list[str]]:
    """Groups of names that differ only in case, spacing, a full stop, the coding of accents or leading zeros."""
    groups: dict[str, list[str]] = {}
    for name in names:
        bare = name.casefold() if name.isascii() else unicodedata.normalize("NFKC", name).casefold()
        groups.setdefault(re.sub(r"\s+|\.$|(?<![\d.])0+(?=\d)", "", bare), []).append(name)
    return [group for group in groups.values() if len(group) > 1]


def _as_text(label: str | float) -> str:
    if isinstance(label, float) and label.is_integer() and abs(label) < 2**53:
        return str(int(label))
    return f"{label:e}" if isinstance(label, float) and abs(label) >= 2**53 else str(label).strip()


def _as_number(label: str) -> float:
    if label.isdecimal():
        return min(float(label), 1e300)
    return np.nan if label.isalpha() or re.search(r",(?!0+$)|,000$", label) else min(as_float(label), 1e300)


def _has_lost_digits(label: str) -> bool:
    found = re.fullmatch(r"\d[.,](\d+)[eE]\+(\d\d)", label)
    return found is not None and (int(found[2]) > 15 or int(found[2]) > max(len(found[1]), 10))
