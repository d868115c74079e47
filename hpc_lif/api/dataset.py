"""One run's record as an xarray.Dataset."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from hpc_lif.api.handle import Handle
from hpc_lif.measure.measurement import Measurement
from hpc_lif.measure.observables.raster import Raster
from hpc_lif.simulation import ending


def as_dataset(record: Mapping[str, Any], measurement: Measurement, handle: Handle, engine: str) -> xr.Dataset:
    """Spikes and potentials come without padding."""
    arrays = {}
    variables = Raster.variables | measurement.variables | ending.VARIABLES
    for name, value in record.items():
        description, dims, dtype = variables[name]
        arrays[name] = dims, np.asarray(value, str if dtype.startswith("S") else dtype), {"long_name": description}
    dataset = xr.Dataset(arrays, attrs=handle._attributes() | {"engine": engine})
    for dim, times in (("spike", "spike_time"), ("potential_sample", "potential_time")):
        if times in dataset:
            dataset = dataset.isel({dim: slice(int(dataset[times].count()))})
    labels = {**measurement.labels, "neuron": list(handle.names) if handle.names else np.arange(handle.neurons)}
    return dataset.assign_coords({dim: values for dim, values in labels.items() if dim in dataset.dims})
