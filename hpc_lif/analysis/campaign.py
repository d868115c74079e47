"""The finished realizations of some result files, grouped by the parameters that were swept."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hpc_lif.analysis.source import Source
from hpc_lif.analysis.sweep import Sweep, is_function
from hpc_lif.errors import InputError
from hpc_lif.inputs.values import near_miss

Labels = dict[str, Any]

_HEADINGS = {"isi": "mean_isi", "cv": "isi_cv", "t_e": "period", "lambda": "lyapunov", "n": "neurons"}  # of `summary`


class Campaign:
    """Made by `open_campaign`.

    `runs` is a table with a row for each finished realization; `remarks` says what is missing or doubtful.
    A parameter that does not apply to a run, as the surrogate's do not to a network, is missing from its row.
    """

    def __init__(
        self,
        runs: pd.DataFrame,
        sources: Sequence[Source],
        sweep: Sweep,
        missing: pd.DataFrame,
        remarks: Sequence[str] = (),
    ) -> None:
        self.runs, self.remarks = runs, list(remarks)
        self._sources, self._sweep = sources, sweep
        self._missing = missing  # the failed and pending runs of the whole campaign
        self._chosen: dict[str, list[Any]] = {}  # what made this part of it

    def __repr__(self) -> str:
        return f"<Campaign of {len(self.runs)} realizations of {self.models}, swept over {self.swept}>"

    @property
    def models(self) -> list[str]:
        return list(self.runs["model"].unique())

    @functools.cached_property
    def swept(self) -> list[str]:
        """The parameters that take more than one value, and do not follow from others by a formula."""
        return [name for name in self._sweep.parameters if self.runs[name].nunique() > 1]

    def labels(self, name: str) -> list[Any]:
        """The values that a parameter takes."""
        return self.models if name == "model" else sorted(self._column(name).dropna().unique().tolist())

    def has(self, quantity: str) -> bool:
        return quantity in self.runs and bool(self.runs[quantity].notna().any())

    def select(self, **labels: Any) -> "Campaign":
        """The runs with these values, or lists of values. Runs to which a parameter does not apply stay."""
        runs, chosen = self.runs, {}
        for name, wanted in labels.items():
            column = self._column(name).loc[runs.index]
            chosen[name] = list(wanted) if isinstance(wanted, list | tuple) else [wanted]
            runs = runs[column.isin(chosen[name]) | column.isna()]
            if runs.empty:
                raise InputError(f"no finished run has {labels}; {name} is one of {self.labels(name)}")
        return self._part(runs, chosen)

    def split(self, names: Sequence[str] | None = None) -> Iterator[tuple[Labels, "Campaign"]]:
        """A part for each combination of these parameters; by default, for each model at each point."""
        names = ["model", *self.swept] if names is None else list(names)
        if not names:
            yield {}, self
            return
        for key, runs in self.runs.groupby([self._column(name) for name in names], dropna=False, sort=False):
            labels = {name: value for name, value in zip(names, key, strict=True) if not pd.isna(value)}
            yield labels, self._part(runs, {name: [value] for name, value in labels.items()})

    def table(self, quantity: str) -> pd.DataFrame:
        """The mean over realizations, its error and their count, for each model and point that has the quantity.

        The error is the larger of two: from the scatter between realizations, and from each one's own blocks.
        """
        self._column(quantity)
        runs = self._counted(quantity)
        runs = runs[runs[quantity].notna()]
        own = runs.get(f"{quantity}_error", pd.Series(np.nan, runs.index))
        runs = runs[self._keys].assign(value=runs[quantity], variance=own**2)
        groups = runs.groupby(self._keys, dropna=False, sort=False)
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

    def realization(self, having: str | None = None) -> xr.Dataset:
        """All that the first of the runs recorded, lazily: its trace, return map, raster, spectrum, neurons.

        With `having`, it is the first run that stored this variable. Of repeats with exponents, it has the most.
        """
        runs = self.runs if having is None else self.runs[self._stores(having)]
        if runs.empty:
            raise InputError(f"no run here has recorded {having}")
        repeats = runs[runs["repeat"] == runs["repeat"].iloc[0]]
        counts = repeats.filter(regex="^exponents_").fillna(0).to_numpy().max(axis=1, initial=0)
        first = repeats.iloc[int(np.argmax(counts)) if having == "lyapunov" else 0]
        return self._sources[first["source"]].realization(first["model"], first["row"])

    @functools.cached_property
    def _keys(self) -> list[str]:
        """The columns that name a point in a table."""
        point = ["model", *self.swept]
        varying = (name for name in self._sweep.dependent if self.runs[name].nunique() > 1)
        return [*point, *(name for name in varying if is_function(self.runs, name, point))]

    @property
    def _of_network(self) -> list[str]:
        """The swept parameters that are not a surrogate's own."""
        return [name for name in self.swept if name not in self._sweep.of_surrogates]

    @functools.cached_property
    def _populations(self) -> list[str]:
        """Of the circuits, in their order."""
        sizes = self.runs.filter(regex="^population_neurons_").dropna(axis=1, how="all")
        return [name.removeprefix("population_neurons_") for name in sizes]

    def _behind(self, name: str) -> str | None:
        """The dimension along which a column varies: itself, or the user's parameter that it is a formula of."""
        if name in self.swept:
            return name
        if name not in self.runs or self.runs[name].nunique() < 2:
            return None
        causes = [dim for dim in self.swept if not is_function(self.runs, name, [n for n in self.swept if n != dim])]
        causes = causes or [dim for dim in self.swept if is_function(self.runs, name, [dim])]
        return max(causes, key=lambda dim: self.runs[dim].nunique(), default=None)

    def _counted(self, variable: str) -> pd.DataFrame:
        """Each realization once, by the best of its repeats that set out to measure this.

        If that run found no value, as for the period once an oscillation has died out, a worse run does not supply one.
        """
        if self.runs["repeat"].is_unique:
            return self.runs
        if variable.startswith("lyapunov") or any(variable in source.by_method for source in self._sources):
            return self.runs[self.runs[variable].notna()].drop_duplicates("repeat")
        has_tried = self._stores(variable)
        return (self.runs[has_tried] if has_tried.any() else self.runs).drop_duplicates("repeat")

    def _stores(self, variable: str) -> np.ndarray:
        pairs = zip(self.runs["source"].tolist(), self.runs["model"].tolist(), strict=True)
        return np.array([variable in self._sources[source].variables[model] for source, model in pairs], bool)

    def _unfinished(self, *along: str | None) -> pd.DataFrame:
        """The failed and pending runs that lie on this part's lines or map, along these dimensions."""
        rows = self._missing
        wanted = {name: self.labels(name) for name in ("model", *self._sweep.parameters) if name not in along}
        for name, values in (self._chosen | wanted).items():
            if name in rows:
                rows = rows[rows[name].isin(values) | rows[name].isna()]
        return rows

    def _part(self, runs: pd.DataFrame, chosen: dict[str, list[Any]]) -> "Campaign":
        part = Campaign(runs, self._sources, self._sweep, self._missing)
        part._chosen = self._chosen | chosen
        return part

    def _column(self, name: str) -> pd.Series:
        if name not in self.runs:
            meant = _HEADINGS.get(str(name).lower(), str(name))
            raise InputError(f"these results have no {name!r}{near_miss(meant, self.runs.columns)}")
        return self.runs[name]

    def _places(self, points: Sequence[Labels]) -> xr.DataArray:
        """For each combination of labels, which of the points it is, or -1. A missing label stands for all."""
        coords = {name: self.labels(name) for name in ("model", *self.swept)}
        places = np.full([len(labels) for labels in coords.values()], -1)
        for k, point in enumerate(points):
            index = [slice(None) if pd.isna(point.get(name)) else coords[name].index(point[name]) for name in coords]
            places[tuple(index)] = k
        return xr.DataArray(places, coords, list(coords))
