"""What the surrogate's kernels work on."""

from typing import NamedTuple

import numpy as np

from hpc_lif.engines.noisy.deviates import Key
from hpc_lif.model.amplitude import Amplitude
from hpc_lif.model.propagator import Propagator
from hpc_lif.model.series import Series


class Setting(NamedTuple):
    series: Series
    neurons: int
    whole_step: Propagator
    tau_d: float  # 0 for white noise
    frequency: float  # angular, of harmonic noise; else 0
    amplitude: Amplitude
    p_foreseen: float  # how far P is expected to jump in half a step, for each spike of the last step
    noise_key: Key
    crossing_key: Key
    is_opt: np.ndarray  # for each tangent vector; the others follow MDPH
    # The exact one-step response to noise of unit amplitude.
    u_per_deviate: float
    xi_kept: float
    xi_per_deviate: float
    u_per_xi: tuple[float, float]  # of xi before and after the step, if it runs straight between them
    # Harmonic noise turns xi and its partner chi into each other.
    xi_per_chi: float
    chi_per_deviate: float


class State(NamedTuple):
    """Row 0 is the orbit, and the tangents follow. Rows of u, xi and chi are padded to whole vectors."""

    u: np.ndarray
    xi: np.ndarray
    chi: np.ndarray  # rows of no length, unless the noise is harmonic
    field: np.ndarray
    last_count: np.ndarray  # one number: the spikes of the last step
    amplitudes: np.ndarray  # D at each step of the stretch, if it is to be noted or replayed; else empty
    replays: bool


class Scratch(NamedTuple):
    normal: np.ndarray  # deviates for several steps
    singles: np.ndarray  # for making them
    u_before: np.ndarray  # at the start of the step
    xi_before: np.ndarray
    close: np.ndarray  # a bit for each neuron that may have crossed, in 64-bit words
    crossing_time: np.ndarray  # a first guess, until that neuron has fired
    crossing_neuron: np.ndarray


class Move(NamedTuple):
    """The inputs of one step."""

    number: int
    deviates: int  # where this step's begin in Scratch.normal
    amplitude: float
    e: float
    p: float
