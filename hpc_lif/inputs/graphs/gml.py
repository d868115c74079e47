"""GML: nested lists of keys and values. Without `directed 1` its edges are undirected."""

import html
import re
from collections.abc import Iterator

from hpc_lif.errors import InputError
from hpc_lif.inputs.data_file import MAX_LINE, DataFile
from hpc_lif.inputs.graphs.attributed import AttributedGraph
from hpc_lif.inputs.graphs.reading import Reading, Request

OPENING = re.compile(r'^(?:[ \t]*\w+[ \t]+(?:"[^"\n]*"|\d+)[ \t]+)*[ \t]*graph\s*\[', re.MULTILINE | re.IGNORECASE)
_TOKEN = re.compile(r'#.*|"[^"]*"|[\[\]"]|[^\s\[\]"]+')


def read_gml(file: DataFile, request: Request) -> Reading:
    opening = OPENING.search(file.head)
    assert opening is not None
    graph, graphs, is_directed = AttributedGraph(request), 0, False
    path: list[str] = []
    record: dict[str, str] = {}
    key, start = "", 0
    for line, token in _tokens(file, file.head.count("\n", 0, opening.start()) + 1):
        if token == "]":
            if key or not path:
                raise InputError(f"line {line}: " + (f"{key!r:.40} has no value" if key else "a ] closes nothing"))
            if path == ["graph", "node"]:
                graph.add_node(start, record.get("id"), record.get("label") or record.get("name"))
            elif path == ["graph", "edge"]:
                says = {"0": True, "1": False}.get(record.pop("directed", ""))
                graph.add_edge(start, record.pop("source", None), record.pop("target", None), record, says)
            path.pop()
        elif not key:
            if not token[0].isalpha() and token[0] != "_":
                raise InputError(f"line {line}: {token!r:.40} stands where a key should be")
            key = token.lower()
        else:
            if token == "[":
                path.append(key)
                graphs += path == ["graph"]
                if len(path) == 2:
                    start, record = line, {}
                if len(path) > 100 or graphs > 1:
                    raise InputError(
                        f"line {line}: " + ("a second graph begins" if graphs > 1 else "too deeply nested")
                    )
            elif len(path) == 2:
                record[key] = html.unescape(token[1:-1]) if token[0] == '"' else token
            elif path == ["graph"] and key == "directed":
                is_directed = token.strip('"').lower() not in ("0", "false")
            key = ""
    if path:
        raise InputError(f"it ends inside its {path[-1]}: is it cut short?")
    return graph.finish("GML", not is_directed)


def _tokens(file: DataFile, first_line: int) -> Iterator[tuple[int, str]]:
    unclosed = ""  # a string may go on over several lines
    for number, line in file.lines():
        tokens = _TOKEN.findall(unclosed + line) if number >= first_line else []
        if '"' in tokens:
            if len(unclosed := f"{unclosed}{line} ") > MAX_LINE >> 8:
                break
            continue
        unclosed = ""
        yield from ((number, token) for token in tokens if token[0] != "#")
    if unclosed:
        raise InputError(f"a quotation is opened and not closed: {unclosed.strip()!r:.40}")
