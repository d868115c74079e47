"""Everything that one run has measured, and the record that it ends as."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from hpc_lif.measure.estimates import independent_groups
from hpc_lif.measure.lyapunov import spectrum
from hpc_lif.measure.lyapunov.growth import Growth
from hpc_lif.measure.observable import Findings, Observation, Settings, Variable
from hpc_lif.measure.observables import OBSERVABLES, deviations
from hpc_lif.state import Stateful

VARIABLES = {
    "spikes": Variable("spikes measured, after the transient", dtype="i8"),
    "duration": Variable("model time measured, after the transient"),
    "tick": Variable("time between samples of the mean field, and the unit of lags"),
    "unvisited_share": Variable("share of the time spent in cells of the grid that the network never visited"),
    "warnings": Variable("doubts about this run, separated by semicolons", dtype="S640"),
    **{name: variable for kind in OBSERVABLES.values() for name, variable in kind.variables.items()},
    **spectrum.VARIABLES,
}
# Labels of the dimensions that mean the same in every run.
COORDINATES = {"field": ["E", "P"], "summed": ["E", "P", "sigma_E"], "deviation": deviations.CENTRES}


class Measurement(Stateful):
    saved = ("observables", "growths", "spikes", "duration", "unvisited_time")

    def __init__(self, settings: Settings, exponents: Mapping[str, int], deterministic: bool) -> None:
        """`exponents` says how many each Lyapunov method follows."""
        self.settings, self._deterministic = settings, deterministic
        self.observables = {
            name: kind(settings) for name, kind in OBSERVABLES.items() if deterministic or not kind.needs_single_fields
        }
        self.growths = {method: Growth(count) for method, count in exponents.items()}
        self.spikes, self.duration, self.unvisited_time = 0, 0.0, 0.0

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

    def record(self, width: int = 0) -> dict[str, Any]:
        """Values for VARIABLES. Spectra are padded to at least `width` exponents."""
        findings = Findings(self.duration, independent_groups(self.spikes / self.settings.neurons))
        if not findings.groups:
            findings.warnings.append("the run is too short for error bars")
        findings.values |= {"spikes": self.spikes, "duration": self.duration, "tick": self.settings.tick}
        if not self._deterministic:
            findings.values["unvisited_share"] = self.unvisited_time / (self.duration or np.nan)
        for observable in self.observables.values():
            observable.report(findings)
        width = max([width, *(len(growth.logs) for growth in self.growths.values())])
        spectrum.report_exponents(findings, self.growths, width, self._deterministic)
        return findings.values | {"warnings": "; ".join(findings.warnings)}
