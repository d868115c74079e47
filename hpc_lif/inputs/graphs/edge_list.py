"""Edge lists: one link to a line, as pre, post and perhaps a weight, among any other columns."""

import re
from itertools import compress

import numpy as np

from hpc_lif.errors import InputError
from hpc_lif.inputs.graphs.declarations import Declarations
from hpc_lif.inputs.graphs.edge_table import EdgeTable, find_edge_table
from hpc_lif.inputs.graphs.gathering import Growing, Links
from hpc_lif.inputs.graphs.numbering import number_neurons
from hpc_lif.inputs.graphs.reading import Reading, Request
from hpc_lif.inputs.graphs.selection import Condition
from hpc_lif.inputs.numerals import NumberReader, as_float, is_number
from hpc_lif.inputs.text_table import TextTable, as_columns

_HEEDED = ("graph_format", "graph_header", "graph_columns", "graph_weights", "graph_numbering", "graph_where")


def read_edge_list(table: TextTable, request: Request, declared: Declarations) -> Reading:
    if declared.is_bipartite and request.shape is None:
        raise InputError("it is a bipartite KONECT network, whose columns count two sets: use it in a projection")
    if declared.format and table.separator == "\t":  # these mix tabs and spaces
        table.separate_by(" ")
    edges = find_edge_table(table, request, declared)
    rows = _Rows(table, edges, request, declared)
    links = rows.links
    if edges.rows:
        _doubt_first_row(table, edges, rows, request)
    _check_skipped(table, edges, links, request, declared)
    matrix, names, note = number_neurons(links, request, declared)
    if declared.links not in (None, rows.count) and not (declared.undirected and rows.count == 2 * declared.links):
        request.warnings.append(f"it declares {declared.links:,} links but lists {rows.count:,}: is it cut short?")
    notes = [note, f"{len(links):,} of {rows.count:,} rows kept" * (len(links) < rows.count)]
    if edges.weight is not None and edges.name(edges.weight):
        notes.append(f"weights from {edges.name(edges.weight)!r}")
    taken = (edges.pre, edges.post, edges.weight, edges.delay)
    return Reading(
        f"{declared.format} edge list".strip(),
        matrix,
        names,
        (_call(edges, edges.pre), _call(edges, edges.post)),
        declared.undirected if edges.direction is None else rows.undirected.finish().view(bool),
        links.lines,
        None if edges.delay is None else rows.delays.finish(),
        other_columns=tuple(name for k, name in enumerate(edges.header) if name and k not in taken),
        notes=notes,
        heeded=(*_HEEDED, "delay"),
    )


class _Rows:
    """Goes through the whole file."""

    def __init__(self, table: TextTable, edges: EdgeTable, request: Request, declared: Declarations) -> None:
        self.links, self.delays, self.undirected, self.count = Links(), Growing("d"), Growing("B"), 0
        self._edges, self._may_lack_weights = edges, declared.format == "KONECT"
        self._weights, self._delays = (NumberReader(what, table.separator) for what in ("a weight", "a delay"))
        wanted = request.keys.conditions if edges.rows else {}
        self._conditions = [(edges.find(key, "graph_where"), Condition(key, values)) for key, values in wanted.items()]
        self._known = set(range(len(edges.header))) or set(edges.present)
        self._may_be_wider = not edges.header and bool(request.keys.graph_columns or declared.format == "KONECT")
        for lines, rows in table.blocks(table.numbers[edges.first]) if edges.rows else ():
            self._add(lines, as_columns(rows, max(*self._known, edges.post) + 1))
        self.links.finish()
        self._weights.finish()
        self._delays.finish()
        for _, condition in self._conditions:
            condition.finish()

    def _add(self, lines: np.ndarray, columns: list[tuple[str, ...]]) -> None:
        edges = self._edges
        self.count += len(lines)
        if self._may_lack_weights and len(columns) > 2:
            edges.weight, columns[2] = 2, tuple(field or "1" for field in columns[2])
        for k in () if self._may_be_wider else sorted(set(range(len(columns))) - self._known):
            for line in compress(lines, map(str.strip, columns[k])):
                known = "its header" if edges.header else "its first lines"
                raise InputError(f"line {line} has a value in column {k + 1}, unlike {known}: give every column a name")
        pre, post = (self.links.labels.codes(columns[k]) for k in (edges.pre, edges.post))
        if self._conditions:
            is_kept = np.all([condition.mask(columns[k]) for k, condition in self._conditions], axis=0)
            lines, pre, post = lines[is_kept], pre[is_kept], post[is_kept]
            columns = [tuple(compress(column, is_kept)) for column in columns]
        weights = None if edges.weight is None else self._weights.read(columns[edges.weight], lines)
        self.links.add(pre, post, lines, weights)
        if edges.delay is not None:
            self.delays.extend(self._delays.read(columns[edges.delay], lines))
        if edges.direction is not None:
            self.undirected.extend([field.strip().lower() == "undirected" for field in columns[edges.direction]])


def _call(edges: EdgeTable, column: int) -> str:
    return repr(edges.name(column)) if edges.name(column) else f"column {column + 1}"


def _doubt_first_row(table: TextTable, edges: EdgeTable, rows: _Rows, request: Request) -> None:
    """It could be a header, or give the numbers of neurons and links."""
    links, line = rows.links, table.numbers[edges.first]
    if edges.header or request.keys.graph_header is not None or not len(links) or links.lines[0] != line:
        return
    first = [edges.fields(k)[0] for k in (edges.pre, edges.post, edges.weight) if k is not None]
    is_later = links.used(links.pre[1:]) | links.used(links.post[1:])
    later = {label.strip() for label in compress(links.labels, is_later)}
    if not any(map(is_number, first)) and not later & set(first):
        raise InputError(f"line {line}, {first[:2]}, could be a header or a link: set graph_header to true or false")
    size, *_, count = map(as_float, first)
    is_sizes = count == rows.count - 1 > 2 and (len(first) == 2 or first[0] == first[1])
    if is_sizes and all(as_float(label) <= size for label in later):
        doubt = (
            f"line {line}, {first}, could be the numbers of neurons and links. If it is, put # before it and set "
            f"neurons = {size:.0f}; if it is a link, set graph_header = false"
        )
        if len(first) == 3 or not later >= set(first):
            raise InputError(doubt)
        request.warnings.append(doubt)


def _check_skipped(table: TextTable, edges: EdgeTable, links: Links, request: Request, declared: Declarations) -> None:
    """What was taken for a title or a header must not be a link, nor a link a header."""
    ends = edges.name(edges.pre), edges.name(edges.post)
    is_pre, is_post = (np.array([label.strip() == end != "" for label in links.labels], bool) for end in ends)
    if is_pre.any() and is_post.any():
        for line in links.lines[is_pre[links.pre] & is_post[links.post]][:1]:
            raise InputError(f"line {line} repeats the header: delete it")
    for number, row in zip(table.numbers[: edges.first], table.rows, strict=False):
        if row != edges.header and row[0] in links.labels and (len(row) > 1 or not is_number(row[0])):
            request.warnings.append(f"line {number}, {row!s:.60}, is skipped as a title, though it names a neuron")
            break
    above = " ".join([*table.lines[: edges.first], *table.comments.values()])
    if request.keys.graph_undirected is declared.undirected is None and re.search(r"(?i)\bundirected\b", above):
        request.warnings.append('it says "undirected", but is read as directed: set graph_undirected to true or false')
