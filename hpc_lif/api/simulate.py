"""Running one system in this process."""

import hashlib
from typing import Annotated, Any

import numpy as np
import xarray as xr
from pydantic import Field

from hpc_lif.api.handle import Handle
from hpc_lif.api.recording import carry_out
from hpc_lif.description.measuring import MeasureOptions
from hpc_lif.description.options import RunOptions
from hpc_lif.description.run import Run, Seeding
from hpc_lif.errors import InputError
from hpc_lif.inputs.values import Seed, Table, Whole, checked
from hpc_lif.parallel.cores import MOST_THREADS, most_threads, own_cores
from hpc_lif.simulation.ending import part_of_end
from hpc_lif.simulation.models.base import Arrays, Inputs


class _Options(RunOptions):
    seed: Seed


class _Threads(Table):
    threads: Annotated[Whole, Field(ge=1, le=MOST_THREADS)]


def simulate(
    network: Handle,
    *,
    spikes: float | None = None,
    duration: float | None = None,
    transient_spikes: float | None = None,
    transient_time: float | None = None,
    initial_potentials: Any = None,
    initial_field: float = 0.0,
    start: xr.Dataset | None = None,
    record_spikes: bool | int = False,
    record_potentials: Any = None,
    lyapunov: Any = (),
    exponents: int | str = 1,
    renormalization_interval: float | None = None,
    seed: int = 0,
    measure: dict[str, Any] | None = None,
    threads: int = 1,
    **perturbations: Any,
) -> xr.Dataset:
    """Run a Network, Circuit or Surrogate, and return what was measured after the transient.

    The arguments mean what the job keys of the same names do, and `measure` takes those of [measure]. So do further
    ones about perturbations, such as `covariant_vectors`.
    The potentials start at `initial_potentials` or at random, and E and P by default at 0. With `start`, an earlier
    result, the run goes on from the state in which that one ended.
    `record_spikes` is True for all measured spikes, or how many of the first to keep. `record_potentials` lists
    neurons, by number or name, whose potential is traced. Times count from the start of this run's transient.
    A large run uses up to `threads` cores, as far as there are any.

    Raises InputError for a bad argument, and SimulationError if the network falls silent or runs away.
    """
    if not isinstance(network, Handle):
        raise InputError(f"network: should be an hpc_lif.Network, Circuit or Surrogate, not {type(network).__name__}")
    lengths = {
        "spikes": spikes,
        "duration": duration,
        "transient_spikes": transient_spikes,
        "transient_time": transient_time,
    }
    methods = {"lyapunov": lyapunov, "exponents": exponents, "renormalization_interval": renormalization_interval}
    options = checked(_Options, lengths | methods | perturbations | {"initial_field": initial_field, "seed": seed})
    if start is not None and (initial_potentials is not None or initial_field):
        raise InputError("start: it sets the whole state, so give neither initial_potentials nor initial_field")
    potentials = None if initial_potentials is None else _potentials(initial_potentials, network.neurons)
    state, seeding = None, Seeding(options.seed)
    if start is not None:
        state = _end_of(start, network)
        # Or else each part of an orbit would get the noise of the first again.
        seeding = Seeding(options.seed, (("start", hashlib.sha256(state["potential"].data).hexdigest()),))
    sampling = checked(MeasureOptions, measure or {})
    run = Run(network._system, network._options(options), sampling, seeding, network._graph_seeding)
    threads = min(checked(_Threads, {"threads": threads}).threads, most_threads(own_cores(), [own_cores()]))
    inputs = Inputs(network._mimicked, state, potentials)
    return carry_out(run, network, inputs, record_spikes, record_potentials, threads=threads)


def _end_of(start: Any, network: Handle) -> Arrays:
    is_result = isinstance(start, xr.Dataset) and "end_state" in start and start["end_state"].dims == ("state_byte",)
    if not is_result or not (state := part_of_end({"end_state": start["end_state"].values}, "end")):
        raise InputError("start: should be what simulate or replay gave")
    if ("channels" in state) != (network._system.model == "circuit"):
        raise InputError("start: a circuit goes on only from a circuit's result, and a network from a network's")
    if len(state["potential"]) != (neurons := network.neurons):
        raise InputError(f"start: that run has {len(state['potential'])} neurons, and this one {neurons}")
    return state


def _potentials(given: Any, neurons: int) -> np.ndarray:
    try:
        potentials = np.broadcast_to(np.asarray(given, float), neurons)
    except (TypeError, ValueError):
        raise InputError(f"initial_potentials: should be one number, or one for each of {neurons} neurons") from None
    if not np.isfinite(potentials).all():
        raise InputError("initial_potentials: should be finite")
    return potentials
