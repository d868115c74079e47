"""A run's spikes, with what other programs need to know of its neurons and its time."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np

from hpc_lif.errors import InputError

_MILLISECONDS = {"s": 1e3, "ms": 1.0, "us": 1e-3, "\u00b5s": 1e-3, "\u03bcs": 1e-3}
_ONLY_POPULATION = "network"


@dataclass(frozen=True)
class SpikeRecord:
    times: np.ndarray  # rising, from the start of the transient
    neurons: np.ndarray  # numbered through the populations
    start: float
    stop: float
    populations: Mapping[str, int]  # with their sizes, in order
    names: tuple[str, ...] | None = None
    time_unit: str = ""

    @classmethod
    def of(cls, values: Mapping[Any, Any], size: int, names: tuple[str, ...] | None, time_unit: str) -> Self:
        """From a stored row or a Dataset. A record that was cut short stops at its last spike."""
        times, neurons = np.asarray(values["spike_time"]), np.asarray(values["spike_neuron"])
        count = int(np.count_nonzero(neurons >= 0))
        order = np.argsort(times[:count], kind="stable") if np.any(np.diff(times[:count]) < 0) else slice(count)
        times, neurons = times[order], neurons[order]
        start = float(np.nan_to_num(values.get("transient_time", 0)))
        stop = start + float(np.nan_to_num(values["duration"]))
        if count:  # a run of so many spikes ends at the last, to within rounding
            start, stop = min(start, times[0]), times[-1] if count < values["spikes"] else max(stop, times[-1])
        populations = {_ONLY_POPULATION: size}
        if "population" in values:
            sizes = np.asarray(values["population_neurons"]).astype(int).tolist()
            populations = dict(zip(np.asarray(values["population"]).tolist(), sizes, strict=True))
        return cls(times, neurons, float(start), float(stop), populations, names, time_unit)

    def first_neurons(self) -> dict[str, int]:
        return dict(zip(self.populations, np.cumsum([0, *self.populations.values()]).tolist(), strict=False))


def has_real_time(time_unit: str) -> bool:
    return time_unit in _MILLISECONDS


def milliseconds(time_unit: str, ms_per_unit: Any) -> float:
    """In one unit of the model's time. Without a time_unit it is the caller's choice, or else 1."""
    if ms_per_unit is None:
        return _MILLISECONDS.get(time_unit, 1.0)
    if not isinstance(ms_per_unit, Real) or not 0 < float(ms_per_unit) < math.inf:
        raise InputError(f"the milliseconds in a unit of time should be a number above 0, not {ms_per_unit!r:.40}")
    if _MILLISECONDS.get(time_unit, ms_per_unit) != ms_per_unit:
        raise InputError(f'the time_unit is "{time_unit}", so a unit of time cannot be {ms_per_unit} ms')
    return float(ms_per_unit)
