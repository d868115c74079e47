"""What became of neurons that started equal and get equal input."""

from typing import ClassVar, Self

import numpy as np

from hpc_lif.measure.observable import Findings, Observable, Observation, Settings

_SAME_INSTANT = 1e-9


class EqualNeurons(Observable):
    saved = since_format_2 = ("neurons", "spikes", "together")
    variables: ClassVar = {}

    def __init__(self, settings: Settings) -> None:
        self.neurons = self.spikes = self.together = 0  # equal ones; their spikes; those fired with the whole group
        self._labels = self._sizes = np.zeros(0, np.int64)

    def watch(self, labels: np.ndarray) -> None:
        """Equal neurons share a label."""
        sizes = np.bincount(labels)
        self.neurons = int(sizes[sizes > 1].sum())
        if self.neurons:
            self._labels, self._sizes = labels, sizes

    def add(self, seen: Observation) -> None:
        if not len(self._labels):
            return
        labels, times = self._labels[seen.stretch.spike_neuron], seen.stretch.spike_time
        instants = np.cumsum(np.diff(times, prepend=0.0) > _SAME_INSTANT)
        volleys, counts = np.unique(instants * len(self._sizes) + labels, return_counts=True)
        sizes = self._sizes[volleys % len(self._sizes)]
        self.spikes += int(counts[sizes > 1].sum())
        self.together += int(counts[(sizes > 1) & (counts == sizes)].sum())

    def merge(self, other: Self) -> None:
        self.neurons = max(self.neurons, other.neurons)
        self.spikes += other.spikes
        self.together += other.together

    def report(self, findings: Findings) -> None:
        if not self.spikes:
            return
        if self.spikes - self.together <= 2 * self.neurons:  # the run's ends may cut a volley in two
            findings.warnings.append(
                "neurons that start equal have stayed equal, as they do even if that state is unstable: "
                "a positive exponent then means instability and not chaos. Start them apart to see the usual state"
            )
        else:
            findings.warnings.append(
                "neurons that start equal were split through rounding errors alone: "
                "exact arithmetic would have kept them equal, in a state that is unstable. Start them apart"
            )
