"""Finding the main peak of a population rate's spectrum."""

import math

import numpy as np

from hpc_lif.measure.criteria import LEAST_MODULATION

FEWEST_SEGMENTS = 3


def main_peak(spectrum: np.ndarray, poisson: float, segments: float) -> slice | None:
    """Its lines: those above half its height, and one more on each side. None if no peak stands out.

    `poisson` is the power of independent Poisson neurons, and `spectrum` a mean over so many segments.
    """
    padded = np.pad(spectrum, 1, mode="edge")
    smooth = (padded[:-2] + padded[1:-1] + padded[2:]) / 3
    if segments < FEWEST_SEGMENTS or not smooth.max() > 0:
        return None
    # Sharp volleys have harmonics as strong as their rhythm, so the first of the high peaks counts.
    hill = _around(smooth, int(np.argmax(smooth >= smooth.max() / 2)), smooth.max() / 4)
    top = hill.start + int(np.argmax(smooth[hill]))
    by_chance = 1 + 3 / math.sqrt(segments)
    # Slow, aimless changes of rate are far above the Poisson level too, but have no dip below their top.
    if smooth[top] < by_chance * max(LEAST_MODULATION * poisson, 1.5 * smooth[: top + 1].min()):
        return None
    lines = _around(smooth, top, smooth[top] / 2)
    return slice(max(lines.start - 1, 0), lines.stop + 1)


def _around(values: np.ndarray, index: int, level: float) -> slice:
    """The unbroken run of values that reach the level."""
    below = np.flatnonzero(values < level)
    return slice(below[below < index].max(initial=-1) + 1, below[below > index].min(initial=len(values)))
