"""What an observable is given, and what it must offer."""

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from hpc_lif.engines.base import Stretch
from hpc_lif.state import Stateful

BLOCKS = 32  # equal parts of a run, whose scatter gives error bars
TICKS_PER_SNAPSHOT = 10


class Variable(NamedTuple):
    """One entry of a run's record."""

    description: str
    dims: tuple[str, ...] = ()
    dtype: str = "f8"


class Settings(NamedTuple):
    neurons: int
    tick: float  # the mean field is sampled every tick, and the single fields about every tenth
    grid_bins: int
    grid_cell: tuple[float, float]
    histogram_bins: int
    probes: int
    lags: int
    trace_samples: int
    return_map_samples: int
    record_spikes: int
    at_spikes: bool = False  # whether sigma_E and sigma_P are averaged over spikes, and not over time
    log_knees: tuple[float, float] | None = None  # if they are also wanted on a log grid


class Observation(NamedTuple):
    """A stretch of a run, and what several observables derive from it."""

    block: int
    start: float  # the stretch's time, from the start of the run
    stretch: Stretch
    snapshot_ticks: np.ndarray
    interval: np.ndarray  # for each spike, the ISI that it ends; NaN for a neuron's first
    previous_interval: np.ndarray
    mean_e: np.ndarray  # at every tick
    mean_p: np.ndarray
    shot_noise: float  # the time integral of the variance that the mean E would have from independent spikes


class Findings:
    """A finished run's values and warnings, which the observables fill in."""

    def __init__(self, duration: float, groups: int) -> None:
        self.duration = duration
        self.groups = groups  # of blocks, each long enough to count as independent; 0 if the run is too short
        self.values: dict[str, Any] = {}
        self.warnings: list[str] = []


class Observable(Stateful):
    variables: ClassVar[dict[str, Variable]]
    needs_single_fields: ClassVar[bool] = False  # a surrogate with noise has none

    def __init__(self, settings: Settings) -> None:
        raise NotImplementedError

    def add(self, seen: Observation) -> None:
        raise NotImplementedError

    def merge(self, other: Self) -> None:
        """Take in another segment of the same realization."""
        raise NotImplementedError

    def report(self, findings: Findings) -> None:
        raise NotImplementedError

    def restated(self, record: Mapping[str, Any]) -> dict[str, np.ndarray]:
        """Those of its saved arrays that the record holds too. An end state need not store them again."""
        return {}
