"""MATLAB's .mat, in its default format."""

from typing import Any

import numpy as np
from scipy import io, sparse

from hpc_lif.errors import InputError
from hpc_lif.inputs.data_file import DataFile
from hpc_lif.inputs.graphs import arrays
from hpc_lif.inputs.graphs.reading import Reading, Request, check_size

_NUMERIC = ("double", "single", "logical", "sparse", "int", "uint")


def read_matlab(file: DataFile, request: Request) -> Reading:
    variables = _call(io.whosmat, file)
    name = arrays.choose_variable(
        {name: shape for name, shape, kind in variables if kind.startswith(_NUMERIC)}, request
    )
    shape, kind = next(variable[1:] for variable in variables if variable[0] == name)
    check_size(max(shape) if kind in ("sparse", "logical") else 0, 0)
    if kind not in ("sparse", "logical"):  # a logical one may be sparse too
        arrays.holds_edges(shape, request)
    lists = [each for each, size, kind in variables if kind in ("cell", "char") and np.prod(size) == shape[0]]
    loaded = _call(io.loadmat, file, variable_names=[name, *lists])
    if sparse.issparse(matrix := loaded[name]):
        arrays.check_real(matrix.dtype)
        if hasattr(matrix, "check_format"):
            matrix.check_format()
        reading = Reading("MATLAB sparse matrix", matrix, heeded=("graph_variable",))
    else:
        reading = arrays.read_array("MATLAB", matrix, request)
    reading.notes.append(f"variable {name}")
    return arrays.with_names(reading, [_texts(loaded[each]) for each in lists])


def _call(reader: Any, file: DataFile, **options: Any) -> Any:
    try:
        with file.open() as stream:
            return reader(stream, **options)
    except (io.matlab.MatReadError, TypeError, IndexError, OSError, UnboundLocalError, ZeroDivisionError) as error:
        raise InputError(f"it is damaged or cut short: {error}") from None


def _texts(array: np.ndarray) -> np.ndarray:
    """The rows of a char matrix, which are padded, or the texts in a cell array. Anything else gives none."""
    if array.dtype.kind == "U":
        return np.char.strip(array)
    cells = array.ravel()
    are_texts = all(isinstance(cell, np.ndarray) and cell.dtype.kind == "U" and cell.size == 1 for cell in cells)
    return np.array([cell.item() for cell in cells] if are_texts else [], object)
