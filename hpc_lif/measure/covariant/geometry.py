"""What a run's covariant vectors look like: where they live, and at what angles they stand."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from scipy.linalg import subspace_angles

from hpc_lif.measure.estimates import estimate
from hpc_lif.measure.lyapunov.growth import Growth
from hpc_lif.measure.lyapunov.spectrum import padded, spectrum_of
from hpc_lif.measure.lyapunov.tally import Tally
from hpc_lif.measure.observable import BLOCKS, Findings, Variable
from hpc_lif.state import Stateful

ANGLES = np.arange(90) + 0.5  # the centres of the bins, in degrees
SETTLED = 0.99
_EACH = ("lyapunov_method", "exponent")

VARIABLES = {
    "covariant_participation": Variable("participation ratio of each covariant vector's potentials, in neurons", _EACH),
    "covariant_participation_error": Variable("its standard error, from blocks", _EACH),
    "covariant_share": Variable("each population's share of a vector's squared potentials", (*_EACH, "population")),
    "covariant_settled": Variable(
        "mean cosine between two backward passes, for this vector or the next if that is less", _EACH
    ),
    "covariant_angle_count": Variable(
        "samples, by the smallest angle between the growing and the shrinking subspace", ("lyapunov_method", "angle")
    ),
    "covariant_least_angle": Variable("the smallest of those angles, in degrees", ("lyapunov_method",)),
}


class Geometry(Stateful):
    """Sums over the samples of one method, with a row for each row of its Growth."""

    saved = ("participation", "shares", "cosines", "counts", "angles", "least_angle")

    def __init__(self, exponents: int, populations: Sequence[int]) -> None:
        self._starts = np.cumsum([0, *populations])
        self.participation, self.counts = np.zeros((2, exponents, BLOCKS))
        self.shares = np.zeros((exponents, len(populations)))
        self.cosines = np.zeros(exponents)
        self.angles = np.zeros(len(ANGLES))
        self.least_angle = np.inf

    def add(self, block: int, vectors: np.ndarray, cosines: np.ndarray, signs: np.ndarray) -> None:
        """One sample of unit vectors. `signs` are those of their exponents, and 0 for the neutral ones."""
        squares = vectors[:, : self._starts[-1]] ** 2
        rows = np.flatnonzero(squares.sum(axis=1) > 0)
        squares = squares[rows] / squares[rows].sum(axis=1, keepdims=True)
        self.participation[rows, block] += 1 / (squares**2).sum(axis=1)
        self.shares[rows] += np.add.reduceat(squares, self._starts[:-1], axis=1)
        # Going back, a vector sheds the one before it. Going forward, that one sheds it, and just as slowly.
        self.cosines[rows] += np.minimum(cosines, np.append(cosines[1:], 1.0))[rows]
        self.counts[rows, block] += 1
        if (signs > 0).any() and (signs < 0).any():
            angle = np.degrees(subspace_angles(vectors[signs > 0].T, vectors[signs < 0].T).min())
            self.angles[min(int(angle), len(ANGLES) - 1)] += 1
            self.least_angle = min(self.least_angle, angle)

    def merge(self, other: Self) -> None:
        for name in ("participation", "shares", "cosines", "counts", "angles"):
            setattr(self, name, getattr(self, name) + getattr(other, name))
        self.least_angle = min(self.least_angle, other.least_angle)


class CovariantVectors(Tally):
    """Reports in the order of the exponents. `direct` has no vectors, so its sums stay empty."""

    saved = ("geometries",)
    variables = VARIABLES

    def __init__(self, growths: Mapping[str, Growth], neurons: int, populations: Sequence[int]) -> None:
        self._growths, self._has_populations = growths, bool(populations)
        self.geometries = {
            method: Geometry(len(growth.logs), populations or [neurons]) for method, growth in growths.items()
        }

    def merge(self, other: Self) -> None:
        for method, geometry in self.geometries.items():
            geometry.merge(other.geometries[method])

    def report(self, findings: Findings) -> None:
        width = max(len(growth.logs) for growth in self._growths.values())
        rows = [
            _one_method(findings, method, self.geometries[method], growth, width)
            for method, growth in self._growths.items()
        ]
        findings.values |= {name: np.array([row[name] for row in rows]) for name in VARIABLES}
        if not self._has_populations:
            del findings.values["covariant_share"]


def _one_method(findings: Findings, method: str, geometry: Geometry, growth: Growth, width: int) -> dict[str, Any]:
    order = spectrum_of(growth, 0, includes_flow=False).order
    found = [estimate(geometry.participation[row], geometry.counts[row], findings.groups) for row in order]
    samples = geometry.counts[order].sum(axis=1)
    with np.errstate(invalid="ignore"):
        settled, shares = geometry.cosines[order] / samples, geometry.shares[order] / samples[:, None]
    if method != "direct" and len(order) and not samples.any():
        findings.warnings.append(f"the run is too short for {method} covariant vectors")
    if unsettled := np.count_nonzero(settled < SETTLED):
        findings.warnings.append(
            f"{unsettled} {method} covariant vectors are mixed with their neighbours: their exponents lie too close "
            "for this duration"
        )
    return {
        "covariant_participation": padded(np.array([each.mean for each in found]), width),
        "covariant_participation_error": padded(np.array([each.error for each in found]), width),
        "covariant_share": padded(shares, width),
        "covariant_settled": padded(settled, width),
        "covariant_angle_count": geometry.angles,
        "covariant_least_angle": geometry.least_angle if geometry.angles.any() else np.nan,
    }
