"""The fluctuations of the fields in a diluted network."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from scipy.stats import norm

from hpc_lif.analysis import reductions
from hpc_lif.analysis.campaign import Campaign
from hpc_lif.analysis.panels.common import finish, label_axes, note
from hpc_lif.analysis.quantities import axis_label
from hpc_lif.analysis.style import ACCENTS, GUIDE, styled_series
from hpc_lif.errors import InputError

_MARKERS = "os^"


def attractor(axes: Axes, campaign: Campaign) -> xr.Dataset:
    """One network's conditional grid, with some of its orbit, and the three places that `deviations` shows."""
    campaign = _one_network(campaign)
    grid = reductions.grid(campaign).squeeze().compute()
    mesh = axes.pcolormesh(grid["e"], grid["p"], grid["sigma_e"].T, cmap="viridis", rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label=r"$\langle \sigma_E(\bar E, \bar P) \rangle$")
    axes.plot(*campaign.realization()["trace"].values[:1200].T, ".", color="black", markersize=0.6, rasterized=True)
    for place, marker, colour in zip(_three_places(campaign), _MARKERS, ACCENTS, strict=False):
        axes.plot(place["e"], place["p"], marker, color=colour, markersize=7, markeredgecolor="white", clip_on=False)
    for name, other, limit in (("e", "grid_p", axes.set_xlim), ("p", "grid_e", axes.set_ylim)):
        visited, cell = grid[name].values[grid["count"].sum(other) > 0], np.diff(grid[name])[0]
        if len(visited):
            limit(visited[0] - 2 * cell, visited[-1] + 2 * cell)
    label_axes(axes, axis_label(campaign, "e"), axis_label(campaign, "p"))
    return grid


def deviations(axes: Axes, campaign: Campaign) -> pd.DataFrame:
    """F(d_i) at three places on one network's attractor, against Gaussians of the sigma_E there."""
    tables = []
    for place, marker, colour in zip(_three_places(_one_network(campaign)), _MARKERS, ACCENTS, strict=False):
        e, p, sigma = float(place["e"]), float(place["p"]), float(place["sigma_e"])
        d = place["deviation"].values * sigma
        table = pd.DataFrame({"d": d, "density": place["density"].values / sigma, "gaussian": norm.pdf(d, scale=sigma)})
        seen = table[table["density"] > 0]
        axes.semilogy(
            seen["d"],
            seen["density"],
            marker,
            color=colour,
            markersize=3,
            label=rf"$\bar E$ = {e:.2g}, $\bar P$ = {p:.2g}",
        )
        axes.semilogy(seen["d"], seen["gaussian"], color=colour)
        tables.append(table.assign(e=e, p=p, sigma_e=sigma))
    if tables:
        top = max(table["gaussian"].max() for table in tables)
        least = min(table.loc[table["density"] > 0, "density"].min() for table in tables)
        axes.set_ylim(max(1e-4 * top, least / 2), 3 * top)
    return finish(axes, "$d_i$", "$F(d_i)$", tables)


def autocorrelation(axes: Axes, campaign: Campaign) -> pd.DataFrame:
    """C_E for each network."""
    tables = []
    for labels, part, style in styled_series(campaign):
        if (part.runs.filter(regex=r"^(sigma_e|population_sigma_e_.*)$") > 0).any(axis=None):
            found = reductions.autocorrelation(part).squeeze().compute()
            table = pd.DataFrame({"tau": found["tau"], "correlation": found["correlation"]}).dropna()
            axes.plot(table["tau"], table["correlation"], **style)
            tables.append(table.assign(**labels))
    least = min((table["correlation"].min() for table in tables), default=0)
    axes.set_ylim(np.fmin(least, 0) - 0.05, 1.05)
    if least > np.exp(-1):
        note(axes, "still correlated at the longest lag:\nraise measure.sample_interval or lags", 0.2)
    axes.axhline(0, **GUIDE)
    axes.axhline(np.exp(-1), linestyle=":", **GUIDE)
    axes.annotate("$1/e$", (1, np.exp(-1)), xycoords=("axes fraction", "data"), ha="right", va="top", color="0.45")
    return finish(axes, axis_label(campaign, "time", r"lag $\tau$"), r"$C_E(\tau)$", tables)


def _one_network(campaign: Campaign) -> Campaign:
    campaign = campaign.select(model="network" if "network" in campaign.models else "frozen")
    if campaign.swept:
        raise InputError(f"this panel shows one network: select one value of {' and '.join(campaign.swept)}")
    return campaign


def _three_places(campaign: Campaign) -> list[xr.Dataset]:
    """Among the well-visited cells, those where sigma_E is least, middling and greatest."""
    cells = reductions.deviations(campaign).squeeze().compute().stack(cell=("deviation_e", "deviation_p"))
    counts = cells["count"].sum("deviation").values
    visited = np.flatnonzero(counts > 0.01 * counts.sum())
    sigma = cells["sigma_e"].values[visited]
    if not len(visited):
        return []
    targets = np.linspace(sigma.min(), sigma.max(), 3)
    return [cells.isel(cell=k) for k in dict.fromkeys(visited[np.argmin(abs(sigma - target))] for target in targets)]
