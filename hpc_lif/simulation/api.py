"""The Python calls that run one network in this process."""

import warnings
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import Field

from hpc_lif.errors import InputError
from hpc_lif.inputs.adjacency import as_adjacency, fingerprint
from hpc_lif.inputs.values import Alpha, Drive, Neurons, Positive, Seed, Table, Whole, checked
from hpc_lif.model.graph import MatrixWiring
from hpc_lif.model.parameters import Parameters
from hpc_lif.model.streams import stream
from hpc_lif.model.topologies import RANDOM_TOPOLOGIES
from hpc_lif.simulation.limits import refuse_if_too_large
from hpc_lif.simulation.options import (
    MAX_RECORDED_SPIKES,
    MeasureOptions,
    Normalization,
    RunOptions,
    Topology,
    resolve_in_degree,
)
from hpc_lif.simulation.shape import network_shape
from hpc_lif.simulation.simulation import Simulation
from hpc_lif.simulation.system import System, network_system, refuse_runaway

if TYPE_CHECKING:
    import xarray as xr

MAX_SPLAY_NEURONS = 2000


class _Model(Table):
    a: Drive
    g: Drive
    alpha: Alpha
    normalization: Normalization = "in-degree"

    @property
    def parameters(self) -> Parameters:
        return Parameters(self.a, self.g, self.alpha)


class _RandomGraph(Table):
    neurons: Neurons
    topology: Topology
    connectivity: Annotated[Positive, Field(le=1)] | None
    in_degree: Annotated[Whole, Field(ge=0)] | None
    seed: Seed


class _Run(RunOptions):
    seed: Seed
    record_spikes: Annotated[Whole, Field(ge=0, le=MAX_RECORDED_SPIKES)]


class _Splay(_Model):
    neurons: Annotated[Neurons, Field(le=MAX_SPLAY_NEURONS)]


class Network:
    """Leaky integrate-and-fire neurons, coupled by alpha pulses along `adjacency[pre, post]`.

    The adjacency is an array, a scipy.sparse matrix or a networkx graph, and its values are weights. Each pulse
    is divided by its target's in-degree, or with `normalization="mean-in-degree"` by the mean in-degree.
    """

    def __init__(
        self, adjacency: Any, a: float = 1.05, g: float = 0.5, alpha: float = 9, *, normalization: str = "in-degree"
    ) -> None:
        self._model = checked(_Model, {"a": a, "g": g, "alpha": alpha, "normalization": normalization})
        self._graph: Any = as_adjacency(adjacency)
        neurons, weighted = self._graph.shape[0], bool(np.any(self._graph.data != 1))
        self._shape = network_shape(self._model.parameters, neurons, self._graph.nnz / neurons, weighted)

    @classmethod
    def random(
        cls,
        neurons: int,
        *,
        topology: str = "fixed-indegree",
        connectivity: float | None = None,
        in_degree: int | None = None,
        a: float = 1.05,
        g: float = 0.5,
        alpha: float = 9,
        normalization: str = "in-degree",
        seed: int = 0,
    ) -> Self:
        """A "fixed-indegree", "erdos-renyi" or "full" network, described as in a job file."""
        network = cls(np.zeros((1, 1)), a, g, alpha, normalization=normalization)
        given = {"neurons": neurons, "topology": topology, "connectivity": connectivity, "in_degree": in_degree}
        graph = network._graph = checked(_RandomGraph, given | {"seed": seed})
        if graph.topology == "file":
            raise InputError("topology = 'file': pass the graph to Network() instead")
        degree = resolve_in_degree(graph.topology, graph.neurons, graph.connectivity, graph.in_degree)
        network._shape = network_shape(network._model.parameters, graph.neurons, degree)
        return network

    @property
    def neurons(self) -> int:
        return self._shape.neurons

    def __repr__(self) -> str:
        return "<Network of {} neurons, a={:g}, g={:g}, alpha={:g}>".format(self.neurons, *self._model.parameters)

    def _system(self) -> System:
        graph, normalization = self._graph, self._model.normalization
        if not isinstance(graph, _RandomGraph):
            refuse_runaway(self._model.g, graph, normalization)
            return network_system(self._shape, MatrixWiring(graph), normalization)
        refuse_runaway(self._model.g)
        draw = RANDOM_TOPOLOGIES.get(graph.topology)
        wiring = draw(self.neurons, self._shape.in_degree, stream(graph.seed, "graph", {})) if draw else None
        return network_system(self._shape, wiring, normalization)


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
) -> "xr.Dataset":
    """Run a network exactly, and return what was measured after the transient.

    The arguments mean what the job keys of the same names do, and `measure` takes those of [measure].
    The potentials start at `initial_potentials` or at random, and E and P by default at 0.
    `record_spikes` is True for
    all measured spikes, or how many of the first to keep; their times count from the start of the transient.

    Raises InputError for a bad argument, and SimulationError if the network falls silent or runs away.
    """
    from hpc_lif.simulation.dataset import as_dataset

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
    attributes = {**network._model.model_dump(), "neurons": network.neurons, "engine": network._shape.engine}
    if not isinstance(network._graph, _RandomGraph):
        attributes["graph_fingerprint"] = fingerprint(network._graph)
    return as_dataset(record, options.lyapunov, attributes)


def splay_state(neurons: int, a: float = 1.05, g: float = 0.5, alpha: float = 9) -> "xr.Dataset":
    """The fully coupled network's exact splay state, its Floquet exponents, and the alpha where it turns unstable."""
    import xarray as xr

    from hpc_lif.model import splay

    model = checked(_Splay, {"neurons": neurons, "a": a, "g": g, "alpha": alpha})
    state = splay.find_splay(model.parameters, model.neurons)
    return xr.Dataset(
        {
            "isi": state.gap * model.neurons,
            "potentials": ("neuron", state.potentials),
            "e": state.e,
            "p": state.p,
            "floquet": ("exponent", splay.floquet_exponents(model.parameters, model.neurons)),
            "critical_alpha": splay.critical_alpha(model.a, model.g, model.neurons) or np.nan,
        },
        attrs=model.model_dump(exclude={"normalization"}),
    )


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
