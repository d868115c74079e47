"""What a surrogate takes from the runs of its network, and the noise that it makes of that."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hpc_lif.description.surrogate import HARMONIC, Surrogate
from hpc_lif.engines.noisy.engine import Noise
from hpc_lif.errors import SimulationError
from hpc_lif.measure.histogram import Histogram
from hpc_lif.measure.observables.autocorrelation import decay_time
from hpc_lif.measure.observables.fluctuations import GRID, LOG_GRID, stored_grid, stored_names
from hpc_lif.measure.oscillator import Oscillator, fit_oscillator
from hpc_lif.model.amplitude import Amplitude, conditional_amplitude, constant_amplitude, knees_for

# Of each network realization's record. Not every record has the log grid or an exponent.
MIMICKED = (
    *stored_names(GRID),
    *stored_names(LOG_GRID),
    "correlation_products",
    "correlation_squares",
    "tick",
    "mean_isi",
    "lyapunov",
    "lyapunov_error",
)


class Mimicked(NamedTuple):
    """Of one point's networks, all realizations together."""

    grid: Histogram
    has_log_axes: bool
    correlation: tuple[np.ndarray, np.ndarray, float]  # C_E's products and squares, and the tick
    mean_isi: float
    exponent: float  # the largest; NaN if there is none
    exponent_error: float


def pool(records: Sequence[Mapping[str, Any]]) -> Mimicked:
    """Given in the order of the realizations, as the last digit of a sum depends on it."""
    name = LOG_GRID if all(np.any(record.get(f"{LOG_GRID}_count", 0)) for record in records) else GRID
    grid = stored_grid(records[0], name)
    for record in records[1:]:
        grid.merge(stored_grid(record, name))
    products, squares = (
        np.sum([record[f"correlation_{part}"] for record in records], axis=0) for part in ("products", "squares")
    )
    exponent, error = np.mean([_largest_exponent(record) for record in records], axis=0).tolist()
    isi = float(np.mean([record["mean_isi"] for record in records]))
    correlation = products, squares, records[0]["tick"]
    return Mimicked(grid, name == LOG_GRID, correlation, isi, exponent, error / math.sqrt(len(records)))


def noise_for(surrogate: Surrogate, mimicked: Mimicked) -> Noise:
    amplitude, frequency = _amplitude(surrogate, mimicked), 0.0
    if surrogate.noise == HARMONIC:
        tau_d, frequency, _ = oscillator_for(mimicked)
        if surrogate.step and surrogate.step * math.hypot(1 / tau_d, frequency) > 0.5:
            raise SimulationError(f"step = {surrogate.step:g} is too long for noise of the frequency {frequency:.3g}")
    elif isinstance(surrogate.noise_time, str):
        tau_d = decay_time(*mimicked.correlation)
        if math.isnan(tau_d):
            raise SimulationError(
                "the network's C_E does not fall to 1/e: give tau_d as a number, or raise measure.lags"
            )
    else:
        tau_d = surrogate.noise_time or 0.0
    return Noise(surrogate.noise, amplitude, tau_d, str(surrogate.integrator), surrogate.step, frequency)


def oscillator_for(mimicked: Mimicked) -> Oscillator:
    if np.count_nonzero(mimicked.correlation[1]) < 3:
        raise SimulationError(
            "harmonic noise is fitted to the network's C_E, which needs fields that differ between neurons, "
            "and measure.lags of 3 or more"
        )
    return fit_oscillator(*mimicked.correlation)


def _amplitude(surrogate: Surrogate, mimicked: Mimicked) -> Amplitude:
    counts, sums = mimicked.grid.table[..., 0], mimicked.grid.table[..., 1]
    if not counts.any():
        raise SimulationError("the network's run is too short to have measured sigma_E")
    if not surrogate.unvisited:
        return constant_amplitude(sums.sum() / counts.sum())
    axes = mimicked.grid.axis_values(GRID)
    amplitude = conditional_amplitude(sums, counts, axes["grid_origin"], axes["grid_cell"], surrogate.unvisited)
    alpha = surrogate.network.parameters.alpha
    return amplitude._replace(knees=knees_for(alpha)) if mimicked.has_log_axes else amplitude


def _largest_exponent(record: Mapping[str, Any]) -> tuple[float, float]:
    """With its error, by the first method that the run has."""
    exponents, errors = (np.ravel(record.get(name, ())) for name in ("lyapunov", "lyapunov_error"))
    known = np.flatnonzero(np.isfinite(exponents))
    return (exponents[known[0]], errors[known[0]]) if len(known) else (math.nan, math.nan)
