"""What can be said of a system before it is built: its engine, its size, and what it will cost."""

import math
from typing import NamedTuple

from hpc_lif.engines.windowed import engine as windowed
from hpc_lif.measure.measurement import Measurement
from hpc_lif.measure.observable import TICKS_PER_SNAPSHOT, Settings
from hpc_lif.model.graph import suits_bits
from hpc_lif.model.parameters import Parameters
from hpc_lif.simulation.options import Length, MeasureOptions, RunOptions

PROCESS_BYTES = 250e6  # Python, numba, HDF5 and MPI


class Shape(NamedTuple):
    engine: str
    parameters: Parameters
    neurons: int
    in_degree: float = 0.0
    weighted: bool = False
    step: float = 0.0  # of a surrogate with noise
    coloured: bool = False

    @property
    def has_single_fields(self) -> bool:
        return self.engine not in ("shared-field", "noisy")

    @property
    def dimension(self) -> int:
        return 3 * self.neurons if self.has_single_fields else (1 + self.coloured) * self.neurons + 2

    def measurement(self, options: RunOptions, measure: MeasureOptions) -> Measurement:
        """An empty one, for a run of this system."""
        settings = Settings(
            neurons=self.neurons,
            tick=measure.interval_for(self.parameters) / TICKS_PER_SNAPSHOT,
            grid_cell=measure.cell_for(self.parameters),
            probes=min(measure.probes, self.neurons) * self.has_single_fields,
            record_spikes=measure.record_spikes or 0,
            **measure.model_dump(
                include={"grid_bins", "histogram_bins", "lags", "trace_samples", "return_map_samples"}
            ),
        )
        return Measurement(settings, options.exponents_by_method(self.dimension), self.engine != "noisy")

    def seconds(self, options: RunOptions, length: Length) -> float:
        """Core time, good to a factor of two or three. It orders tasks and sizes stretches; no result uses it."""
        a, g, alpha = self.parameters
        n, vectors = self.neurons, self._tangent_vectors(options)
        rate = _typical_rate(a, g)
        time = length.amount / (n * rate) if length.in_spikes else length.amount
        planes, windows = 1 + vectors // 2, 2 * max(alpha, 3.0)
        if self.engine == "noisy":
            per_spike, per_time = 1e-7 + vectors * (5e-8 + 5e-10 * n), (4e-8 + 1.5e-9 * n) / self.step
        elif self.engine == "shared-field":
            per_spike, per_time = 1.3e-7 + 5e-9 * vectors, 1e-7 * windows
        elif self.engine == "windowed":
            per_spike, per_time = 2.5e-7 + planes * (5e-8 + 1.1e-10 * n), 3e-9 * n * planes * windows
        else:
            per_spike, per_time = 5e-7 + self.in_degree * (6e-9 + 2e-9 * planes), 4e-9 * n * planes * windows
        orbits = 1 + ("direct" in options.lyapunov)
        orthonormalizing = 2e-10 * self.dimension * vectors**2 * alpha / 5 if vectors > 8 else 0.0
        return time * (orbits * (n * rate * per_spike + per_time) + orthonormalizing)

    def setup_seconds(self) -> float:
        return 0.01 + 1.5e-8 * self.neurons * self.in_degree

    def bytes(self, options: RunOptions, measure: MeasureOptions) -> float:
        """The most memory that a rank takes for it."""
        n, links = self.neurons, self.neurons * self.in_degree
        graph = n * (n / 8 + 128) + 800 * self.in_degree if self.engine == "windowed" else 0.0
        if self.engine == "listed":
            graph = links * (48 if self.weighted else 28)
        records = 40 * (measure.record_spikes or 0) + 100 * measure.grid_bins**2
        return PROCESS_BYTES + graph + 400 * n + records + 48 * self.dimension * self._tangent_vectors(options)

    def _tangent_vectors(self, options: RunOptions) -> int:
        counts = options.exponents_by_method(self.dimension)
        return max(counts.get("ledm", 0), counts.get("opt", 0)) + counts.get("mdph", 0)


def network_shape(parameters: Parameters, neurons: int, in_degree: float | None, weighted: bool = False) -> Shape:
    """Chooses the engine. An in-degree of None stands for the fully coupled network."""
    if in_degree is None:
        return Shape("shared-field", parameters, neurons)
    dense = windowed.applies_to(parameters) and not weighted and suits_bits(neurons, neurons * in_degree)
    return Shape("windowed" if dense else "listed", parameters, neurons, in_degree, weighted)


def _typical_rate(a: float, g: float) -> float:
    """Between the uncoupled neurons' rate and the asynchronous state's."""
    uncoupled = 1 / math.log(a / (a - 1)) if a > 1 else 0.2
    return uncoupled / (1 - min(g, 0.99))
