"""The keys of a population, a projection and an input, which job files and Python share."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from hpc_lif.description.circuit.value_keys import LARGEST, Level, OfLinks, OfNeurons
from hpc_lif.description.network import Connectivity, InDegree, Topology
from hpc_lif.inputs.graph_file import GraphKeys
from hpc_lif.inputs.values import Neurons, Real, Sweep, Table, one_of
from hpc_lif.model.circuit.outline import PULSES

PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6}  # units of time

TimeUnit = Annotated[
    str, one_of(*PER_SECOND, second="s", seconds="s", millisecond="ms", milliseconds="ms", microseconds="us")
]
_TimeConstant = Annotated[Real, Field(gt=0, le=LARGEST)]
_Rate = Annotated[Real, Field(ge=0, le=1e15)]
_Pulse = Annotated[str, one_of(*PULSES, exp="exponential")]


class _Keys(Table):
    elsewhere: ClassVar[dict[str, str]] = {}  # what other simulators call our keys, in lower case

    @model_validator(mode="before")
    @classmethod
    def _translate(cls, keys: Any) -> Any:
        for key in keys if isinstance(keys, Mapping) else ():
            if key not in cls.model_fields and str(key).lower() in cls.elsewhere:
                raise ValueError(f"unknown key {key}; here that is {cls.elsewhere[key.lower()]}")
        return keys


class PopulationKeys(_Keys):
    elsewhere: ClassVar = {
        **dict.fromkeys(("v_th", "v_thresh", "theta", "vt"), "threshold"),
        **dict.fromkeys(("v_reset", "vr"), "reset"),
        **dict.fromkeys(("t_ref", "tau_ref", "tau_refrac"), "refractory"),
        **dict.fromkeys(("e_l", "el", "v_rest", "i_e", "a", "mu"), "drive, the potential E_L + I_e tau_m / C_m"),
        **dict.fromkeys(("c_m", "cm"), "part of drive and weight, which are potentials"),
        **dict.fromkeys(("tau_syn_ex", "tau_syn_in", "tau_s"), "tau_s of a projection or an input"),
        **dict.fromkeys(("n", "size"), "neurons"),
    }

    like: str | None = None
    neurons: Neurons | None = None
    tau_m: _TimeConstant = 1.0
    threshold: Level = 1.0
    reset: Level = 0.0
    refractory: Annotated[Real, Field(ge=0)] = 0.0
    drive: OfNeurons = 0.0


class _PulseKeys(_Keys):
    target: Sweep[str]
    pulse: _Pulse = "delta"
    tau_s: _TimeConstant | None = None

    @model_validator(mode="after")
    def _wide_pulses_have_a_width(self) -> Self:
        if self.pulse != "delta" and self.tau_s is None:
            raise ValueError(f'tau_s: is required with pulse = "{self.pulse}"')
        if self.pulse == "delta" and self.tau_s is not None:
            raise ValueError('tau_s: a delta pulse has no width; set pulse to "exponential" or "alpha"')
        return self


class ProjectionKeys(_PulseKeys, GraphKeys):
    elsewhere: ClassVar = {
        **dict.fromkeys(("pre", "from"), "source"),
        **dict.fromkeys(("post", "to"), "target"),
        **dict.fromkeys(("j", "w", "g"), "weight"),
        **dict.fromkeys(("p", "probability"), "connectivity"),
        **dict.fromkeys(("k", "indegree"), "in_degree"),
        "rule": "topology",
        "alpha": "tau_s = 1 / alpha",
    }

    source: Sweep[str]
    topology: Topology | None = None
    in_degree: InDegree | None = None
    connectivity: Connectivity | None = None
    weight: OfLinks = None
    delay: OfLinks = None

    @model_validator(mode="before")
    @classmethod
    def _full_may_stand_for_a_number(cls, keys: Any) -> Any:
        for key in ("in_degree", "connectivity") if isinstance(keys, dict) else ():
            if isinstance(keys.get(key), str) and keys[key] == "full":
                return {"topology": "full"} | {name: value for name, value in keys.items() if name != key}
        return keys

    @model_validator(mode="after")
    def _describes_one_kind_of_graph(self) -> Self:
        given = [key for key in ("in_degree", "connectivity", *self._matrices()) if getattr(self, key) is not None]
        given += ['topology = "full"'] * (self.topology == "full")
        if len(given) != 1:
            choices = f'in_degree, connectivity, {", ".join(self._matrices())} or topology = "full"'
            raise ValueError(f"give one of {choices}" + f", not {' and '.join(given)}" * bool(given))
        is_given = given[0] in self._matrices()
        if self.topology is not None and is_given != (self.topology == "file"):
            raise ValueError(f'topology = "{self.topology}" does not go with {given[0]}')
        for key in GraphKeys.model_fields:
            if getattr(self, key) is not None and self.graph is None:
                raise ValueError(f"{key} needs graph, the name of the file")
        if self.weight is None and not is_given:
            raise ValueError("weight: is required")
        return self

    def _matrices(self) -> tuple[str, ...]:
        """The keys that give the links themselves."""
        return ("graph",)


class InputKeys(_PulseKeys):
    elsewhere: ClassVar = {
        **dict.fromkeys(("n", "in_degree"), "part of the rate: N trains of rate r are one of rate N r"),
        "delay": "left out, as a delayed Poisson train is a Poisson train",
        "source": "left out, as each neuron gets a train of its own",
    }

    rate: _Rate | None = None
    rate_hz: _Rate | None = None
    weight: Level

    @model_validator(mode="after")
    def _has_one_rate(self) -> Self:
        if (self.rate is None) == (self.rate_hz is None):
            raise ValueError("give one of rate and rate_hz")
        return self
