"""Which engine runs a circuit."""

from hpc_lif.engines.circuit.base import CircuitEngine
from hpc_lif.engines.circuit.plain import PlainCircuitEngine
from hpc_lif.model.circuit.outline import Outline

ENGINES: dict[str, type[CircuitEngine]] = {each.name: each for each in (PlainCircuitEngine,)}


def engine_for(outline: Outline) -> type[CircuitEngine]:
    """The fastest that applies. Tangents and threads have no say, so that they leave the orbit as it is."""
    return min((each for each in ENGINES.values() if each.applies_to(outline)), key=lambda each: each.seconds(outline))
