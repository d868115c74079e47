"""Saying what was read, and what in it looks like a mistake."""

import numpy as np

from hpc_lif.inputs.graphs.numbering import alike
from hpc_lif.inputs.graphs.reading import Reading, Request

_FEWEST_FOR_DOUBT = 10  # links, among which a pattern is no chance


def describe(reading: Reading, request: Request) -> str:
    adjacency, (sources, targets) = reading.matrix, reading.matrix.shape
    size = f"{sources:,} sources, {targets:,} targets" if request.shape else _count(sources, "neuron")
    parts = [size, _count(adjacency.nnz, "link")]
    if adjacency.nnz:
        low, high = adjacency.data.min(), adjacency.data.max()
        parts.append(f"all of weight {low:g}" if low == high else f"weights {low:g} to {high:g}")
    ends = reading.ends and reading.ends[:: -1 if request.keys.graph_transpose else 1]
    if np.any(reading.undirected):
        parts.append(f"{'' if np.all(reading.undirected) else 'partly '}undirected (an edge is two links)")
    elif ends:
        parts.append("directed from {} to {}".format(*ends))
    else:
        parts.append("directed" + " and turned round" * bool(request.keys.graph_transpose))
    return f"{', '.join(parts)} ({'; '.join(note for note in (reading.format, *reading.notes) if note)})"


def doubts(reading: Reading, request: Request) -> list[str]:
    found = [] if reading.matrix.nnz else ["it has no links"]
    if groups := alike(reading.names or ()):
        shown = "; ".join(" and ".join(map(repr, group)) for group in groups[:5])
        found.append(
            f"these are read as different neurons: {shown}{f' ({len(groups)} such cases)' * (len(groups) > 5)}"
        )
    if garbled := next((name for name in reading.names or () if _is_garbled(name)), None):
        found.append(f"it mixes two encodings, which garbles {garbled!r:.40} and may split a neuron: save it as UTF-8")
    if reading.undirected is None and request.shape is None and _is_triangular(reading):
        found.append(
            "all its links lead one way along the order of the neurons, as when an undirected graph lists each edge "
            "once: set graph_undirected to true or false"
        )
    return found


def _is_garbled(name: str) -> bool:
    """UTF-8 that was read as a legacy code page, because of a stray byte elsewhere in the file."""
    return not name.isascii() and not name.encode("cp1252", "ignore").decode(errors="ignore").isascii()


def _is_triangular(reading: Reading) -> bool:
    adjacency = reading.matrix
    targets = np.flatnonzero(np.diff(adjacency.indptr))
    lowest, highest = adjacency.indices[adjacency.indptr[targets]], adjacency.indices[adjacency.indptr[targets + 1] - 1]
    return adjacency.nnz >= _FEWEST_FOR_DOUBT and bool(np.all(highest <= targets) != np.all(lowest >= targets))


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"
