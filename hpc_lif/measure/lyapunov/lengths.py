"""How the lengths of tangent vectors are measured. No exponent depends on that, but the methods agree sooner."""

import numpy as np
from scipy.linalg.blas import dger

from hpc_lif.engines.base import Engine

# How much the part along the flow counts in an MDPH vector's length. It swings widely along an orbit, and at full
# weight would add an error of about 1 / duration to the exponents.
FLOW_WEIGHT = 0.01


class Metric:
    """Takes an engine's present vectors to coordinates in which lengths are Euclidean, and back. Both work in place.

    `across_flow` measures them at right angles to the flow. LEDM, OPT and MDPH vectors, which differ by multiples of
    the flow, then become the same.
    """

    def __init__(self, engine: Engine, across_flow: bool) -> None:
        self.units = engine.units()
        self.flow = engine.flow() * self.units if engine.deterministic else None
        if self.flow is not None and not self.flow.any():
            self.flow = None
        self.flow_weight = 1.0 if self.flow is None else 0.0 if across_flow else FLOW_WEIGHT

    def weigh(self, vectors: np.ndarray) -> np.ndarray:
        vectors *= self.units
        return self._scale_along_flow(vectors, self.flow_weight)

    def unweigh(self, vectors: np.ndarray) -> np.ndarray:
        if self.flow_weight:
            vectors = self._scale_along_flow(vectors, 1 / self.flow_weight)
        vectors /= self.units
        return vectors

    def along_flow(self, weighed: np.ndarray) -> np.ndarray:
        """The part of each weighed vector that lies along the flow."""
        return np.zeros(len(weighed)) if self.flow is None else weighed @ self.flow / np.linalg.norm(self.flow)

    def off_flow(self, vector: np.ndarray) -> float:
        """The sine of the angle between one of the engine's vectors and the flow."""
        plain = vector[None] * self.units
        length = np.linalg.norm(plain)
        return float(np.linalg.norm(self._scale_along_flow(plain, 0.0)) / length) if length else 1.0

    def _scale_along_flow(self, vectors: np.ndarray, factor: float) -> np.ndarray:
        if self.flow is None:
            return vectors
        amounts = vectors @ self.flow * ((factor - 1) / (self.flow @ self.flow))
        if len(vectors) > 1:  # without a second array of their size
            return dger(1.0, self.flow, amounts, a=vectors.T, overwrite_a=True).T
        return vectors + np.outer(amounts, self.flow)
