"""sigma_E, sigma_P and their grid, for each population that has a synaptic field."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np

from hpc_lif.measure.observable import Findings, Observable, Observation, Settings
from hpc_lif.measure.observables.fluctuations import Fluctuations
from hpc_lif.measure.populations.layout import POPULATION, Layout

_PREFIX = "population_"


class Fields(Observable):
    saved = ("parts",)
    variables: ClassVar = {
        _PREFIX + name: variable._replace(dims=(*POPULATION, *variable.dims))
        for name, variable in Fluctuations.variables.items()
    }

    def __init__(self, settings: Settings, layout: Layout) -> None:
        self._settings, self._names = settings, layout.names
        self.parts = {p: Fluctuations(settings) for p, has_field in enumerate(layout.has_field) if has_field}

    def add(self, seen: Observation) -> None:
        for p, part in self.parts.items() if seen.stretch.snapshots else ():
            moments = np.ascontiguousarray(seen.stretch.moments[:, p])
            part.add(seen._replace(stretch=seen.stretch._replace(moments=moments)))

    def merge(self, other: Self) -> None:
        for p, part in self.parts.items():
            part.merge(other.parts[p])

    def report(self, findings: Findings) -> None:
        rows = []
        for p, name in enumerate(self._names):
            own = Findings(findings.duration, findings.groups)
            (self.parts.get(p) or Fluctuations(self._settings)).report(own)
            findings.warnings += [f"in {name}, {warning}" for warning in own.warnings]
            rows.append(own.values)
        findings.values |= {_PREFIX + name: np.stack([row[name] for row in rows]) for name in rows[0]}

    def restated(self, record: Mapping[str, Any]) -> dict[str, np.ndarray]:
        stored = [name for name in self.variables if name in record]
        return {
            f"parts.{p}.{key}": array
            for p, part in self.parts.items()
            for key, array in part.restated({name.removeprefix(_PREFIX): record[name][p] for name in stored}).items()
        }
