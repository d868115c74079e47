"""Brunel's four regimes: spikes of 100 excitatory neurons, and the rate of all of them.

Usage: python brunel.py STEM REGULAR.h5 FAST.h5 ASYNCHRONOUS.h5 SLOW.h5
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import hpc_lif

SHOWN = (50, 100, 200, 500)  # ms
TICKS_IN_A_BIN = (1, 2, 5, 10)

stem, *files = sys.argv[1:]
figure = plt.figure(figsize=(9, 6), layout="constrained")
parts = figure.subfigures(2, 2, squeeze=False).flat
for part, file, shown, ticks in zip(parts, files, SHOWN, TICKS_IN_A_BIN, strict=False):
    results = hpc_lif.open_results(file)
    run = results["circuit"].to_dataset().isel(run=0)
    spikes, rate = part.subplots(2, sharex=True, height_ratios=(2, 1))
    times, neurons = (run["raster_time"] - run["transient_time"]).values, run["raster_neuron"].values
    is_excitatory = (neurons >= 0) & (neurons < int(run["E.neurons"]))
    rows = np.unique(neurons[is_excitatory], return_inverse=True)[1]
    spikes.plot(times[is_excitatory], rows, "k|", markersize=1.5, markeredgewidth=0.7)
    regime = results.attrs["title"].rpartition(": ")[2]
    spikes.set_title(f"g = {float(run['parameter_g']):g}, eta = {float(run['parameter_eta']):g}: {regime}", size=9)
    spikes.set(ylabel="neuron", xlim=(0, shown))
    trace = run["population_rate_trace"].sel(population="E").coarsen(trace_tick=ticks, boundary="trim").mean().values
    edges = np.arange(len(trace) + 1) * ticks * float(run["tick"])
    rate.stairs(1000 * trace[edges[:-1] < shown], edges[: np.sum(edges[:-1] < shown) + 1], fill=True)
    rate.set(xlabel="time after the transient (ms)", ylabel="rate (Hz)")
figure.savefig(f"{stem}.png", dpi=100)
