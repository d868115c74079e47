"""A binary heap in the rows (time, key, note) of an array, from row `base` on. The caller keeps its size.

Equal times go by key, so the order does not depend on how the heap was filled.
"""

import numpy as np

from hpc_lif.compiled.jit import inlined

Entry = tuple[int, int, int]


@inlined
def push(rows: np.ndarray, base: int, size: int, entry: Entry) -> None:
    """Into a heap that had this size."""
    place = size
    while place and _precedes(entry, entry_at(rows, base + ((place - 1) >> 1))):
        parent = (place - 1) >> 1
        _put(rows, base + place, entry_at(rows, base + parent))
        place = parent
    _put(rows, base + place, entry)


@inlined
def replace_first(rows: np.ndarray, base: int, size: int, entry: Entry) -> None:
    """To remove the first instead, give the last entry and one less than the size."""
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and _precedes(entry_at(rows, base + child + 1), entry_at(rows, base + child))
        if not _precedes(entry_at(rows, base + child), entry):
            break
        _put(rows, base + place, entry_at(rows, base + child))
        place = child
    _put(rows, base + place, entry)


@inlined
def entry_at(rows: np.ndarray, row: int) -> Entry:
    at = np.uint64(row)
    return rows[at, 0], rows[at, 1], rows[at, 2]


@inlined
def _put(rows: np.ndarray, row: int, entry: Entry) -> None:
    at = np.uint64(row)
    rows[at, 0], rows[at, 1], rows[at, 2] = entry


@inlined
def _precedes(one: Entry, other: Entry) -> bool:
    return (one[0] < other[0]) | ((one[0] == other[0]) & (one[1] < other[1]))
