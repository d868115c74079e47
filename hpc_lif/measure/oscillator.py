"""The harmonic noise whose autocorrelation comes closest to a measured C_E."""

import itertools
from typing import NamedTuple

import numpy as np


class Oscillator(NamedTuple):
    tau_d: float  # in which the envelope falls to 1/e
    frequency: float  # angular
    misfit: float  # the share of C_E's sum of squares that is left over


def harmonic_correlation(lag: np.ndarray, tau_d: float, frequency: float) -> np.ndarray:
    return np.exp(-lag / tau_d) * (np.cos(frequency * lag) + np.sin(frequency * lag) / (frequency * tau_d))


def fit_oscillator(products: np.ndarray, squares: np.ndarray, tick: float) -> Oscillator:
    """Least squares over all lags that were measured. There must be three or more."""
    from scipy.optimize import least_squares

    measured = squares > 0
    correlation = np.divide(products, squares, out=np.zeros(len(squares)), where=measured)
    lag, span = tick * np.flatnonzero(measured), tick * len(squares)

    def residuals(logs: np.ndarray) -> np.ndarray:
        return harmonic_correlation(lag, *np.exp(logs)) - correlation[measured]

    # The sum of squares has a minimum near each harmonic, so start at the spectrum's peak, damped weakly and strongly.
    padded = 16 * len(correlation)
    peak = 2 * np.pi * np.fft.rfftfreq(padded, tick)[np.argmax(np.fft.rfft(correlation, padded).real)]
    bounds = np.log([[tick, 0.1 / span], [1e3 * span, np.pi / tick]])
    starts = np.log(list(itertools.product([span, span / 8, 10 * tick], [max(peak, 1 / span), 0.1 / tick])))
    fits = (least_squares(residuals, np.clip(start, *bounds), bounds=bounds) for start in starts)
    best = min(fits, key=lambda fit: fit.cost)
    tau_d, frequency = np.exp(best.x).tolist()
    return Oscillator(tau_d, frequency, float(2 * best.cost / (correlation @ correlation)))
