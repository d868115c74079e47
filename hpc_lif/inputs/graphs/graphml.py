"""GraphML, read as a stream. Groups of nodes are flattened."""

from typing import Any
from xml.parsers import expat

from hpc_lif.errors import InputError
from hpc_lif.inputs.data_file import DataFile
from hpc_lif.inputs.graphs.attributed import AttributedGraph
from hpc_lif.inputs.graphs.reading import Reading, Request


def read_graphml(file: DataFile, request: Request) -> Reading:
    reader, has_begun = _Reader(request), False
    try:
        for piece in file.pieces():
            if not has_begun:  # the parser takes no text before the first tag
                reader.skipped = piece.count("\n", 0, piece.find("<"))
                piece, has_begun = piece[piece.find("<") :], True
            reader.parser.Parse(piece)
        reader.parser.Parse("", True)
    except expat.ExpatError as error:
        raise InputError(
            f"line {error.lineno + reader.skipped}: not valid XML: {expat.ErrorString(error.code)}"
        ) from None
    return reader.graph.finish("GraphML", False)


class _Element:
    def __init__(self, tag: str, attributes: dict[str, str], line: int) -> None:
        self.tag, self.attributes, self.line = tag, attributes, line
        self.data: dict[str, str] = {}
        self.text: list[str] = []


class _Reader:
    def __init__(self, request: Request) -> None:
        self.graph, self.skipped = AttributedGraph(request), 0
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.CharacterDataHandler, self.parser.EntityDeclHandler = self._text, self._entity
        self._open: list[_Element] = []
        self._names: dict[str, str] = {}  # of the attributes, by their keys
        self._edge_defaults: dict[str, str] = {}
        self._graphs = 0

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        element = _Element(tag.rpartition(":")[2], attributes, self.parser.CurrentLineNumber + self.skipped)
        self._graphs += element.tag == "graph" and len(self._open) == 1
        if element.tag == "hyperedge" or self._graphs > 1 or len(self._open) > 100:
            raise InputError(f"line {element.line}: it should hold one graph, whose edges have two ends")
        if element.tag == "key":
            self._names[attributes.get("id", "")] = attributes.get("attr.name", attributes.get("id", "")).lower()
        self._open.append(element)

    def _text(self, text: str) -> None:
        if self._open[-1].tag in ("data", "default", "NodeLabel"):
            self._open[-1].text.append(text)

    def _end(self, _: str) -> None:
        element = self._open.pop()
        get, text = element.attributes.get, "".join(element.text).strip()
        if element.tag == "data" and text:
            self._open[-1].data[self._names.get(get("key", ""), get("key", "").lower())] = text
        elif element.tag == "default" and self._open[-1].attributes.get("for", "all") in ("edge", "all"):
            self._edge_defaults[self._names.get(self._open[-1].attributes.get("id", ""), "")] = text
        elif element.tag == "NodeLabel" and text:  # yEd's
            self._innermost("node").data.setdefault("label", text)
        elif element.tag == "node":
            self.graph.add_node(element.line, get("id"), element.data.get("name") or element.data.get("label"))
        elif element.tag == "edge":
            default = self._innermost("graph").attributes.get("edgedefault", "").lower() == "undirected"
            undirected = {"true": False, "1": False, "false": True, "0": True}.get(get("directed", "").lower(), default)
            data = self._edge_defaults | element.data
            self.graph.add_edge(element.line, get("source"), get("target"), data, undirected)

    def _innermost(self, tag: str) -> _Element:
        return next((each for each in reversed(self._open) if each.tag == tag), self._open[0])

    def _entity(self, *_: Any) -> None:
        raise InputError("it defines XML entities, which can unpack without bound: save it without them")
