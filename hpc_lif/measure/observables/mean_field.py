"""The mean fields: their time averages, F(E), F(P) and the start of their trace."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np

from hpc_lif.measure.histogram import Histogram, axis_variables
from hpc_lif.measure.observable import Findings, Observable, Observation, Settings, Variable


class MeanField(Observable):
    saved = ("sums", "samples", "e", "p", "trace")
    variables: ClassVar = {
        "mean_e": Variable("mean field E, averaged over time"),
        "mean_p": Variable("mean field P, averaged over time"),
        "e_count": Variable("F(E), as counts of ticks", ("e_bin",), "i8"),
        **axis_variables("e"),
        "p_count": Variable("F(P), as counts of ticks", ("p_bin",), "i8"),
        **axis_variables("p"),
        "trace": Variable("the mean fields at the first ticks after the transient", ("trace_tick", "field")),
    }

    def __init__(self, settings: Settings) -> None:
        self.sums, self.samples = np.zeros(2), 0
        self.e, self.p = Histogram(settings.histogram_bins), Histogram(settings.histogram_bins)
        self.trace = np.full((settings.trace_samples, 2), np.nan)

    def add(self, seen: Observation) -> None:
        # Not by `samples`, which also counts those of merged segments.
        filled = np.count_nonzero(~np.isnan(self.trace[:, 0])) if np.isnan(self.trace[-1, 0]) else len(self.trace)
        room = self.trace[filled : filled + len(seen.mean_e)]
        room[:, 0], room[:, 1] = seen.mean_e[: len(room)], seen.mean_p[: len(room)]
        self.sums += seen.mean_e.sum(), seen.mean_p.sum()
        self.samples += len(seen.mean_e)
        self.e.count(seen.mean_e)
        self.p.count(seen.mean_p)

    def merge(self, other: Self) -> None:
        self.sums += other.sums
        self.samples += other.samples
        self.e.merge(other.e)
        self.p.merge(other.p)

    def report(self, findings: Findings) -> None:
        mean_e, mean_p = self.sums / (self.samples or np.nan)
        findings.values |= {"mean_e": mean_e, "mean_p": mean_p, "trace": self.trace}
        findings.values |= {"e_count": self.e.table, **self.e.axis_values("e")}
        findings.values |= {"p_count": self.p.table, **self.p.axis_values("p")}

    def restated(self, record: Mapping[str, Any]) -> dict[str, np.ndarray]:
        return {"trace": record["trace"]}
