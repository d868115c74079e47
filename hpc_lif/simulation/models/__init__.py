"""From a system's description to its engine and observables. A new kind of system is a file here, and a line below."""

from collections.abc import Callable
from typing import Any

from hpc_lif.description.circuit.system import Circuit
from hpc_lif.description.network import Network
from hpc_lif.description.surrogate import Surrogate
from hpc_lif.description.system import System
from hpc_lif.simulation.models.base import Model
from hpc_lif.simulation.models.circuit import CircuitModel
from hpc_lif.simulation.models.network import NetworkModel
from hpc_lif.simulation.models.surrogate import surrogate_model

_MODELS: dict[type[System], Callable[[Any], Model]] = {
    Network: NetworkModel,
    Surrogate: surrogate_model,
    Circuit: CircuitModel,
}


def model_of(system: System) -> Model:
    return _MODELS[type(system)](system)
