"""Distances between two orbits that need not be close: root mean squares over the neurons, in threshold - reset."""

import math

import numpy as np

from hpc_lif.engines.base import Engine
from hpc_lif.engines.circuit.base import CircuitEngine


def around_reset(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The differences of scaled potentials. A neuron that has just fired is close to one that is about to."""
    difference = first - second
    round_trip = 1 - np.maximum(first, second) + abs(np.minimum(first, second))
    return np.where(round_trip < abs(difference), -np.sign(difference) * round_trip, difference)


def distance(first: np.ndarray, second: np.ndarray) -> float:
    """Between scaled potentials."""
    return math.sqrt(np.mean(around_reset(first, second) ** 2))


def unrelated_distance(potentials: np.ndarray) -> float:
    """From the same potentials dealt out to other neurons. A few fixed shifts stand for all ways to do that."""
    shifts = {max(len(potentials) * k // 8, 1) for k in range(1, 5)}
    return float(np.mean([distance(potentials, np.roll(potentials, shift)) for shift in sorted(shifts)]))


def distance_across_flow(shadow: Engine, leader: Engine) -> float:
    """Without the part that a shift in time explains, which neither grows nor shrinks."""
    n, units = leader.neurons, leader.units()
    if isinstance(shadow, CircuitEngine) and isinstance(leader, CircuitEngine):
        offset = (shadow.rough_offset_from(leader) * units)[:n]
    else:
        offset = around_reset(shadow.potentials(), leader.potentials())
    if leader.deterministic and n > 1 and (flow := (leader.flow() * units)[:n]).any():
        offset -= offset @ flow / (flow @ flow) * flow
    return math.sqrt(np.mean(offset**2))
