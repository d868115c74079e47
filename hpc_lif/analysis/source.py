"""One result file of a campaign."""

import functools
from pathlib import Path

import numpy as np
import xarray as xr

from hpc_lif.results.layout import BOOKKEEPING
from hpc_lif.results.repeats import MEASURE_KEYS
from hpc_lif.results.scalars import read_scalars
from hpc_lif.results.tree import tree_of


class Source:
    def __init__(self, path: Path) -> None:
        self.path = path  # as the user gave it, for messages
        self._edition, self.attributes, self.table, self.parameters, self.variables, self.by_method = read_scalars(path)

    @functools.cached_property
    def tree(self) -> xr.DataTree:
        return tree_of(self._edition)

    def measure(self, key: str) -> object:
        """A key of the job's [measure]."""
        return self.attributes["job"]["measure"].get(key, MEASURE_KEYS.get(key))

    def realization(self, model: str, row: int) -> xr.Dataset:
        """One row, with its own neurons along `neuron`, and with only as many spikes as it recorded."""
        group = self.tree[model].to_dataset()
        run = group.isel(run=row)
        if "run_neuron" in run.dims:
            start, count = int(run["neuron_start"]), int(run["neuron_count"])
            run = run.isel(run_neuron=slice(start, start + count))
            run = _with_neurons(run, count)
        if "spike" in run.dims:
            run = run.isel(spike=slice(int(run["spike_time"].count())))
        return run.drop_vars([name for name in BOOKKEEPING if name != "identity"], errors="ignore")


def _with_neurons(run: xr.Dataset, count: int) -> xr.Dataset:
    """Labelled by the graph's names, if it has any and this run is on that graph."""
    names = run.get("neuron_name")
    if names is not None:
        run = run.drop_dims(names.dims)
    run = run.drop_vars("run_neuron", errors="ignore").rename_dims(run_neuron="neuron")
    is_named = names is not None and names.size == count and run.get("topology", "file") == "file"
    return run.assign_coords(neuron=names.values if names is not None and is_named else np.arange(count))
