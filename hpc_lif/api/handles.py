"""The Python class for each kind of description."""

from hpc_lif.api.circuit import Circuit
from hpc_lif.api.handle import Handle
from hpc_lif.api.network import Network
from hpc_lif.api.surrogate import Surrogate
from hpc_lif.description import network, surrogate
from hpc_lif.description.circuit import system as circuit
from hpc_lif.description.run import Seeding
from hpc_lif.description.system import System

_HANDLES: dict[type[System], type[Handle]] = {
    network.Network: Network,
    surrogate.Surrogate: Surrogate,
    circuit.Circuit: Circuit,
}


def handle_of(system: System, graph_seeding: Seeding) -> Handle:
    return _HANDLES[type(system)]._of(system, graph_seeding)
