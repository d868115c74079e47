"""Telling an edge list from a matrix, as both are plain tables."""

from dataclasses import replace

import numpy as np

from hpc_lif.errors import InputError
from hpc_lif.inputs.data_file import DataFile
from hpc_lif.inputs.graphs.declarations import read_declarations
from hpc_lif.inputs.graphs.edge_list import read_edge_list
from hpc_lif.inputs.graphs.edge_table import comment_header
from hpc_lif.inputs.graphs.reading import Reading, Request
from hpc_lif.inputs.graphs.roles import names_ends, role
from hpc_lif.inputs.graphs.text_matrix import MatrixLayout, find_matrix, not_a_matrix, read_text_matrix
from hpc_lif.inputs.numerals import as_float, is_number, is_value
from hpc_lif.inputs.text_table import TextTable

_SETTLE = 'set graph_format to "matrix" or "edges"'
_WIDEST_DOUBT = 8  # of a matrix that could be an edge list by chance


def read_table(file: DataFile, request: Request) -> Reading:
    table, keys = TextTable(file), request.keys
    declared = read_declarations(table.comments.values())
    if declared.is_matrix and table.rows:
        request = replace(request, keys=keys.model_copy(update={"graph_format": "matrix", "graph_header": False}))
        if (layout := find_matrix(table, request)) is None or layout.has_labels:
            raise not_a_matrix(table, request)
        return replace(read_text_matrix(table, layout, request), names=declared.names_for(layout.shape))
    says_edges = (
        declared.format or declared.columns or declared.numbering or declared.names or keys.graph_format == "edges"
    )
    if not table.rows or (says_edges and keys.graph_format != "matrix"):
        return read_edge_list(table, request, declared)
    layout = find_matrix(table, request)
    if keys.graph_format == "matrix" or (layout and layout.labels_agree(table) and not keys.graph_columns):
        if layout is None:
            raise not_a_matrix(table, request)
        return read_text_matrix(table, layout, request)
    if _has_edge_header(table, layout):
        return read_edge_list(table, request, declared)
    width = len(table.rows[-1])
    if keys.graph_columns or keys.graph_where or keys.weight_column is not None or (keys.graph_numbering and width < 4):
        if layout and width > 3:
            request.warnings.append(f"it has the shape of a matrix, but is read as an edge list: {_SETTLE}")
        return read_edge_list(table, request, declared)
    if layout is None and _is_broken_matrix(table):
        raise not_a_matrix(table, request)
    if layout is None or (width < 4 and request.neurons not in (None, layout.shape[0])):
        return read_edge_list(table, request, declared)
    if _is_matrix(table, layout, request):
        return read_text_matrix(table, layout, request)
    try:
        return read_edge_list(table, request, declared)
    except InputError as error:
        hint = "" if "graph_format" in str(error) else '. If it is a matrix, set graph_format = "matrix" instead'
        raise InputError(f"{error}{hint}") from None


def _has_edge_header(table: TextTable, layout: MatrixLayout | None) -> bool:
    if layout is None:
        return any(map(names_ends, table.rows))
    header = layout.header or comment_header(table, layout.first)
    above = table.rows[layout.first - 1] if layout.header else header
    has_role = (role(name) not in (None, "weight") or "weight" in name.lower() for name in header)
    return names_ends(above) or (len(header) <= _WIDEST_DOUBT and any(has_role))


def _is_broken_matrix(table: TextTable) -> bool:
    """Advice on choosing columns would make a wrong graph of it. The rows of an adjacency list differ in length."""
    rows = table.rows[len(table.rows) // 2 :]
    fields = [field for row in rows for field in row[1:100]]
    is_ragged = len({len(row) for row in rows}) > 2 and all(fields)
    are_values = sum(not field or is_value(field) for field in fields) > 0.8 * len(fields)
    return max(map(len, rows)) > _WIDEST_DOUBT and are_values and not is_ragged


def _is_matrix(table: TextTable, layout: MatrixLayout, request: Request) -> bool:
    """A small matrix could be an edge list. Zeros tell: matrices have them on the diagonal, and weights are not 0."""
    rows, columns = layout.shape
    is_labelled = layout.has_labels or bool(layout.header)
    if (columns == 1 and not layout.has_labels) or columns > _WIDEST_DOUBT:
        return True
    if is_labelled and columns + layout.has_labels < 4:
        return bool(layout.header) and not is_number(table.rows[layout.first][layout.margin])
    values = np.array(
        [[as_float(field) for field in (*row, *[""] * columns)[:columns]] for row in layout.values(table)]
    )
    could_be_edges = bool(np.all((values[:, :2] >= 0) & (values[:, :2] % 1 == 0)))
    looks_like_matrix = rows != columns or not values.diagonal().any() or not values[:, 2:].all()
    if columns > 3 or is_labelled:
        if could_be_edges and not looks_like_matrix:
            request.warnings.append(f"it is read as a matrix, but could be an edge list: {_SETTLE}")
        return True
    if values.tolist() == [[0, 1], [1, 0]]:  # the same graph either way
        return False
    if could_be_edges and looks_like_matrix:
        raise InputError(f"it could be a matrix or an edge list of {rows} links: {_SETTLE}")
    if not looks_like_matrix:
        request.warnings.append(f"it is read as an edge list, but could be a matrix: {_SETTLE}")
    return looks_like_matrix
