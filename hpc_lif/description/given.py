"""A user's arrays as part of a description: known by their fingerprint, and not copied from rank to rank."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from scipy.sparse import csc_array


class Given:
    def __init__(self, fingerprint: str, arrays: Mapping[str, np.ndarray]) -> None:
        self.fingerprint = fingerprint
        self.bytes = sum(array.nbytes for array in arrays.values())
        self._arrays, self._paths = dict(arrays), dict[str, Path]()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Given) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __getitem__(self, name: str) -> np.ndarray:
        return np.asarray(np.load(self._paths[name], mmap_mode="c")) if self._paths else self._arrays[name]

    def move_to(self, folder: Path) -> None:
        """From then on a message carries only the files' names, and a host's ranks share one copy."""
        for name, array in self._arrays.items():
            path = folder.resolve() / f"given-{self.fingerprint}-{name}.npy"
            with path.with_suffix(".draft").open("wb") as file:
                np.save(file, array)
            self._paths[name] = path.with_suffix(".draft").replace(path)
        self._arrays = {}


class GivenGraph(Given):
    """`more` are further arrays, such as each link's delay. The fingerprint must cover them."""

    def __init__(
        self, adjacency: "csc_array", fingerprint: str, names: tuple[str, ...] | None = None, **more: Any
    ) -> None:
        arrays = {"data": adjacency.data, "indices": adjacency.indices, "indptr": adjacency.indptr, **more}
        super().__init__(fingerprint, arrays | ({"names": np.array(names)} if names else {}))
        self.shape, self.links = adjacency.shape, adjacency.nnz
        self.weighted = bool(np.any(adjacency.data != 1))
        self.has_equal_in_degrees = not np.ptp(np.diff(adjacency.indptr))
        self._has_names = bool(names)

    @property
    def adjacency(self) -> "csc_array":
        from scipy.sparse import csc_array

        return csc_array((self["data"], self["indices"], self["indptr"]), shape=self.shape)

    @property
    def names(self) -> tuple[str, ...] | None:
        return tuple(self["names"].tolist()) if self._has_names else None
