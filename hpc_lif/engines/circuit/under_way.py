"""The spikes whose pulses have not all arrived, and the count of ties among spikes."""

import numpy as np

from hpc_lif.compiled.jit import kernel
from hpc_lif.engines.circuit.arrays import DRIFTED, Log
from hpc_lif.state import Stateful

TIE_TICKS = 16  # closer than this, rounding decides which of two events comes first


class UnderWay(Stateful):
    """In order of time, which is in ticks from the present."""

    saved = ("time", "neuron", "flags", "shift", "dropping")

    def __init__(self, tangents: int) -> None:
        self.time, self.neuron, self.flags = np.zeros(0, np.int64), np.zeros(0, np.int32), np.zeros(0, np.int8)
        self.shift = np.zeros((0, tangents))
        self.dropping = np.zeros(2, np.int64)
        self._log = self._empty_log(0)

    def __len__(self) -> int:
        return len(self.time)

    def by_neuron(self) -> np.ndarray:
        """An order that is the same on nearby orbits."""
        return np.argsort(self.neuron, kind="stable")

    def replace(self, time: np.ndarray, neuron: np.ndarray, flags: np.ndarray) -> None:
        order = np.argsort(time, kind="stable")
        self.time, self.neuron, self.flags = time[order], neuron[order].astype(np.int32), flags[order].astype(np.int8)
        self.shift = np.zeros((len(time), self.shift.shape[1]))

    def open_log(self, room: int) -> Log:
        """With these spikes in it, and room for so many more."""
        count = len(self)
        if len(self._log.time) < count + room:
            self._log = self._empty_log(2 * count + room)
        log = self._log
        log.filled[0], log.shift[:count] = count, self.shift
        log.time[:count], log.neuron[:count], log.flags[:count] = self.time, self.neuron, self.flags
        return log

    def keep_from(self, log: Log, now: int, populations: np.ndarray) -> None:
        count, delay = log.filled[0], populations["longest_delay"]
        first = np.searchsorted(log.time[:count], now - delay.max())
        population = np.searchsorted(populations["last"], log.neuron[first:count], "right")
        kept = first + np.flatnonzero(log.time[first:count] + delay[population] >= now)
        self.time, self.neuron = log.time[kept] - now, log.neuron[kept]
        self.flags, self.shift = log.flags[kept], log.shift[kept]

    def _empty_log(self, size: int) -> Log:
        columns = (np.empty(size, dtype) for dtype in (np.int64, np.int32, np.int8))
        time, neuron, flags = columns
        return Log(np.zeros(1, np.int64), time, neuron, flags, np.empty((size, self.shift.shape[1])), self.dropping)


@kernel
def count_ties(log: Log, first: int, delays: np.ndarray, cursors: np.ndarray) -> int:
    """Of the spikes from `first` on, those that drifted to threshold just as another did, or as a pulse arrived."""
    ties, latest = 0, -2 * TIE_TICKS
    for spike in range(first, log.filled[0]):
        if log.flags[spike] & DRIFTED:
            now = log.time[spike]
            tied, latest = now - latest <= TIE_TICKS, now
            for k in range(len(delays)):
                while log.time[cursors[k]] + delays[k] < now - TIE_TICKS:
                    cursors[k] += 1
                tied |= cursors[k] < spike and log.time[cursors[k]] + delays[k] <= now + TIE_TICKS
            ties += tied
    return ties
