"""Choosing the reader. A file's content tells its format, not its name."""

import re

from hpc_lif.errors import InputError
from hpc_lif.inputs.data_file import DataFile
from hpc_lif.inputs.graphs import gml, matrix_market, pajek
from hpc_lif.inputs.graphs.foreign import refuse_foreign
from hpc_lif.inputs.graphs.graphml import read_graphml
from hpc_lif.inputs.graphs.numpy_files import read_npy, read_npz
from hpc_lif.inputs.graphs.reading import Reading, Request
from hpc_lif.inputs.graphs.tables import read_table

_TEXT_FORMATS = (
    (re.compile(r"^[ \t]*(<.*)?<(\w+:)?graphml\b", re.MULTILINE), read_graphml),
    (matrix_market.BANNER, matrix_market.read_matrix_market),
    (pajek.OPENING, pajek.read_pajek),
    (gml.OPENING, gml.read_gml),
)
# Without these the graph would be another one; the others only help to read a file.
_DECISIVE = ("graph_where", "graph_weights", "delay")
_HELPING = ("graph_format", "graph_variable", "graph_header", "graph_columns", "graph_numbering")


def read_any_format(file: DataFile, request: Request) -> Reading:
    reading = _read(file, request)
    given = request.keys.__dict__ | {"graph_weights": request.keys.weight_column, "delay": request.delay_column}
    for key in (*_DECISIVE, *_HELPING):
        if given[key] not in (None, {}) and key not in reading.heeded:
            if key in _DECISIVE:
                raise InputError(f"{key} names a column, but its format has none: {reading.format}")
            request.warnings.append(f"{key} is ignored, as it does not apply to its format: {reading.format}")
    return reading


def _read(file: DataFile, request: Request) -> Reading:
    if file.start.startswith(b"\x93NUMPY"):
        return read_npy(file, request)
    if file.start.startswith(b"PK\x03\x04"):
        return read_npz(file, request)
    if file.start[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        from hpc_lif.inputs.graphs.matlab import read_matlab

        return read_matlab(file, request)
    refuse_foreign(file)
    reader = next((reader for mark, reader in _TEXT_FORMATS if mark.search(file.head)), read_table)
    return reader(file, request)
