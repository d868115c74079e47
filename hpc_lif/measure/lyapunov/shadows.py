"""Running a second orbit beside the first, and comparing the two."""

import numpy as np

from hpc_lif.engines.base import Engine, Stretch

_SPIKES_AT_ONCE = 1 << 17


def run_for(engine: Engine, duration: float, expected_spikes: int = _SPIKES_AT_ONCE) -> None:
    gaps = np.array([duration, 0.0])
    while not engine.advance(expected_spikes + 2 * engine.neurons, gaps).snapshots:
        pass


def keep_up(shadow: Engine, leader: Engine, stretch: Stretch) -> None:
    """Take the shadow through the stretch that its leader has just been through."""
    run_for(shadow, stretch.duration, len(stretch.spike_time))
