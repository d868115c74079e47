"""A matrix as text: a row to a line, with or without labels above its columns and before its rows."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from hpc_lif.errors import InputError
from hpc_lif.inputs.graphs.gathering import from_dense_rows
from hpc_lif.inputs.graphs.reading import Reading, Request, as_names, check_dense_size
from hpc_lif.inputs.numerals import NumberReader, as_float, counts_up, is_value
from hpc_lif.inputs.text_table import TextTable


class MatrixLayout(NamedTuple):
    first: int  # the row of the first values
    margin: int  # empty columns on the left
    has_labels: bool
    header: list[str]  # without its corner
    shape: tuple[int, int]

    def values(self, table: TextTable) -> list[list[str]]:
        """Of the first rows."""
        return [row[self.margin + self.has_labels :] for row in table.rows[self.first :]]

    def labels_agree(self, table: TextTable) -> bool:
        return self.has_labels and {row[self.margin] for row in table.rows[self.first :]} <= set(self.header)


def find_matrix(table: TextTable, request: Request) -> MatrixLayout | None:
    """The layout in which the table has the shape of the graph, if there is one."""
    lower = table.rows[len(table.rows) // 2 :]
    margin = min(next((k for k, field in enumerate(row) if field), 0) for row in lower)
    rows = [row[margin:] for row in table.rows]
    width = max(map(len, lower)) - margin
    total = table.count(len(rows) + max(*map(len, rows), *request.shape or (0,)) + 2)
    for top in range(len(rows) - 1 or 1):
        if _is_title(rows[top], rows[top + 1 : top + 2], width):
            continue
        layouts = list(_layouts(rows[top:], total - top, width, table.separator != " ", request))
        if len(layouts) > 1:
            raise InputError("its first row and column could be labels or weights: set graph_header to true or false")
        if layouts:
            return layouts[0]._replace(first=top + layouts[0].first, margin=margin)
        if not _is_wordy(rows[top][1:]) or table.separator != " ":  # words between spaces may still be a title
            break
    return None


def _is_wordy(fields: list[str]) -> bool:
    filled = [field for field in fields[:200] if field]
    return bool(filled) and 2 * sum(map(is_value, filled)) <= len(filled)


def _is_title(row: list[str], below: list[list[str]], width: int) -> bool:
    filled = [field for field in row if field]
    if all(map(is_value, filled)):
        return len(filled) < min(2, width)
    return len(filled) < max(width - 1, min(2, width)) or any(_is_wordy(each[1:]) for each in below)


def _layouts(
    rows: list[list[str]], count: int, width: int, has_cells: bool, request: Request
) -> Iterator[MatrixLayout]:
    top, keys = rows[0], request.keys
    if any(_is_wordy(row[1:]) for row in rows[1:6]):
        return
    column = [row[0] if row else "" for row in rows[1:]]
    is_header = _is_wordy(top[1:]) or not top[0] or len(top) == width - 1
    for has_header in (False, True) if keys.graph_header is None else (keys.graph_header,):
        for has_labels in (False, True):
            if has_labels:  # numbers are labels only below a header, or where the job says that this is a matrix
                is_likely = _is_wordy(column) or has_header or keys.graph_format == "matrix"
                is_possible = is_likely and (_is_wordy(column) or _are_identifiers(column))
            else:
                is_possible = not _is_wordy(column) and bool(top[0])
            size = count - has_header
            columns = request.shape[1] if request.shape else size
            header = top[len(top) - columns :] if has_header else []
            if has_header:
                is_possible &= len(top) in (columns, columns + has_labels)
                is_labels = _are_labels(top[0], header, column) if has_labels else counts_up(header)
                is_possible &= bool(keys.graph_header) or is_header or is_labels
            else:
                is_possible &= not is_header and (has_labels or is_value(top[0]))
            # Between labels, a spreadsheet may leave empty the cells without links.
            is_wide = width == columns + has_labels or (has_cells and has_header and width <= columns < len(top))
            if is_possible and is_wide and size and request.fits(size, columns):
                yield MatrixLayout(int(has_header), 0, has_labels, header, (size, columns))


def _are_identifiers(fields: list[str]) -> bool:
    return len(set(fields)) == len(fields) and not any(as_float(field) % 1 > 0 for field in fields)


def _are_labels(corner: str, header: list[str], column: list[str]) -> bool:
    """Of numbers above and before a matrix. The first row of a symmetric matrix equals its first column, too."""
    if not is_value(corner):
        return counts_up(header) or set(column) <= set(header)
    numbers = np.array([as_float(label) for label in header])
    are_rising = bool(np.all(np.diff(numbers) > 0) and np.all(numbers % 1 == 0))
    return len(header) > 2 and are_rising and column == header[: len(column)]


def not_a_matrix(table: TextTable, request: Request) -> InputError:
    width = Counter(map(len, table.rows)).most_common(1)[0][0]
    wanted = "{:,} rows of {:,}".format(*request.shape) if request.shape else "as many rows as columns"
    return InputError(
        f"it has {table.count(10**7):,} lines of {width:,} fields. Apart from a title, and one row and one column of "
        f"labels, a matrix should have only numbers, in {wanted}. An edge list needs a header with source and target"
    )


def read_text_matrix(table: TextTable, layout: MatrixLayout, request: Request) -> Reading:
    check_dense_size(*layout.shape)
    labels: list[str] = []
    reader = NumberReader("a weight", table.separator)
    matrix = from_dense_rows(_rows(table, layout, reader, labels), layout.shape[1])
    reader.finish()
    header = layout.header
    for side in (labels, header):
        if twice := [name for name, count in Counter(side).items() if count > 1]:
            raise InputError(f"two of its rows or columns have the label {twice[0]!r:.40}")
    if labels and set(labels) == set(header):
        place = {name: k for k, name in enumerate(header)}
        matrix = matrix if labels == header else matrix[:, [place[name] for name in labels]]
    elif labels and header and not _are_in_one_order(labels, header):
        if request.shape is None:
            stray = next(name for name in header if name not in set(labels))
            raise InputError(f"its rows and columns should have the same labels, but no row has {stray!r:.40}")
        labels = header = []
    names = (as_names(labels) or (None if _only_count(header) else tuple(header))) if labels or header else None
    is_square = layout.shape[0] == layout.shape[1]
    return Reading("text matrix", matrix, names if is_square else None, heeded=("graph_format", "graph_header"))


def _rows(table: TextTable, layout: MatrixLayout, reader: NumberReader, labels: list[str]) -> Iterator[np.ndarray]:
    start, columns = layout.margin + layout.has_labels, layout.shape[1]
    may_be_empty = layout.has_labels and layout.header and table.separator != " "
    for lines, rows in table.blocks(table.numbers[layout.first]):
        fields: list[str] = []
        for line, row in zip(lines, rows, strict=True):
            values = row[start : start + columns]
            if "".join(row[: layout.margin] + row[start + columns :]).strip() or (
                len(values) < columns and not may_be_empty
            ):
                raise InputError(
                    f"line {line} has {len(row) - start:,} values, where the matrix has {columns:,} columns"
                )
            fields += values + [""] * (columns - len(values))
            labels += [row[layout.margin].strip()] * layout.has_labels
        fields = [field.strip() or "0" for field in fields] if may_be_empty else fields
        yield reader.read(fields, np.repeat(lines, columns)).reshape(-1, columns)


def _only_count(labels: list[str]) -> bool:
    """As 0, 1, 2 do, or R's V1, V2, V3."""
    return counts_up([re.sub("^[VX]", "", label) for label in labels])


def _are_in_one_order(labels: list[str], header: list[str]) -> bool:
    """R rewrites the names of columns, so that they are names of variables."""
    bare = [
        [re.sub(r"^x(?=\d)|\W", "", normalize("NFKD", name).casefold()) for name in side] for side in (labels, header)
    ]
    return bare[0] == bare[1] or _only_count(labels) or _only_count(header)
