"""One number for each neuron, such as its drive, from a column of a table or from a NumPy file."""

from pathlib import Path

import numpy as np

from hpc_lif.errors import InputError
from hpc_lif.inputs.data_file import DataFile, naming
from hpc_lif.inputs.graphs.foreign import refuse_foreign
from hpc_lif.inputs.numerals import NumberReader, is_number
from hpc_lif.inputs.text_table import TextTable, as_columns
from hpc_lif.model.parameters import MAX_NEURONS


def read_column(path: Path, column: str | int | None = None) -> np.ndarray:
    """In the order of the rows. `column` is a name or a number from 1; it is needed if several hold numbers."""
    with naming(path):
        file = DataFile(path)
        if file.start.startswith(b"\x93NUMPY"):
            return _from_array(file, column)
        refuse_foreign(file, "save the numbers as CSV")
        return _from_table(TextTable(file), column)


def _from_array(file: DataFile, column: str | int | None) -> np.ndarray:
    from hpc_lif.inputs.graphs.numpy_files import array_header

    with file.open() as stream:
        shape, _, kind = array_header(stream)
        if len(shape) not in (1, 2) or not 0 < np.prod(shape, dtype=float) <= 10 * MAX_NEURONS:
            raise InputError(f"it should hold one number for each neuron, but has the shape {shape}")
        if kind.kind not in "biuf":
            raise InputError(f"it should hold real numbers, not {kind}")
        stream.seek(0)
        array = np.lib.format.read_array(stream).reshape(shape[0], -1)
    if column is not None or 1 not in array.shape:
        if not isinstance(column, int) or not 1 <= column <= array.shape[1]:
            raise InputError(f"set column to a number from 1 to {array.shape[1]}")
        array = array[:, column - 1]
    if not np.isfinite(array).all():
        raise InputError("it holds a value that is NaN or infinite")
    return array.astype(float).ravel()


def _from_table(table: TextTable, column: str | int | None) -> np.ndarray:
    if not any(is_number(field) for row in table.rows for field in row):
        raise InputError("it holds no numbers")
    first, header = _first_row(table, column)
    reader = NumberReader("a number", table.separator)
    is_one_line = first == len(table.rows) - 1 and not is_number(table.lines[first].strip())
    if column is None and is_one_line and not header:
        parts = [reader.read(table.rows[first], table.numbers[-1:] * len(table.rows[first]))]
    else:
        chosen, parts, count = _choose(table, first, header, column), [], 0
        width = len(header) if header else max(map(len, table.rows[first:]))
        for lines, rows in table.blocks(table.numbers[first]):
            for line, row in zip(lines, rows, strict=True):
                if "".join(row[width:]).strip():
                    raise InputError(f"line {line} has more than {width} fields; write decimals with a point")
            if (count := count + len(rows)) > MAX_NEURONS:
                raise InputError(f"it has more rows than the limit of {MAX_NEURONS:,}")
            parts.append(reader.read(as_columns(rows, chosen + 1)[chosen], lines))
    reader.finish()
    return np.concatenate(parts)


def _first_row(table: TextTable, column: str | int | None) -> tuple[int, list[str]]:
    """After titles and a header, which is returned too."""
    for k, row in enumerate(table.rows[:-1]):
        if column in row:
            return k + 1, row
    last = table.rows[-1]
    numeric = [k for k, field in enumerate(last) if is_number(field)] or [0]
    first = next(
        (k for k, row in enumerate(table.rows) if len(row) > numeric[-1] and any(_is_datum(row[j]) for j in numeric)), 0
    )
    above = table.rows[first - 1] if first else table.split(table.comments.get(table.numbers[0] - 1, "").lstrip("#% "))
    is_header = len(above) == len(table.rows[first]) or (first and table.separator != " " and len(above) > 1)
    if first and len(above) == 1 and table.separator == "," and len(last) == 2:  # a name above decimal commas
        raise InputError(
            f"line {table.numbers[first]}: is its comma a decimal one? Write a point, or name both columns"
        )
    return first, above if is_header else []


def _is_datum(field: str) -> bool:
    """A gap in the first row must be reported, not skipped as a header."""
    return is_number(field) or field.lower() in ("nan", "na", "#n/a", "inf", "-inf", "null")


def _choose(table: TextTable, first: int, header: list[str], column: str | int | None) -> int:
    row = table.rows[first]
    numeric = [k for k, field in enumerate(row) if _is_datum(field) and header[k : k + 1] != [""]]
    if column is None and len(numeric) == 1:
        return numeric[0]
    if isinstance(column, str) and column in header:
        return header.index(column)
    if isinstance(column, int) and 1 <= column <= max(len(row), len(header)):
        return column - 1
    problem = "several columns hold numbers" if column is None else f"it has no column {column!r}"
    choices = f"one of {header}" if header else f"a number from 1 to {len(row)}"
    comma = " (or, if its commas are decimal ones, write points)" if table.separator == "," and not header else ""
    raise InputError(f"{problem}: set column to {choices}{comma}")
