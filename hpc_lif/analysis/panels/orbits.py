"""A network and its surrogates at one point: distributions, traces and spikes."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.signal import find_peaks

from hpc_lif.analysis import reductions
from hpc_lif.analysis.campaign import Campaign
from hpc_lif.analysis.panels.common import finish, scale_densities
from hpc_lif.analysis.panels.populations import population_raster
from hpc_lif.analysis.quantities import axis_label, quantity
from hpc_lif.analysis.style import DOTS, styled_series
from hpc_lif.errors import InputError

_RASTER_SPIKES = 20_000


def distribution(axes: Axes, campaign: Campaign, of: str) -> pd.DataFrame:
    """F(ISI), F(E) or F(P), for `of` = "isi", "e" or "p"."""
    tables = []
    for labels, part, style in styled_series(campaign):
        found = reductions.distribution(part, of).squeeze().compute()
        if len(filled := np.flatnonzero(found["count"])):
            table = pd.DataFrame({name: found[name] for name in ("value", "density", "count")})
            table = table.iloc[max(filled[0] - 1, 0) : filled[-1] + 2]
            axes.plot(table["value"], table["density"], drawstyle="steps-mid", **style)
            tables.append(table.assign(**labels))
    scale_densities(axes, tables)
    return finish(axes, axis_label(campaign, of), f"$F$({quantity(campaign, of).symbol})", tables)


def orbits(axes: Axes, campaign: Campaign) -> pd.DataFrame:
    """The macroscopic attractors."""
    tables = _scatter(axes, campaign, "trace", ["e", "p"])
    return finish(axes, axis_label(campaign, "e"), axis_label(campaign, "p"), tables, markerscale=4)


def return_map(axes: Axes, campaign: Campaign) -> pd.DataFrame:
    tables = _scatter(axes, campaign, "return_map", ["isi", "next_isi"])
    x, y = (axis_label(campaign, "isi", rf"$\mathrm{{ISI}}_{{{index}}}$") for index in ("n", "n+1"))
    return finish(axes, x, y, tables, markerscale=4)


def traces(axes: Axes, campaign: Campaign, duration: float = 12.0) -> pd.DataFrame:
    """The mean field in time, each shifted so that its first main maximum is at zero."""
    tables = []
    for labels, part, style in styled_series(campaign):
        run = part.realization("trace")
        e = run["trace"].dropna("trace_tick").values[:, 0]
        if len(e):
            peaks = find_peaks(e, prominence=0.5 * np.ptp(e))[0]
            time = (np.arange(len(e)) - (peaks[0] if len(peaks) else 0)) * float(run["tick"])
            shown = duration if len(peaks) else np.inf  # a slow change needs the whole trace
            table = pd.DataFrame({"time": time, "e": e})[(time > -0.03 * duration) & (time < shown)]
            axes.plot(table["time"], table["e"], **style)
            tables.append(table.assign(**labels))
    x, y = axis_label(campaign, "time"), axis_label(campaign, "e")
    return finish(axes, x, y, tables, ncols=3 if len(tables) <= 3 else 2, handlelength=1.2)


def raster(axes: Axes, campaign: Campaign) -> pd.DataFrame:
    """The first realization's recorded spikes, for up to 15 ISIs. A circuit's are coloured by population."""
    if campaign.models == ["circuit"]:
        return population_raster(axes, campaign._part(campaign.runs.head(1), {}))
    if not campaign._stores("spike_time").any():
        raise InputError("these runs recorded no spikes; set measure.record_spikes")
    run = campaign.realization("spike_time").isel(spike=slice(_RASTER_SPIKES))
    table = pd.DataFrame({"time": run["spike_time"].values, "neuron": run["spike_neuron"].values}).dropna()
    table = table.head(15 * table["neuron"].nunique())
    axes.plot(table["time"], table["neuron"], color="black", **{**DOTS, "markersize": 2 if len(table) > 500 else 5})
    return finish(axes, axis_label(campaign, "time"), "neuron", [table])


def _scatter(axes: Axes, campaign: Campaign, variable: str, names: list[str]) -> list[pd.DataFrame]:
    tables = []
    for labels, part, style in styled_series(campaign):
        table = pd.DataFrame(part.realization(variable)[variable].values[:5000], columns=names).dropna()
        on_top = {"zorder": 3 if labels["model"] == "network" else 2, "markerfacecolor": style["color"]}
        axes.plot(*table.to_numpy().T, **{**style, **DOTS, **on_top})
        tables.append(table.assign(**labels))
    return tables
