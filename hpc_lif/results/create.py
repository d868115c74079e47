"""Creating an empty result file, all at once or not at all."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hpc_lif.results.layout import ABOUT_THE_TASK, FORMAT_NAME, FORMAT_VERSION, ROWS, SEALS, Column, Group, blank

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."  # netCDF-4's own marker


def create(path: Path, draft: Path, attributes: Mapping[str, Any], groups: Mapping[str, Group]) -> None:
    """Built at `draft`, which must be on the same file system, then renamed."""
    try:
        # The earliest HDF5 format has no "open for writing" flag for a kill to leave behind.
        with h5py.File(draft, "w", libver="earliest", locking=False) as file:
            file.attrs.update({"format": FORMAT_NAME, "format_version": FORMAT_VERSION, **attributes})
            for name, group in groups.items():
                _fill_group(file.create_group(name), group)
        with draft.open("rb") as written:
            os.fsync(written.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _fill_group(node: h5py.Group, group: Group) -> None:
    columns = {**group.columns, **ABOUT_THE_TASK, **SEALS}
    sizes = {dim: size for c in columns.values() for dim, size in zip(c.dims, c.shape, strict=True)}
    _constant(node, ROWS, group.parameters[ROWS]).make_scale(ROWS)
    for dim, size in sizes.items():
        if dim in group.labels:
            _constant(node, dim, group.labels[dim]).make_scale(dim)
        else:
            node.create_dataset(dim, (size,), "f4").make_scale(f"{_BARE_DIMENSION}{size:10}")
    parameters = [name for name in group.parameters if name != ROWS]
    for name in parameters:
        _constant(node, name, group.parameters[name]).dims[0].attach_scale(node[ROWS])
    node.attrs["coordinates"] = " ".join(parameters)
    for name, column in columns.items():
        dataset = _allocated(node, name, group.rows, column)
        for axis, dim in enumerate((ROWS, *column.dims)):
            dataset.dims[axis].attach_scale(node[dim])


def _constant(node: h5py.Group, name: str, values: Any) -> h5py.Dataset:
    array = np.asarray(values)
    if array.dtype.kind == "U":  # of fixed length, as parallel HDF5 has no other strings
        array = np.char.encode(array).astype(f"S{max(array.dtype.itemsize // 4, 2)}")
    return _mark_text(node.create_dataset(name, data=array))


def _allocated(node: h5py.Group, name: str, rows: int, column: Column) -> h5py.Dataset:
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    fill = None if column.dtype.startswith("S") else blank(column.dtype)
    dataset = node.create_dataset(
        name, (rows, *column.shape), column.dtype, dcpl=properties, fillvalue=fill, fill_time="alloc"
    )
    dataset.attrs["long_name"] = column.description
    return _mark_text(dataset)


def _mark_text(dataset: h5py.Dataset) -> h5py.Dataset:
    if dataset.dtype.kind == "S":
        dataset.attrs["_Encoding"] = "utf-8"  # so that xarray gives str, not bytes
    return dataset
