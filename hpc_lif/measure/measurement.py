"""Everything that one run has measured, and the record that it ends as."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from hpc_lif.measure.estimates import independent_groups
from hpc_lif.measure.lyapunov import spectrum
from hpc_lif.measure.lyapunov.growth import Growth
from hpc_lif.measure.observable import Findings, Observable, Observation, Variable
from hpc_lif.state import Stateful

VARIABLES = {
    "spikes": Variable("spikes measured, after the transient", dtype="i8"),
    "duration": Variable("model time measured, after the transient"),
    "tick": Variable("time between samples of the mean field, and the unit of lags"),
    "unvisited_share": Variable("share of the time spent in cells of the grid that the network never visited"),
    "warnings": Variable("doubts about this run, separated by semicolons", dtype="S1024"),
    **spectrum.VARIABLES,
}


class Measurement(Stateful):
    """`variables` describes what its record may hold, and `labels` the dimensions that have names."""

    saved = ("observables", "growths", "spikes", "duration", "unvisited_time")

    def __init__(
        self,
        neurons: int,
        tick: float,
        observables: dict[str, Observable],
        labels: Mapping[str, Any],
        exponents: Mapping[str, int],
        deterministic: bool,
    ) -> None:
        """`exponents` says how many each Lyapunov method follows."""
        self.neurons, self.tick, self._deterministic = neurons, tick, deterministic
        self.observables = observables
        self.growths = {method: Growth(count) for method, count in exponents.items()}
        self.spikes, self.duration, self.unvisited_time = 0, 0.0, 0.0
        self.variables = VARIABLES | {k: v for each in observables.values() for k, v in each.variables.items()}
        self.labels = {**labels, "lyapunov_method": list(exponents)}

    def add(self, seen: Observation) -> None:
        self.spikes += len(seen.stretch.spike_time)
        self.duration += seen.stretch.duration
        for observable in self.observables.values():
            observable.add(seen)

    def merge(self, other: Self) -> None:
        self.spikes += other.spikes
        self.duration += other.duration
        self.unvisited_time += other.unvisited_time
        for name, observable in self.observables.items():
            observable.merge(other.observables[name])
        for method, growth in self.growths.items():
            growth.merge(other.growths[method])

    def record(self) -> dict[str, Any]:
        findings = Findings(self.duration, independent_groups(self.spikes / self.neurons))
        if not findings.groups:
            findings.warnings.append("the run is too short for error bars")
        findings.values |= {"spikes": self.spikes, "duration": self.duration, "tick": self.tick}
        for observable in self.observables.values():
            observable.report(findings)
        width = max((len(growth.logs) for growth in self.growths.values()), default=0)
        spectrum.report_exponents(findings, self.growths, width, self._deterministic)
        return findings.values | {"warnings": "; ".join(findings.warnings)}

    def restated(self, record: Mapping[str, Any]) -> dict[str, np.ndarray]:
        """The part of `dump` that can be had back from the record."""
        return {
            f"observables.{name}.{key}": array
            for name, observable in self.observables.items()
            for key, array in observable.restated(record).items()
        }
