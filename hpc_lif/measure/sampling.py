"""Averages over spikes, from snapshots that are taken evenly in time."""

import numpy as np

from hpc_lif.measure.observable import Observation
from hpc_lif.state import Stateful


class SpikeWeights(Stateful):
    """A snapshot counts once for each spike within half a tick of it.

    That is a sample of one spike in ten, at no cost to the engine and with no trace in the orbit.
    """

    saved = ("last_moments", "last_snapshot", "last_spike", "spikes_then")

    def __init__(self, tick: float) -> None:
        self._tick = tick
        # A stretch may end in the middle of a tick's spikes. These are the ticks, and the spikes of the second.
        self.last_snapshot, self.last_spike, self.spikes_then = -1, -1, 0
        self.last_moments = np.zeros(4)

    def follow(self, seen: Observation) -> tuple[np.ndarray, np.ndarray]:
        """The snapshots that gain weight in this stretch, and how much."""
        spikes = np.rint((seen.start + seen.stretch.spike_time) / self._tick).astype(np.int64)
        ticks = np.append(self.last_snapshot, seen.snapshot_ticks)
        moments = np.vstack([self.last_moments, seen.stretch.moments])
        weights = np.searchsorted(spikes, ticks, "right") - np.searchsorted(spikes, ticks)
        weights[1:][ticks[1:] == self.last_spike] += self.spikes_then
        self.last_snapshot, self.last_moments[:] = int(ticks[-1]), moments[-1]
        if len(spikes):
            earlier = self.spikes_then if spikes[-1] == self.last_spike else 0
            self.last_spike = int(spikes[-1])
            self.spikes_then = earlier + len(spikes) - int(np.searchsorted(spikes, spikes[-1]))
        return moments[weights > 0], weights[weights > 0].astype(float)
