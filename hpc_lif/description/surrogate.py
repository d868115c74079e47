"""A small, fully coupled network that mimics a large diluted one."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from hpc_lif.description.given import Given
from hpc_lif.description.network import NETWORK, Network
from hpc_lif.description.options import RunOptions
from hpc_lif.description.system import System
from hpc_lif.engines.noisy.engine import NOISES
from hpc_lif.errors import InputError
from hpc_lif.inputs.values import Neurons, Real, Sweep, Table, one_of, or_word

FROZEN, HARMONIC = "frozen", "harmonic"
MAX_FROZEN_NEURONS = 10_000
PAPER_STEP = 5e-6

_Noise = Annotated[str, one_of(*NOISES, FROZEN, ornstein_uhlenbeck="ou", colored="ou", coloured="ou")]
_WORDS = ("amplitude", "unvisited", "noise_time", "integrator")


@dataclass(frozen=True)
class Surrogate(System):
    """None marks what does not apply to its noise."""

    network: Network
    noise: str
    neurons: int
    amplitude: str | None = None
    unvisited: str | None = None
    noise_time: float | str | None = None  # the job's tau_d
    integrator: str | None = None
    step: float | None = None

    def __post_init__(self) -> None:
        if self.noise == FROZEN and (self.network.weighted or self.network.in_degree == 0):
            raise InputError('surrogate: noise = "frozen" stands for the dilution of a graph with links and no weights')
        if self.noise == FROZEN and not 2 <= self.neurons <= MAX_FROZEN_NEURONS:
            raise InputError(f"surrogate: neurons of a frozen surrogate should be from 2 to {MAX_FROZEN_NEURONS:,}")
        if self.noise == FROZEN and self.network.graph and self.network.normalization == "mean-in-degree":
            raise InputError(
                'surrogate: noise = "frozen" cannot stand for a graph from a file with normalization = '
                '"mean-in-degree": its rates then depend on how each neuron\'s inputs and outputs go together'
            )
        if self.noise == HARMONIC and self.integrator == "fixed-step":
            raise InputError('surrogate: noise = "harmonic" needs integrator = "fast": the paper has no scheme for it')
        if self.noise == HARMONIC and self.network.in_degree is None:
            raise InputError('surrogate: noise = "harmonic" is fitted to C_E, and a fully coupled network has none')
        alpha = self.network.parameters.alpha
        longest = min(0.5 / max(alpha, 1), self.noise_time if isinstance(self.noise_time, float) else 1)
        if self.step and self.step > longest:
            raise InputError(
                f"surrogate.step = {self.step:g}: should be at most {longest:.3g}, for this alpha and tau_d"
            )

    @property
    def model(self) -> str:
        return self.noise

    @property
    def noise_variables(self) -> int:
        """For each neuron."""
        return {"ou": 1, HARMONIC: 2}.get(self.noise, 0)

    @property
    def mimicked(self) -> Network | None:
        return None if self.noise == FROZEN else self.network

    def identity(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in ("noise", *_WORDS, "step")} | {"surrogate_neurons": self.neurons}
        return self.network.identity() | {key: value for key, value in own.items() if value}

    def coordinates(self) -> dict[str, Any]:
        values = self.network.coordinates() | {"surrogate_neurons": self.neurons}
        if self.noise == FROZEN:
            return values
        return values | {name: str(getattr(self, name) or "") for name in _WORDS} | {"step": self.step or math.nan}

    def given(self) -> list[Given]:
        return self.network.given()

    def __str__(self) -> str:
        return str(self.network).replace(NETWORK, self.noise, 1)


class SurrogateKeys(Table):
    """What [surrogate] and `hpc_lif.Surrogate` share."""

    noise: Sweep[_Noise] = Field(default=["white", "ou"])
    neurons: Sweep[Neurons] = Field(default=[100])
    amplitude: Sweep[Annotated[str, one_of("conditional", "constant")]] = Field(default=["conditional"])
    unvisited: Sweep[Annotated[str, one_of("nearest", "mean", "zero")]] = Field(default=["nearest"])
    tau_d: Sweep[Annotated[Real, Field(ge=1e-5), or_word("measured")]] = Field(default=[0.1])
    integrator: Annotated[str, one_of("fast", "fixed-step", paper="fixed-step")] = "fast"
    step: Sweep[Annotated[Real, Field(ge=1e-8)]] | None = None

    @property
    def has_noise(self) -> bool:
        return self.noise != [FROZEN]

    @property
    def variants(self) -> int:
        """At most so many surrogates for each network."""
        values = (getattr(self, key) for key in SurrogateKeys.model_fields)
        return math.prod(len(value) for value in values if isinstance(value, list))

    def surrogates_of(self, network: Network) -> Iterator[Surrogate]:
        steps: list[Any] = self.step or [PAPER_STEP if self.integrator == "fixed-step" else None]
        for noise, neurons in itertools.product(self.noise, self.neurons):
            if noise == FROZEN:
                yield Surrogate(network, noise, neurons)
                continue
            times: list[Any] = self.tau_d if noise == "ou" else [None]
            for amplitude, tau_d, step in itertools.product(self.amplitude, times, steps):
                rules: list[Any] = self.unvisited if amplitude == "conditional" else [None]
                for rule in rules:
                    yield Surrogate(network, noise, neurons, amplitude, rule, tau_d, self.integrator, step)

    def check_methods(self, options: RunOptions) -> None:
        if self.has_noise and "ledm" in options.lyapunov:
            raise InputError(
                'lyapunov = "ledm" linearizes an exact map from spike to spike, and with noise there is none: '
                'use "opt", "mdph" or "direct"'
            )
        if self.has_noise and "direct" in options.lyapunov and self.integrator == "fixed-step":
            raise InputError(
                'lyapunov = "direct" needs integrator = "fast": the fixed-step scheme restarts its steps at each '
                "spike, so two trajectories cannot share their noise"
            )
