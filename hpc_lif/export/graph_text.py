"""A graph as lines of text, in each format that `inputs/graphs` reads. Weights keep all their digits."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from xml.sax.saxutils import quoteattr

import numpy as np
from scipy import sparse

from hpc_lif.errors import InputError
from hpc_lif.inputs.graphs.declarations import MATRIX_MARK, NAMES_MARK, NEURONS_MARK
from hpc_lif.inputs.graphs.numbering import natural_order
from hpc_lif.inputs.graphs.reading import check_dense_size
from hpc_lif.inputs.graphs.roles import role
from hpc_lif.inputs.numerals import is_value

_BLOCK = 1 << 14


@dataclass(frozen=True)
class NamedGraph:
    adjacency: sparse.csr_array
    names: Sequence[str] | None

    @property
    def neurons(self) -> int:
        return self.adjacency.shape[0]

    def links(self, first: int = 0) -> Iterator[tuple[int, int, float]]:
        """With neurons numbered from `first`."""
        adjacency = self.adjacency
        for start in range(0, adjacency.nnz, _BLOCK):
            block = slice(start, min(start + _BLOCK, adjacency.nnz))
            pre = np.searchsorted(adjacency.indptr, np.arange(block.start, block.stop), "right") - 1 + first
            post = adjacency.indices[block] + first
            yield from zip(pre.tolist(), post.tolist(), adjacency.data[block].tolist(), strict=True)

    def rows(self) -> Iterator[np.ndarray]:
        check_dense_size(self.neurons, self.neurons)
        for first in range(0, self.neurons, 64):
            yield from self.adjacency[first : first + 64].toarray()

    def plain_names(self, separator: str) -> Sequence[str] | None:
        """The names, if they can stand in a table as they are: no reader takes one for a number or a formula."""
        word = re.compile(r"[^\W\d][\w.+/()-]*" + r"( [\w.+/()-]+)*" * (separator != " ") + r"|[1-9]\d{8,}")
        names = self.names or ()
        are_plain = all(
            word.fullmatch(name) and not role(name) and (name.isdigit() or not is_value(name)) for name in names
        )
        return self.names if are_plain else None


def edge_list(graph: NamedGraph, separator: str) -> Iterator[str]:
    """Comments come first only where the links alone would give another graph."""
    names, adjacency = graph.plain_names(separator), graph.adjacency
    is_linked = np.diff(adjacency.indptr) > 0
    is_linked[adjacency.indices] = True
    if names is None and (graph.names or not is_linked.all()):
        yield from _comments(graph, "#")
    elif names and not (is_linked.all() and _are_in_order(names)):
        yield from _names(graph, "#")
    yield separator.join(("source", "target", "weight"))
    label = names or range(graph.neurons)
    yield from (f"{label[pre]}{separator}{label[post]}{separator}{weight}" for pre, post, weight in graph.links())


def konect(graph: NamedGraph) -> Iterator[str]:
    yield "% asym weighted"
    yield f"% {graph.adjacency.nnz} {graph.neurons} {graph.neurons}"
    yield from _names(graph, "%")
    yield from (f"{pre} {post} {weight}" for pre, post, weight in graph.links(1))


def snap(graph: NamedGraph) -> Iterator[str]:
    yield "# Directed graph: from hpc-lif"
    yield f"# Nodes: {graph.neurons} Edges: {graph.adjacency.nnz}"
    yield from _comments(graph, "#")
    yield "# FromNodeId\tToNodeId\tWeight"
    yield from (f"{pre}\t{post}\t{weight}" for pre, post, weight in graph.links())


def pynn(graph: NamedGraph) -> Iterator[str]:
    yield "# columns = ['i', 'j', 'weight']"
    yield from _comments(graph, "#")
    yield from (f"{pre}\t{post}\t{weight}" for pre, post, weight in graph.links())


def text_matrix(graph: NamedGraph, separator: str) -> Iterator[str]:
    names = graph.plain_names(separator) if separator != " " and graph.neurons > 1 else None
    names = None if any(name.isdigit() for name in names or ()) else names
    yield from [separator.join(("", *names))] if names else [f"# {MATRIX_MARK}", *_names(graph, "#")]
    for k, row in enumerate(graph.rows()):
        values = [str(weight) if weight else "0" for weight in row.tolist()]
        yield separator.join([names[k], *values] if names else values)


def matrix_market(graph: NamedGraph) -> Iterator[str]:
    yield "%%MatrixMarket matrix coordinate real general"
    yield from _names(graph, "%")
    yield f"{graph.neurons} {graph.neurons} {graph.adjacency.nnz}"
    yield from (f"{pre} {post} {weight}" for pre, post, weight in graph.links(1))


def pajek(graph: NamedGraph) -> Iterator[str]:
    yield f"*Vertices {graph.neurons}"
    for k, name in enumerate(graph.names or map(str, range(graph.neurons)), 1):
        yield '{} "{}"'.format(k, _escaped(name, r'["&\\\x00-\x1f\xa0]'))
    yield "*Arcs"
    yield from (f"{pre} {post} {weight}" for pre, post, weight in graph.links(1))


def gml(graph: NamedGraph) -> Iterator[str]:
    yield "graph [\n  directed 1"
    for k, name in enumerate(graph.names or map(str, range(graph.neurons))):
        yield '  node [ id {} label "{}" ]'.format(k, _escaped(name, r'["&<]|[^ -~]'))
    for pre, post, weight in graph.links():
        real = str(weight) if "." in str(weight) else str(weight).replace("e", ".0e")  # a real needs its point
        yield f"  edge [ source {pre} target {post} weight {real} ]"
    yield "]"


def graphml(graph: NamedGraph) -> Iterator[str]:
    if any(re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", name) for name in graph.names or ()):
        raise InputError("a neuron's name has a control character, which GraphML cannot hold; choose another format")
    ids = [quoteattr(name) for name in graph.names or map(str, range(graph.neurons))]
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    yield '<key id="w" for="edge" attr.name="weight" attr.type="double"/>\n<graph edgedefault="directed">'
    yield from (f"<node id={each}/>" for each in ids)
    for pre, post, weight in graph.links():
        yield f'<edge source={ids[pre]} target={ids[post]}><data key="w">{weight}</data></edge>'
    yield "</graph>\n</graphml>"


def _are_in_order(names: Sequence[str]) -> bool:
    """And all words or all identifiers, so that the reader knows them for names."""
    return list(names) == sorted(names, key=natural_order) and len({name.isdigit() for name in names}) == 1


def _comments(graph: NamedGraph, mark: str) -> Iterator[str]:
    yield f"{mark} {NEURONS_MARK} {graph.neurons}"
    yield from _names(graph, mark)


def _names(graph: NamedGraph, mark: str) -> Iterator[str]:
    """As JSON, without the characters at which a spreadsheet or PyNN would cut the line, or that mark a format."""
    names = graph.names or ()
    for first in range(0, len(names), 10):
        texts = (
            re.sub("[,;=<]", lambda c: f"\\u{ord(c[0]):04x}", json.dumps(name)) for name in names[first : first + 10]
        )
        yield f"{mark} {NAMES_MARK} [{', '.join(texts)}]"


def _escaped(name: str, characters: str) -> str:
    return re.sub(characters, lambda found: f"&#{ord(found[0])};", name)
