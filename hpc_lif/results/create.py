"""Creating an empty result file."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hpc_lif.results.layout import (
    ABOUT_THE_TASK,
    FORMAT_NAME,
    FORMAT_VERSION,
    INPUT_FILES,
    NEURON_NAMES,
    ROWS,
    SEALS,
    Column,
    Group,
    blank,
)

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."  # netCDF-4's own marker


def create(path: Path, attributes: Mapping[str, Any], groups: Mapping[str, Group]) -> None:
    # The earliest HDF5 format has no "open for writing" flag for a kill to leave behind.
    with h5py.File(path, "w", libver="earliest", locking=False) as file:
        file.attrs.update({"format": FORMAT_NAME, "format_version": FORMAT_VERSION, **attributes})
        for name, group in groups.items():
            _fill_group(file.create_group(name), group)


def _fill_group(node: h5py.Group, group: Group) -> None:
    columns = {**group.columns, **ABOUT_THE_TASK, **SEALS}
    dims = {name: (f"{ROWS}_{c.ragged_dim}",) if c.ragged_dim else (ROWS, *c.dims) for name, c in columns.items()}
    sizes = {dim: n for name, c in columns.items() for dim, n in zip(dims[name], group.shape_of(c), strict=True)}
    labels = {**group.labels, ROWS: group.parameters[ROWS]}
    for dim, size in (sizes | ({NEURON_NAMES: 0} if NEURON_NAMES in labels else {})).items():
        if dim in labels:
            _constant(node, dim, labels[dim]).make_scale(dim)
        else:
            _bare_dimension(node, dim, size)
    parameters = [name for name in group.parameters if name != ROWS]
    for name in parameters:
        _constant(node, name, group.parameters[name]).dims[0].attach_scale(node[ROWS])
    node.attrs["coordinates"], node.attrs["parameters"] = " ".join(parameters), " ".join(group.points)
    if content := b"".join(group.input_files.values()):
        files = node.create_dataset(INPUT_FILES, data=np.frombuffer(content, np.uint8))
        files.attrs["sizes"] = json.dumps({name: len(each) for name, each in group.input_files.items()})
        files.dims[0].attach_scale(_bare_dimension(node, "input_byte", len(content)))
    for name, column in columns.items():
        dataset = _allocated(node, name, group.shape_of(column), column)
        for axis, dim in enumerate(dims[name]):
            dataset.dims[axis].attach_scale(node[dim])


def _bare_dimension(node: h5py.Group, name: str, size: int) -> h5py.Dataset:
    dimension = node.create_dataset(name, (size,), "f4")
    dimension.make_scale(f"{_BARE_DIMENSION}{size:10}")
    return dimension


def _constant(node: h5py.Group, name: str, values: Any) -> h5py.Dataset:
    array = np.asarray(values)
    if array.dtype.kind == "U":  # of fixed length, as parallel HDF5 has no other strings
        array = np.char.encode(array)
        array = array.astype(f"S{max(array.dtype.itemsize, 2)}")
    return _mark_text(node.create_dataset(name, data=array))


def _allocated(node: h5py.Group, name: str, shape: tuple[int, ...], column: Column) -> h5py.Dataset:
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    fill = None if column.dtype.startswith("S") else blank(column.dtype)
    dataset = node.create_dataset(name, shape, column.dtype, dcpl=properties, fillvalue=fill, fill_time="alloc")
    dataset.attrs["long_name"] = column.description
    return _mark_text(dataset)


def _mark_text(dataset: h5py.Dataset) -> h5py.Dataset:
    if dataset.dtype.kind == "S":
        dataset.attrs["_Encoding"] = "utf-8"  # so that xarray gives str, not bytes
    return dataset
