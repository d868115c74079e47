"""Benettin's procedure (Meccanica 15, 9 and 21, 1980) for the tangent vectors of any engine and rule."""

import numpy as np

from hpc_lif.engines.base import Engine
from hpc_lif.errors import SimulationError
from hpc_lif.measure.lyapunov.growth import Follower, Growth

# In one interval, directions may draw apart by exp(10): that costs the weakest 4 of its 16 digits.
TOLERATED_SPREAD = 10.0
TOLERATED_GROWTH = 80.0  # far from overflow
# How much the part along the flow counts in an MDPH vector's length. It swings widely along an orbit, and at full
# weight would add an error of about 1 / duration to the exponents.
FLOW_WEIGHT = 0.01


class Benettin(Follower):
    """Owns the engine's vectors from `first` on, one for each exponent.

    `across_flow` measures them at right angles to the flow. No exponent depends on that choice of length,
    and with it LEDM, OPT and MDPH vectors, which differ by multiples of the flow, become the same.
    """

    def __init__(
        self,
        engine: Engine,
        first: int,
        growth: Growth,
        across_flow: bool,
        fixed_interval: float | None,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(growth, fixed_interval)
        self._engine, self._first, self._across_flow = engine, first, across_flow
        self._units = engine.units()
        self._orthonormalize(rng.standard_normal((len(growth.logs), engine.dimension)))

    def _rescale(self, block: int) -> None:
        with np.errstate(all="ignore"):
            leading, lengths = self._orthonormalize(self._engine.read(self._first, len(self.growth.logs)))
            logs = np.log(np.maximum(lengths, 1e-300))
        if not np.isfinite(logs).all():
            raise SimulationError("the tangent vectors overflowed: shorten renormalization_interval")
        # The flow direction, which neither grows nor shrinks, is still in the vectors until it is taken out.
        spread = max(logs.max(), 0.0 if self._across_flow else -np.inf) - logs.min()
        self.growth.add(block, self.elapsed, logs, leading[: self._engine.neurons], spread)
        self._begin_interval(max(spread / TOLERATED_SPREAD, abs(logs).max() / TOLERATED_GROWTH))

    def _orthonormalize(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the vectors to the engine. Returns the leading one, and each one's length before."""
        vectors *= self._units
        vectors = self._scale_along_flow(vectors, 0.0 if self._across_flow else FLOW_WEIGHT)
        if len(vectors) == 1:
            lengths = np.linalg.norm(vectors, axis=1)
            vectors /= lengths
        else:
            q, r = np.linalg.qr(vectors.T)
            vectors, lengths = q.T, abs(r.diagonal())
        restored = vectors if self._across_flow else self._scale_along_flow(vectors, 1 / FLOW_WEIGHT)
        self._engine.write(self._first, restored / self._units)
        return vectors[0], lengths

    def _scale_along_flow(self, vectors: np.ndarray, factor: float) -> np.ndarray:
        if not self._engine.deterministic:
            return vectors
        flow = self._engine.flow() * self._units
        return vectors + np.outer(vectors @ flow * ((factor - 1) / (flow @ flow)), flow)
