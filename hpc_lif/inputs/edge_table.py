"""Finding the table in an edge list's text: its separator, header and columns."""

import csv
import io
import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from hpc_lif.errors import InputError

_ROLES = (
    r"source|src|from|pre|presynaptic|sender|origin",
    r"target|tgt|dst|dest|destination|to|post|postsynaptic|receiver",
    r"weights?|w|strength",
)
_SNIFFED_LINES = 200
_NETWORKX_ATTRIBUTES = re.compile(r"\{(?:'weight': (?:np\.\w+\()?([^,(){}]+)\)?)?\}$", re.MULTILINE)


class EdgeTable(NamedTuple):
    columns: list[pd.Series]  # pre, post and perhaps weight, as text
    line_numbers: np.ndarray
    separator: str


def find_table(text: str, has_header: bool | None, columns: list[str | int] | None) -> EdgeTable:
    if "{" in text:
        text = _NETWORKX_ATTRIBUTES.sub(lambda found: found[1] or "1", text)
    lines = text.split("\n")
    numbers = [k for k, line in enumerate(lines) if line.strip(' \t,;"')[:1] not in ("", "#", "%")]
    if not numbers:
        raise InputError("it holds no links")
    separator = _separator([lines[k] for k in numbers[-_SNIFFED_LINES:]])
    rows = [_split(lines[k], separator) for k in numbers[:_SNIFFED_LINES]]
    first, header = _first_link(rows, has_header, columns)
    if first == len(numbers):
        raise InputError("it holds no links")
    if first == len(rows):
        raise InputError(f"its links should begin within {_SNIFFED_LINES} lines")
    if header is None and numbers[first] > 0:  # numpy.savetxt writes its header as a comment
        comment = _split(lines[numbers[first] - 1].lstrip("#% "), separator)
        header = comment if len(comment) == len(rows[first]) and _names_ends(comment) else None
    numbers = numbers[first:]
    frame = _parse([lines[k] for k in numbers], numbers, separator)
    chosen = [frame[k].str.strip() for k in _choose_columns(frame, header, columns)]
    if has_header is None and header is None:
        _refuse_possible_header(chosen, numbers[0] + 1)
    return EdgeTable(chosen, np.array(numbers) + 1, separator)


def is_number(field: str) -> bool:
    return re.fullmatch(r"[-+\u2212]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", field) is not None


def _separator(lines: list[str]) -> str:
    """A comma comes late, as it may be a decimal one; and is none where spaces already make three columns."""
    lines = [re.sub('"[^"]*"', "0", line.partition(" #")[0]) for line in lines]
    for separator in "\t;|":
        if 2 * sum(separator in line.strip() for line in lines) > len(lines):
            return separator
    commas = sum("," in line and not re.fullmatch(r"\s*[^\s,]+ +[^\s,]+ +-?\d+,\d+\s*", line) for line in lines)
    return "," if 2 * commas >= len(lines) else " "


def _split(line: str, separator: str) -> list[str]:
    line = line.partition(" #")[0].strip(" ")
    fields = next(csv.reader([line.replace("\t", separator)], delimiter=separator, skipinitialspace=True), [])
    while fields and not fields[-1].strip():
        fields.pop()
    return [field.strip() for field in fields]


def _role(name: str) -> int | None:
    bare = re.sub(r"[\s_-]*(id|neuron|node|index|cell|name)s?$|^(neuron|node|cell)[\s_-]*", "", name.lower())
    return next((role for role, names in enumerate(_ROLES) if re.fullmatch(names, bare)), None)


def _names_ends(row: list[str]) -> bool:
    return {0, 1} <= {_role(name) for name in row}


def _first_link(
    rows: list[list[str]], has_header: bool | None, columns: list[str | int] | None
) -> tuple[int, list[str] | None]:
    """How many rows of title and header come first, and the header if there is one."""
    wanted = {name for name in columns or () if isinstance(name, str)}
    for k, row in enumerate(rows):
        if has_header is not False and (wanted <= set(row) if wanted else _names_ends(row)):
            return k + 1, row
    width = Counter(len(row) for row in reversed(rows)).most_common(1)[0][0]
    numeric = [k for k in range(width) if 2 * sum(len(row) > k and is_number(row[k]) for row in rows) >= len(rows)]
    for k, row in enumerate(rows):
        found = sum(is_number(field) for field in row)
        # A row with some of the numbers is a link with a mistake in it, which is reported later.
        if (len(row) == width and (found or not numeric)) or (found >= 2 and found == len(row)):
            if k and len(rows[k - 1]) == width:
                return k, rows[k - 1]
            return (k + 1, row) if has_header else (k, None)
    raise InputError("it holds no links")


def _parse(lines: list[str], numbers: list[int], separator: str) -> pd.DataFrame:
    lines = [line.partition(" #")[0] for line in lines]
    for line, number in zip(lines, numbers, strict=True):
        if line.count('"') % 2:
            raise InputError(f"line {number + 1} opens a quotation and does not close it")
    width = max(len(line.split()) if separator == " " else line.count(separator) + 1 for line in lines)
    if width > 64:
        raise InputError("it has too many columns for an edge list; save a matrix as .npy or Matrix Market")
    frame = pd.read_csv(
        io.BytesIO("\n".join(lines).encode()),
        sep=r"\s+" if separator == " " else separator,
        names=range(width),
        dtype=str,
        na_filter=False,
        skipinitialspace=True,
        skip_blank_lines=False,
    )
    return frame.loc[:, (frame != "").any()]


def _choose_columns(frame: pd.DataFrame, header: list[str] | None, columns: list[str | int] | None) -> list[int]:
    present = list(frame.columns)
    names = dict(enumerate(header or ()))
    if columns:
        by_name = {name: k for k, name in names.items()}
        chosen = [by_name.get(column, -1) if isinstance(column, str) else column - 1 for column in columns]
        if not set(chosen) <= set(present):
            raise InputError(f"graph_columns = {columns}, but it has {header or f'{len(present)} columns'}")
        return chosen
    if header and _names_ends(header):
        roles = {_role(names[k]): k for k in reversed(present) if k in names}
        chosen = [roles[role] for role in range(3) if role in roles]
        # Any other column of numbers might be the weights. Row numbers are not.
        unclear = [
            k
            for k in present
            if k not in chosen and is_number(frame[k].iloc[0]) and names.get(k, "?").lower() not in ("", "id", "index")
        ]
        if {0, 1} <= set(roles) and (2 in roles or not unclear) and max(present) < len(header):
            return chosen
    elif len(present) == 2 or (len(present) == 3 and (not header or _role(header[-1]) == 2)):
        return present
    if len(present) < 2:
        raise InputError("each line should name two neurons, separated by a comma, semicolon, tab or space")
    raise InputError(
        f"cannot tell what its {len(present)} columns mean. Set graph_columns to the names or numbers of pre, post "
        "and, if there is one, the weight: graph_columns = [1, 2, 3]"
    )


def _refuse_possible_header(columns: list[pd.Series], line: int) -> None:
    pre, post = columns[:2]
    first = [pre.iloc[0], post.iloc[0]]
    if any(map(is_number, first)) or (len(columns) > 2 and is_number(columns[2].iloc[0])):
        return
    if not (pre.iloc[1:].isin(first).any() or post.iloc[1:].isin(first).any()):
        raise InputError(f"line {line}, {first}, could be a header or a link: set graph_header to true or false")
