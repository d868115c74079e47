"""Saving and restoring what a run has reached, as named arrays."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import numpy as np


class Stateful:
    """Lists in `saved` the attributes that change: numbers, arrays, other Statefuls or dicts of those.

    The names are part of the checkpoint format.
    """

    saved: ClassVar[tuple[str, ...]] = ()
    # Of those, the ones that a format-1 checkpoint lacks. They then stay as they were made.
    since_format_2: ClassVar[tuple[str, ...]] = ()
    # Of those, the sums whose last axis is the run's blocks. A run that is made longer regroups them.
    blockwise: ClassVar[tuple[str, ...]] = ()

    def dump(self) -> dict[str, np.ndarray]:
        return {key: np.asarray(getattr(owner, name)) for key, owner, name, _ in self._leaves("")}

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        for key, owner, name, is_new in self._leaves(""):
            if is_new and key not in arrays:
                continue
            current = getattr(owner, name)
            if not isinstance(current, np.ndarray):
                setattr(owner, name, arrays[key].item())
            elif current.shape == arrays[key].shape:
                current[...] = arrays[key]  # in place, as kernels' argument tuples refer to it
            else:  # a store that grows
                setattr(owner, name, arrays[key].copy())

    def regroup_blocks(self, new_block: np.ndarray) -> None:
        """Add each block's sums to the block that it is now part of."""
        for _, owner, name, _ in self._leaves(""):
            if name in owner.blockwise:
                sums = np.moveaxis(getattr(owner, name), -1, 0)
                old, sums[...] = sums.copy(), 0
                np.add.at(sums, new_block, old)

    def _leaves(self, prefix: str, within_new: bool = False) -> Iterator[tuple[str, "Stateful", str, bool]]:
        for name in self.saved:
            value: Any = getattr(self, name)
            is_new = within_new or name in self.since_format_2
            if isinstance(value, Stateful):
                yield from value._leaves(f"{prefix}{name}.", is_new)
            elif isinstance(value, dict):
                for key, part in value.items():
                    yield from part._leaves(f"{prefix}{name}.{key}.", is_new)
            else:
                yield prefix + name, self, name, is_new
