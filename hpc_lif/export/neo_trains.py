"""Spikes as Neo's objects, which Elephant analyzes and Neo saves as NWB or NIX."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from hpc_lif.errors import InputError
from hpc_lif.export.spike_record import SpikeRecord, has_real_time, milliseconds


def to_neo(result: xr.Dataset, *, ms_per_unit: float | None = None) -> Any:
    """The spikes of `simulate` or `replay` as a neo.Segment, with a train in milliseconds for each neuron.

    A circuit's `time_unit` sets the scale. Otherwise the unit of time is the membrane time constant, and
    `ms_per_unit` says how many milliseconds that is.
    """
    try:
        import neo
    except ImportError:
        raise InputError('to_neo needs Neo: pip install "hpc-lif[neo]"') from None
    record = _record_of(result)
    scale = milliseconds(record.time_unit, ms_per_unit)
    if ms_per_unit is None and not has_real_time(record.time_unit):
        warnings.warn("this model's time has no unit, and one unit is taken as 1 ms; set ms_per_unit", stacklevel=2)
    if len(record.times) < result["spikes"]:
        warnings.warn(f"only {len(record.times):,} spikes were recorded, so the trains end early", stacklevel=2)
    order = np.argsort(record.neurons, kind="stable")
    ends = np.searchsorted(record.neurons[order], np.arange(1, sum(record.populations.values())))
    by_neuron = np.split(record.times[order] * scale, ends)
    trains = [
        neo.SpikeTrain(
            by_neuron[k],
            units="ms",
            t_start=record.start * scale,
            t_stop=record.stop * scale,
            name=record.names[k] if record.names else str(k),
            neuron=k,
            population=population,
        )
        for population, first in record.first_neurons().items()
        for k in range(first, first + record.populations[population])
    ]
    segment = neo.Segment(name="hpc-lif", ms_per_unit=scale)
    segment.spiketrains.extend(trains)
    return segment


def _record_of(result: Any) -> SpikeRecord:
    if not isinstance(result, xr.Dataset) or "run" in result.dims or "neuron" not in result.coords:
        raise InputError("result: should be what simulate or replay gave; for a stored run, use replay")
    if "spike_time" not in result:
        raise InputError("result: it holds no spikes; pass record_spikes=True to simulate or replay")
    labels = result["neuron"].values
    names = tuple(labels.tolist()) if labels.dtype.kind in "UO" else None
    return SpikeRecord.of(result, len(labels), names, result.attrs.get("time_unit", ""))
