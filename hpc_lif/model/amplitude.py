"""The surrogate's noise amplitude D, as a table over its fields E and P."""

import math
from typing import NamedTuple

import numpy as np

from hpc_lif.compiled.jit import inlined

# A log grid turns linear below this field, where the noise no longer matters. So it also holds 0 and negative fields.
_FAINT_FIELD = 1e-4


class Amplitude(NamedTuple):
    values: np.ndarray  # (E cell, P cell)
    visited: np.ndarray  # whether the network was ever in that cell
    origin: tuple[float, float]
    cells_per_unit: tuple[float, float]
    knees: tuple[float, float] = (0.0, 0.0)  # of a log grid, whose axes are `log_scale` of the fields


def knees_for(alpha: float) -> tuple[float, float]:
    return _FAINT_FIELD, alpha * _FAINT_FIELD


def log_scale(fields: np.ndarray, knees: tuple[float, float]) -> np.ndarray:
    """Rows of (E, P), as a log grid's axes have them."""
    return np.copysign(np.log(1 + abs(fields) / knees), fields)


def constant_amplitude(value: float) -> Amplitude:
    return Amplitude(np.full((1, 1), float(value)), np.ones((1, 1), bool), (0.0, 0.0), (0.0, 0.0))


def conditional_amplitude(
    sums: np.ndarray, counts: np.ndarray, origin: np.ndarray, cell: np.ndarray, unvisited: str = "nearest"
) -> Amplitude:
    """<sigma_E(E, P)>. Unvisited cells take the "nearest" visited one's value, the overall "mean", or "zero"."""
    from scipy.ndimage import distance_transform_edt

    visited = counts > 0
    values = sums / np.maximum(counts, 1)
    if unvisited == "nearest":
        values = values[tuple(distance_transform_edt(~visited, return_distances=False, return_indices=True))]
    elif unvisited == "mean":
        values[~visited] = sums.sum() / counts.sum()
    return Amplitude(values, visited, (float(origin[0]), float(origin[1])), (1 / cell[0], 1 / cell[1]))


@inlined
def look_up(amplitude: Amplitude, e: float, p: float) -> tuple[float, bool]:
    """D, and whether the network visited that cell. Beyond the table, its edge holds."""
    if amplitude.knees[0]:
        e = math.copysign(math.log(1 + abs(e) / amplitude.knees[0]), e)
        p = math.copysign(math.log(1 + abs(p) / amplitude.knees[1]), p)
    x = (e - amplitude.origin[0]) * amplitude.cells_per_unit[0]
    y = (p - amplitude.origin[1]) * amplitude.cells_per_unit[1]
    rows, columns = amplitude.values.shape
    i, j = np.uint64(min(max(x, 0.0), rows - 1.0)), np.uint64(min(max(y, 0.0), columns - 1.0))
    return amplitude.values[i, j], amplitude.visited[i, j] and 0 <= x < rows and 0 <= y < columns
