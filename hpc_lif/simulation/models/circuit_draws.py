"""Drawing a circuit's links, weights, delays and drives."""

from collections.abc import Iterator

import numpy as np

from hpc_lif.description.circuit.system import Circuit, Projection
from hpc_lif.description.circuit.values import Distribution, Values
from hpc_lif.model.circuit.links import Links, connect
from hpc_lif.model.graph import MatrixWiring, Wiring
from hpc_lif.model.streams import stream
from hpc_lif.model.topologies import RANDOM_TOPOLOGIES, _draw_subsets


class Draws:
    """Each part has a stream of its own, so that it stays as it is when another part changes."""

    def __init__(self, circuit: Circuit, rng: np.random.Generator) -> None:
        self._circuit, self._seed = circuit, int(rng.integers(2**63))

    def drives(self) -> np.ndarray:
        parts = (
            np.broadcast_to(self._values(each.drive, each.neurons, "drive", each.name), each.neurons)
            for each in self._circuit.populations
        )
        return np.concatenate(list(parts))

    def links(self) -> Iterator[Links]:
        for name, projection in zip(self._circuit.projection_names, self._circuit.projections, strict=True):
            sources, targets = (self._circuit.populations[p].neurons for p in (projection.source, projection.target))
            wiring = _wiring(projection, sources, targets, self._stream("links", name))
            count = int(wiring.in_degree.sum())
            weight, delay = (self._values(getattr(projection, key), count, key, name) for key in ("weight", "delay"))
            yield connect(wiring, sources, weight, delay)

    def _values(self, values: Values, count: int, key: str, name: str) -> float | np.ndarray:
        if isinstance(values, float):
            return values
        rng = self._stream(key, name)
        drawn = values.draw(rng, count)
        # Links go target by target, so in their order the first neurons would get all the weak ones.
        is_ordered = key != "drive" and isinstance(values, Distribution) and values.kind == "evenly"
        return rng.permutation(drawn) if is_ordered else drawn

    def _stream(self, purpose: str, name: str) -> np.random.Generator:
        return stream(self._seed, purpose, {"of": name})


def _wiring(projection: Projection, sources: int, targets: int, rng: np.random.Generator) -> Wiring:
    if projection.graph:
        return MatrixWiring(projection.graph.adjacency)
    if projection.topology == "full":
        return _AllToAll(sources, targets)
    if projection.source == projection.target:
        return RANDOM_TOPOLOGIES[projection.topology](sources, projection.in_degree, rng)
    if projection.topology == "erdos-renyi":
        return _Between(sources, rng.binomial(sources, projection.in_degree / sources, targets), rng)
    return _Between(sources, np.full(targets, round(projection.in_degree)), rng)


class _AllToAll(Wiring):
    def __init__(self, sources: int, targets: int) -> None:
        self.in_degree, self._all = np.full(targets, sources), np.arange(sources, dtype=np.int32)

    def sources(self, first: int, last: int) -> np.ndarray:
        return np.tile(self._all, last - first)


class _Between(Wiring):
    """Each neuron draws its given number of sources uniformly from another population."""

    def __init__(self, sources: int, in_degree: np.ndarray, rng: np.random.Generator) -> None:
        self.in_degree, self._rng = in_degree, rng
        self._taken_by = np.full(sources + 1, -1, np.int32)

    def sources(self, first: int, last: int) -> np.ndarray:
        in_degree = self.in_degree[first:last]
        sources = np.empty(in_degree.sum(), np.int32)
        # Numbered after all sources, a target has none to skip as itself.
        _draw_subsets(len(self._taken_by) + first, in_degree, self._rng.random(len(sources)), self._taken_by, sources)
        return sources
