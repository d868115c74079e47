"""Means against a swept parameter."""

import pandas as pd
from matplotlib.axes import Axes

from hpc_lif.analysis import comparisons
from hpc_lif.analysis.campaign import Campaign
from hpc_lif.analysis.panels.common import finish
from hpc_lif.analysis.panels.series import draw_series, mark_failures
from hpc_lif.analysis.quantities import QUANTITIES, axis_label, parameter_label, unit
from hpc_lif.analysis.style import GUIDE
from hpc_lif.errors import InputError
from hpc_lif.measure.lyapunov.methods import METHODS


def curve(
    axes: Axes,
    campaign: Campaign,
    quantity: str,
    against: str = "neurons",
    fit: bool = False,
    populations: bool = False,
) -> pd.DataFrame:
    """A line for each model and setting, and for each branch of a chain, with its direction.

    `fit` asks for logarithmic axes if all values are positive, and adds those power laws that the data resolve.
    `populations` gives each of a circuit's its own line.
    """
    table = comparisons.by_population(campaign, quantity) if populations else campaign.table(quantity)
    factor, shown = unit(campaign, quantity)
    if shown:
        table = table.assign(mean=factor * table["mean"], error=factor * table["error"], unit=shown)
    draw_series(axes, campaign, table, against, fit=fit, logarithmic=fit)
    mark_failures(axes, campaign, against)
    if quantity.startswith("lyapunov") and axes.get_yscale() == "linear" and (table["mean"] < 3 * table["error"]).any():
        axes.axhline(0, **GUIDE)
    return finish(axes, parameter_label(campaign, against), axis_label(campaign, quantity), [table])


def surrogate_error(axes: Axes, campaign: Campaign, quantity: str, against: str = "neurons") -> pd.DataFrame:
    """How far the surrogates lie from the network."""
    table = comparisons.surrogate_errors(campaign, quantity)
    draw_series(axes, campaign, table.assign(mean=100 * table["mean"], error=100 * table["error"]), against)
    axes.axhline(0, **GUIDE)
    symbol = QUANTITIES[quantity].symbol if quantity in QUANTITIES else axis_label(campaign, quantity)
    return finish(axes, parameter_label(campaign, against), f"error in {symbol} (%)", [table])


def exponents(axes: Axes, campaign: Campaign, against: str = "neurons") -> pd.DataFrame:
    """The largest exponent by every method. Against N, both axes are logarithmic if all exponents are positive."""
    methods = [method for method in METHODS if campaign.has(f"lyapunov_{method}")]
    if not methods:
        raise InputError("these runs have no exponents; set lyapunov in the job")
    table = pd.concat([campaign.table(f"lyapunov_{method}").assign(method=method.upper()) for method in methods])
    draw_series(axes, campaign, table, against, logarithmic=campaign._behind(against) == campaign._behind("neurons"))
    if axes.get_yscale() == "linear" and (table["mean"] < 3 * table["error"]).any():
        axes.axhline(0, **GUIDE)
    return finish(axes, parameter_label(campaign, against), axis_label(campaign, "lyapunov"), [table])


def exponent_against_sigma(axes: Axes, campaign: Campaign) -> pd.DataFrame:
    """The largest exponent against the network's fluctuations, as N varies."""
    table = comparisons.beside_network(campaign, campaign.table("lyapunov"), "sigma_e")
    table = table[table["network"] > 0].rename(columns={"network": "sigma_e", "network_error": "sigma_e_error"})
    draw_series(axes, campaign, table, "sigma_e", along=campaign._behind("neurons"), fit=True, logarithmic=True)
    return finish(axes, axis_label(campaign, "sigma_e"), axis_label(campaign, "lyapunov"), [table])


def extrapolation(axes: Axes, campaign: Campaign, against: str = "neurons") -> pd.DataFrame:
    """The frozen surrogate's exponent at each size and extrapolated to N_S = N, beside the network's."""
    sizes, size = campaign.select(model=["network", "frozen"]).table("lyapunov"), campaign._behind("surrogate_neurons")
    limit = comparisons.extrapolated_exponents(campaign)
    if size is None or limit.empty:
        raise InputError("an extrapolation needs a frozen surrogate at two or more sizes")
    limit = limit.drop(columns=["network", "network_error"]).assign(**{size: "N (extrapolated)"})
    if against not in limit and against in sizes:  # a formula of the user's parameter
        along = campaign._behind(against)
        limit = limit.merge(sizes[[along, against]].drop_duplicates(), "left", along)
    table = pd.concat([sizes.astype({size: object}), limit])
    draw_series(axes, campaign, table, against)
    return finish(axes, parameter_label(campaign, against), axis_label(campaign, "lyapunov"), [table])
