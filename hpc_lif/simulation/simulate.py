"""Running one network in this process."""

import warnings
from typing import Annotated, Any

import numpy as np
import xarray as xr
from pydantic import Field

from hpc_lif.errors import InputError
from hpc_lif.inputs.values import Seed, Whole, checked
from hpc_lif.model.streams import stream
from hpc_lif.simulation.controller import Simulation
from hpc_lif.simulation.dataset import as_dataset
from hpc_lif.simulation.limits import refuse_if_too_large
from hpc_lif.simulation.network import Network
from hpc_lif.simulation.options import MAX_RECORDED_SPIKES, MeasureOptions, RunOptions


class _Run(RunOptions):
    seed: Seed
    record_spikes: Annotated[Whole, Field(ge=0, le=MAX_RECORDED_SPIKES)]


def simulate(
    network: Network,
    *,
    spikes: float | None = None,
    duration: float | None = None,
    transient_spikes: float | None = None,
    transient_time: float | None = None,
    initial_potentials: Any = None,
    initial_field: float = 0.0,
    record_spikes: bool | int = False,
    lyapunov: Any = (),
    exponents: int | str = 1,
    renormalization_interval: float | None = None,
    seed: int = 0,
    measure: dict[str, Any] | None = None,
) -> xr.Dataset:
    """Run a network exactly, and return what was measured after the transient.

    The arguments mean what the job keys of the same names do, and `measure` takes those of [measure].
    The potentials start at `initial_potentials` or at random, and E and P by default at 0.
    `record_spikes` is True for all measured spikes, or how many of the first to keep; their times count from the
    start of the transient.

    Raises InputError for a bad argument, and SimulationError if the network falls silent or runs away.
    """
    if not isinstance(network, Network):
        raise InputError(f"network: should be an hpc_lif.Network, not {type(network).__name__}")
    all_spikes = record_spikes is True or record_spikes is np.True_
    options = checked(
        _Run,
        {
            "spikes": spikes,
            "duration": duration,
            "transient_spikes": transient_spikes,
            "transient_time": transient_time,
            "record_spikes": MAX_RECORDED_SPIKES if all_spikes else record_spikes or 0,
            "initial_field": initial_field,
            "lyapunov": lyapunov,
            "exponents": exponents,
            "renormalization_interval": renormalization_interval,
            "seed": seed,
        },
    )
    if all_spikes and (options.spikes or 0) > MAX_RECORDED_SPIKES:
        raise InputError(f"record_spikes: at most {MAX_RECORDED_SPIKES:,} spikes can be recorded")
    sampling = checked(MeasureOptions, measure or {})
    potentials = None if initial_potentials is None else _potentials(initial_potentials, network.neurons)
    refuse_if_too_large(network._shape.bytes(options, sampling), f"a network of {network.neurons:,} neurons")
    simulation = Simulation(network._system(), options, sampling, lambda use: stream(options.seed, use, {}), potentials)
    record = _run_recording(simulation, options.record_spikes)
    if all_spikes and record["spikes"] > MAX_RECORDED_SPIKES:
        warnings.warn(f"only the first {MAX_RECORDED_SPIKES:,} spikes were recorded", stacklevel=2)
    return as_dataset(record, options.lyapunov, network._attributes())


def _potentials(given: Any, neurons: int) -> np.ndarray:
    try:
        potentials = np.broadcast_to(np.asarray(given, float), neurons)
    except (TypeError, ValueError):
        raise InputError(f"initial_potentials: should be one number, or one for each of {neurons} neurons") from None
    if not np.isfinite(potentials).all():
        raise InputError("initial_potentials: should be finite")
    return potentials


def _run_recording(simulation: Simulation, most: int) -> dict[str, Any]:
    """Unlike a job's raster, this one takes memory only as spikes come."""
    times, neurons, room = [np.zeros(0)], [np.zeros(0, int)], most
    while not simulation.clock.finished:
        if (seen := simulation.advance()) and room:
            times.append(seen.start + seen.stretch.spike_time[:room])
            neurons.append(seen.stretch.spike_neuron[:room].copy())
            room -= len(times[-1])
    spikes = {"spike_time": np.concatenate(times), "spike_neuron": np.concatenate(neurons)}
    return simulation.measurement.record() | (spikes if most else {})
