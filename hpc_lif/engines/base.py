"""What every engine offers: advance a state by a bounded stretch, and show it as flat vectors."""

from collections.abc import Mapping
from typing import ClassVar, NamedTuple, Self

import numpy as np

from hpc_lif.state import Stateful


class Recorder(NamedTuple):
    """A kernel's orders and its output. It stops after `spike_limit` spikes, or at the last snapshot."""

    spike_limit: int
    # The times from one snapshot to the next, and one spare. The kernel counts them down in place,
    # so that the orbit does not depend on which snapshots end a stretch.
    gaps: np.ndarray
    spike_time: np.ndarray
    spike_neuron: np.ndarray
    probes: np.ndarray  # the neurons whose deviations E_i - mean E are kept
    moments: np.ndarray  # for each snapshot: mean E, mean P, sigma_E, sigma_P
    deviations: np.ndarray  # (snapshot, probe)


class Stretch(NamedTuple):
    """What happened in one call of `advance`. Times count from its start."""

    duration: float
    spike_time: np.ndarray
    spike_neuron: np.ndarray
    moments: np.ndarray
    deviations: np.ndarray

    @property
    def snapshots(self) -> int:
        return len(self.moments)


class Engine(Stateful):
    """A state vector begins with the neurons' potentials.

    Subclasses take `rules`, the method of each tangent vector: "ledm", "opt" or "mdph".
    """

    name: ClassVar[str]  # in the result file
    deterministic: bool = True
    erases: bool = False  # whether a perturbation can be lost entirely
    threads: int = 1  # that it may use; the orbit has the same bits for any number

    def __init__(self, neurons: int, dimension: int) -> None:
        self.neurons, self.dimension = neurons, dimension
        self.probes = np.zeros(0, np.int64)

    def advance(self, spike_limit: int, gaps: np.ndarray) -> Stretch:
        room = spike_limit + self.neurons  # an engine with a time step finishes the step
        recorder = Recorder(
            spike_limit,
            gaps,
            np.empty(room),
            np.empty(room, np.int64),
            self.probes,
            np.empty((len(gaps) - 1, 4)),
            np.empty((len(gaps) - 1, len(self.probes))),
        )
        spikes, snapshots, duration = self._run(recorder)
        return Stretch(
            duration,
            recorder.spike_time[:spikes],
            recorder.spike_neuron[:spikes],
            recorder.moments[:snapshots],
            recorder.deviations[:snapshots],
        )

    def read(self, first: int, count: int) -> np.ndarray:
        """Copies of `count` vectors, as rows. Vector 0 is the orbit, and the tangents follow."""
        raise NotImplementedError

    def write(self, first: int, vectors: np.ndarray) -> None:
        raise NotImplementedError

    def _run(self, recorder: Recorder) -> tuple[int, int, float]:
        """Fill the recorder; return the numbers of spikes and snapshots, and the time that passed."""
        raise NotImplementedError

    def lead(self, shadow: Self) -> None:
        """From now on, each stretch of the shadow is to get the very noise of this engine's last stretch."""

    def offset_from(self, leader: Self) -> np.ndarray | None:
        """This orbit less the leader's, as a tangent vector of the leader. None while the two cannot be compared."""
        return (self.read(0, 1) - leader.read(0, 1))[0]

    def place_beside(self, leader: Self, offset: np.ndarray) -> None:
        """Become the leader's orbit, moved by one of its tangent vectors."""
        self.write(0, leader.read(0, 1) + offset)

    def potentials(self) -> np.ndarray:
        raise NotImplementedError

    def scaled_potentials(self) -> np.ndarray:
        """With reset at 0 and threshold at 1."""
        return self.potentials()

    def end_state(self) -> dict[str, np.ndarray]:
        """The orbit in a form that any engine can start from, also with other parameters on the same graph."""
        raise NotImplementedError

    def start_at(self, state: Mapping[str, np.ndarray]) -> None:
        raise NotImplementedError

    def units(self) -> np.ndarray:
        """Weights for the lengths of vectors."""
        raise NotImplementedError

    def flow(self) -> np.ndarray:
        """The time derivative of a deterministic orbit."""
        raise NotImplementedError
