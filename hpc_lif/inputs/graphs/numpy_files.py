"""NumPy's .npy and .npz, and scipy's sparse .npz."""

import math
import tokenize
import zipfile
from collections.abc import Iterator
from typing import IO

import numpy as np
from scipy import sparse

from hpc_lif.errors import InputError
from hpc_lif.inputs.data_file import DataFile
from hpc_lif.inputs.graphs import arrays
from hpc_lif.inputs.graphs.reading import MAX_LINKS, Reading, Request, check_size

_MAX_NAME_BYTES = 1 << 30


def array_header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    """The shape, whether columns come one after the other, and the kind of number."""
    is_old = np.lib.format.read_magic(stream) == (1, 0)
    try:
        return (np.lib.format.read_array_header_1_0 if is_old else np.lib.format.read_array_header_2_0)(stream)
    except (tokenize.TokenError, SyntaxError, TypeError):
        raise InputError("its header is damaged") from None


def read_npy(file: DataFile, request: Request) -> Reading:
    with file.open() as stream:
        reading = _read_stream(stream, request)
        # Our exports put the names after the matrix, where numpy.load does not look.
        is_followed = stream.read(6) == b"\x93NUMPY"
        stream.seek(stream.tell() - 6 * is_followed)
        return arrays.with_names(reading, _texts(stream) if is_followed else [])


def read_npz(file: DataFile, request: Request) -> Reading:
    try:
        return _read_archive(file, request)
    except RuntimeError as error:  # zipfile's word for a password, or an unknown way of packing
        raise InputError(f"it is a zip archive that cannot be opened: {error}") from None


def _read_archive(file: DataFile, request: Request) -> Reading:
    with file.open() as stream, zipfile.ZipFile(stream) as archive:
        members = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
        if not members:
            is_sheet = {"[Content_Types].xml", "mimetype"} & set(archive.namelist())
            raise InputError("it is a spreadsheet: save it as CSV" if is_sheet else "it is a zip archive: unpack it")
        headers = {name: array_header(archive.open(f"{name}.npy")) for name in members}
        if {"format", "shape", "data"} <= set(members):
            reading = _read_sparse(file, headers)
        else:
            shapes = {name: shape for name, (shape, _, kind) in headers.items() if kind.kind in "biufc"}
            reading = _read_stream(archive.open(f"{arrays.choose_variable(shapes, request)}.npy"), request)
        texts = (_texts(archive.open(f"{name}.npy")) for name in members if name != "format")
        return arrays.with_names(reading, [array for found in texts for array in found])


def _read_sparse(file: DataFile, headers: dict[str, tuple[tuple[int, ...], bool, np.dtype]]) -> Reading:
    arrays.check_real(headers["data"][2])
    if (size := sum(math.prod(shape) * kind.itemsize for shape, _, kind in headers.values())) > 25 * MAX_LINKS:
        raise InputError(f"it unpacks to {size / 1e9:.1f} GB, more than the limit of {MAX_LINKS:,} links takes")
    check_size(0, math.prod(headers["data"][0]))
    try:
        with file.open() as stream:
            matrix = sparse.load_npz(stream)
    except (TypeError, NotImplementedError) as error:
        raise InputError(f"it is not a sparse matrix of scipy's: {error}") from None
    if matrix.ndim != 2:
        raise InputError(f"it should hold a matrix [pre, post], but has the shape {matrix.shape}")
    if hasattr(matrix, "check_format"):  # converting trusts the indices
        matrix.check_format()
    return Reading("scipy sparse matrix", matrix, repeats="sum")


def _read_stream(stream: IO[bytes], request: Request) -> Reading:
    shape, by_columns, kind = array_header(stream)
    if kind.hasobject:
        raise InputError("it holds Python objects; save a sparse matrix with scipy.sparse.save_npz")
    arrays.check_real(kind)
    is_edges = arrays.holds_edges(shape, request)
    rows, width = shape[::-1] if by_columns else shape
    if by_columns and is_edges:
        return arrays.read_array("NumPy", _read(stream, kind, rows, width).T, request)
    reading = arrays.read_blocks("NumPy", _blocks(stream, kind, rows, width), width, is_edges, request)
    reading.matrix = reading.matrix.T if by_columns else reading.matrix
    return reading


def _blocks(stream: IO[bytes], kind: np.dtype, rows: int, width: int) -> Iterator[np.ndarray]:
    step = arrays.rows_per_block(width)
    for first in range(0, rows, step):
        yield _read(stream, kind, min(step, rows - first), width)


def _read(stream: IO[bytes], kind: np.dtype, rows: int, width: int) -> np.ndarray:
    if len(raw := stream.read(rows * width * kind.itemsize)) < rows * width * kind.itemsize:
        raise EOFError("it has fewer values than its header declares")
    return np.frombuffer(raw, kind).reshape(rows, width)


def _texts(stream: IO[bytes]) -> list[np.ndarray]:
    """The array, if it could be a list of names."""
    shape, _, kind = array_header(stream)
    is_names = kind.kind == "U" and len(shape) == 1 and 0 < shape[0] * kind.itemsize <= _MAX_NAME_BYTES
    return [_read(stream, kind, 1, shape[0])] if is_names else []
