"""Spikes as CSV, or as a SONATA spike file, the HDF5 format of the Allen Institute and the Blue Brain Project."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import h5py
import numpy as np

from hpc_lif.errors import InputError
from hpc_lif.export.destination import is_compressed, replacing, suffix_of, write_lines
from hpc_lif.export.spike_record import SpikeRecord, has_real_time, milliseconds

_BLOCK = 1 << 16
_SORTING = {"none": 0, "by_id": 1, "by_time": 2}


def is_sonata(path: Path) -> bool:
    """Refuses a suffix that names no format."""
    if (found := suffix_of(path, (".csv", ".h5")) == ".h5") and is_compressed(path):
        raise InputError(f"{path}: SONATA's readers take no compressed file; end its name in .h5")
    return found


def write_spikes(path: Path, record: SpikeRecord, ms_per_unit: float | None = None) -> None:
    """CSV has the model's own time, unless `ms_per_unit` is given. SONATA always has milliseconds."""
    as_sonata, scale = is_sonata(path), milliseconds(record.time_unit, ms_per_unit)
    with replacing(path) as file:
        if as_sonata:
            _sonata(file, record, scale)
        elif ms_per_unit is None:
            write_lines(file, _csv(record, 1.0, record.time_unit if has_real_time(record.time_unit) else ""))
        else:
            write_lines(file, _csv(record, scale, "ms"))


def _csv(record: SpikeRecord, scale: float, unit: str) -> Iterator[str]:
    header = [f"time_{unit}" if unit else "time", "neuron"]
    cells = [str(k) for k in range(sum(record.populations.values()))]
    if len(record.populations) > 1:
        header.append("population")
        groups = (text for name, size in record.populations.items() for text in [_as_text(name)] * size)
        cells = [f"{cell},{group}" for cell, group in zip(cells, groups, strict=True)]
    if record.names:
        header.append("name")
        cells = [f"{cell},{_as_text(name)}" for cell, name in zip(cells, record.names, strict=True)]
    yield ",".join(header)
    for first in range(0, len(record.times), _BLOCK):
        times, neurons = record.times[first : first + _BLOCK] * scale, record.neurons[first : first + _BLOCK]
        yield from (f"{time},{cells[neuron]}" for time, neuron in zip(times.tolist(), neurons.tolist(), strict=True))


def _as_text(name: str) -> str:
    """The apostrophe keeps a spreadsheet from running a name as a formula."""
    name = "'" * name.startswith(("=", "+", "-", "@", "\t", "\r")) + name
    return '"{}"'.format(name.replace('"', '""')) if re.search('[",;\t\r\n]', name) else name


def _sonata(stream: IO[bytes], record: SpikeRecord, scale: float) -> None:
    """A group for each population, whose neurons count from 0."""
    with h5py.File(stream, "w") as file:
        file.attrs["magic"], file.attrs["version"] = np.uint32(0x0A7A), np.array([0, 1], np.uint32)
        for name, first in record.first_neurons().items():
            is_own = (record.neurons >= first) & (record.neurons < first + record.populations[name])
            group = file.create_group(f"spikes/{name.replace('/', '_')}")
            group.attrs.create("sorting", _SORTING["by_time"], dtype=h5py.enum_dtype(_SORTING, "u1"))
            group["node_ids"] = (record.neurons[is_own] - first).astype(np.uint64)
            group["timestamps"] = record.times[is_own] * scale
            group["timestamps"].attrs["units"] = "ms"
