"""Running a second orbit beside the first. A circuit's engine keeps a clock and pulses under way; a network's not."""

import math

import numpy as np

from hpc_lif.engines.base import Engine, Stretch
from hpc_lif.engines.circuit.base import CircuitEngine
from hpc_lif.engines.network import NetworkEngine

_SPIKES_AT_ONCE = 1 << 17


def run_for(engine: Engine, duration: float, expected_spikes: int = _SPIKES_AT_ONCE) -> None:
    gaps = np.array([duration, 0.0])
    while not engine.advance(expected_spikes + 2 * engine.neurons, gaps).snapshots:
        pass


def keep_up(shadow: Engine, leader: Engine, stretch: Stretch) -> None:
    """Take the shadow through the stretch that its leader has just been through."""
    shadow.threads = leader.threads
    if isinstance(shadow, CircuitEngine) and isinstance(leader, CircuitEngine):
        shadow.keep_up(leader)
    else:
        run_for(shadow, stretch.duration, len(stretch.spike_time))


def place_far(shadow: Engine, leader: Engine, offset: np.ndarray) -> None:
    """As `place_beside`, for an offset so large that it may have to be cut short."""
    if isinstance(leader, NetworkEngine):
        u, e, p = leader.orbit()
        offset, fields = offset.copy(), np.concatenate([e, p])
        offset[: len(u)] = np.minimum(offset[: len(u)], 1 - leader.parameters.a - u)
        if fields.min() > -1e-12:  # only links of negative weight can make a field negative
            offset[len(u) :] = np.maximum(offset[len(u) :], -fields)
    shadow.place_beside(leader, offset)


def part_at_next_spike(intact: Engine, altered: Engine, passed_over: int, patience: float) -> float | None:
    """Let so many spikes pass, and make `altered` the same orbit but for the next one's pulses.

    Returns the time since that spike. None if there is none within the time `patience`.
    """
    if passed_over:
        intact.advance(passed_over, np.array([patience, 0.0]))
    if isinstance(altered, CircuitEngine):
        altered.place_beside(intact, np.zeros(len(intact.units())))  # type: ignore[arg-type]
        altered.drop_next_spike()
    before = intact.orbit()[2] if isinstance(intact, NetworkEngine) else None
    stretch = intact.advance(1, np.array([patience, 0.0]))
    if not len(stretch.spike_time):
        return None
    if isinstance(intact, NetworkEngine) and before is not None:
        offset = np.zeros(intact.dimension)
        offset[-len(before) :] = before * math.exp(-intact.parameters.alpha * stretch.duration) - intact.orbit()[2]
        altered.place_beside(intact, offset)
    else:
        keep_up(altered, intact, stretch)
    return float(stretch.duration - stretch.spike_time[0])


def random_offset(engine: Engine, rng: np.random.Generator) -> np.ndarray:
    """It leaves spikes under way alone: those that one pulse forced together must stay together."""
    offset = rng.standard_normal(len(engine.units()))
    if isinstance(engine, CircuitEngine):
        offset[engine.variables :] = 0
    return offset
