"""A result file as an xarray.DataTree, which stays true to the file that it was opened on.

No handle is kept: each read opens the file by its absolute name, in whichever process dask picks, and first checks
that this is still the same file.
"""

import contextlib
import hashlib
import os
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, Self

import dask.array as da
import h5py
import numpy as np
import xarray as xr

from hpc_lif.errors import InputError
from hpc_lif.results.layout import Status
from hpc_lif.results.reader import CHUNK_BYTES, opened, parameter_names, read, verified_status

_NO_MEASUREMENTS = ("end_state", "input_files")
_ONE_AT_A_TIME = threading.Lock()  # HDF5 shares an open file between threads, and reads for one of them anyway


class FileChanged(InputError):
    """A result file was replaced or removed after it had been opened."""


class Edition(NamedTuple):
    """A file as it was when it was opened. Rows that were unfinished then may have been written since."""

    path: Path
    created: str
    done: dict[str, np.ndarray]  # by model: each row's checksum, or -1 unless it was done

    @classmethod
    def of(cls, path: Path, file: h5py.File) -> Self:
        return cls(path.resolve(), str(file.attrs["created"]), {model: _seals(file[model]) for model in file})

    @contextlib.contextmanager
    def reopened(self, model: str | None = None) -> Iterator[h5py.File]:
        """Checks one model's rows, or all. A checksum covers its row's wall time, so no other run has the same."""
        if not self.path.exists():
            raise FileChanged(f"{self.path}: the file was moved or removed after it had been opened")
        with _ONE_AT_A_TIME, opened(self.path) as file:
            if str(file.attrs["created"]) != self.created or not all(
                name in file and _still_has(_seals(file[name]), self.done[name])
                for name in ([model] if model else self.done)
            ):
                raise FileChanged(
                    f"{self.path}: the file changed after it had been opened, as by --overwrite or --extend; "
                    "open it again"
                )
            yield file


def open_results(path: str | os.PathLike[str]) -> xr.DataTree:
    """Open a result file lazily, with a node for each model and a row along `run` for each realization.

    Variables are dask arrays. Rows whose `status` is not 1 hold no results, or not yet, or are damaged.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path: should be the name of a result file, not {type(path).__name__}")
    with opened(Path(path)) as file:
        edition = Edition.of(Path(path), file)
    return tree_of(edition)


def tree_of(edition: Edition) -> xr.DataTree:
    with edition.reopened() as file:
        nodes = {model: _dataset(edition, model, group) for model, group in file.items()}
        return xr.DataTree.from_dict({"/": xr.Dataset(attrs=dict(file.attrs)), **nodes})


def dimensions(dataset: h5py.Dataset, names: dict[Any, str]) -> tuple[str, ...]:
    """`names` has the group's datasets by their ids: HDF5 would search the whole file for the name of each scale."""
    return (names[dataset.id],) if dataset.is_scale else tuple(names[dim[0].id] for dim in dataset.dims if len(dim))


def _dataset(edition: Edition, model: str, group: h5py.Group) -> xr.Dataset:
    datasets = {name: dataset for name, dataset in group.items() if not name.startswith(_NO_MEASUREMENTS)}
    names = {dataset.id: name for name, dataset in group.items()}
    token = hashlib.sha256(f"{edition.path} {edition.created} {model}".encode() + edition.done[model].tobytes())
    coordinates, variables, parameters = {}, {}, parameter_names(group)
    for name, dataset in datasets.items():
        dims = dimensions(dataset, names)
        if len(dims) != dataset.ndim or dataset.attrs.get("NAME", b"").startswith(b"This is a netCDF dimension"):
            continue
        attributes = {key: dataset.attrs[key] for key in ("long_name", "units") if key in dataset.attrs}
        if dataset.is_scale or name in parameters:
            coordinates[name] = dims, _as_xarray_has_text(read(group, name)), attributes
        else:
            stored = _Stored(edition._replace(done={model: edition.done[model]}), model, name, dataset)
            variables[name] = dims, stored.lazily(f"{name}-{token.hexdigest()[:32]}"), attributes
    return xr.Dataset(variables, coordinates, {key: group.attrs[key] for key in group.attrs if key != "coordinates"})


class _Stored:
    """One variable, as an array that dask can slice and send to its workers."""

    def __init__(self, edition: Edition, model: str, name: str, dataset: h5py.Dataset) -> None:
        self._edition, self._model, self._name = edition, model, name
        self.shape, self.ndim = dataset.shape, dataset.ndim
        self.dtype = np.dtype(object) if dataset.dtype.kind == "S" else dataset.dtype
        # Left to itself, dask would cut through rows.
        self._rows_at_once = max(CHUNK_BYTES * len(dataset) // max(dataset.nbytes, 1), 1)

    def lazily(self, key: str) -> da.Array:
        chunks = (self._rows_at_once, *(max(size, 1) for size in self.shape[1:]))
        return da.from_array(self, chunks, name=key, fancy=False, meta=np.empty((0,) * self.ndim, self.dtype))

    def __getitem__(self, key: Any) -> np.ndarray:
        with self._edition.reopened(self._model) as file:
            group = file[self._model]
            if self._name == "status":  # a row finished since might not be so in what was read earlier
                status = verified_status(group)
                is_new = (status == Status.DONE) & (self._edition.done[self._model] < 0)
                return np.where(is_new, Status.PENDING, status).astype(self.dtype)[key]
            values = np.asarray(group[self._name][key])
        if values.dtype.kind == "S":
            return _as_xarray_has_text(np.char.decode(values, errors="replace"))
        return values


def _seals(group: h5py.Group) -> np.ndarray:
    is_done = group["status"][...] == Status.DONE  # first, as it is written last
    return np.where(is_done, group["checksum"][...].astype(np.int64), -1)


def _still_has(now: np.ndarray, then: np.ndarray) -> bool:
    return now.shape == then.shape and bool(np.all((now == then) | (then < 0)))


def _as_xarray_has_text(values: np.ndarray) -> np.ndarray:
    return values.astype(object) if values.dtype.kind == "U" else values
