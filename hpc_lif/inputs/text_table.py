"""Rows of fields in a text file, whatever separates them, without its comments and empty rows."""

import csv
import re
from collections.abc import Iterator
from itertools import zip_longest

import numpy as np

from hpc_lif.errors import InputError
from hpc_lif.inputs.data_file import DataFile

HEAD_ROWS = 200

_HEAD_CHARACTERS = 1 << 20
_BLANK = ' \t,;|"'
_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|NUM!|DIV/0!)")
_BEFORE_COMMENT = re.compile(rf'((?:[^"]|"[^"]*")*?)\s(?!{_SPREADSHEET_ERROR.pattern})#(?!\d).*')
_NETWORKX_ATTRIBUTES = re.compile(r"\{(?:.*?'weight': (?:np\.\w+\()?([^,(){}]+).*)?\}\s*$")


class TextTable:
    """`rows` are the first rows, from which the layout is worked out, and `numbers` their line numbers."""

    def __init__(self, file: DataFile) -> None:
        self._file = file
        self.comments: dict[int, str] = {}  # by line number, among the first rows
        self.numbers: list[int] = []
        self.lines: list[str] = []
        size = 0
        for number, line in file.lines():
            if _has_content(line):
                self.numbers.append(number)
                self.lines.append(_bare(line))
                size += len(line)
            elif line.strip(_BLANK):
                self.comments[number] = line
            if len(self.lines) == HEAD_ROWS or (size > _HEAD_CHARACTERS and len(self.lines) > 9):
                break
        self.separate_by(_separator(self.lines or list(self.comments.values())[-1:]))

    def separate_by(self, separator: str) -> None:
        self.separator = separator
        self.rows = [self.split(line) for line in self.lines]

    def split(self, line: str) -> list[str]:
        """Without spaces around the fields, or empty fields at the end."""
        fields = [field.strip() for field in self._split_quoted(line)]
        while fields and not fields[-1]:
            fields.pop()
        return fields

    def blocks(self, first_line: int) -> Iterator[tuple[np.ndarray, list[list[str]]]]:
        """All rows from this line on, some thousands at a time, with their line numbers."""
        separator = None if self.separator == " " else self.separator
        for first, lines in self._file.blocks():
            text, start = "".join(lines), max(first_line - first, 0)
            if any(mark in text for mark in '#%"{='):
                kept = [k for k in range(start, len(lines)) if _has_content(lines[k])]
                rows = [self._split_checked(_bare(lines[k]), first + k) for k in kept]
            else:
                kept = [k for k in range(start, len(lines)) if lines[k].strip(_BLANK)]
                rows = [lines[k].split(separator) for k in kept]
            if rows:
                yield first + np.array(kept), rows

    def count(self, most: int) -> int:
        """The number of rows, or `most` if there are more."""
        count = 0
        for _, lines in self._file.blocks():
            if (count := count + sum(map(_has_content, lines))) >= most:
                return most
        return count

    def _split_checked(self, line: str, number: int) -> list[str]:
        if line.count('"') % 2:
            raise InputError(f"line {number} opens a quotation and does not close it")
        return self._split_quoted(line)

    def _split_quoted(self, line: str) -> list[str]:
        if '"' not in line:
            return line.split(None if self.separator == " " else self.separator)
        line = line.replace("\t", " ").strip() if self.separator == " " else line
        try:
            return next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"it is not a table: {error}") from None


def as_columns(rows: list[list[str]], width: int) -> list[tuple[str, ...]]:
    """At least `width` of them; short rows have empty fields."""
    if max(map(len, rows)) * len(rows) > 1 << 25:
        raise InputError("its lines differ too much in length for a table")
    columns = list(zip_longest(*rows, fillvalue=""))
    return columns + [("",) * len(rows)] * (width - len(columns))


def _has_content(line: str) -> bool:
    bare = line.lstrip(_BLANK)
    if bare[:1] in "#%":  # or empty
        return _SPREADSHEET_ERROR.match(bare) is not None
    return not (bare.startswith("sep=") and len(bare.strip(_BLANK)) <= 5)  # Excel's note of the separator


def _bare(line: str) -> str:
    if "#" in line and (found := _BEFORE_COMMENT.fullmatch(line)):
        line = found[1]
    start = line.find("{")
    found = _NETWORKX_ATTRIBUTES.match(line[start:]) if start >= 0 and len(line) < 10_000 else None
    return line[:start] + (found[1] or "1") if found else line


def _separator(lines: list[str]) -> str:
    """A comma comes late, as it may be a decimal one; and is none where spaces already make three columns."""
    lines = [re.sub('"[^"]*"', "0", line) for line in lines]
    for separator in "\t;|":
        inner = (line.strip() if separator == "\t" else line for line in lines)
        if 2 * sum(separator in line for line in inner) > len(lines):
            return separator
    commas = sum("," in line and not _has_decimal_commas(line.split()) for line in lines)
    return "," if commas and 2 * commas >= len(lines) else " "


def _has_decimal_commas(words: list[str]) -> bool:
    return len(words) > 2 and all(re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", word) for word in words if "," in word)
