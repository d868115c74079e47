"""One run's record as an xarray.Dataset."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from hpc_lif.measure.measurement import COORDINATES, VARIABLES


def as_dataset(record: Mapping[str, Any], methods: Sequence[str], attributes: Mapping[str, Any]) -> xr.Dataset:
    dataset = xr.Dataset(attrs=dict(attributes))
    for name, value in record.items():
        description, dims, dtype = VARIABLES[name]
        array = np.asarray(value, str if dtype.startswith("S") else dtype)
        dataset[name] = dims, array, {"long_name": description}
    labels = {**COORDINATES, "lyapunov_method": list(methods)}
    return dataset.assign_coords({dim: values for dim, values in labels.items() if dim in dataset.dims})
