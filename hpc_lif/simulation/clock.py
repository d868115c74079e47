"""Where a run stands: its transient and blocks, and the times of its snapshots."""

import hashlib
from typing import NamedTuple

import numpy as np

from hpc_lif.description.options import Length
from hpc_lif.engines.base import Engine, Stretch
from hpc_lif.measure.observable import BLOCKS, TICKS_PER_SNAPSHOT
from hpc_lif.state import Stateful

MOST_SPIKES = 1 << 17  # in one stretch
# Snapshot k is at one of the ticks 10 k to 10 k + 9. A fixed, irregular choice cannot resonate with the orbit.
_JITTER = (np.frombuffer(hashlib.shake_128(b"snapshots").digest(2 * 8191), "<u2") % TICKS_PER_SNAPSHOT).astype(int)


class Advance(NamedTuple):
    stretch: Stretch
    block: int  # -1 in the transient
    block_ends: bool
    snapshot_ticks: np.ndarray


class Clock(Stateful):
    """The engine is cut short only at spike counts and times that the run's length sets.

    Stopping at a snapshot leaves no trace, so the orbit is the same however many a stretch spans.
    """

    saved = ("block", "spikes", "snapshot", "until_snapshot", "spikes_before", "time_before")

    def __init__(self, tick: float, transient: Length, measured: Length) -> None:
        self._tick, self._transient, self._measured = tick, transient, measured
        self.block = -1 if transient.amount else 0
        self.spikes = 0
        self.snapshot = 1  # the next one
        self.until_snapshot = self._ticks(1)[0].item() * tick
        self.spikes_before, self.time_before = 0, 0.0  # the measured part

    @property
    def time(self) -> float:
        return self._ticks(1)[0].item() * self._tick - self.until_snapshot

    @property
    def finished(self) -> bool:
        return self.block == BLOCKS

    def time_left(self) -> float | None:
        """None if a length is given in spikes."""
        if self._measured.in_spikes or (self.block < 0 and self._transient.in_spikes):
            return None
        return (self._transient.amount if self.block < 0 else self.time_before) + self._measured.amount - self.time

    def reopen(self, amount_done: float) -> np.ndarray:
        """Go on from the end of a run of that length. Returns the block that each of its blocks is now part of."""
        share = amount_done / self._measured.amount
        self.block = int(BLOCKS * share)
        return ((np.arange(BLOCKS) + 0.5) * share).astype(int)

    def shares_done(self) -> tuple[float, float]:
        """Of the transient, and of the measured part."""
        if self.block >= 0:
            return 1.0, self.block / BLOCKS
        return (self.spikes if self._transient.in_spikes else self.time) / self._transient.amount, 0.0

    def advance(self, engine: Engine, most_snapshots: int) -> Advance:
        end, in_spikes = self._block_end()
        spike_limit = MOST_SPIKES - self.spikes % MOST_SPIKES
        ticks = self._ticks(most_snapshots + 1)
        gaps = np.empty(len(ticks))
        gaps[0], gaps[1:] = self.until_snapshot, (ticks[1:] - ticks[:-1]) * self._tick
        last = most_snapshots if in_spikes else int(np.searchsorted(ticks * self._tick, end))
        if in_spikes:
            stretch = engine.advance(min(spike_limit, max(int(end) - self.spikes, 0)), gaps)
            block_ends = self.spikes + len(stretch.spike_time) >= end
        elif last >= most_snapshots:
            stretch, block_ends = engine.advance(spike_limit, gaps), False
        else:
            stretch, block_ends = _advance_to(engine, spike_limit, gaps, last, ticks[last] * self._tick - end)
        self.spikes += len(stretch.spike_time)
        self.snapshot += stretch.snapshots
        self.until_snapshot = float(gaps[stretch.snapshots])
        done = Advance(stretch, self.block, block_ends, ticks[: stretch.snapshots])
        if block_ends and self.block < 0:
            self.spikes_before, self.time_before = self.spikes, self.time
        self.block += block_ends
        return done

    def _block_end(self) -> Length:
        if self.block < 0:
            return self._transient
        amount, in_spikes = self._measured
        if in_spikes:
            return Length(self.spikes_before + int(amount) * (self.block + 1) // BLOCKS, True)
        return Length(self.time_before + amount * (self.block + 1) / BLOCKS, False)

    def _ticks(self, count: int) -> np.ndarray:
        numbers = np.arange(self.snapshot, self.snapshot + count)
        return TICKS_PER_SNAPSHOT * numbers + _JITTER.take(numbers % len(_JITTER))


def _advance_to(engine: Engine, spike_limit: int, gaps: np.ndarray, last: int, early: float) -> tuple[Stretch, bool]:
    """Stop `early` before snapshot `last`, by way of an extra snapshot that is then dropped."""
    gaps[last], gaps[last + 1] = max(gaps[last] - early, 0.0), early
    stretch = engine.advance(spike_limit, gaps[: last + 2])
    gaps[last] = gaps[last + 1] + (gaps[last] if stretch.snapshots <= last else 0.0)
    kept = stretch._replace(moments=stretch.moments[:last], deviations=stretch.deviations[:last])
    return kept, stretch.snapshots > last
