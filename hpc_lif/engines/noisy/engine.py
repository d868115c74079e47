"""The surrogate as an engine."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from hpc_lif.compiled.lanes import WIDTH, aligned_zeros
from hpc_lif.engines.base import Recorder
from hpc_lif.engines.network import NetworkEngine, NetworkSize
from hpc_lif.engines.noisy import fixed_step, ornstein_uhlenbeck, white
from hpc_lif.engines.noisy.arrays import Scratch, Setting, State
from hpc_lif.engines.noisy.deviates import draw_key
from hpc_lif.engines.noisy.stepping import STEPS_PER_BLOCK
from hpc_lif.model.amplitude import Amplitude
from hpc_lif.model.parameters import Parameters, default_step
from hpc_lif.model.propagator import propagator
from hpc_lif.model.series import expand

NOISES = {"white": white.run, "ou": ornstein_uhlenbeck.run}


class Noise(NamedTuple):
    kind: str
    amplitude: Amplitude
    tau_d: float = 0.0  # for "ou"
    integrator: str = "fast"
    step: float | None = None


class NoisyEngine(NetworkEngine):
    name = "noisy"
    deterministic = False
    has_single_fields = False
    saved = ("u", "xi", "field", "last_count", "steps_taken", "unvisited_time")

    def __init__(
        self, parameters: Parameters, neurons: int, noise: Noise, rng: np.random.Generator, rules: Sequence[str] = ()
    ) -> None:
        super().__init__(parameters, neurons, 1)
        self._kernel = NOISES[noise.kind] if noise.integrator == "fast" else fixed_step.run
        self._coloured = noise.tau_d > 0
        self.dimension += neurons * self._coloured
        self._setting = _setting(parameters, neurons, noise, rng, rules)
        padded = -(-neurons // WIDTH) * WIDTH
        self.u, self.xi = (aligned_zeros((1 + len(rules), padded)) for _ in range(2))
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
        return 16 * (size.neurons + 2 * WIDTH) * (vectors + 1)

    def read(self, first: int, count: int) -> np.ndarray:
        rows, n = slice(first, first + count), self.neurons
        return np.hstack([self.u[rows, :n], self.field[rows], self.xi[rows, : n * self._coloured]])

    def write(self, first: int, vectors: np.ndarray) -> None:
        rows, n = slice(first, first + len(vectors)), self.neurons
        self.u[rows, :n], self.field[rows], self.xi[rows, : n * self._coloured] = np.hsplit(vectors, [n, n + 2])

    def _run(self, recorder: Recorder) -> tuple[int, int, float]:
        if self._leader:
            self._amplitudes = self._leader._amplitudes
        elif self._leads:
            self._amplitudes = np.zeros(math.ceil(recorder.gaps[:-1].sum() / self._setting.whole_step.t) + 2)
        state = State(self.u, self.xi, self.field, self.last_count, self._amplitudes, self._leader is not None)
        spikes, snapshots, duration, self.steps_taken, unvisited = self._kernel(
            self._setting, state, self._scratch, self.steps_taken, recorder
        )
        self.unvisited_time += unvisited
        return spikes, snapshots, duration


def _setting(
    parameters: Parameters, neurons: int, noise: Noise, rng: np.random.Generator, rules: Sequence[str]
) -> Setting:
    g, tau_d = parameters.g, float(noise.tau_d)
    h = noise.step or default_step(parameters, tau_d)
    late_share = (h + math.expm1(-h)) / h
    return Setting(
        expand(parameters),
        neurons,
        propagator(parameters, h),
        tau_d,
        noise.amplitude,
        0.5 * parameters.alpha**2 / neurons if noise.integrator == "fast" else 0.0,
        draw_key(rng),
        draw_key(rng),
        np.array([rule == "opt" for rule in rules], bool),
        u_per_deviate=0.0 if tau_d else g * math.sqrt(-0.5 * math.expm1(-2 * h)),
        xi_kept=math.exp(-h / tau_d) if tau_d else 0.0,
        xi_per_deviate=math.sqrt(-math.expm1(-2 * h / tau_d) / (2 * tau_d)) if tau_d else 0.0,
        u_per_xi=(g * (-math.expm1(-h) - late_share), g * late_share),
    )
