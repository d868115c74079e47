"""Which engine runs a network: the first that applies. A new engine is a folder, and an entry here."""

from hpc_lif.engines.listed import ListedEngine
from hpc_lif.engines.network import NetworkEngine, NetworkSize
from hpc_lif.engines.noisy.engine import NoisyEngine
from hpc_lif.engines.shared_field import SharedFieldEngine
from hpc_lif.engines.windowed.engine import WindowedEngine

ENGINES: tuple[type[NetworkEngine], ...] = (NoisyEngine, SharedFieldEngine, WindowedEngine, ListedEngine)


def engine_for(size: NetworkSize) -> type[NetworkEngine]:
    return next(engine for engine in ENGINES if engine.applies_to(size))
