"""A network or surrogate, built and ready to be given to an engine."""

import copy
import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hpc_lif.engines.base import Engine
from hpc_lif.engines.listed import ListedEngine
from hpc_lif.engines.noisy.engine import Noise, NoisyEngine
from hpc_lif.engines.shared_field import SharedFieldEngine
from hpc_lif.engines.windowed.engine import WindowedEngine
from hpc_lif.errors import SimulationError
from hpc_lif.model.graph import Graph, Wiring, as_bits, as_lists, fully_coupled
from hpc_lif.simulation.shape import Shape

if TYPE_CHECKING:
    from scipy.sparse import csc_array

_ENGINES: dict[str, Any] = {"windowed": (WindowedEngine, as_bits), "listed": (ListedEngine, as_lists)}


class System(NamedTuple):
    shape: Shape
    graph: Graph
    make_engine: Callable[[Sequence[str]], Engine]  # from the rules of its tangent vectors
    has_literal_rules: bool = False  # else its engine follows LEDM and OPT as one and the same


def network_system(shape: Shape, wiring: Wiring | None, normalization: str = "in-degree") -> System:
    """No wiring stands for the fully coupled network."""
    if wiring is None:
        engine, graph = SharedFieldEngine, fully_coupled(shape.neurons)
    else:
        engine, store = _ENGINES[shape.engine]
        graph = store(wiring, normalization)
    return System(shape, graph, functools.partial(engine, shape.parameters, graph))


def surrogate_system(shape: Shape, noise: Noise, rng: np.random.Generator) -> System:
    def make_engine(rules: Sequence[str]) -> Engine:
        return NoisyEngine(shape.parameters, shape.neurons, noise, copy.deepcopy(rng), rules)  # all with one noise

    return System(shape, fully_coupled(shape.neurons), make_engine)


def refuse_runaway(g: float, adjacency: "csc_array | None" = None, normalization: str = "in-degree") -> None:
    """If each spike causes one more or over, the rate grows without bound. In a random graph that gain is g."""
    gain = g if adjacency is None else _loop_gain(g * adjacency, normalization)
    if gain >= 1 - 1e-12:
        raise SimulationError(
            f"with g = {g:g} the firing rate grows without bound: "
            + ("g must be below 1" if abs(gain - g) < 1e-9 else f"this graph's gain is {gain:.3g}, and must be below 1")
        )


def _loop_gain(coupling: "csc_array", normalization: str) -> float:
    """The spectral radius, by power iteration. 0 if some links inhibit, as it then decides nothing."""
    in_degree = np.diff(coupling.indptr)
    if not coupling.nnz or coupling.data.min() < 0:
        return 0.0
    divisor = in_degree.mean() if normalization == "mean-in-degree" else np.maximum(in_degree, 1)
    rates = np.ones(len(in_degree))
    logs: list[float] = []
    for _ in range(120):
        rates = rates @ coupling / divisor
        if (top := rates.max()) == 0 or (top < 1 - 1e-12 and not logs):
            return 0.0
        rates /= top
        logs.append(np.log(top))
    # Along a long chain the highest rate also grows for a while; only a loop keeps it up.
    from scipy.sparse.csgraph import connected_components

    has_loop = connected_components(coupling, connection="strong")[0] < len(rates) or coupling.diagonal().any()
    return float(np.exp(np.mean(logs[60:]))) if has_loop else 0.0
