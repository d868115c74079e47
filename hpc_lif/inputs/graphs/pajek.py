"""Pajek: vertices numbered from 1, then sections of directed arcs, undirected edges, lists of either, or a matrix."""

import re

from hpc_lif.errors import InputError
from hpc_lif.inputs.data_file import DataFile
from hpc_lif.inputs.graphs.attributed import AttributedGraph
from hpc_lif.inputs.graphs.reading import Reading, Request, check_size
from hpc_lif.inputs.numerals import as_float, is_number

OPENING = re.compile(r'^[ \t"]*\*(?:vertices|arcs|edges)\b', re.MULTILINE | re.IGNORECASE)
_TOKEN = re.compile(r'"((?:\\"(?=[^"]*")|[^"])*)"|([^\s;]+)')
_SECTIONS = ("network", "vertices", "arcs", "edges", "arcslist", "edgeslist", "matrix", "links")


def read_pajek(file: DataFile, request: Request) -> Reading:
    reader = _Reader(request)
    for number, line in file.lines():
        line = line.rstrip(", ")
        if line.startswith('"') and line.endswith('"'):  # a spreadsheet has kept the line in one cell
            line = line[1:-1].replace('""', '"')
        if '"' in line or ";" in line:
            tokens = [quoted or bare for quoted, bare in _TOKEN.findall(line)]
        else:
            tokens = line.split()
        if tokens and re.match(r"\*[A-Za-z]", tokens[0]):
            reader.begin(number, " ".join(tokens).split())
        elif tokens and not tokens[0].startswith(("%", "#")):
            reader.read(number, tokens)
    return reader.finish()


class _Reader:
    def __init__(self, request: Request) -> None:
        self._request, self._graph = request, AttributedGraph(request)
        self._labels: dict[int, str] = {}
        self._section, self._relation = "network", ""
        self._neurons = self._count = 0  # the count is of this section's lines, or of a matrix's values
        self._declared: int | None = None

    def begin(self, line: int, words: list[str]) -> None:
        self._end_section()
        self._section = words[0][1:].lower()
        sizes = [int(word) for word in words[1:2] if word.isdecimal()]
        if self._section not in _SECTIONS or (self._section == "vertices" and self._neurons):
            raise InputError(f"line {line}: {words[0]:.40} is not part of one network: save the network alone, as .net")
        if self._section == "vertices":
            self._neurons = sizes[0] if sizes else 0
            check_size(self._neurons, 0)
        if self._section != "network" and not self._neurons:
            raise InputError(f"line {line}: a Pajek file should begin with *Vertices and their number")
        self._relation = " ".join(words[2:]) or words[1][1:] if words[1:] and words[1].startswith(":") else ""
        self._declared = sizes[0] if sizes and self._section in ("arcs", "edges", "links") else None

    def read(self, line: int, tokens: list[str]) -> None:
        section, shared = self._section, {"relation": self._relation} if self._relation else {}
        undirected = section.startswith("edges")
        if section == "vertices":
            label = tokens[1].replace('\\"', '"') if len(tokens) > 1 else ""
            self._labels[int(self._vertex(line, tokens[0]))] = re.sub(r"&#(\d{1,6});", lambda m: chr(int(m[1])), label)
        elif section == "matrix":
            for token in tokens:
                pre, post = divmod(self._count, self._neurons)
                self._count += 1
                if token != "0" and as_float(token) != 0:
                    self._graph.add_edge(line, str(pre + 1), str(post + 1), shared | {"weight": token}, False)
        elif section.endswith("list"):
            pre_id = self._vertex(line, tokens[0])
            for token in tokens[1:]:
                self._graph.add_edge(line, pre_id, self._vertex(line, token), shared, undirected)
        elif section != "network":
            if len(tokens) < 2:
                raise InputError(f"line {line} should have two vertices, separated by a space")
            # What follows the ends is a weight, or else pairs such as c Red that say how to draw the line.
            has_weight = len(tokens) == 3 or (len(tokens) > 3 and (is_number(tokens[2]) or not tokens[2].isalpha()))
            attributes = shared | {"weight": tokens[2]} if has_weight else shared
            ends = self._vertex(line, tokens[0]), self._vertex(line, tokens[1])
            self._graph.add_edge(line, *ends, attributes, undirected)
            self._count += 1

    def finish(self) -> Reading:
        self._end_section()
        for vertex in range(1, self._neurons + 1):
            self._graph.add_node(0, str(vertex), self._labels.get(vertex))
        return self._graph.finish("Pajek", False)

    def _vertex(self, line: int, token: str) -> str:
        number = int(token) if token.isdecimal() else as_float(token) if "," not in token else 0
        if not 1 <= number <= self._neurons or number % 1:
            raise InputError(f"line {line}: {token!r:.40} is not a vertex from 1 to {self._neurons}")
        return str(int(number))

    def _end_section(self) -> None:
        if self._section == "matrix" and self._count != self._neurons**2:
            raise InputError(f"its *Matrix has {self._count:,} values, not {self._neurons:,} rows of {self._neurons:,}")
        if self._declared not in (None, self._count):
            self._request.warnings.append(
                f"it declares {self._declared:,} {self._section} but lists {self._count:,}: is it cut short?"
            )
        self._count = 0
