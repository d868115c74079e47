"""What the engines of the paper's network and of its surrogates share."""

import math
from collections.abc import Mapping
from typing import ClassVar, NamedTuple

import numpy as np

from hpc_lif.engines.base import Engine
from hpc_lif.model.graph import Graph, Wiring, fully_coupled
from hpc_lif.model.parameters import Parameters


class NetworkSize(NamedTuple):
    """What is known before the graph is drawn."""

    parameters: Parameters
    neurons: int
    in_degree: float | None = None  # the mean; None if fully coupled
    weighted: bool = False
    step: float = 0.0  # of a surrogate with noise
    noise_variables: int = 0  # of each neuron
    equal_links: bool = False  # every link has the same effect, which is then stored once

    @property
    def rate(self) -> float:
        """Roughly: between the uncoupled neurons' rate and the asynchronous state's."""
        a, g, _ = self.parameters
        return (1 / math.log(a / (a - 1)) if a > 1 else 0.2) / (1 - min(g, 0.99))

    @property
    def windows(self) -> float:
        """The fewest in a unit of time."""
        return 2 * max(self.parameters.alpha, 3.0)


class NetworkEngine(Engine):
    """A state vector is (v - a, E, P), each over all neurons or fields, then any noise variables.

    The class methods answer before anything is built. `vectors` is the number of tangent vectors.
    """

    neuron_bytes: ClassVar[int] = 400  # with the measurements and a checkpoint
    has_single_fields: ClassVar[bool] = True
    has_literal_rules: ClassVar[bool] = False  # else it follows LEDM and OPT as one and the same

    def __init__(self, parameters: Parameters, neurons: int, fields: int) -> None:
        super().__init__(neurons, neurons + 2 * fields)
        self.parameters, self.fields = parameters, fields

    @classmethod
    def applies_to(cls, size: NetworkSize) -> bool:
        raise NotImplementedError

    @classmethod
    def dimension_of(cls, size: NetworkSize) -> int:
        return 3 * size.neurons if cls.has_single_fields else (1 + size.noise_variables) * size.neurons + 2

    @classmethod
    def costs(cls, size: NetworkSize, vectors: int) -> tuple[float, float]:
        """Seconds for a spike and for a unit of time, good to a factor of two or three."""
        raise NotImplementedError

    @classmethod
    def useful_threads(cls, size: NetworkSize, vectors: int) -> int:
        return 1

    @classmethod
    def graph_bytes(cls, size: NetworkSize) -> float:
        """The most memory that drawing and keeping the graph takes."""
        return 0.0

    @classmethod
    def state_bytes(cls, size: NetworkSize, vectors: int) -> int:
        """No less than `dump` gives."""
        return 8 * (cls.dimension_of(size) + 24) * (vectors + 2)

    @classmethod
    def store(cls, size: NetworkSize, wiring: Wiring | None, normalization: str) -> Graph:
        """The graph in the form that this engine takes."""
        return fully_coupled(size.neurons)

    def start_from(self, potentials: np.ndarray, field: float = 0.0) -> None:
        """A neuron at or above threshold fires at once. The fields start as steady firing at that rate leaves them."""
        self.start_at({"potential": potentials, "e": np.array(field), "p": np.array(self.parameters.alpha * field)})

    def start_at(self, state: Mapping[str, np.ndarray]) -> None:
        point, n, f = np.zeros((1, self.dimension)), self.neurons, self.fields
        point[0, :n] = np.minimum(state["potential"], 1.0) - self.parameters.a
        point[0, n : n + f], point[0, n + f : n + 2 * f] = (state[name].reshape(-1)[:f] for name in ("e", "p"))
        self.write(0, point)

    def end_state(self) -> dict[str, np.ndarray]:
        _, e, p = self.orbit()
        return {"potential": self.potentials(), "e": e, "p": p}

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


class RowEngine(NetworkEngine):
    """An engine that keeps its vectors just as they are read."""

    vectors: np.ndarray

    def read(self, first: int, count: int) -> np.ndarray:
        return self.vectors[first : first + count].copy()

    def write(self, first: int, vectors: np.ndarray) -> None:
        self.vectors[first : first + len(vectors)] = vectors
