"""Each panel draws a campaign on matplotlib axes, and returns the numbers that it drew."""

from hpc_lif.analysis.panels.curves import curve, exponent_against_sigma, exponents, extrapolation, surrogate_error
from hpc_lif.analysis.panels.fluctuations import attractor, autocorrelation, deviations
from hpc_lif.analysis.panels.maps import parameter_map, regime_map
from hpc_lif.analysis.panels.orbits import distribution, orbits, raster, return_map, traces
from hpc_lif.analysis.panels.spectra import convergence, spectrum

__all__ = [
    "attractor",
    "autocorrelation",
    "convergence",
    "curve",
    "deviations",
    "distribution",
    "exponent_against_sigma",
    "exponents",
    "extrapolation",
    "orbits",
    "parameter_map",
    "raster",
    "regime_map",
    "return_map",
    "spectrum",
    "surrogate_error",
    "traces",
]
