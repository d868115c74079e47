"""What is known of a circuit before its links are drawn: enough to choose an engine, and to say what it will cost."""

import math
from typing import NamedTuple

import numpy as np

PULSES = ("delta", "exponential", "alpha")
DELTA, EXPONENTIAL, ALPHA = range(3)
LONGEST_WAIT = 1e6  # delays and refractory times, in the shortest tau_m; beyond it spike times would lose digits
SHORTEST_PULSE = 1e-6  # tau_s, in the same unit; engines pass over all neurons once in each tau_s
RUNAWAY = 1e3  # times the natural rate


class PopulationOutline(NamedTuple):
    neurons: int
    tau_m: float = 1.0
    threshold: float = 1.0
    reset: float = 0.0
    refractory: float = 0.0
    drive: float = 0.0  # the mean


class ProjectionOutline(NamedTuple):
    """From one population to one population, by their numbers."""

    source: int
    target: int
    links: float  # expected
    weight: float  # the mean
    pulse: str = "delta"
    tau_s: float = 0.0
    delay: float = 0.0  # the longest, if they differ
    weights_differ: bool = False
    delays_differ: bool = False


class InputOutline(NamedTuple):
    """An independent Poisson train for each neuron of one population."""

    target: int
    rate: float
    weight: float
    pulse: str = "delta"
    tau_s: float = 0.0


class Outline(NamedTuple):
    populations: tuple[PopulationOutline, ...]
    projections: tuple[ProjectionOutline, ...] = ()
    inputs: tuple[InputOutline, ...] = ()

    @property
    def neurons(self) -> int:
        return sum(each.neurons for each in self.populations)

    @property
    def bounds(self) -> np.ndarray:
        """Population p has the neurons bounds[p] to bounds[p + 1] - 1."""
        return np.cumsum([0, *(each.neurons for each in self.populations)])

    @property
    def synapses(self) -> tuple[ProjectionOutline | InputOutline, ...]:
        return *self.projections, *self.inputs

    def channels(self, population: int) -> dict[float, bool]:
        """Each tau_s that reaches it, which takes a current E; and whether alpha pulses add a source term P."""
        found: dict[float, bool] = {}
        for each in self.synapses:
            if each.target == population and each.pulse != "delta":
                found[each.tau_s] = found.get(each.tau_s, False) or each.pulse == "alpha"
        return found

    @property
    def most_channels(self) -> int:
        return max(len(self.channels(p)) for p in range(len(self.populations)))

    @property
    def variables(self) -> int:
        """Potentials, currents and source terms."""
        return sum(
            each.neurons * (1 + sum(1 + alpha for alpha in self.channels(p).values()))
            for p, each in enumerate(self.populations)
        )

    def longest_delay(self, population: int) -> float:
        return max((each.delay for each in self.projections if each.source == population), default=0.0)

    @property
    def natural_rate(self) -> float:
        """The rate that drives and inputs could give the fastest population, and at least 1 / tau_m."""
        rates = []
        for p, each in enumerate(self.populations):
            span = each.threshold - each.reset
            kicks = sum(train.rate * max(train.weight, 0.0) for train in self.inputs if train.target == p)
            rates.append(max((kicks + max(each.drive - each.reset, 0.0) / each.tau_m) / span, 1 / each.tau_m))
        return max(rates)

    def spikes_under_way(self, rate: float, burst: int) -> int:
        """How many have pulses still to arrive, if neurons fire at that rate, or as fast as they can if less."""
        total = 0.0
        for p, each in enumerate(self.populations):
            if delay := self.longest_delay(p):
                most = delay / each.refractory + bool(burst) if each.refractory else math.inf
                total += each.neurons * min(most, delay * rate + burst)
        return math.ceil(total)

    def typical_rates(self) -> np.ndarray:
        """For each population, from a rough mean-field theory. It serves estimates of cost, and no result."""
        neurons, tau, threshold, reset, refractory, drive = np.array(self.populations, float).T
        gain, noise = np.zeros((2, len(tau), len(tau) + 1))  # the last column is for the inputs
        for link in self.projections:
            gain[link.target, link.source] += link.links / neurons[link.target] * link.weight
            noise[link.target, link.source] += link.links / neurons[link.target] * link.weight**2
        for train in self.inputs:
            gain[train.target, -1] += train.rate * train.weight
            noise[train.target, -1] += train.rate * train.weight**2
        rates = np.append(0.3 / tau, 1.0)
        for step in range(60):
            mean = drive + tau * (gain @ rates) - threshold
            spread = 0.3 * np.sqrt(tau * (noise @ rates)) + 1e-3 * (threshold - reset)
            excess = spread * np.logaddexp(0, np.maximum(mean / spread, -30))
            wanted = 1 / (refractory + tau * np.log1p((threshold - reset) / excess))
            rates[:-1] *= np.clip(wanted / rates[:-1], 0.5, 2) ** (4 / (4 + step))
        return np.clip(rates[:-1], 0.02 / tau, 30 * self.natural_rate)
