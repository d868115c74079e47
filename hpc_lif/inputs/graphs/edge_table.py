"""Finding the table in an edge list: where it begins, its header, and which column is which."""

import difflib
from collections import Counter
from dataclasses import dataclass

from hpc_lif.errors import InputError
from hpc_lif.inputs.graphs.declarations import Declarations
from hpc_lif.inputs.graphs.reading import Request
from hpc_lif.inputs.graphs.roles import fillers, names_ends, role
from hpc_lif.inputs.numerals import as_float, counts_up, is_number
from hpc_lif.inputs.text_table import HEAD_ROWS, TextTable

_SET_COLUMNS = "graph_columns to the names, or numbers from 1, of pre, post and, if there is one, the weight"


@dataclass
class EdgeTable:
    """Columns count from 0."""

    first: int  # the row of the first link
    header: list[str]
    rows: list[list[str]]  # the first links
    pre: int = 0
    post: int = 1
    weight: int | None = None
    delay: int | None = None
    direction: int | None = None  # Gephi's column of "Directed" and "Undirected"

    @property
    def present(self) -> list[int]:
        return sorted({k for row in self.rows for k, field in enumerate(row) if field})

    def fields(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def name(self, column: int) -> str:
        return self.header[column] if column < len(self.header) else ""

    def find(self, column: str | int, key: str) -> int:
        if isinstance(column, str):
            for names in (self.header, [name.casefold() for name in self.header]):
                if (wanted := column if names is self.header else column.casefold()) in names:
                    return names.index(wanted)
        number = int(column) if str(column).isdecimal() else 0
        if number - 1 in self.present or 1 <= number <= len(self.header):
            return number - 1
        has = f"the columns {self.header}" if self.header else f"{len(self.present)} columns and no header"
        close = difflib.get_close_matches(str(column), self.header, n=1)
        hint = f"; did you mean {close[0]}?" if close else ""
        raise InputError(f"{key} names {column!r}, but it has {has:.300}{hint}")


def comment_header(table: TextTable, first: int = 0) -> list[str]:
    """numpy.savetxt and SNAP write the header as a comment."""
    above = [line for number, line in table.comments.items() if number < table.numbers[first]]
    text = above[-1].lstrip('#% \t"') if above else ""
    for row in (table.split(text), text.replace(",", " ").split()):
        if len(row) == len(table.rows[first]) and (names_ends(row) or role(row[-1]) in ("weight", "delay")):
            return row
    return []


def find_edge_table(table: TextTable, request: Request, declared: Declarations) -> EdgeTable:
    if not table.rows:
        return EdgeTable(0, [], [])
    keys = request.keys
    first, header = (0, []) if declared.format == "KONECT" and is_number(table.rows[0][0]) else _start(table, request)
    if first == HEAD_ROWS:
        raise InputError(f"its links should begin within {HEAD_ROWS} lines")
    if first == len(table.rows):
        return EdgeTable(first, header, [])
    edges = EdgeTable(first, declared.columns or header or comment_header(table, first), table.rows[first:])
    _align_header(edges, table)
    if keys.graph_columns:
        edges.pre, edges.post, *weight = (edges.find(column, "graph_columns") for column in keys.graph_columns)
        edges.weight = weight[0] if weight else None
    elif declared.format == "KONECT":  # a fourth column holds dates
        edges.weight = 2 if 2 in edges.present else None
    else:
        _work_out_columns(edges, request, declared)
        if not edges.header and keys.weight_column is None and not declared.format:
            _doubt_row_numbers(edges, request)
    if keys.weight_column is not None:
        edges.weight = edges.find(keys.weight_column, "graph_weights")
    _find_delay_and_direction(edges, request)
    return edges


def _start(table: TextTable, request: Request) -> tuple[int, list[str]]:
    """How many rows of title and header come first, and the header if there is one."""
    rows, has_header = table.rows, request.keys.graph_header
    wanted = {name.casefold() for name in request.keys.graph_columns or () if isinstance(name, str)}
    for k, row in enumerate(rows):
        if has_header is not False and (wanted <= set(map(str.casefold, row)) if wanted else names_ends(row)):
            is_title = table.separator == " " and len(row) > max(map(len, rows[k + 1 :]), default=len(row))
            if not is_title:  # such as "links from source to target"
                return k + 1, row
    width = Counter(len(row) for row in reversed(rows)).most_common(1)[0][0]
    numeric = [k for k in range(width) if 2 * sum(len(row) > k and is_number(row[k]) for row in rows) >= len(rows)]
    for k, row in enumerate(rows):
        found = sum(is_number(field) for field in row)
        # A row with some of the numbers is a link with a mistake in it, which is reported later.
        if (len(row) == width and (found or not numeric)) or (found >= 2 and found == len(row)):
            if k and len(rows[k - 1]) == width and has_header is not False:
                return k, rows[k - 1]
            is_unnamed = len(row) > 2 and not row[0] and counts_up([each[0] for each in rows[k + 1 :]])  # pandas
            return (k + 1, row) if has_header or (is_unnamed and has_header is None) else (k, [])
    raise InputError("it holds no links")


def _align_header(edges: EdgeTable, table: TextTable) -> None:
    """R leaves the column of row names, which it quotes, out of the header."""
    is_short = edges.header and {len(row) for row in edges.rows} == {len(edges.header) + 1}
    if is_short and all(line.startswith('"') for line in table.lines[edges.first :]) and counts_up(edges.fields(0)):
        edges.header = ["", *edges.header]


def _work_out_columns(edges: EdgeTable, request: Request, declared: Declarations) -> None:
    keys, header, present = request.keys, edges.header, edges.present
    named = [(keys.weight_column, "graph_weights"), (request.delay_column, "delay")]
    named += [(column, "graph_where") for column in keys.conditions]
    spoken_for = {edges.find(column, key) for column, key in named if column is not None}
    roles = {k: role(edges.name(k)) for k in present}
    if declared.format == "PyNN" or (names_ends(header) and {"pre", "post"} <= set(roles.values())):
        if declared.format != "PyNN":
            edges.pre, edges.post = _ends_by_name(edges, roles)
        edges.weight = next((k for kind in ("weight", "count") for k in present if roles[k] == kind), None)
        # Any other column of numbers might be the weights. Row numbers are not.
        unclear = [
            k
            for k in set(present) - spoken_for
            if roles[k] not in ("pre", "post", "delay")
            and edges.name(k).lower() not in ("", "id", "index", "unnamed: 0")
            and any(map(is_number, edges.fields(k)))
        ]
        if unclear and edges.weight is None and keys.graph_weights is None and declared.format != "PyNN":
            raise InputError(
                f"{' or '.join(repr(edges.name(k)) for k in sorted(unclear)):.200} could be the weights. "
                f"Set {_SET_COLUMNS}; or graph_weights = false"
            )
        return
    if header and not header[0] and len(present) > 2 and present[0] == 0:  # a table's row labels
        present = present[1:]
    rest = [k for k in present[2:] if k not in spoken_for and roles[k] != "delay"]
    if len(present) < 2:
        raise InputError("each line should name two neurons, separated by a comma, semicolon, tab or space")
    edges.pre, edges.post = present[:2]
    is_plain = roles[edges.pre] in (None, "pre") and roles[edges.post] in (None, "post")
    if is_plain and len(rest) == 1 and keys.weight_column is None and (not header or roles[rest[0]] == "weight"):
        edges.weight = rest[0]
    elif not is_plain or (rest and (keys.graph_weights is None or len(rest) > 1)) or spoken_for & set(present[:2]):
        raise InputError(_cannot_tell(edges))


def _ends_by_name(edges: EdgeTable, roles: dict[int, str | None]) -> tuple[int, int]:
    pairs = [(i, j) for i in roles for j in roles if (roles[i], roles[j]) == ("pre", "post")]
    alike = [(i, j) for i, j in pairs if fillers(edges.name(i)) == fillers(edges.name(j))]
    if len(pairs) > 1 and not alike:
        raise InputError(_cannot_tell(edges))
    return (alike or pairs)[0]


def _cannot_tell(edges: EdgeTable) -> str:
    widths = {len(row) for row in edges.rows}
    if not edges.header and len(widths) > 2 and all(map(all, edges.rows)):
        return (
            f"its lines have from {min(widths)} to {max(widths)} fields, as in an adjacency list. Convert it to one "
            "link a line: networkx.write_edgelist(networkx.read_adjlist(FILE, create_using=networkx.DiGraph), NEW)"
        )
    shown = f"{edges.header or edges.rows[0]!s:.200}"
    return (
        f"cannot tell what its {len(edges.present)} columns mean: {shown}. If a line is one link, set {_SET_COLUMNS}. "
        'If a line is one row of a matrix, set graph_format = "matrix"'
    )


def _doubt_row_numbers(edges: EdgeTable, request: Request) -> None:
    """Three columns could be pre, post and weight, or a table's row number, pre and post."""
    if edges.weight is None or len(edges.rows) < 3:
        return
    first, second, third = (edges.fields(k) for k in (edges.pre, edges.post, edges.weight))
    numbers = [as_float(field) for field in first]
    could_be_neurons = all(not is_number(x) or (as_float(x) >= 0 and as_float(x) % 1 == 0) for x in third)
    if not could_be_neurons or len(set(third)) == 1 or not all(map(float.__lt__, numbers, numbers[1:])):
        return
    doubt = (
        f"its first column could be row numbers. If it is, set graph_columns = {[edges.post + 1, edges.weight + 1]}; "
        f"if the columns are pre, post and weight, {[edges.pre + 1, edges.post + 1, edges.weight + 1]}"
    )
    is_ring = len(set(second)) == len(second) and all(map(is_number, second)) and first != second
    if counts_up(first) and not is_ring:
        raise InputError(doubt)
    if counts_up(first) or len(first) > 5:
        request.warnings.append(doubt)


def _find_delay_and_direction(edges: EdgeTable, request: Request) -> None:
    taken = (edges.pre, edges.post, edges.weight)
    own = next((k for k in edges.present if role(edges.name(k)) == "delay" and k not in taken), None)
    if request.delay_column is not None:
        edges.delay = edges.find(request.delay_column, "delay")
    elif request.delays:
        edges.delay = own
    elif own is not None:
        request.ignore_delays()
    for k in edges.present:
        if k not in taken and {field.lower() for field in edges.fields(k)} <= {"directed", "undirected"}:
            edges.direction = k
