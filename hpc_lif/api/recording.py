"""Running a description in this process, with more recorded than a result file has room for."""

import dataclasses
import math
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Annotated, Any

import numpy as np
import xarray as xr
from pydantic import Field
from threadpoolctl import threadpool_limits

from hpc_lif.api.dataset import as_dataset
from hpc_lif.api.handle import Handle
from hpc_lif.description.measuring import MAX_RECORDED_SPIKES, MAX_SAMPLES, MeasureOptions
from hpc_lif.description.run import Run
from hpc_lif.errors import InputError
from hpc_lif.inputs.values import Table, Whole, checked, near_miss
from hpc_lif.simulation.controller import Simulation, build
from hpc_lif.simulation.ending import conclude, go_on_from, segment_end, with_length
from hpc_lif.simulation.limits import refuse_if_too_large
from hpc_lif.simulation.models.base import Inputs
from hpc_lif.simulation.needs import Needs


class _Spikes(Table):
    record_spikes: Annotated[Whole, Field(ge=0, le=MAX_RECORDED_SPIKES)]


class _SpikeList:
    """Unlike a job's raster, it takes memory only as spikes come."""

    def __init__(self, record_spikes: Any) -> None:
        self.wants_all = record_spikes is True or record_spikes is np.True_
        asked = MAX_RECORDED_SPIKES if self.wants_all else record_spikes or 0
        self.most = self._room = checked(_Spikes, {"record_spikes": asked}).record_spikes
        self._times, self._neurons = [np.zeros(0)], [np.zeros(0, int)]

    def fill(self, simulation: Simulation) -> None:
        while not simulation.clock.finished:
            if (seen := simulation.advance()) and self._room:
                self._times.append(seen.start + seen.stretch.spike_time[: self._room])
                self._neurons.append(seen.stretch.spike_neuron[: self._room].copy())
                self._room -= len(self._times[-1])

    def values(self, measured: int) -> dict[str, Any]:
        if self.wants_all and not self._room and measured > self.most:
            warnings.warn(f"only the first {MAX_RECORDED_SPIKES:,} spikes were recorded", stacklevel=4)
        times, neurons = (np.concatenate(each)[:measured] for each in (self._times, self._neurons))
        return (
            {"spike_time": times, "spike_neuron": neurons, "spikes_cut_short": len(times) < measured}
            if self.most
            else {}
        )


def carry_out(
    run: Run,
    handle: Handle,
    inputs: Inputs,
    record_spikes: Any,
    record_potentials: Any,
    earlier_lengths: Sequence[float] = (),
    threads: int = 1,
) -> xr.Dataset:
    """With `earlier_lengths`, the run is made longer by the steps in which a stored one was."""
    spikes, run = _SpikeList(record_spikes), _with_traces(run, handle, record_potentials)
    if spikes.wants_all and (run.options.spikes or 0) > MAX_RECORDED_SPIKES:
        raise InputError(f"record_spikes: at most {MAX_RECORDED_SPIKES:,} spikes can be recorded")
    needs = Needs(run)
    needs.check()
    refuse_if_too_large(needs.bytes(), f"a network of {handle.neurons:,} neurons")
    record: dict[str, Any] | None = None
    for stage in (*(with_length(run, amount) for amount in earlier_lengths), run):
        ends = []
        for segment in range(run.segments):
            simulation = build(stage, segment, inputs)
            simulation.engine.threads = threads
            if record:
                go_on_from(simulation, segment, record)
            # It is too late to stop numpy's idle threads from spinning on the cores that the engine's need.
            with threadpool_limits(1) if min(threads, needs.perturbations.useful_threads) > 1 else nullcontext():
                simulation.run() if segment else spikes.fill(simulation)
            ends.append(segment_end(simulation))
        record = conclude(simulation.needs, ends, inputs, record)
    assert record
    measurement = needs.measurement()
    needs.model.annotate(dict(record), measurement, None)
    dataset = as_dataset(record | spikes.values(record["spikes"]), measurement, handle, needs.model.engine_name)
    return dataset.assign(simulation.needs.perturbations.python_only(simulation.followers))


def _with_traces(run: Run, handle: Handle, chosen: Any) -> Run:
    """Over the whole measured length, within the limit."""
    if chosen is None or np.size(chosen) == 0:
        return run
    needs = Needs(run)
    if not needs.model.can_trace:
        raise InputError("record_potentials: a surrogate with noise cannot be stopped at every tick on the same orbit")
    numbers = [_number_of(each, handle.names or ()) for each in np.ravel(np.array(chosen, object))]
    neurons = checked(MeasureOptions, {"record_potentials": numbers}).record_potentials
    length = run.options.measured
    ticks = math.ceil(needs.time(length) * (10 if length.in_spikes else 1) / needs.model.tick(run.measure)) + 2
    samples = run.measure.potential_samples if "potential_samples" in run.measure.model_fields_set else ticks
    update = {"record_potentials": neurons, "potential_samples": min(samples, MAX_SAMPLES // len(neurons))}
    return dataclasses.replace(run, measure=run.measure.model_copy(update=update))


def _number_of(neuron: Any, names: Sequence[str]) -> Any:
    if isinstance(neuron, str) and neuron not in names:
        raise InputError(f"record_potentials: no neuron is named {neuron!r:.40}{near_miss(neuron, names)}")
    return names.index(neuron) if isinstance(neuron, str) else neuron
