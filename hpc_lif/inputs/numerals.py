"""Numbers as programs and spreadsheets write them, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Sequence

import numpy as np

from hpc_lif.errors import InputError

_NUMBER = re.compile(r"[-+\u2212]?(\d+[.,]?\d*|[.,]\d+)([eE][-+\u2212]?\d+)?")
_THOUSANDS = re.compile(r"^\s*[-+\u2212]?[1-9]\d{0,2}([.,])\d{3}\s*$", re.MULTILINE)
_TRUTH = {"true": 1.0, "false": 0.0}


def is_number(field: str) -> bool:
    return _NUMBER.fullmatch(field) is not None


def is_value(field: str) -> bool:
    """R and pandas write a matrix of links as TRUE and FALSE."""
    return is_number(field) or field.lower() in _TRUTH


def counts_up(fields: Sequence[str]) -> bool:
    """Whether they are 0, 1, 2... or 1, 2, 3..., as row numbers are."""
    if not fields or not all(is_number(field) for field in fields):
        return False
    first = as_float(fields[0])
    return first in (0, 1) and all(as_float(field) == first + k for k, field in enumerate(fields))


def as_float(field: str) -> float:
    """NaN if it is no number."""
    field = field.strip().lower()
    plain = re.sub(r"(?<=\d)d(?=[-+]\d)", "e", field)  # Fortran's exponent
    return float(plain.replace("\u2212", "-").replace(",", ".")) if is_number(plain) else _TRUTH.get(field, math.nan)


class NumberReader:
    """Reads one quantity of a file, block by block. Only `finish` knows whether 1,250 could be told from 1250."""

    def __init__(self, what: str, separator: str = " ") -> None:
        self._what, self._separator = what, separator
        self._decimal_marks: set[str] = set()  # those that cannot be marks of thousands
        self._doubtful: dict[str, str] = {}  # for each mark, a message about the first number in which it could be

    def read(self, fields: Sequence[str], lines: Sequence[int] | np.ndarray) -> np.ndarray:
        text = "\n".join(fields)
        if "," in text or self._separator == ";":
            self._note_marks(fields, lines)
        elif "." in text:
            self._decimal_marks.add(".")
        try:
            values = np.fromiter(map(as_float if "_" in text else float, fields), float, len(fields))
        except ValueError:
            values = np.fromiter(map(as_float, fields), float, len(fields))
        for k in np.flatnonzero(~np.isfinite(values))[:1]:
            field = fields[k].strip()
            cause = f"{field!r:.40} is not {self._what}" if field else "a value is missing"
            raise InputError(f"line {lines[k]}: {cause}")
        return values

    def finish(self) -> None:
        marks = self._decimal_marks
        if "," in self._doubtful and "," not in marks and (self._separator != ";" or "." in marks):
            raise InputError(self._doubtful[","])
        if "." in self._doubtful and "." not in marks and "," in marks:
            raise InputError(self._doubtful["."])

    def _note_marks(self, fields: Sequence[str], lines: Sequence[int] | np.ndarray) -> None:
        for mark, name in ((",", "comma"), (".", "point")):
            for k, field in enumerate(fields):
                if mark in self._decimal_marks:
                    break
                if mark in field and not _THOUSANDS.match(field):
                    self._decimal_marks.add(mark)
                elif mark in field and mark not in self._doubtful:
                    self._doubtful[mark] = (
                        f"line {lines[k]}: is the {name} in {field.strip()!r} a decimal one? "
                        "Write all decimals with a point, and thousands with no mark"
                    )
