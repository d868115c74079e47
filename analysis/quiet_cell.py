"""How the surrogates' ISI depends on where the grid's cells begin, as Markdown.

The whole quiet phase lies in the cell nearest to E = P = 0, so half a cell matters. The network is measured on cells
of half the paper's size. Fours of them are then joined into the paper's cells, in each of three ways.

Usage: python quiet_cell.py [DURATION [N ...]]
"""

import itertools
import math
import sys

import numpy as np
import pandas as pd
import xarray as xr
from tables import show

import hpc_lif

HALF_CELLS = {"grid_cell": [0.03, 0.4], "grid_bins": 200}
# By how many half cells the edges lie below 0: when the network fills the grid, and when the surrogate reads it.
WAYS = {"from zero": (0, 0), "centred on zero": (1, 1), "filled from zero, read centred": (0, 1)}


def joined(run: xr.Dataset, filling: int, reading: int) -> xr.Dataset:
    """The run, with each half cell holding the sums of the whole cell that the surrogate would read there."""
    assert run["grid_cell"].values.tolist() == HALF_CELLS["grid_cell"], "the fields have outgrown the grid"
    halves = np.arange(run.sizes["grid_e"])
    joins = np.equal.outer((halves + reading) // 2, (halves + filling) // 2).astype(float)
    names = ("grid_count", "grid_sigma_e_sum")
    return run.assign({name: (run[name].dims, joins @ run[name].values @ joins.T) for name in names})


def error_in_percent(surrogate: xr.Dataset, network: xr.Dataset) -> str:
    isi = network["mean_isi"].item()
    error = math.hypot(surrogate["mean_isi_error"], network["mean_isi_error"])
    return f"{100 * (surrogate['mean_isi'].item() / isi - 1):+.2f} ± {100 * error / isi:.2f}"


duration, *sizes = [float(each) for each in sys.argv[1:]] or [1.5e4]
rows = []
for sampling, neurons in itertools.product(("time", "spikes"), map(int, sizes or (500, 2000, 5000))):
    network = hpc_lif.Network.random(neurons)
    run = hpc_lif.simulate(network, spikes=300 * duration, measure=HALF_CELLS | {"sampling": sampling})
    for noise in ("white", "ou"):
        rows.append({"sampling": sampling, "N": neurons, "noise": noise})
        for way, shifts in WAYS.items():
            surrogate = hpc_lif.Surrogate(network, joined(run, *shifts), noise=noise)
            rows[-1][way] = error_in_percent(hpc_lif.simulate(surrogate, duration=duration), run)
show("Where the cells begin: errors of the ISI in percent", pd.DataFrame(rows))
