"""The spikes and the graph of one run in a result file."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from hpc_lif.api.replay import network_of, replay
from hpc_lif.errors import InputError
from hpc_lif.export.spike_record import SpikeRecord
from hpc_lif.inputs.graphs.reading import MAX_LINKS
from hpc_lif.results.layout import NEURON_NAMES, ROWS, Status
from hpc_lif.results.reader import opened, parameter_names, read, verified_status
from hpc_lif.results.rows import Rows

Say = Callable[[str], None]
_WANTED = ("spike_time", "spike_neuron", "spikes", "duration", "transient_time", "population_neurons", "message")


class StoredRun:
    def __init__(self, path: Path, run: int | None) -> None:
        """`run` may be left out if the file has only one."""
        self._path = path
        with opened(path) as file:
            places = {int(run): (model, row) for model in file for row, run in enumerate(file[model][ROWS][...])}
            if run not in places and (run is not None or len(places) != 1):
                problem = "choose a run with --run" if run is None else f"there is no run {run}"
                held = f"{min(places)} to {max(places)}" if places else "none"
                raise InputError(f"{path}: {problem}. Its runs are {held}; `hpc-lif summary --csv` lists them")
            self.run = min(places) if run is None else run
            self._model, row = places[self.run]
            group = file[self._model]
            self._status = Status(verified_status(group)[row])
            self._values = {name: read(group, name)[row] for name in parameter_names(group)}
            if self._status is not Status.PENDING:
                self._values |= Rows(group).read(row, _WANTED)
            self._values |= {"population": read(group, "population")} if "population" in group else {}
            has_names = NEURON_NAMES in group and self._values.get("topology", "file") == "file"
            self._names = tuple(read(group, NEURON_NAMES).tolist()) if has_names else None
            self.time_unit = str(file.attrs.get("time_unit", ""))

    @property
    def neurons(self) -> int:
        """Of its graph: for a surrogate, those of the network that it mimics."""
        return int(self._values["neurons"])

    def spikes(self, say: Say) -> SpikeRecord:
        """The stored ones if they are all there are; else the run is repeated."""
        values: Any = self._values
        if self._status is not Status.DONE:
            is_failed = self._status is Status.FAILED
            state = f"failed: {values['message']}" if is_failed else "is not finished; `hpc-lif run` finishes it"
            raise InputError(f"{self._path}: run {self.run} {state}")
        size, total = int(values.get("surrogate_neurons", self.neurons)), int(values["spikes"])
        held = int(np.count_nonzero(values.get("spike_neuron", np.zeros(0)) >= 0))
        if held < total or "spike_time" not in values:
            say(f"the file holds {held:,} of run {self.run}'s {total:,} spikes, so the run is repeated to get them")
            values = replay(self._path, self.run, record_spikes=True)
        names = self._names if len(self._names or ()) == size and "surrogate_neurons" not in self._values else None
        record = SpikeRecord.of(values, size, names, self.time_unit)
        if len(record.times) < values["spikes"]:
            say(
                f"these are the first {len(record.times):,} of {total:,} spikes: of a run in segments, which are "
                "separate orbits, only the first is exported"
            )
        return record

    def graph(self, say: Say) -> tuple[Any, tuple[str, ...] | None]:
        """The adjacency and the names."""
        if (links := self._links()) > MAX_LINKS:
            raise InputError(
                f"{self._path}: run {self.run} has {links:,.0f} links; a graph file may have {MAX_LINKS:,}"
            )
        network = network_of(self._path, self.run)
        if "surrogate_neurons" in self._values:
            say(f"run {self.run} is a surrogate: this is the graph of the first network that it mimics")
        if "population" in self._values:
            say("a graph file holds a circuit's links and weights, not its delays or pulse shapes")
        return network.adjacency, network.names

    def _links(self) -> float:
        """From the stored in-degrees, before the graph is drawn. A projection is named SOURCE_to_TARGET."""
        values = self._values
        links = float(self.neurons * values.get("in_degree", 0))
        for name in (key for key in values if key.endswith(".in_degree")):
            target = max((each for each in values["population"] if f"_to_{each}" in name), key=len)
            links += float(np.nan_to_num(values[name]) * values[f"{target}.neurons"])
        return links
