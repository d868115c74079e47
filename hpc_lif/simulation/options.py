"""How long a run is and what it measures: the keys that job files and `simulate` share."""

from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from hpc_lif.errors import InputError
from hpc_lif.inputs.values import Positive, Real, Several, Table, Whole, one_of, or_word
from hpc_lif.measure.axes import FINEST_CELL
from hpc_lif.measure.lyapunov.methods import METHODS
from hpc_lif.model.parameters import Parameters
from hpc_lif.model.topologies import RANDOM_TOPOLOGIES

MAX_SPIKES = 10**15
MAX_TIME = 1e12
MAX_RECORDED_SPIKES = 100_000_000
DEFAULT_TRANSIENT_TIME, DEFAULT_DURATION = 200.0, 2000.0
DEFAULT_CONNECTIVITY = 0.2
PAPER_GRID_CELL = (0.06, 0.8)

Topology = Annotated[
    str, one_of(*RANDOM_TOPOLOGIES, "full", "file", er="erdos-renyi", erdoes_renyi="erdos-renyi", fully_coupled="full")
]
Normalization = Annotated[str, one_of("in-degree", "mean-in-degree", mean="mean-in-degree")]
_Bins = Annotated[Whole, Field(ge=2, le=100_000)]
_Samples = Annotated[Whole, Field(ge=1, le=10_000_000)]


class Length(NamedTuple):
    amount: float
    in_spikes: bool


def _none_is_empty(value: Any) -> Any:
    return [] if value is None or (isinstance(value, str) and value.lower() == "none") else value


class RunOptions(Table):
    transient_spikes: Annotated[Whole, Field(ge=0, le=MAX_SPIKES)] | None = None
    transient_time: Annotated[Real, Field(ge=0, le=MAX_TIME)] | None = None
    spikes: Annotated[Whole, Field(ge=1, le=MAX_SPIKES)] | None = None
    duration: Annotated[Positive, Field(le=MAX_TIME)] | None = None
    initial_field: Annotated[Real, Field(ge=0, le=1e3)] = 0.0
    lyapunov: Annotated[Several[Annotated[str, one_of(*METHODS)]], BeforeValidator(_none_is_empty)] = Field(default=[])
    exponents: Annotated[Whole, Field(ge=1), or_word("all")] = 1
    renormalization_interval: Positive | None = None

    @model_validator(mode="after")
    def _one_unit_each(self) -> Self:
        for spikes, time in (("transient_spikes", "transient_time"), ("spikes", "duration")):
            if getattr(self, spikes) is not None and getattr(self, time) is not None:
                raise ValueError(f"give {spikes} or {time}, not both")
        return self

    @property
    def transient(self) -> Length:
        if self.transient_spikes is not None:
            return Length(self.transient_spikes, True)
        return Length(DEFAULT_TRANSIENT_TIME if self.transient_time is None else self.transient_time, False)

    @property
    def measured(self) -> Length:
        return Length(self.spikes, True) if self.spikes else Length(self.duration or DEFAULT_DURATION, False)

    def exponents_by_method(self, dimension: int) -> dict[str, int]:
        """No more than there are: a Poincare section has one dimension fewer."""
        most = {"ledm": dimension - 1, "opt": dimension - 1, "mdph": dimension, "direct": 1}
        wanted = dimension if isinstance(self.exponents, str) else self.exponents
        return {method: min(wanted, most[method]) for method in self.lyapunov}


class MeasureOptions(Table):
    sample_interval: Annotated[Real, Field(ge=1e-5, le=10)] | None = None
    grid_bins: Annotated[Whole, Field(ge=2, le=2000)] = 100
    grid_cell: Annotated[list[Annotated[Real, Field(ge=1e-9)]], Field(min_length=2, max_length=2)] | None = None
    histogram_bins: _Bins = 256
    probes: Annotated[Whole, Field(ge=1, le=10_000)] = 64
    lags: _Bins = 256
    trace_samples: _Samples = 4096
    return_map_samples: _Samples = 2048
    record_spikes: Annotated[Whole, Field(ge=0, le=MAX_RECORDED_SPIKES)] | None = None

    def interval_for(self, parameters: Parameters) -> float:
        return self.sample_interval or 0.9 / max(parameters.alpha, 3.0)

    def cell_for(self, parameters: Parameters) -> tuple[float, float]:
        """The finest cells that the grid may have."""
        if self.grid_cell:
            return self.grid_cell[0], self.grid_cell[1]
        return PAPER_GRID_CELL if parameters == Parameters() else (FINEST_CELL, FINEST_CELL)


def resolve_in_degree(topology: str, neurons: int, connectivity: float | None, in_degree: int | None) -> float | None:
    """The mean K of a random graph. None for the fully coupled network."""
    if connectivity is not None and in_degree is not None:
        raise InputError("give connectivity or in_degree, not both")
    if topology == "full":
        return None
    key = f"connectivity = {connectivity}" if in_degree is None else f"in_degree = {in_degree}"
    degree = round((connectivity or DEFAULT_CONNECTIVITY) * neurons, 9) if in_degree is None else in_degree
    if topology == "fixed-indegree" and in_degree is None:
        degree = max(round(degree), 1)
    if neurons == 1 and in_degree is None:
        return 0.0
    if degree > neurons - 1:
        raise InputError(
            f"{key}: K = {degree:g} is more than the {neurons - 1} other neurons; "
            'for all to all with self-links, use topology = "full"'
        )
    return float(degree)
