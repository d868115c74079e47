"""The surrogate as an engine."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from hpc_lif.compiled.lanes import WIDTH, aligned_zeros
from hpc_lif.engines.base import Recorder
from hpc_lif.engines.network import NetworkEngine, NetworkSize
from hpc_lif.engines.noisy import fixed_step, harmonic, ornstein_uhlenbeck, white
from hpc_lif.engines.noisy.arrays import Scratch, Setting, State
from hpc_lif.engines.noisy.deviates import draw_key
from hpc_lif.engines.noisy.stepping import STEPS_PER_BLOCK
from hpc_lif.model.amplitude import Amplitude
from hpc_lif.model.parameters import Parameters, default_step
from hpc_lif.model.propagator import propagator
from hpc_lif.model.series import expand

NOISES = {"white": white.run, "ou": ornstein_uhlenbeck.run, "harmonic": harmonic.run}


class Noise(NamedTuple):
    kind: str
    amplitude: Amplitude
    tau_d: float = 0.0  # in which the correlation of "ou", or its envelope for "harmonic", falls to 1/e
    integrator: str = "fast"
    step: float | None = None
    frequency: float = 0.0  # angular, for "harmonic"

    @property
    def variables(self) -> int:
        """For each neuron."""
        return (self.tau_d > 0) + (self.frequency > 0)

    @property
    def shortest_time(self) -> float:
        """That a step must resolve; 0 for white noise."""
        return 1 / math.hypot(1 / self.tau_d, self.frequency) if self.frequency else self.tau_d


class NoisyEngine(NetworkEngine):
    name = "noisy"
    deterministic = False
    neuron_bytes = 500
    has_single_fields = False
    saved = ("u", "xi", "field", "last_count", "steps_taken", "unvisited_time", "chi")
    since_format_2 = ("chi",)

    def __init__(
        self, parameters: Parameters, neurons: int, noise: Noise, rng: np.random.Generator, rules: Sequence[str] = ()
    ) -> None:
        super().__init__(parameters, neurons, 1)
        self._kernel = NOISES[noise.kind] if noise.integrator == "fast" else fixed_step.run
        self.dimension += neurons * noise.variables
        self._setting = _setting(parameters, neurons, noise, rng, rules)
        padded = -(-neurons // WIDTH) * WIDTH
        self.u, self.xi = (aligned_zeros((1 + len(rules), padded)) for _ in range(2))
        self.chi = aligned_zeros((1 + len(rules), padded * (noise.frequency > 0)))
        self._noise_rows = (self.xi, self.chi)[: noise.variables]
        self._first_noise = _stationary(noise, neurons, rng)
        self.field = np.zeros((1 + len(rules), 2))
        self.last_count = np.zeros(1, np.int64)
        self._scratch = Scratch(
            aligned_zeros((STEPS_PER_BLOCK * padded,)),
            aligned_zeros((STEPS_PER_BLOCK * padded,), np.float32),
            aligned_zeros((padded,)),
            aligned_zeros((padded,)),
            np.zeros(-(-padded // 64), np.int64),
            np.zeros(neurons),
            np.zeros(neurons, np.int64),
        )
        self._amplitudes = np.zeros(0)
        self._leads = False
        self._leader: Self | None = None
        self.steps_taken = 0
        self.unvisited_time = 0.0

    def lead(self, shadow: Self) -> None:
        # D jumps from cell to cell. Read at the shadow's own fields, it would now and then be another noise.
        self._leads, shadow._leader = True, self

    @classmethod
    def applies_to(cls, size: NetworkSize) -> bool:
        return size.step > 0

    @classmethod
    def costs(cls, size: NetworkSize, vectors: int) -> tuple[float, float]:
        return 1e-7 + vectors * (5e-8 + 5e-10 * size.neurons), (4e-8 + 1.5e-9 * size.neurons) / size.step

    @classmethod
    def state_bytes(cls, size: NetworkSize, vectors: int) -> int:
        return 8 * max(2, 1 + size.noise_variables) * (size.neurons + 2 * WIDTH) * (vectors + 1)

    def read(self, first: int, count: int) -> np.ndarray:
        rows, n = slice(first, first + count), self.neurons
        return np.hstack([self.u[rows, :n], self.field[rows], *(each[rows, :n] for each in self._noise_rows)])

    def write(self, first: int, vectors: np.ndarray) -> None:
        rows, n = slice(first, first + len(vectors)), self.neurons
        self.u[rows, :n], self.field[rows], noise = np.hsplit(vectors, [n, n + 2])
        for k, each in enumerate(self._noise_rows):
            each[rows, :n] = noise[:, k * n : (k + 1) * n]

    def start_from(self, potentials: np.ndarray, field: float = 0.0) -> None:
        super().start_from(potentials, field)
        for each, first in zip(self._noise_rows, self._first_noise, strict=True):
            each[0, : self.neurons] = first

    def _run(self, recorder: Recorder) -> tuple[int, int, float]:
        if self._leader:
            self._amplitudes = self._leader._amplitudes
        elif self._leads:
            self._amplitudes = np.zeros(math.ceil(recorder.gaps[:-1].sum() / self._setting.whole_step.t) + 2)
        replays = self._leader is not None
        state = State(self.u, self.xi, self.chi, self.field, self.last_count, self._amplitudes, replays)
        spikes, snapshots, duration, self.steps_taken, unvisited = self._kernel(
            self._setting, state, self._scratch, self.steps_taken, recorder
        )
        self.unvisited_time += unvisited
        return spikes, snapshots, duration


def _stationary(noise: Noise, neurons: int, rng: np.random.Generator) -> np.ndarray:
    """The noise's first values. Harmonic noise may take longer to build up than a transient lasts."""
    if not noise.frequency:
        return np.zeros((noise.variables, neurons))
    xi, other = rng.standard_normal((2, neurons)) * noise.amplitude.values[noise.amplitude.visited].mean()
    return np.array([xi, (other / noise.shortest_time + xi / noise.tau_d) / noise.frequency])


def _setting(
    parameters: Parameters, neurons: int, noise: Noise, rng: np.random.Generator, rules: Sequence[str]
) -> Setting:
    g, tau_d, frequency = parameters.g, float(noise.tau_d), float(noise.frequency)
    h = noise.step or default_step(parameters, noise.shortest_time)
    late_share = (h + math.expm1(-h)) / h
    turn = cmath.exp(complex(-1 / tau_d, frequency) * h) if tau_d else 0j
    if frequency:  # the white noise that keeps the variance of xi at 1, from midway to the step's end
        blow = 2 * math.sqrt(h / tau_d) / (frequency * noise.shortest_time) * cmath.sqrt(turn)
    else:
        blow = 1j * math.sqrt(-math.expm1(-2 * h / tau_d) / (2 * tau_d)) if tau_d else 0j
    return Setting(
        expand(parameters),
        neurons,
        propagator(parameters, h),
        tau_d,
        frequency,
        noise.amplitude,
        0.5 * parameters.alpha**2 / neurons if noise.integrator == "fast" else 0.0,
        draw_key(rng),
        draw_key(rng),
        np.array([rule == "opt" for rule in rules], bool),
        u_per_deviate=0.0 if tau_d else g * math.sqrt(-0.5 * math.expm1(-2 * h)),
        xi_kept=turn.real,
        xi_per_deviate=blow.imag,
        u_per_xi=(g * (-math.expm1(-h) - late_share), g * late_share),
        xi_per_chi=turn.imag,
        chi_per_deviate=blow.real,
    )
