"""Reading potentials at every tick without touching the orbit."""

import math

import numpy as np

from hpc_lif.engines.base import Engine
from hpc_lif.measure.observables.potentials import Potentials


class PotentialSampler:
    """A stop changes an orbit's rounding, and chaos would make much of that. So one copy of the engine repeats a
    stretch snapshot by snapshot, to the last bit, and from each snapshot a second copy goes on tick by tick.
    """

    def __init__(self, follower: Engine, stepper: Engine, tick: float) -> None:
        self._follower, self._stepper, self._tick = follower, stepper, tick

    def prepare(self, engine: Engine) -> None:
        """Before the stretch."""
        self._follower.restore(engine.dump())

    def sample(self, trace: Potentials, start: float, end: float, gaps: np.ndarray) -> None:
        """`gaps` lead from the stretch's start to each of its snapshots."""
        now = start
        number = round(trace.time[trace.filled - 1] / self._tick) + 1 if trace.filled else math.ceil(start / self._tick)
        for gap in (*gaps, None):
            until, at = end if gap is None else now + gap, now
            self._stepper.restore(self._follower.dump())
            while number * self._tick <= until and not trace.missed:
                pass_time(self._stepper, max(number * self._tick - at, 0.0))
                at, number = number * self._tick, number + 1
                trace.note(at, self._stepper.potentials())
            if gap is None or trace.missed:
                return
            pass_time(self._follower, gap)
            now = until


def pass_time(engine: Engine, duration: float) -> None:
    """With nothing measured."""
    gaps = np.array([duration, 0.0])
    while not engine.advance(max(16 * engine.neurons, 4096), gaps).snapshots:
        pass
