"""A circuit at one point, by population."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from hpc_lif.analysis import reductions
from hpc_lif.analysis.campaign import Campaign
from hpc_lif.analysis.panels.common import finish, label_axes, scale_densities
from hpc_lif.analysis.pooling import mean_curve, stored
from hpc_lif.analysis.quantities import axis_label, unit
from hpc_lif.analysis.style import DOTS, population_colour
from hpc_lif.analysis.ticks import log_scale
from hpc_lif.analysis.wording import literal
from hpc_lif.errors import InputError

_MOST_SPIKES, _MOST_RUNS = 20_000, 16
_INTERVALS_SHOWN, _PERIODS_SHOWN = 15, 20
_TICKS_AVERAGED, _MOST_TRACE_POINTS, _SPIKES_A_BIN = 5, 400, 20
_MOST_BINS, _BINS_A_PERIOD = 40, 6


def population_raster(axes: Axes, campaign: Campaign) -> pd.DataFrame:
    """The first realization's spikes, of up to a hundred neurons of each population."""
    run = _one_circuit(campaign).realization()
    table = pd.DataFrame({"time": run["raster_time"].values, "neuron": run["raster_neuron"].values}).dropna()
    start, end = _window(run)
    table = table[table["time"] <= end].head(_MOST_SPIKES)
    sizes = run["population_neurons"].values.astype(int)
    tables, ticks, first, bottom = [], {}, 0, 0
    for (name, style), size in zip(_populations(campaign), sizes, strict=True):
        rows, height = table[table["neuron"].between(first, first + size - 1)], min(size, 100)
        place = bottom + np.round((rows["neuron"] - first) * height / size)
        look: dict[str, Any] = {**DOTS, "color": style["color"], "markersize": 2.6 if sizes.sum() > 40 else 6}
        axes.plot(rows["time"], place, **look)
        ticks[bottom + (height - 1) / 2] = literal(name)
        tables.append(rows.assign(population=name))
        first, bottom = first + size, bottom + height
    axes.set(xlim=(start, end), ylim=(-1, bottom))
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.tick_params("y", length=0)
    return finish(axes, axis_label(campaign, "time"), "neurons", tables)


