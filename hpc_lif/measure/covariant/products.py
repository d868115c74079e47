"""Products of the triangular factors from Benettin's procedure, and the way back through them.

A product is kept as diag(exp(logs)) @ triangle, where the triangle has +-1 on its diagonal. Rows further down shrink
faster, so the triangle stays moderate however many factors it takes in.
"""

import numpy as np
from scipy.linalg import blas, solve_triangular

_LARGEST_LOG = 300.0  # met only while directions are in the wrong order


def append_factor(triangle: np.ndarray, logs: np.ndarray, factor: np.ndarray) -> None:
    """Multiply the product from the left, in place."""
    diagonal = abs(factor.diagonal())
    triangle[:] = blas.dtrmm(1.0, factor / diagonal[:, None] * _ratios(logs), triangle)
    logs += np.log(diagonal)


def step_back(triangle: np.ndarray, logs: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """Each column holds a vector in the later basis. Returns those in the earlier one, each of length 1."""
    earlier = solve_triangular(triangle, coefficients * _ratios(logs), check_finite=False)
    earlier /= abs(earlier).max(axis=0)
    return earlier / np.linalg.norm(earlier, axis=0)


def _ratios(logs: np.ndarray) -> np.ndarray:
    """How much more direction j has grown than direction i, at (i, j)."""
    return np.triu(np.exp(np.minimum(logs - logs[:, None], _LARGEST_LOG)))
