"""One run: all that its numbers depend on."""

import functools
import hashlib
import json
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from hpc_lif.description.measuring import MeasureOptions
from hpc_lif.description.options import RunOptions
from hpc_lif.description.system import System
from hpc_lif.model.streams import stream

_LENGTH_KEYS = {"transient_spikes", "transient_time", "spikes", "duration"}


def digest_of(*values: Any) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]


class Seeding(NamedTuple):
    """In a job the labels are a run's own parameters, so no two runs share a stream. Python calls have none."""

    seed: int = 0
    labels: tuple[tuple[str, Any], ...] = ()

    @classmethod
    def of(cls, seed: int, system: System, realization: int) -> Self:
        return cls(seed, (*system.identity().items(), *[("realization", realization)][:realization]))

    def stream(self, purpose: str, segment: int | None = None) -> np.random.Generator:
        more = {"segment": segment} if self.labels and segment is not None else {}
        return stream(self.seed, purpose, dict(self.labels) | more)


@dataclass(frozen=True)
class Run:
    system: System
    options: RunOptions = field(default_factory=RunOptions)
    measure: MeasureOptions = field(default_factory=MeasureOptions)
    seeding: Seeding = field(default_factory=Seeding)
    graph_seeding: Seeding = field(default_factory=Seeding)
    segments: int = 1
    same_graph: bool = False
    in_chain: bool = False  # then silence is a result
    after: str = ""  # the lineage of the run from whose end it starts
    upstream: str = ""  # the digest of the network runs that it mimics
    unasked_raster: int = 0  # spikes that are recorded although `measure` does not say so

    @functools.cached_property
    def lineage(self) -> str:
        """Equal for runs with the same seed and system, however long they are and whatever they measure."""
        own = digest_of(self.seeding.seed, dict(self.seeding.labels))
        return digest_of(own, self.after) if self.after else own

    @property
    def identity(self) -> str:
        """Equal for runs that follow one orbit, and so repeat each other."""
        start = self.options.initial_field, self.same_graph
        return digest_of(self.lineage, *start) if any(start) else self.lineage

    @functools.cached_property
    def settings(self) -> dict[str, Any]:
        """By the job's keys. Defaults are left out, so a new key makes no stored run another."""
        transient, measured = self.options.transient, self.options.measured
        more = {"segments": self.segments > 1 and self.segments, "same_graph": self.same_graph, "follow": self.in_chain}
        return {
            "transient_spikes" if transient.in_spikes else "transient_time": transient.amount,
            "spikes" if measured.in_spikes else "duration": measured.amount,
            **self.options.model_dump(exclude=_LENGTH_KEYS, exclude_defaults=True, warnings=False),
            **{f"measure.{key}": value for key, value in self.measure.model_dump(exclude_defaults=True).items()},
            **{key: value for key, value in more.items() if value},
        }

    @functools.cached_property
    def digest(self) -> str:
        """Equal for runs that give the same numbers."""
        return digest_of(self.lineage, self.settings, self.upstream)

    @property
    def records(self) -> MeasureOptions:
        """`measure`, with the raster that it gets."""
        return self.measure.model_copy(update={"record_spikes": self.measure.record_spikes or self.unasked_raster})

    def segment_options(self, segment: int) -> RunOptions:
        """With that segment's share of the length."""
        amount, in_spikes = self.options.measured
        return self.options.with_length(
            (int(amount) + segment) // self.segments if in_spikes else amount / self.segments
        )