def population_rates(axes: Axes, campaign: Campaign) -> pd.DataFrame:
    """Each population's rate in time, in the first realization, over the span of the raster."""
    run = _one_circuit(campaign).realization()
    (start, end), tick = _window(run), float(run["tick"])
    trace = run["population_rate_trace"].dropna("trace_tick")[: math.ceil((end - start) / tick)].compute()
    each, tables = max(_TICKS_AVERAGED, len(trace) // _MOST_TRACE_POINTS), []
    if np.isnan(float(run["main_frequency"])):  # nothing is lost by bins that hold several spikes each
        spikes_a_tick = tick * float(run["rate"]) * int(run["neurons"])
        each = max(each, min(int(_SPIKES_A_BIN / spikes_a_tick), len(trace) // 30)) if spikes_a_tick else each
    else:  # longer bins would beat against the rhythm
        each = max(min(each, int(1 / (_BINS_A_PERIOD * tick * float(run["main_frequency"])))), 1)
    for name, style in _populations(campaign):
        rates = trace.sel(population=name).values[: len(trace) // each * each].reshape(-1, each).mean(axis=1)
        time = start + (np.arange(len(rates)) + 0.5) * each * tick
        tables.append(pd.DataFrame({"time": time, "rate": rates * unit(campaign, "rate")[0], "population": name}))
        axes.plot(time, tables[-1]["rate"], linewidth=0.8, zorder=3 - len(tables) / 100, **style)
    axes.set_ylim(bottom=0)
    return finish(axes, axis_label(campaign, "time"), axis_label(campaign, "rate", "population rate"), tables)


def power_spectrum(axes: Axes, campaign: Campaign) -> pd.DataFrame:
    """The spectrum of each population's rate. Dotted: that of independent Poisson neurons at the same rate."""
    tables, (factor, _) = [], unit(campaign, "frequency")
    for name, style in _populations(_one_circuit(campaign)):
        table = mean_curve(campaign, "spectrum_frequency", "population_spectrum", population=name)
        table = table[(table["spectrum_frequency"] > 0) & (table["mean"] > 0)]
        table = table.rename(columns={"spectrum_frequency": "frequency"})
        table[["frequency", "mean", "error"]] *= factor
        if len(table):
            axes.plot(table["frequency"], table["mean"], linewidth=0.8, **style)
            rate, size = (campaign.table(f"population_{of}_{name}")["mean"].item() for of in ("rate", "neurons"))
            axes.axhline(factor * rate / size, color=style["color"], linestyle=":", linewidth=0.9)
            tables.append(table.assign(population=name))
    if tables:
        axes.set(xscale="log", yscale="log")
        log_scale(axes, "x")
        log_scale(axes, "y")
    return finish(axes, axis_label(campaign, "frequency"), axis_label(campaign, "rate", "power density"), tables)


def neuron_distribution(axes: Axes, campaign: Campaign, of: str = "rate") -> pd.DataFrame:
    """How the neurons of each population differ in their "rate" or their "cv", over the first realizations."""
    if of not in ("rate", "cv"):
        raise InputError(f'of = {of!r}: should be "rate" or "cv"')
    runs = _one_circuit(campaign).runs.drop_duplicates("repeat").head(_MOST_RUNS)
    values = np.array([_of_neurons(campaign, run, of) for run in runs.to_dict("records")])
    factor, tables, first = unit(campaign, of)[0], [], 0
    edges = _edges(values[np.isfinite(values)], 1 / runs["duration"].min() if of == "rate" else 0)
    for name, style in _populations(campaign):
        size = int(runs[f"population_neurons_{name}"].iloc[0])
        count, first = np.histogram(values[:, first : first + size], edges)[0], first + size
        if count.any():
            density = count / count.sum() / np.diff(factor * edges)
            axes.stairs(density, factor * edges, fill=True, alpha=0.15, color=style["color"])
            axes.plot(np.repeat(factor * edges, 2), [0, *np.repeat(density, 2), 0], **style)
            centres = factor * (edges[1:] + edges[:-1]) / 2
            tables.append(pd.DataFrame({"value": centres, "density": density, "count": count, "population": name}))
    axes.set_ylim(bottom=0)
    x = axis_label(campaign, "rate", "a neuron's rate") if of == "rate" else "CV of a neuron's ISIs"
    return finish(axes, x, "density", tables)


def population_intervals(axes: Axes, campaign: Campaign) -> pd.DataFrame:
    """The distribution of each population's inter-spike intervals, over all realizations."""
    files, tables = stored(_one_circuit(campaign), "population_isi_count", "log_isi_edges"), []
    edges = files[0]["log_isi_edges"].values.reshape(-1, files[0].sizes["log_isi_edge"])[0]
    for name, style in _populations(campaign):
        count = np.sum([runs["population_isi_count"].sel(population=name).sum("run").values for runs in files], axis=0)
        if len(filled := np.flatnonzero(count)):
            table = pd.DataFrame({"value": np.sqrt(edges[1:] * edges[:-1]), "count": count, "population": name})
            table = table.assign(density=count / count.sum() / np.diff(edges))[max(filled[0] - 1, 0) : filled[-1] + 2]
            axes.plot(table["value"], table["density"], drawstyle="steps-mid", **style)
            tables.append(table)
    scale_densities(axes, tables)
    if tables and (values := pd.concat(tables)["value"]).max() > 20 * values.min():
        log_scale(axes, "x")
    return finish(axes, axis_label(campaign, "isi"), "density", tables)


def population_grid(axes: Axes, campaign: Campaign, population: str) -> xr.Dataset | pd.DataFrame:
    """sigma_E at each state of a population's mean fields; against E alone if its pulses have no P."""
    grid = reductions.grid(_one_circuit(campaign), population).squeeze().compute()
    visited = {name: np.flatnonzero(grid["count"].sum(other)) for name, other in (("e", "grid_p"), ("p", "grid_e"))}
    # In words, since E is also the usual name of a population.
    label, mean = "spread of the currents", f"mean current into {literal(population)}"
    if len(visited["p"]) <= 1:
        line = grid.isel(grid_p=visited["p"][0] if len(visited["p"]) else 0)
        table = pd.DataFrame({name: line[name].values for name in ("e", "sigma_e", "count")}).dropna()
        colour = population_colour(campaign._populations.index(population))
        axes.plot(table["e"], table["sigma_e"], "o", color=colour, markersize=2.5)
        return finish(axes, mean, label, [table])
    shown = grid.isel({f"grid_{name}": slice(max(at[0] - 1, 0), at[-1] + 2) for name, at in visited.items()})
    mesh = axes.pcolormesh(shown["e"], shown["p"], shown["sigma_e"].T, cmap="viridis", rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label=label)
    label_axes(axes, mean, axis_label(campaign, "p"))
    return grid


def _one_circuit(campaign: Campaign) -> Campaign:
    if campaign.models != ["circuit"] or campaign.swept:
        raise InputError(f"this panel shows a circuit at one point; select it from {campaign}")
    return campaign


def _populations(campaign: Campaign) -> Iterator[tuple[str, dict[str, Any]]]:
    for k, name in enumerate(campaign._populations):
        yield name, {"color": population_colour(k), "label": literal(name)}


def _window(run: xr.Dataset) -> tuple[float, float]:
    """A span in which single spikes and cycles can be told apart."""
    start, spike_times = float(run["transient_time"]), run["raster_time"].values
    spans = [float(run["duration"]), _INTERVALS_SHOWN * float(run["mean_isi"])]
    spans += [max(_PERIODS_SHOWN / float(run["main_frequency"]), 3 * float(run["mean_isi"]))]
    spans += [run.sizes["trace_tick"] * float(run["tick"]), spike_times[-1] - start]  # NaN unless the record is full
    return start, start + np.nanmin(spans)


def _of_neurons(campaign: Campaign, run: dict[Any, Any], of: str) -> np.ndarray:
    return campaign._sources[run["source"]].realization("circuit", run["row"])[f"neuron_{of}"].values


def _edges(values: np.ndarray, quantum: float) -> np.ndarray:
    """A rate is a whole number of spikes over the duration, so each bin must hold equally many of those numbers."""
    low, high = (values.min(), values.max()) if len(values) else (0.0, 1.0)
    width = (high - low) / np.clip(1.5 * math.sqrt(len(values)), 1, _MOST_BINS)
    width = quantum * max(math.ceil(width / quantum), 1) if quantum else max(width, 1e-3)
    return low - quantum / 2 + width * np.arange(int((high - low + quantum / 2) / width) + 2)
