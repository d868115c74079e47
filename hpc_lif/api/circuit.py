"""A circuit, as the Python calls take it. The arguments are the job's keys, and docs/circuit-keys.md has them all."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator

from hpc_lif.api.handle import Handle
from hpc_lif.description.circuit import system
from hpc_lif.description.circuit.keys import InputKeys, PopulationKeys, ProjectionKeys, TimeUnit
from hpc_lif.description.given import GivenGraph
from hpc_lif.description.options import RunOptions
from hpc_lif.description.run import Seeding
from hpc_lif.errors import InputError
from hpc_lif.inputs.adjacency import as_adjacency, fingerprint, names_of
from hpc_lif.inputs.values import Seed, Table, checked
from hpc_lif.study.circuit_assembly import assemble
from hpc_lif.study.input_files import InputFiles


def _as_graph(adjacency: Any) -> GivenGraph:
    matrix = as_adjacency(adjacency, square=False)
    return GivenGraph(matrix, f"{fingerprint(matrix)}-{matrix.shape[0]}", names_of(adjacency))


class _ProjectionArguments(ProjectionKeys):
    adjacency: Annotated[Any, BeforeValidator(_as_graph)] = None

    def _matrices(self) -> tuple[str, ...]:
        return "adjacency", "graph"


class _CircuitArguments(Table):
    time_unit: TimeUnit | None
    seed: Seed


class _Part:
    """Its arguments are checked at once, as far as they can be without the circuit. None leaves one out."""

    _table: ClassVar[type[Table]]

    def __init__(self, arguments: Mapping[str, Any]) -> None:
        given = {
            key: os.fspath(x) if isinstance(x, os.PathLike) else x for key, x in arguments.items() if x is not None
        }
        self._keys: Any = checked(self._table, given)
        self._said = ", ".join(f"{key}={x!r}" if len(repr(x)) < 40 else f"{key}=..." for key, x in given.items())

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._said})"


class Population(_Part):
    """Neurons with v' = (drive - v) / tau_m + pulses, which fire at `threshold` and then rest at `reset`.

    The defaults are tau_m = 1, threshold = 1 and 0 for the rest, or those of the population that it is `like`.
    `drive` is a number, one for each neuron, or a distribution such as {"uniform": [22, 28]}.
    """

    _table = PopulationKeys

    def __init__(
        self,
        neurons: int | None = None,
        *,
        drive: Any = None,
        tau_m: float | None = None,
        threshold: float | None = None,
        reset: float | None = None,
        refractory: float | None = None,
        like: str | None = None,
        **unknown: Any,
    ) -> None:
        levels = {"drive": drive, "threshold": threshold, "reset": reset}
        super().__init__(
            {"neurons": neurons, "tau_m": tau_m, "refractory": refractory, "like": like} | levels | unknown
        )


class Projection(_Part):
    """Links from the population `source` to `target`. Either may be a list of names.

    The links are `adjacency[pre, post]`, whose values multiply `weight`, or come from a job's keys: `in_degree`,
    `connectivity`, `topology` or `graph`. A weight is the jump in v that a very short pulse would cause.
    `weight` and `delay` are each a number, a distribution, or a matrix [pre, post].
    `pulse` is "delta", or "exponential" or "alpha" with `tau_s`.
    """

    _table = _ProjectionArguments

    def __init__(
        self,
        source: str | Sequence[str],
        target: str | Sequence[str],
        *,
        adjacency: Any = None,
        weight: Any = None,
        pulse: str = "delta",
        tau_s: float | None = None,
        delay: Any = None,
        **keys: Any,
    ) -> None:
        links = {"source": source, "target": target, "adjacency": adjacency, **keys}
        super().__init__(links | {"weight": weight, "pulse": pulse, "tau_s": tau_s, "delay": delay})


class PoissonInput(_Part):
    """An independent Poisson train for each neuron of `target`, with `rate` events in a unit of time.

    `rate_hz` needs the circuit's `time_unit`.
    """

    _table = InputKeys

    def __init__(
        self,
        target: str | Sequence[str],
        *,
        rate: float | None = None,
        rate_hz: float | None = None,
        weight: float | None = None,
        pulse: str = "delta",
        tau_s: float | None = None,
        **unknown: Any,
    ) -> None:
        train = {"target": target, "rate": rate, "rate_hz": rate_hz}
        super().__init__(train | {"weight": weight, "pulse": pulse, "tau_s": tau_s} | unknown)


class Circuit(Handle):
    """Named populations of leaky integrate-and-fire neurons, with projections between them and Poisson input.

    Neurons are numbered through the populations in order. `seed` draws the links, and the drives, weights and delays
    that have a distribution; the seed of `simulate` draws the initial potentials and the input.
    """

    _system: system.Circuit

    def __init__(
        self,
        populations: Mapping[str, Population],
        projections: Sequence[Projection] = (),
        inputs: Sequence[PoissonInput] = (),
        *,
        time_unit: str | None = None,
        seed: int = 0,
    ) -> None:
        keys, files = checked(_CircuitArguments, {"time_unit": time_unit, "seed": seed}), InputFiles(Path())
        if not isinstance(populations, Mapping):
            raise InputError('populations: should be a dict of names, such as {"E": Population(100)}')
        self._system = assemble(
            dict(zip(populations, _keys_of("populations", list(populations.values()), Population), strict=True)),
            _keys_of("projections", projections, Projection),
            _keys_of("inputs", inputs, PoissonInput),
            keys.time_unit or "",
            files,
        )
        self._graph_seeding = Seeding(keys.seed)
        for warning in files.warnings:
            warnings.warn(warning, stacklevel=2)

    @property
    def populations(self) -> dict[str, slice]:
        """The neurons of each."""
        bounds = self._system.outline.bounds.tolist()
        return {name: slice(*bounds[p : p + 2]) for p, name in enumerate(self._system.population_names)}

    def __repr__(self) -> str:
        sizes = ", ".join(f"{each.name} {each.neurons}" for each in self._system.populations)
        return f"<Circuit of {self.neurons} neurons: {sizes}>"

    def _options(self, options: RunOptions) -> RunOptions:
        return options.model_copy(update=self._system.default_lengths(options))

    def _attributes(self) -> dict[str, Any]:
        return self._system.coordinates() | {"time_unit": self._system.time_unit}


def _keys_of(argument: str, parts: Any, kind: type[_Part]) -> list[Any]:
    parts = list(parts) if hasattr(parts, "__iter__") else [] if parts is None else [parts]
    for part in parts:
        if not isinstance(part, kind):
            raise InputError(f"{argument}: each should be an hpc_lif.{kind.__name__}, not {type(part).__name__}")
    return [part._keys for part in parts]
