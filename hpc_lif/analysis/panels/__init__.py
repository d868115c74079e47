"""Each panel draws a campaign on matplotlib axes, and returns the numbers that it drew."""

from hpc_lif.analysis.panels.curves import curve, exponent_against_sigma, exponents, extrapolation, surrogate_error
from hpc_lif.analysis.panels.fluctuations import attractor, autocorrelation, deviations
from hpc_lif.analysis.panels.maps import parameter_map, regime_map
from hpc_lif.analysis.panels.orbits import distribution, orbits, raster, return_map, traces
from hpc_lif.analysis.panels.perturbations import angles, finite_size_exponents, participation, removed_spike, shares
from hpc_lif.analysis.panels.populations import (
    neuron_distribution,
    population_grid,
    population_intervals,
    population_rates,
    power_spectrum,
)
from hpc_lif.analysis.panels.spectra import convergence, per_neuron, scaled_spectra, spectrum

__all__ = [
    "angles",
    "attractor",
    "autocorrelation",
    "convergence",
    "curve",
    "deviations",
    "distribution",
    "exponent_against_sigma",
    "exponents",
    "extrapolation",
    "finite_size_exponents",
    "neuron_distribution",
    "orbits",
    "parameter_map",
    "participation",
    "per_neuron",
    "population_grid",
    "population_intervals",
    "population_rates",
    "power_spectrum",
    "raster",
    "regime_map",
    "removed_spike",
    "return_map",
    "scaled_spectra",
    "shares",
    "spectrum",
    "surrogate_error",
    "traces",
]
