"""Lazy sums of stored tables over the realizations of each point."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import dask
import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from hpc_lif.analysis.campaign import Campaign
from hpc_lif.errors import InputError
from hpc_lif.measure.axes import Axis, fit_axis, nests_in, rebin

# From a point's runs: each one's own axes, and the axes that they are summed on.
AxesOf = Callable[[pd.DataFrame], tuple[list[list[Axis]], list[Axis]]]


def histogram_axes(name: str, suffixes: Sequence[str], bins: int) -> AxesOf:
    def axes_of(runs: pd.DataFrame) -> tuple[list[list[Axis]], list[Axis]]:
        own, common = [], []
        for suffix in suffixes:
            low, high, cell = (runs[f"{name}_{part}{suffix}"].to_numpy() for part in ("low", "high", "cell"))
            cell = np.where(np.isnan(cell), np.nan_to_num(np.fmax.reduce(cell), nan=1), cell)  # of silent runs
            if not all(nests_in(width, cell.max()) for width in cell):
                raise InputError(f"the cells of {name}_count differ between the files, so they cannot be added")
            own.append([fit_axis(*row, bins) for row in zip(low.tolist(), high.tolist(), cell.tolist(), strict=True)])
            common.append(fit_axis(np.fmin.reduce(low), np.fmax.reduce(high), cell.max(), bins))
        return [list(axes) for axes in zip(*own, strict=True)], common

    return axes_of


def common_setting(campaign: Campaign, keys: Sequence[str]) -> Any:
    """The first of these [measure] keys' values. All must be the same in every file."""
    first, *others = (campaign._sources[k] for k in campaign.runs.drop_duplicates("repeat")["source"].unique())
    for source in others:
        for key in keys:
            if source.measure(key) != first.measure(key):
                raise InputError(
                    f"measure.{key} is {first.measure(key) or 'unset'} in {first.path} and "
                    f"{source.measure(key) or 'unset'} in {source.path}, so their counts cannot be added; "
                    "analyze them apart"
                )
    return first.measure(keys[0])


def summed(
    campaign: Campaign, variables: Sequence[str], axes_of: AxesOf, centres: Mapping[str, str], **part: str
) -> xr.Dataset:
    """Over the dimensions of `Campaign.means`. `centres` names the coordinate for each binned dimension.

    `part` selects from the variables, as one population does.
    """
    points, common_axes, sums = [], [], {name: [] for name in variables}  # type: ignore[var-annotated]
    blocks: dict[tuple[int, str, str], tuple[xr.DataArray, Any]] = {}
    for labels, point in campaign.split():
        runs = point._counted(variables[0])
        own, common = axes_of(runs)
        points.append(labels)
        common_axes.append(common)
        for name in variables:
            parts = []
            for source, positions in runs.groupby("source", sort=False).indices.items():
                key = source, labels["model"], name
                if key not in blocks:
                    stored = campaign._sources[source].tree[labels["model"]][name].sel(part, drop=True)
                    blocks[key] = stored, stored.data.to_delayed().ravel()
                stored, pieces = blocks[key]
                block, row = np.divmod(runs["row"].to_numpy()[positions], stored.chunks[0][0])  # type: ignore[index]
                for k in np.unique(block):
                    axes = dask.delayed([own[position] for position in positions[block == k]], traverse=False)
                    parts.append(dask.delayed(_sum_rows)(pieces[k], row[block == k], axes, common))
            sums[name].append((_tree_sum(parts), stored.isel(run=0, drop=True)))
    places, result = campaign._places(points), xr.Dataset()
    for name, found in sums.items():
        like = found[0][1]
        arrays = [da.from_delayed(total, like.shape, like.dtype) for total, _ in found]
        arrays.append(da.zeros(like.shape, dtype=like.dtype, chunks=-1))
        data = da.stack([arrays[k] for k in places.values.ravel()]).reshape(
            places.shape + like.shape, merge_chunks=False
        )
        labelled = {dim: like[dim].values for dim in like.dims if dim in like.coords}
        result[name] = xr.DataArray(data, {**places.coords, **labelled}, places.dims + like.dims, attrs=like.attrs)
    for k, (dim, name) in enumerate(centres.items()):
        values = np.array([axes[k].centres for axes in common_axes] + [np.full(result.sizes[dim], np.nan)])
        result.coords[name] = (*places.dims, dim), values[places]
    return result


def _sum_rows(block: np.ndarray, rows: np.ndarray, own: list[list[Axis]], common: list[Axis]) -> np.ndarray:
    total = np.zeros_like(block[0])
    for row, axes in zip(rows, own, strict=True):
        total += rebin(np.nan_to_num(block[row]), axes, common)
    return total


def _tree_sum(parts: list[Any]) -> Any:
    """In a fixed order, so that every scheduler gives the same digits, and with few tables in memory at once."""
    while len(parts) > 1:
        parts = [dask.delayed(sum)(parts[k : k + 4]) for k in range(0, len(parts), 4)]
    return parts[0]
