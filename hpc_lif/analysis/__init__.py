"""Reductions, fits and figures over one or many result files. docs/analysis.md describes them."""

from hpc_lif.analysis import panels
from hpc_lif.analysis.campaign import Campaign
from hpc_lif.analysis.comparisons import by_population, extrapolated_exponents, regimes, scalings, surrogate_errors
from hpc_lif.analysis.fits import PowerLaw, power_law
from hpc_lif.analysis.loading import open_campaign
from hpc_lif.analysis.reductions import autocorrelation, deviations, distribution, grid
from hpc_lif.analysis.report import write_report
from hpc_lif.analysis.scheduler import connect
from hpc_lif.analysis.sheet import Sheet

__all__ = [
    "Campaign",
    "PowerLaw",
    "Sheet",
    "autocorrelation",
    "by_population",
    "connect",
    "deviations",
    "distribution",
    "extrapolated_exponents",
    "grid",
    "open_campaign",
    "panels",
    "power_law",
    "regimes",
    "scalings",
    "surrogate_errors",
    "write_report",
]
