"""Ways to replace vectors, the rows of an array, by a better basis whose first k span what their first k did.

Each gives a triangular factor, and the exponents need only the product of its diagonals over a run. Any basis
will therefore do in between, if the volumes that it spans are known wherever a result is read off.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

# A vector that keeps less than this of its length, once the earlier ones are taken out, has nothing left but rounding.
ROUNDING = 1e-12
# A Gram matrix squares the loss of digits. This share of a vector's length leaves about seven.
_GRAM_LIMIT = 1e-4


class Factors(NamedTuple):
    basis: np.ndarray
    lengths: np.ndarray  # the size of the factor's diagonal
    # The length of each new vector at right angles to those before it. None if that was not worked out.
    heights: np.ndarray | None
    triangle: np.ndarray | None = None  # upper, with vectors = triangle.T @ basis; only beside an orthonormal basis


def orthonormalize(vectors: np.ndarray) -> Factors:
    """By Householder's QR."""
    if len(vectors) == 1:
        length = np.linalg.norm(vectors, axis=1)
        return Factors(vectors / length, length, np.ones(1), length[None])
    q, r = np.linalg.qr(vectors.T)
    return Factors(q.T, abs(r.diagonal()), np.ones(len(r)), r)


def eliminate(vectors: np.ndarray, with_heights: bool) -> Factors:
    """By Gaussian elimination with partial pivoting, in place. It takes a sixth to a tenth of the time of QR."""
    count = len(vectors)
    lower, pivots, _ = lapack.dgetrf(vectors.T, overwrite_a=True)
    lengths = abs(lower.diagonal())
    for k in range(count):
        lower[:k, k], lower[k, k] = 0.0, 1.0
    heights = None
    if with_heights:
        gram, _ = lapack.dlauum(lower[:count], lower=True)
        if len(lower) > count:
            gram = blas.dsyrk(1.0, lower[count:], 1.0, gram, trans=True, lower=True, overwrite_c=True)
        heights = _heights_from(gram)
    return Factors(lapack.dlaswp(lower, pivots, inc=-1, overwrite_a=True).T, lengths, heights)


def heights_of(vectors: np.ndarray) -> np.ndarray | None:
    """The diagonal that QR would give, and no new basis. None if the vectors are too nearly dependent for that."""
    return _heights_from(blas.dsyrk(1.0, vectors.T, trans=True, lower=True))


def independent(vectors: np.ndarray, floors: np.ndarray) -> np.ndarray:
    """The numbers of the vectors that stand higher than their floors above the earlier ones that do."""
    basis, kept = np.empty_like(vectors), list[int]()
    for k, rest in enumerate(vectors):
        earlier = basis[: len(kept)]
        for _ in range(2):  # Gram-Schmidt needs a second pass to reach rounding error
            rest = rest - earlier @ rest @ earlier
        if (height := np.linalg.norm(rest)) > floors[k] and len(kept) < len(rest):
            basis[len(kept)] = rest / height
            kept.append(k)
    return np.array(kept, int)


def _heights_from(gram: np.ndarray) -> np.ndarray | None:
    lengths = np.sqrt(gram.diagonal())
    factor, failed = lapack.dpotrf(gram, lower=True, clean=False, overwrite_a=True)
    heights = factor.diagonal().copy()
    return heights if not failed and (heights > _GRAM_LIMIT * lengths).all() else None
