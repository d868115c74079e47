"""The finished realizations of some result files, grouped by the parameters that were swept."""

import functools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hpc_lif.errors import InputError
from hpc_lif.inputs.values import near_miss
from hpc_lif.results.tree import open_results

# A parameter that does not apply to a run, as the surrogate's do not to a network, is missing from its row.
NETWORK_PARAMETERS = (
    *("topology", "graph", "neurons", "connectivity", "in_degree", "degree", "normalization", "a", "g", "alpha"),
)
SURROGATE_PARAMETERS = ("surrogate_neurons", "amplitude", "unvisited", "noise_time", "integrator", "step")
PARAMETERS = NETWORK_PARAMETERS + SURROGATE_PARAMETERS
Labels = dict[str, Any]


class Source:
    """One result file."""

    def __init__(self, path: Path, attributes: dict[str, Any]) -> None:
        self.path, self.attributes = path, attributes

    @functools.cached_property
    def tree(self) -> xr.DataTree:
        return open_results(self.path)


class Campaign:
    """Made by `open_campaign`.

    `runs` is a table with a row for each finished realization; `remarks` says what is missing or doubtful.
    """

    def __init__(self, runs: pd.DataFrame, sources: Sequence[Source], remarks: Sequence[str] = ()) -> None:
        self.runs, self.remarks, self._sources = runs, list(remarks), sources

    def __repr__(self) -> str:
        return f"<Campaign of {len(self.runs)} realizations of {self.models}, swept over {self.swept}>"

    @property
    def models(self) -> list[str]:
        return list(self.runs["model"].unique())

    @functools.cached_property
    def swept(self) -> list[str]:
        """The parameters that take more than one value."""
        return [name for name in PARAMETERS if name in self.runs and self.runs[name].nunique() > 1]

    def labels(self, name: str) -> list[Any]:
        """The values that a parameter takes."""
        return self.models if name == "model" else sorted(self._column(name).dropna().unique().tolist())

    def has(self, quantity: str) -> bool:
        return quantity in self.runs and bool(self.runs[quantity].notna().any())

    def select(self, **labels: Any) -> "Campaign":
        """The runs with these values, or lists of values. Runs to which a parameter does not apply stay."""
        runs = self.runs
        for name, wanted in labels.items():
            column = self._column(name).loc[runs.index]
            runs = runs[column.isin(wanted if isinstance(wanted, list | tuple) else [wanted]) | column.isna()]
            if runs.empty:
                raise InputError(f"no finished run has {labels}; {name} is one of {self.labels(name)}")
        return Campaign(runs, self._sources)

    def split(self, names: Sequence[str] | None = None) -> Iterator[tuple[Labels, "Campaign"]]:
        """A part for each combination of these parameters; by default, for each model at each point."""
        names = ["model", *self.swept] if names is None else list(names)
        if not names:
            yield {}, self
            return
        for key, runs in self.runs.groupby(names, dropna=False, sort=False):
            labels = {name: value for name, value in zip(names, key, strict=True) if not pd.isna(value)}
            yield labels, Campaign(runs, self._sources)

    def table(self, quantity: str) -> pd.DataFrame:
        """The mean over realizations, its error and their count, for each model and point that has the quantity.

        The error is the larger of two: from the scatter between realizations, and from each one's own blocks.
        """
        runs = self.runs[self._column(quantity).notna()].drop_duplicates("identity")
        own = runs.get(f"{quantity}_error", pd.Series(np.nan, runs.index))
        runs = runs[["model", *self.swept]].assign(value=runs[quantity], variance=own**2)
        groups = runs.groupby(["model", *self.swept], dropna=False, sort=False)
        count = groups["value"].count()
        error = np.sqrt(np.fmax(groups["value"].var(), groups["variance"].mean()) / count)
        return pd.DataFrame({"mean": groups["value"].mean(), "error": error, "count": count}).reset_index()

    def means(self, quantity: str) -> xr.Dataset:
        """`table` over the dimension `model` and one for each swept parameter."""
        table = self.table(quantity)
        places = self._places(table.to_dict("records"))
        blanks = {"mean": np.nan, "error": np.nan, "count": 0}
        return xr.Dataset(
            {name: places.copy(data=np.append(table[name], blank)[places]) for name, blank in blanks.items()}
        )

    def realization(self) -> xr.Dataset:
        """All that the first of the runs recorded, lazily: its trace, return map, raster, spectrum."""
        first = self.runs.iloc[0]
        return self._sources[first["source"]].tree[first["model"]].to_dataset().isel(run=first["row"])

    def _column(self, name: str) -> pd.Series:
        if name not in self.runs:
            raise InputError(f"these results have no {name!r}{near_miss(str(name), self.runs.columns)}")
        return self.runs[name]

    def _places(self, points: Sequence[Labels]) -> xr.DataArray:
        """For each combination of labels, which of the points it is, or -1. A missing label stands for all."""
        coords = {name: self.labels(name) for name in ("model", *self.swept)}
        places = np.full([len(labels) for labels in coords.values()], -1)
        for k, point in enumerate(points):
            index = [slice(None) if pd.isna(point.get(name)) else coords[name].index(point[name]) for name in coords]
            places[tuple(index)] = k
        return xr.DataArray(places, coords, list(coords))
