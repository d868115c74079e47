"""Grids, distributions and correlations, merged by counts. All are lazy, and labelled as `Campaign.means` is."""

import numpy as np
import pandas as pd
import xarray as xr

from hpc_lif.analysis.campaign import Campaign
from hpc_lif.analysis.summing import common_setting, histogram_axes, summed
from hpc_lif.errors import InputError
from hpc_lif.measure.axes import Axis

_BOTH_FIELDS = ("_e", "_p")


def grid(campaign: Campaign) -> xr.Dataset:
    """<sigma_E(E, P)> and <sigma_P(E, P)> with their `count`, at the cell centres `e` and `p`."""
    campaign = _with_single_fields(campaign)
    axes = histogram_axes("grid", _BOTH_FIELDS, common_setting(campaign, ("grid_bins", "grid_cell", "sampling")))
    sums = summed(
        campaign, ("grid_count", "grid_sigma_e_sum", "grid_sigma_p_sum"), axes, {"grid_e": "e", "grid_p": "p"}
    )
    count = sums["grid_count"]
    means = {name: sums[f"grid_{name}_sum"] / _or_nan(count) for name in ("sigma_e", "sigma_p")}
    return xr.Dataset({**means, "count": count}).drop_attrs()


def distribution(campaign: Campaign, of: str) -> xr.Dataset:
    """F(ISI), F(E) or F(P), for `of` = "isi", "e" or "p": `density` and `count` at the bin centres `value`."""
    if of not in ("isi", "e", "p"):
        raise InputError(f'of = {of!r}: should be "isi", "e" or "p"')
    axes = histogram_axes(of, ("",), common_setting(campaign, ("histogram_bins",)))
    count = summed(campaign, (f"{of}_count",), axes, {f"{of}_bin": "value"})[f"{of}_count"].rename({f"{of}_bin": "bin"})
    return xr.Dataset({"density": _density(count, "bin", "value"), "count": count}).drop_attrs()


def autocorrelation(campaign: Campaign) -> xr.Dataset:
    """C_E as `correlation`, at the lags `tau`."""
    campaign = _with_single_fields(campaign)
    lags = common_setting(campaign, ("lags", "sample_interval"))

    def lag_axis(runs: pd.DataFrame) -> tuple[list[list[Axis]], list[Axis]]:
        axis = Axis(runs["tick"].iloc[0], 0, lags)
        return [[axis]] * len(runs), [axis]

    sums = summed(campaign, ("correlation_products", "correlation_squares"), lag_axis, {"lag": "tau"})
    sums = sums.assign_coords(tau=sums["tau"] - sums["tau"].isel(lag=0))
    return xr.Dataset({"correlation": sums["correlation_products"] / _or_nan(sums["correlation_squares"])}).drop_attrs()


def deviations(campaign: Campaign) -> xr.Dataset:
    """In coarse cells along the attractor: the `density` of d_i / sigma_E, and the cell's `e`, `p` and `sigma_e`."""
    campaign = _with_single_fields(campaign)
    axes = histogram_axes("deviation", _BOTH_FIELDS, campaign.realization().sizes["deviation_e"])
    sums = summed(campaign, ("deviation_count", "deviation_sums"), axes, {})
    count = sums["deviation_count"]
    means = sums["deviation_sums"] / _or_nan(count.sum("deviation"))
    places = {str(name).lower(): means.sel(summed=name, drop=True) for name in means["summed"].values}
    return xr.Dataset({"density": _density(count, "deviation", "deviation"), "count": count, **places}).drop_attrs()


def _with_single_fields(campaign: Campaign) -> Campaign:
    if not campaign.has("grid_cell_e"):
        raise InputError("these runs have no fluctuations of the fields: a surrogate with noise has one field for all")
    return campaign.select(model=list(campaign.runs.dropna(subset="grid_cell_e")["model"].unique()))


def _density(count: xr.DataArray, dim: str, centres: str) -> xr.DataArray:
    width = count[centres].isel({dim: 1}, drop=True).variable - count[centres].isel({dim: 0}, drop=True).variable
    return count / _or_nan(count.sum(dim)) / width


def _or_nan(divisor: xr.DataArray) -> xr.DataArray:
    return divisor.where(divisor != 0, np.nan)
