"""What a run records, and how finely: the keys of [measure]."""

from typing import Annotated

from pydantic import Field

from hpc_lif.errors import InputError
from hpc_lif.inputs.values import Positive, Real, Several, Table, Whole, one_of
from hpc_lif.measure.axes import FINEST_CELL
from hpc_lif.model.parameters import Parameters

MAX_RECORDED_SPIKES = 100_000_000
MAX_TRACED_NEURONS, MAX_SAMPLES = 1000, 10_000_000
PAPER_GRID_CELL = (0.06, 0.8)
# More of these changes no other number, and they need not be the same for all runs of a file.
RECORDS = ("record_spikes", "record_potentials", "potential_samples")

_Bins = Annotated[Whole, Field(ge=2, le=100_000)]
_Samples = Annotated[Whole, Field(ge=1, le=MAX_SAMPLES)]


class MeasureOptions(Table):
    sample_interval: Annotated[Real, Field(ge=1e-12, le=1e12)] | None = None
    fano_window: Positive | None = None  # of circuits
    sampling: Annotated[str, one_of("time", "spikes")] = "time"
    grid_axes: Annotated[str, one_of("linear", "log", logarithmic="log")] = "linear"
    grid_bins: Annotated[Whole, Field(ge=2, le=2000)] = 100
    grid_cell: Annotated[list[Annotated[Real, Field(ge=1e-9)]], Field(min_length=2, max_length=2)] | None = None
    histogram_bins: _Bins = 256
    probes: Annotated[Whole, Field(ge=1, le=10_000)] = 64
    lags: _Bins = 256
    trace_samples: _Samples = 4096
    return_map_samples: _Samples = 2048
    record_spikes: Annotated[Whole, Field(ge=0, le=MAX_RECORDED_SPIKES)] | None = None
    record_potentials: Annotated[Several[Annotated[Whole, Field(ge=0)]], Field(max_length=MAX_TRACED_NEURONS)] = Field(
        default=[]
    )
    potential_samples: _Samples = 4096

    def interval_for(self, parameters: Parameters) -> float:
        """For the paper's network. A circuit has a unit of time of its own, and so wider limits."""
        if self.sample_interval and not 1e-5 <= self.sample_interval <= 10:
            raise InputError(f"measure.sample_interval = {self.sample_interval:g}: should be from 1e-05 to 10")
        return self.sample_interval or 0.9 / max(parameters.alpha, 3.0)

    def cell_for(self, parameters: Parameters) -> tuple[float, float]:
        """The finest cells that the grid may have."""
        if self.grid_cell:
            return self.grid_cell[0], self.grid_cell[1]
        return PAPER_GRID_CELL if parameters == Parameters() else (FINEST_CELL, FINEST_CELL)
