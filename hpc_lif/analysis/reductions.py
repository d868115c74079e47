"""Grids, distributions and correlations, merged by counts. All are lazy, and labelled as `Campaign.means` is."""

import numpy as np
import pandas as pd
import xarray as xr

from hpc_lif.analysis.campaign import Campaign
from hpc_lif.analysis.summing import common_setting, histogram_axes, summed
from hpc_lif.errors import InputError
from hpc_lif.measure.axes import Axis

_BOTH_FIELDS: tuple[str, ...] = ("_e", "_p")


def grid(campaign: Campaign, population: str | None = None) -> xr.Dataset:
    """<sigma_E(E, P)> and <sigma_P(E, P)> with their `count`, at the cell centres `e` and `p`.

    A circuit has a grid for each `population`.
    """
    stem, suffixes, part = "grid", _BOTH_FIELDS, {}
    if population is not None or campaign.models == ["circuit"]:
        if population is None or population not in campaign._populations:
            raise InputError(f"population = {population!r}: should be one of the circuit's, {campaign._populations}")
        stem, part = "population_grid", {"population": population}
        suffixes = tuple(f"{field}_{population}" for field in _BOTH_FIELDS)
    campaign = _having(campaign, f"{stem}_count")
    bins = common_setting(campaign, ("grid_bins", "grid_cell", "sampling"))
    tables = [f"{stem}_{name}" for name in ("count", "sigma_e_sum", "sigma_p_sum")]
    sums = summed(campaign, tables, histogram_axes(stem, suffixes, bins), {"grid_e": "e", "grid_p": "p"}, **part)
    count = sums[f"{stem}_count"]
    means = {name: sums[f"{stem}_{name}_sum"] / _or_nan(count) for name in ("sigma_e", "sigma_p")}
    return xr.Dataset({**means, "count": count}).drop_attrs()


def distribution(campaign: Campaign, of: str) -> xr.Dataset:
    """F(ISI), F(E) or F(P), for `of` = "isi", "e" or "p": `density` and `count` at the bin centres `value`."""
    if of not in ("isi", "e", "p"):
        raise InputError(f'of = {of!r}: should be "isi", "e" or "p"')
    campaign = _having(campaign, f"{of}_count")
    axes = histogram_axes(of, ("",), common_setting(campaign, ("histogram_bins",)))
    count = summed(campaign, (f"{of}_count",), axes, {f"{of}_bin": "value"})[f"{of}_count"].rename({f"{of}_bin": "bin"})
    return xr.Dataset({"density": _density(count, "bin", "value"), "count": count}).drop_attrs()


def autocorrelation(campaign: Campaign) -> xr.Dataset:
    """C_E as `correlation`, at the lags `tau`."""
    campaign = _having(campaign, "correlation_products")
    lags = common_setting(campaign, ("lags", "sample_interval"))

    def lag_axis(runs: pd.DataFrame) -> tuple[list[list[Axis]], list[Axis]]:
        axis = Axis(runs["tick"].iloc[0], 0, lags)
        return [[axis]] * len(runs), [axis]

    sums = summed(campaign, ("correlation_products", "correlation_squares"), lag_axis, {"lag": "tau"})
    sums = sums.assign_coords(tau=sums["tau"] - sums["tau"].isel(lag=0))
    return xr.Dataset({"correlation": sums["correlation_products"] / _or_nan(sums["correlation_squares"])}).drop_attrs()


def deviations(campaign: Campaign) -> xr.Dataset:
    """In coarse cells along the attractor: the `density` of d_i / sigma_E, and the cell's `e`, `p` and `sigma_e`."""
    campaign = _having(campaign, "deviation_count")
    axes = histogram_axes("deviation", _BOTH_FIELDS, campaign.realization().sizes["deviation_e"])
    sums = summed(campaign, ("deviation_count", "deviation_sums"), axes, {})
    count = sums["deviation_count"]
    means = sums["deviation_sums"] / _or_nan(count.sum("deviation"))
    places = {str(name).lower(): means.sel(summed=name, drop=True) for name in means["summed"].values}
    return xr.Dataset({"density": _density(count, "deviation", "deviation"), "count": count, **places}).drop_attrs()


def _having(campaign: Campaign, variable: str) -> Campaign:
    if (has := campaign._stores(variable)).any():
        return campaign._part(campaign.runs[has], {})
    if "circuit" in campaign.models:
        raise InputError(
            f"this circuit has no {variable}: its fields are measured by population, and delta pulses have none"
        )
    raise InputError("these runs have no fluctuations of the fields: a surrogate with noise has one field for all")


def _density(count: xr.DataArray, dim: str, centres: str) -> xr.DataArray:
    width = count[centres].isel({dim: 1}, drop=True).variable - count[centres].isel({dim: 0}, drop=True).variable
    return count / _or_nan(count.sum(dim)) / width


def _or_nan(divisor: xr.DataArray) -> xr.DataArray:
    return divisor.where(divisor != 0, np.nan)
