"""Finding the main peak of a population rate's spectrum. Entry k of a spectrum is the line of frequency k + 1."""

import math
from typing import NamedTuple

import numpy as np

from hpc_lif.measure.criteria import LEAST_MODULATION

FEWEST_SEGMENTS = 3
# A rhythm reaches a quarter of its height only above this share of its frequency. Harmonics widen the far side.
STEEP = 0.5
BLUR = 0.15  # as a share of the frequency
PRECISION = 0.015  # as a share of the blur: how far the centre of a strict rhythm can be off
LOWEST_LINE = 3.5  # below it, harmonics are near enough to pull the centre


class Peak(NamedTuple):
    centre: float  # in lines
    onset: int  # the line from which on it has a quarter of its height
    height: float
    dip: float  # the least power at lower frequencies

    @property
    def least_error(self) -> float:
        return PRECISION * max(BLUR * self.centre, 1)

    def stands_out(self, poisson: float, segments: float) -> bool:
        """`poisson` is the power of independent Poisson neurons, and the spectrum a mean over so many segments."""
        # Avalanches and slow changes of rate are far above the Poisson level too, but have no dip, or a broad hump.
        least = (1 + 3 / math.sqrt(segments)) * max(LEAST_MODULATION * poisson, 1.5 * self.dip)
        return segments >= FEWEST_SEGMENTS and self.height > least and self.onset + 1 >= STEEP * self.centre


def main_peak(spectrum: np.ndarray) -> Peak:
    padded = np.pad(spectrum, 1, mode="edge")
    smooth = (padded[:-2] + padded[1:-1] + padded[2:]) / 3
    # Sharp volleys have harmonics as strong as their rhythm, so the first of the high peaks counts.
    high, valleys = np.argmax(smooth >= smooth.max() / 2), np.flatnonzero(smooth < smooth.max() / 4)
    onset, end = valleys[valleys < high].max(initial=-1) + 1, valleys[valleys > high].min(initial=len(smooth))
    top = onset + int(np.argmax(smooth[onset:end]))
    centre = summits(spectrum[None], top + 1.0)[0] if smooth[top] > 0 else math.nan
    return Peak(float(centre), onset + 1, smooth[top], smooth[: top + 1].min())


def summits(spectra: np.ndarray, start: float) -> np.ndarray:
    """For each spectrum the maximum next to that line, after a Gaussian blur.

    Unlike the highest line it moves smoothly with the spectrum, as error bars need, and harmonics do not pull it.
    """
    lines, centres = np.arange(1.0, min(spectra.shape[1], 3 * start + 8) + 1), np.full(len(spectra), start)
    for _ in range(500):
        blur = np.maximum(BLUR * centres, 1)[:, None]
        weights = spectra[:, : len(lines)] * np.exp(-0.5 * ((lines - centres[:, None]) / blur) ** 2)
        before, centres = centres, weights @ lines / weights.sum(axis=1)
        if abs(centres - before).max() < 1e-6 * start:
            break
    return centres
