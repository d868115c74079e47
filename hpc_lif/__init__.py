"""Exact simulation of chaos in pulse-coupled networks of leaky integrate-and-fire neurons.

The public interface is what `__all__` lists here and in hpc_lif.analysis. Other modules may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from hpc_lif.errors import InputError, SimulationError
from hpc_lif.version import __version__

if TYPE_CHECKING:
    from hpc_lif.api.circuit import Circuit, PoissonInput, Population, Projection
    from hpc_lif.api.network import Network
    from hpc_lif.api.replay import network_of, replay
    from hpc_lif.api.run import run
    from hpc_lif.api.simulate import simulate
    from hpc_lif.api.surrogate import Surrogate
    from hpc_lif.export.neo_trains import to_neo
    from hpc_lif.inputs.graph_file import read_graph
    from hpc_lif.results.tree import open_results
    from hpc_lif.simulation.splay_state import splay_state

__all__ = [
    "Circuit",
    "InputError",
    "Network",
    "PoissonInput",
    "Population",
    "Projection",
    "SimulationError",
    "Surrogate",
    "__version__",
    "network_of",
    "open_results",
    "read_graph",
    "replay",
    "run",
    "simulate",
    "splay_state",
    "to_neo",
]
_HOMES = {
    "Circuit": "api.circuit",
    "Network": "api.network",
    "PoissonInput": "api.circuit",
    "Population": "api.circuit",
    "Projection": "api.circuit",
    "Surrogate": "api.surrogate",
    "network_of": "api.replay",
    "open_results": "results.tree",
    "read_graph": "inputs.graph_file",
    "replay": "api.replay",
    "run": "api.run",
    "simulate": "api.simulate",
    "splay_state": "simulation.splay_state",
    "to_neo": "export.neo_trains",
}


def __getattr__(name: str) -> Any:
    """Import numba and xarray only when they are needed, so that commands start at once."""
    if name == "analysis":
        return importlib.import_module("hpc_lif.analysis")
    if name not in _HOMES:
        raise AttributeError(f"module 'hpc_lif' has no attribute {name!r}")
    return getattr(importlib.import_module(f"hpc_lif.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
