"""Means over the realizations of one point, for the short curves that each run stores."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hpc_lif.analysis.campaign import Campaign


def stored(point: Campaign, *variables: str, **labels: Any) -> list[xr.Dataset]:
    """These variables of the runs that count and have the first, along `run`, in memory: a Dataset for each file."""
    runs, found = point.runs[point._stores(variables[0])], []
    if "lyapunov_method" in labels:  # of repeats, the one with the most exponents
        runs = runs.sort_values(f"exponents_{labels['lyapunov_method']}", ascending=False, kind="stable")
    for (source, model), rows in runs.drop_duplicates("repeat").sort_index().groupby(["source", "model"]):
        group = point._sources[source].tree[model].to_dataset()
        group = group[[name for name in variables if name in group]].isel(run=rows["row"].to_numpy())
        if all(label in group[dim] for dim, label in labels.items()):
            found.append(group.sel(labels).reset_coords(drop=True).compute())
    return found


def mean_curve(point: Campaign, x: str, y: str, **labels: Any) -> pd.DataFrame:
    """`mean`, `error` and `count` of y at each x, which is a variable or a dimension. Errors are as in `table`."""
    tables = []
    for runs in stored(point, y, x, f"{y}_error", **labels):
        columns = xr.broadcast(runs[y], runs[x], runs.get(f"{y}_error", np.nan * runs[y]))
        tables.append(pd.DataFrame({name: c.values.ravel() for name, c in zip(("y", x, "own"), columns, strict=True)}))
    if not tables:
        return pd.DataFrame(columns=[x, "mean", "error", "count"], dtype=float)
    table = pd.concat(tables).dropna(subset=[x, "y"])
    groups = table.assign(own=table["own"] ** 2).groupby(x)
    count = groups["y"].count()
    error = np.sqrt(np.fmax(groups["y"].var(), groups["own"].mean()) / count)
    mean = groups["y"].mean().where(groups["y"].min() > -np.inf, -np.inf)
    return pd.DataFrame({"mean": mean, "error": error, "count": count}).reset_index()
