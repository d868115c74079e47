"""A result file as an xarray.DataTree."""

import os
from pathlib import Path

import xarray as xr

from hpc_lif.errors import InputError
from hpc_lif.results.layout import ROWS
from hpc_lif.results.reader import CHUNK_BYTES, opened


def open_results(path: str | os.PathLike[str]) -> xr.DataTree:
    """Open a result file lazily, with a node for each model and a row along `run` for each realization.

    Variables are dask arrays. Rows whose `status` is not 1 hold no results, or not yet.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path: should be the name of a result file, not {type(path).__name__}")
    with opened(Path(path)):
        pass
    # dask workers may have another working directory. They open the file for themselves, by this name.
    tree = xr.open_datatree(Path(path).resolve(), engine="h5netcdf", cache=False)
    for node in tree.children.values():
        dataset = node.to_dataset()
        node.dataset = dataset.assign({name: _chunked(dataset[name], path, node) for name in dataset.data_vars})
    return tree


def _chunked(array: xr.DataArray, path: str | os.PathLike[str], node: xr.DataTree) -> xr.Variable:
    """Left to itself, xarray would make a contiguous dataset one chunk."""
    from dask.base import tokenize

    rows = max(CHUNK_BYTES * array.sizes[ROWS] // array.nbytes, 1)
    state = os.stat(path)
    name = tokenize(str(Path(path).resolve()), state.st_mtime_ns, state.st_ino, node.name, array.name)
    return array.variable.chunk({ROWS: rows}, name=f"{array.name}-{name}")
