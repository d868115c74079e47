"""The studies of the log grid and of harmonic noise, as Markdown, from the files that `make studies` leaves.

Usage: python noises.py FOLDER
"""

import sys
from pathlib import Path

import pandas as pd
from tables import percents, show, values

from hpc_lif.analysis import open_campaign, surrogate_errors

folder = Path(sys.argv[1])

grids = {}
for path in folder.glob("grid-*-*.h5"):
    words = path.stem.split("-")
    grids[words[1] != "time", int(words[2]), words[1]] = open_campaign(path)
for quantity, name, decimals in (("mean_isi", "ISI", 2), ("lyapunov", "exponent", 1)):
    rows = []
    for (_, bins, sampling), runs in sorted(grids.items()):
        names = [f"{row.model}, N = {row.neurons}" for row in surrogate_errors(runs, quantity).itertuples()]
        errors = dict(zip(names, percents(runs, quantity, decimals), strict=True))
        rows.append({"sampling": sampling, "grid_bins": bins, **errors})
    show(f"The log grid: errors of the {name} in percent", pd.DataFrame(rows))

harmonic = open_campaign(folder / "harmonic.h5")
columns = {"ISI": ("mean_isi", 5), "CV": ("isi_cv", 5), "exponent": ("lyapunov", 4)}
rows = harmonic.table("mean_isi")[["alpha", "neurons", "model"]]
rows = rows.assign(**{name: values(harmonic, *how) for name, how in columns.items()})
show("Four surrogates", rows.sort_values(["alpha", "neurons"], kind="stable"))
fits = harmonic.select(model="harmonic").runs.groupby(["alpha", "neurons"])
show("The fits to C_E", fits[["tau_d", "noise_frequency", "noise_misfit"]].first().round(3).reset_index())
