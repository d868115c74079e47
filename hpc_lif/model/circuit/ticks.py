"""Times as whole numbers of ticks, each about 1e-15 tau_m: as fine as a double, but sums are exact.

So pulses that took different ways to one instant do meet, and five delays of 0.1 end with a refractory time of 0.5.
"""

import math

import numpy as np

FAR = 1 << 60  # no delay, refractory time or call of a kernel is longer
NEVER = 1 << 62
EXACT = 1 << 52  # a double holds any number of ticks up to this


def tick_for(tau_m: float, longest_wait: float) -> float:
    """A power of ten, so that times as people write them are whole numbers."""
    return 10.0 ** max(math.floor(math.log10(tau_m)) - 15, math.ceil(math.log10(max(longest_wait, tau_m))) - 18)


def in_ticks(times: float | np.ndarray, tick: float) -> np.ndarray:
    """To 15 digits, beyond which a double's digits are not those that were written."""
    ticks = np.asarray(times, float) / tick
    unit = 10 ** np.maximum(np.ceil(np.log10(np.maximum(abs(ticks), 1.0))).astype(np.int64) - 15, 0)
    return np.rint(ticks / unit).astype(np.int64) * unit
