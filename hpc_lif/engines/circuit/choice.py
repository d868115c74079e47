"""Which engine runs a circuit."""

from hpc_lif.engines.circuit.base import CircuitEngine
from hpc_lif.engines.circuit.delayed.engine import DelayedEngine
from hpc_lif.engines.circuit.plain import PlainCircuitEngine
from hpc_lif.engines.circuit.queued.engine import QueuedEngine
from hpc_lif.model.circuit.outline import Outline

ENGINES: dict[str, type[CircuitEngine]] = {
    each.name: each for each in (PlainCircuitEngine, QueuedEngine, DelayedEngine)
}


def engine_for(outline: Outline) -> type[CircuitEngine]:
    """The fastest that applies. Tangents and threads have no say, so that they leave the orbit as it is."""
    fast: list[type[CircuitEngine]] = [QueuedEngine, DelayedEngine]
    return min((each for each in fast if each.applies_to(outline)), key=lambda each: each.seconds(outline))
