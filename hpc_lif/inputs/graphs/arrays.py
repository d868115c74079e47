"""Arrays from NumPy and MATLAB files: a matrix [pre, post], or an edge list of a few columns."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from hpc_lif.errors import InputError
from hpc_lif.inputs.graphs.declarations import Declarations
from hpc_lif.inputs.graphs.gathering import BLOCK, Growing, Links, from_dense_rows
from hpc_lif.inputs.graphs.numbering import number_neurons
from hpc_lif.inputs.graphs.reading import Reading, Request, check_dense_size, check_size

_WIDEST_EDGES = 64


def check_real(kind: np.dtype) -> None:
    if kind.kind not in "biuf":
        raise InputError(f"it should hold real numbers, not {kind}")


def holds_edges(shape: tuple[int, ...], request: Request) -> bool:
    """Or else a matrix. Anything that is neither, or too large, is refused here, before it is loaded."""
    keys = request.keys
    if len(shape) != 2:
        raise InputError(f"it should hold a matrix [pre, post] or an edge list, but has the shape {shape}")
    is_matrix = keys.graph_format == "matrix" or (request.fits(*shape) and keys.graph_format is None)
    is_told = keys.graph_format or keys.graph_columns
    if is_matrix or not 2 <= shape[1] <= (_WIDEST_EDGES if is_told else 3):
        if not request.fits(*shape):
            wanted = "{:,} rows of {:,}".format(*request.shape) if request.shape else "a square matrix [pre, post]"
            hint = "; if a row is one link, set graph_columns" * (3 < shape[1] < min(shape[0], 9))
            hint += "; if a column is one link, save it transposed" * (shape[0] in (2, 3))
            raise InputError(f"it should hold {wanted} or an edge list, but has the shape {shape}{hint}")
        check_dense_size(*shape)
        return False
    check_size(0, shape[0])
    return True


def rows_per_block(columns: int) -> int:
    return max(4 * BLOCK // max(columns, 1), 1)


def read_array(name: str, array: np.ndarray, request: Request) -> Reading:
    check_real(array.dtype)
    is_edges, step = holds_edges(array.shape, request), rows_per_block(array.shape[-1])
    blocks = (array[first : first + step] for first in range(0, len(array), step))
    return read_blocks(name, blocks, array.shape[1], is_edges, request)


def read_blocks(name: str, blocks: Iterable[np.ndarray], width: int, is_edges: bool, request: Request) -> Reading:
    if not is_edges:
        return Reading(f"{name} matrix", from_dense_rows(blocks, width), heeded=("graph_format", "graph_variable"))
    pre, post, weight, delay = _columns(width, request)
    links, delays = Links(), Growing("d")
    for block in blocks:
        ends = [links.labels.codes(np.nan_to_num(block[:, k], nan=-1, posinf=-1).tolist()) for k in (pre, post)]
        links.add(
            ends[0], ends[1], len(links) + 1 + np.arange(len(block)), None if weight is None else block[:, weight]
        )
        delays.extend([] if delay is None else block[:, delay])
    links.finish()
    matrix, names, note = number_neurons(links, request, Declarations())
    return Reading(
        f"{name} edge list",
        matrix,
        names,
        (f"column {pre + 1}", f"column {post + 1}"),
        lines=links.lines,
        delays=None if delay is None else delays.finish(),
        notes=[note],
        heeded=("graph_format", "graph_variable", "graph_columns", "graph_weights", "graph_numbering", "delay"),
    )


def _columns(width: int, request: Request) -> tuple[int, int, int | None, int | None]:
    keys = request.keys
    if width > 3 and not keys.graph_columns:
        raise InputError(
            f"it has {width} columns: set graph_columns to the numbers, from 1, of pre, post and the weight"
        )
    given: list[Any] = [*(keys.graph_columns or [k for k in range(1, width + 1) if k != request.delay_column]), None]
    chosen: list[Any] = [given[0], given[1], keys.weight_column or given[2], request.delay_column]
    if None in chosen[:2] or not all(k is None or (isinstance(k, int) and 1 <= k <= width) for k in chosen):
        raise InputError(f"its columns have no names, only the numbers from 1 to {width}")
    weight, delay = (None if k is None else k - 1 for k in chosen[2:])
    return chosen[0] - 1, chosen[1] - 1, weight, delay


def choose_variable(shapes: Mapping[str, tuple[int, ...]], request: Request) -> str:
    """Among the numeric arrays of a file that holds several."""
    wanted = request.keys.graph_variable
    tables = {
        name: shape for name, shape in shapes.items() if len(shape) == 2 and (shape != (1, 1) or len(shapes) == 1)
    }
    fitting = [name for name, shape in tables.items() if request.fits(*shape)]
    if len(wide := [name for name, shape in tables.items() if min(shape) > 1]) == 1:  # perhaps an edge list
        fitting = fitting or wide
    if wanted in shapes or (wanted is None and len(fitting) == 1):
        return wanted or fitting[0]
    if not tables:
        raise InputError("it holds no matrix of numbers; take the matrix out of any struct or cell, and save it alone")
    listing = ", ".join(f"{name} ({' x '.join(map(str, shape))})" for name, shape in tables.items())
    if wanted is not None:
        raise InputError(f"graph_variable names {wanted!r}, but it holds {listing:.300}")
    raise InputError(f"it holds {listing:.300}: which is the graph? Set graph_variable to its name")


def with_names(reading: Reading, lists: Iterable[np.ndarray]) -> Reading:
    """Takes the names from beside a matrix, if just one list has a different text for each neuron."""
    texts = [tuple(map(str, each.ravel())) for each in lists]
    fitting = [names for names in texts if (len(names), len(set(names))) == reading.matrix.shape]
    if len(fitting) == 1 and reading.lines is None and len(set(reading.matrix.shape)) == 1:
        reading.names = fitting[0]
    return reading
