"""How a run starts and how long it is: keys that job files and `simulate` share."""

from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from hpc_lif.description.perturbations import PerturbationOptions
from hpc_lif.inputs.values import Positive, Real, Whole

MAX_SPIKES = 10**15
MAX_TIME = 1e12
DEFAULT_TRANSIENT_TIME, DEFAULT_DURATION = 200.0, 2000.0


class Length(NamedTuple):
    amount: float
    in_spikes: bool


class RunOptions(PerturbationOptions):
    transient_spikes: Annotated[Whole, Field(ge=0, le=MAX_SPIKES)] | None = None
    transient_time: Annotated[Real, Field(ge=0, le=MAX_TIME)] | None = None
    spikes: Annotated[Whole, Field(ge=1, le=MAX_SPIKES)] | None = None
    duration: Annotated[Positive, Field(le=MAX_TIME)] | None = None
    initial_field: Annotated[Real, Field(ge=0, le=1e3)] = 0.0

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

    def with_length(self, amount: float) -> Self:
        """In the unit that it has."""
        return self.model_copy(update={"spikes": int(amount)} if self.measured.in_spikes else {"duration": amount})
