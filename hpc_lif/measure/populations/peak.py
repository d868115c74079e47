"""Finding the main peak of a population rate's spectrum. Line k of a spectrum has the frequency k + 1."""

import math
from typing import NamedTuple

import numpy as np

from hpc_lif.measure.criteria import LEAST_MODULATION

FEWEST_SEGMENTS = 3
_BLUR = 2  # lines by which the window and the smoothing widen a pure tone


class Peak(NamedTuple):
    centre: float  # in lines
    width: int  # at half its height
    height: float
    dip: float  # the least power at lower frequencies

    def stands_out(self, poisson: float, segments: float) -> bool:
        """`poisson` is the power of independent Poisson neurons, and the spectrum a mean over so many segments."""
        # Avalanches and slow changes of rate are far above the Poisson level too, but have no dip, or a broad hump.
        least = (1 + 3 / math.sqrt(segments)) * max(LEAST_MODULATION * poisson, 1.5 * self.dip)
        return segments >= FEWEST_SEGMENTS and self.height > least and self.width <= self.centre + _BLUR


def main_peak(spectrum: np.ndarray) -> Peak:
    padded = np.pad(spectrum, 1, mode="edge")
    smooth = (padded[:-2] + padded[1:-1] + padded[2:]) / 3
    # Sharp volleys have harmonics as strong as their rhythm, so the first of the high peaks counts.
    first, valleys = np.argmax(smooth >= smooth.max() / 2), np.flatnonzero(smooth < smooth.max() / 4)
    start, stop = valleys[valleys < first].max(initial=-1) + 1, valleys[valleys > first].min(initial=len(smooth))
    top = start + int(np.argmax(smooth[start:stop]))
    high = start + np.flatnonzero(smooth[start:stop] >= smooth[top] / 2)
    lines = np.arange(max(high[0] - 1, 0), min(high[-1] + 2, len(smooth)))
    centre = np.average(lines + 1, weights=spectrum[lines]) if smooth[top] > 0 else math.nan
    return Peak(float(centre), int(high[-1] - high[0]) + 1, smooth[top], smooth[: top + 1].min())
