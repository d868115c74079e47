"""Whether the paper's network falls silent or runs away: beforehand where that is certain, and during a run."""

from typing import TYPE_CHECKING

import numpy as np

from hpc_lif.engines.network import NetworkEngine
from hpc_lif.errors import SimulationError
from hpc_lif.model.parameters import Parameters
from hpc_lif.simulation.models.base import SilenceError

if TYPE_CHECKING:
    from scipy.sparse import csc_array


def check(engine: NetworkEngine, has_fired: bool, silence: float, spikes: int, time: float) -> None:
    """`has_fired` in the last stretch; `silence` is the time since the last spike."""
    a, g, alpha = engine.parameters
    u, e, p = engine.orbit()
    if not has_fired and a <= 1 and engine.deterministic:
        highest = np.maximum(u, 0) + abs(g) * (abs(e) / alpha + abs(p) / alpha**2)  # that u can ever get
        if highest.max() < 1 - a or not (e.any() or p.any() or u.max() > 0):
            raise _silence(a, spikes)
    if silence > 100 / min(alpha, 1.0):
        raise _silence(a, spikes)
    plausible = 1e3 * max(a, 1.0) / (1 - g if 0 < g < 1 else 1.0) + 10 * abs(g) * alpha
    if not (g * e).max() < plausible:
        raise SimulationError(f"the firing rate ran away by time {time:.4g}: excitation is too strong")


def refuse_silence(parameters: Parameters, initial_field: float) -> None:
    """For potentials that start below threshold."""
    if parameters.a <= 1 and not initial_field * parameters.g > 0:
        raise _silence(parameters.a, 0)


def _silence(a: float, spikes: int) -> SilenceError:
    return SilenceError(
        f"the network fell silent after {spikes:,} spikes: with a = {a:g} no neuron fires by itself"
        + ("" if spikes else "; initial_field can set it going")
    )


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
