"""A surrogate, as the Python calls take it."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from hpc_lif.api.handle import Handle
from hpc_lif.api.network import Network
from hpc_lif.description import surrogate
from hpc_lif.description.options import RunOptions
from hpc_lif.description.run import Seeding
from hpc_lif.description.surrogate import SurrogateKeys
from hpc_lif.errors import InputError
from hpc_lif.inputs.values import Seed, checked
from hpc_lif.simulation.models.mimicked import MIMICKED, pool


class _Keys(SurrogateKeys):
    seed: Seed = 0


class Surrogate(Handle):
    """A small, fully coupled network that mimics `network`.

    `measured` is what `simulate` gave for that network, or a list of several such runs: the noise takes its
    amplitude from them. A "frozen" surrogate needs none. The other arguments are the keys of [surrogate], with one
    value each, and `seed` for a frozen surrogate's weights.
    """

    _system: surrogate.Surrogate

    def __init__(
        self, network: Network, measured: xr.Dataset | Sequence[xr.Dataset] = (), *, noise: str = "white", **keys: Any
    ) -> None:
        if not isinstance(network, Network):
            raise InputError(f"network: should be an hpc_lif.Network, not {type(network).__name__}")
        self._keys = checked(_Keys, keys | {"noise": noise})
        self._system, *others = self._keys.surrogates_of(network._system)
        if others:
            raise InputError("a Surrogate takes one value for each argument; sweep them in a job, with hpc_lif.run")
        self._graph_seeding = Seeding(self._keys.seed)
        if self._system.mimicked:
            self._mimicked = pool(_records(measured, network))

    def __repr__(self) -> str:
        return f"<Surrogate of {self.neurons} neurons: {self._system}>"

    def _options(self, options: RunOptions) -> RunOptions:
        self._keys.check_methods(options)
        return options

    def _attributes(self) -> dict[str, Any]:
        mimicked = Network._of(self._system.network, Seeding())._attributes()
        return mimicked | {"noise": self._system.noise, "surrogate_neurons": self.neurons}


def _records(measured: Any, network: Network) -> list[dict[str, Any]]:
    runs = list(measured) if isinstance(measured, list | tuple) else [measured]
    if not runs or not all(isinstance(run, xr.Dataset) and "grid_count" in run for run in runs):
        raise InputError('measured: should be what simulate gave for the network; only noise="frozen" needs none')
    for run in runs:
        for key, value in network._attributes().items():
            if run.attrs.get(key, value) != value:
                raise InputError(f"measured: that run has {key} = {run.attrs[key]}, and the network {value}")
        if run["grid_count"].shape != runs[0]["grid_count"].shape or run["tick"] != runs[0]["tick"]:
            raise InputError("measured: the runs should have been made with the same `measure`")
    return [{name: run[name].values.copy()[()] for name in MIMICKED if name in run} for run in runs]
