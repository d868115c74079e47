"""Equal windows of time, counted from the end of the transient, whatever the stretches are."""

import math

from hpc_lif.compiled.jit import inlined
from hpc_lif.measure.observable import Observation
from hpc_lif.state import Stateful

# Delays, refractory times and lengths are often whole windows. What rounding puts just before an edge counts as on it.
_SLACK = 1e-7


class Windows(Stateful):
    saved = ("origin", "closed")

    def __init__(self, width: float) -> None:
        self.width = width
        self.origin, self.closed = math.nan, 0

    def follow(self, seen: Observation) -> tuple[tuple[float, float], int]:
        """The scale for `window_of`, and how many windows end in this stretch."""
        if math.isnan(self.origin):
            self.origin = float(seen.start)
        start = (seen.start - self.origin) / self.width - self.closed + _SLACK
        ended = max(math.floor(start + seen.stretch.duration / self.width), 0)
        self.closed += ended
        return (float(start), 1 / self.width), ended


@inlined
def window_of(time: float, scale: tuple[float, float], ended: int) -> int:
    """From 0 for the window that was open at the stretch's start, to `ended` for the one that is open at its end."""
    return min(max(int(scale[0] + time * scale[1]), 0), ended)
