"""What every engine offers: advance a state by a bounded stretch, and show it as flat vectors."""

from typing import ClassVar, NamedTuple, Self

import numpy as np

from hpc_lif.model.parameters import Parameters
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
    """A state vector is (v - a, E, P), each over all neurons or fields, then any noise variables.

    Subclasses take `rules`, the method of each tangent vector: "ledm", "opt" or "mdph".
    """

    deterministic: ClassVar[bool] = True

    def __init__(self, parameters: Parameters, neurons: int, fields: int) -> None:
        self.parameters = parameters
        self.neurons = neurons
        self.fields = fields
        self.dimension = neurons + 2 * fields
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

    def start_from(self, potentials: np.ndarray, field: float = 0.0) -> None:
        """A neuron at or above threshold fires at once. The fields start as steady firing at that rate leaves them."""
        point, n, f = np.zeros((1, self.dimension)), self.neurons, self.fields
        point[0, :n] = np.minimum(potentials, 1.0) - self.parameters.a
        point[0, n : n + f], point[0, n + f : n + 2 * f] = field, self.parameters.alpha * field
        self.write(0, point)

    def lead(self, shadow: Self) -> None:
        """From now on, each stretch of the shadow is to get the very noise of this engine's last stretch."""

    def offset_from(self, leader: Self) -> np.ndarray | None:
        """This orbit less the leader's, as a tangent vector of the leader. None while the two cannot be compared."""
        return (self.read(0, 1) - leader.read(0, 1))[0]

    def place_beside(self, leader: Self, offset: np.ndarray) -> None:
        """Become the leader's orbit, moved by one of its tangent vectors."""
        self.write(0, leader.read(0, 1) + offset)

    def potentials(self) -> np.ndarray:
        return self.orbit()[0] + self.parameters.a

    def orbit(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The present v - a, E and P."""
        point, n, f = self.read(0, 1)[0], self.neurons, self.fields
        return point[:n], point[n : n + f], point[n + f : n + 2 * f]

    def units(self) -> np.ndarray:
        """Weights for lengths of vectors: a field counts for the potential that it will go on to deliver."""
        weights, n, f = np.ones(self.dimension), self.neurons, self.fields
        weights[n : n + 2 * f] /= max(self.parameters.alpha, 1.0)
        weights[n + f : n + 2 * f] /= max(self.parameters.alpha, 1.0)
        return weights

    def flow(self) -> np.ndarray:
        """The time derivative of a deterministic orbit."""
        u, e, p = self.orbit()
        _, g, alpha = self.parameters
        return np.concatenate([g * e - u, p - alpha * e, -alpha * p])


class RowEngine(Engine):
    """An engine that keeps its vectors just as they are read."""

    vectors: np.ndarray

    def read(self, first: int, count: int) -> np.ndarray:
        return self.vectors[first : first + count].copy()

    def write(self, first: int, vectors: np.ndarray) -> None:
        self.vectors[first : first + len(vectors)] = vectors
