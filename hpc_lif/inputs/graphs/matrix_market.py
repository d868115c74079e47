"""Matrix Market, as people save it: also with one % in its banner, below a title, or from a spreadsheet."""

import re
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from hpc_lif.errors import InputError
from hpc_lif.inputs.data_file import DataFile
from hpc_lif.inputs.graphs.declarations import read_declarations
from hpc_lif.inputs.graphs.gathering import Links
from hpc_lif.inputs.graphs.reading import Reading, Request, check_dense_size, check_size
from hpc_lif.inputs.numerals import NumberReader, as_float
from hpc_lif.inputs.text_table import TextTable, as_columns

BANNER = re.compile(r'^[ \t",;#%]*matrix ?market[ \t",;|]+(?:matrix|vector)\b(.*)', re.IGNORECASE | re.MULTILINE)


def read_matrix_market(file: DataFile, request: Request) -> Reading:
    banner = BANNER.search(file.head)
    assert banner is not None
    words = re.findall(r"[\w-]+", banner[1].lower())
    if (
        len(words) < 2
        or words[0] not in ("coordinate", "array")
        or words[1] not in ("real", "double", "integer", "pattern")
    ):
        raise InputError(
            f"its banner says {' '.join(words)!r:.60}, not coordinate or array and real, integer or pattern"
        )
    symmetry = words[2] if len(words) > 2 else "general"
    if symmetry not in ("general", "symmetric", "hermitian", "skew-symmetric"):
        raise InputError(f"its banner says {symmetry!r:.40}, not general, symmetric or skew-symmetric")
    table, banner_line = TextTable(file), file.head.count("\n", 0, banner.end()) + 1
    first = next((k for k, number in enumerate(table.numbers) if number > banner_line), None)
    if first is None:
        raise InputError("it ends after its banner")
    is_dense = words[0] == "array"
    sizes = [as_float(word) for word in re.findall(r'[^\s",;|]+', table.lines[first])]
    if len(sizes) != 3 - is_dense or not all(size >= 0 and size % 1 == 0 for size in sizes):
        wanted = "rows and columns" if is_dense else "rows, columns and entries"
        raise InputError(f"it lacks its size line: before line {table.numbers[first]}, put the numbers of {wanted}")
    if is_dense or table.separator == "\t":
        table.separate_by(" ")
    rows, columns, entries = int(sizes[0]), int(sizes[1]), int(sizes[-1])
    if symmetry != "general" and rows != columns:
        raise InputError(f"line {table.numbers[first]} should be its size line, with as many rows as columns")
    blocks, links = table.blocks(table.numbers[first] + 1), Links()
    if is_dense:
        _read_array(blocks, links, (rows, columns), symmetry)
    else:
        check_size(max(rows, columns), entries)
        _read_entries(blocks, links, (rows, columns, entries), words[1] == "pattern", table.separator)
    links.finish()
    matrix = sparse.coo_array((links.weights, (links.pre, links.post)), shape=(rows, columns))
    names = read_declarations(table.comments.values()).names_for((rows, columns))
    if symmetry == "skew-symmetric":
        return Reading("Matrix Market", matrix - matrix.T, names)
    return Reading("Matrix Market", matrix, names, undirected=symmetry != "general", lines=links.lines, repeats="sum")


def _read_entries(
    blocks: Iterator[tuple[np.ndarray, list[list[str]]]],
    links: Links,
    sizes: tuple[int, int, int],
    is_pattern: bool,
    separator: str,
) -> None:
    width = 3 - is_pattern
    numbers, weights = NumberReader("a neuron number"), NumberReader("a weight", separator)
    for lines, rows in blocks:
        if " " in rows[0][0].strip():  # a spreadsheet has kept each line in one cell
            rows = [" ".join(row).split() for row in rows]
        columns = as_columns(rows, width)
        if is_pattern and len(columns) == 3 and {field.strip() for field in columns[2]} <= {"1", "1.0"}:
            del columns[2]
        for extra in columns[width:]:
            for k in [k for k, field in enumerate(extra) if field.strip()][:1]:
                raise InputError(f"line {lines[k]} has more than the {width} numbers that the banner calls for")
        ends = [numbers.read(column, lines) for column in columns[:2]]
        for end, size in zip(ends, sizes, strict=False):
            for k in np.flatnonzero((end < 1) | (end > size) | (end % 1 != 0))[:1]:
                raise InputError(f"line {lines[k]}: {end[k]:g} is not from 1 to {size}, as the size line calls for")
        links.add(ends[0] - 1, ends[1] - 1, lines, None if is_pattern else weights.read(columns[2], lines))
    numbers.finish()
    weights.finish()
    if len(links) != sizes[2]:
        raise InputError(f"its size line declares {sizes[2]:,} entries, but {len(links):,} follow")


def _read_array(
    blocks: Iterator[tuple[np.ndarray, list[list[str]]]], links: Links, shape: tuple[int, int], symmetry: str
) -> None:
    """Column after column, and of a symmetric matrix only what is not above the diagonal."""
    check_dense_size(*shape)
    top = np.zeros(shape[1], int) if symmetry == "general" else np.arange(shape[1]) + (symmetry == "skew-symmetric")
    start = np.concatenate([[0], np.cumsum(shape[0] - top)])
    reader, count = NumberReader("a weight"), 0
    for lines, rows in blocks:
        lines = np.repeat(lines, [len(row) for row in rows])
        values = reader.read([field.rstrip(",;") for row in rows for field in row], lines)
        if count + len(values) <= start[-1]:
            found = np.flatnonzero(values)
            column = np.searchsorted(start, count + found, "right") - 1
            links.add(count + found - start[column] + top[column], column, lines[found], values[found])
        count += len(values)
    reader.finish()
    if count != start[-1]:
        raise InputError(f"its size line calls for {start[-1]:,} values, but {count:,} follow")
