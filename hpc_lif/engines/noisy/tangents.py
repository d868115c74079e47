"""OPT and MDPH under noise. The time derivatives in their corrections are the drift, without white noise."""

import cmath
from typing import NamedTuple

from hpc_lif.compiled.jit import inlined
from hpc_lif.compiled.lanes import WIDTH, load, store
from hpc_lif.engines.noisy.arrays import Scratch, Setting, State
from hpc_lif.model.parameters import Parameters
from hpc_lif.model.propagator import Propagator, propagator, state_after
from hpc_lif.model.series import forward


class Instant(NamedTuple):
    """The orbit at a spike. Each potential is then per_before * u_before + share * u + common."""

    share: float  # of the step
    per_before: float
    common: float
    e: float
    p: float


@inlined
def evolve(setting: Setting, state: State, t: float) -> None:
    """Between spikes the tangents do not feel the noise, so any number of steps is taken at once."""
    series, padded = setting.series, state.u.shape[1]
    flow = forward(series, t) if t < series.reach else propagator(Parameters(series.a, series.g, series.alpha), t)
    kept, turned, u_per_xi, u_per_chi = _noise_flow(setting, flow)
    for k in range(1, len(state.u)):
        drive, state.field[k, 0], state.field[k, 1] = state_after(flow, 0.0, state.field[k, 0], state.field[k, 1])
        for at in range(k * padded, (k + 1) * padded, WIDTH):
            du = load(state.u, at) * flow.leak + drive
            if setting.frequency:
                xi, chi = load(state.xi, at), load(state.chi, at)
                du += xi * u_per_xi + chi * u_per_chi
                store(state.xi, at, xi * kept + chi * turned)
                store(state.chi, at, chi * kept - xi * turned)
            elif setting.tau_d:
                du += load(state.xi, at) * u_per_xi
                store(state.xi, at, load(state.xi, at) * kept)
            store(state.u, at, du)


@inlined
def _noise_flow(setting: Setting, flow: Propagator) -> tuple[float, float, float, float]:
    """What xi and chi add to xi over the flow's time, and what they add to the potential."""
    series = setting.series
    if setting.frequency:
        rate = complex(-1 / setting.tau_d, setting.frequency)
        turn = cmath.exp(rate * flow.t)
        response = series.g * (turn - flow.leak) * (rate + 1).conjugate() * (1 / abs(rate + 1) ** 2)
        return turn.real, turn.imag, response.real, response.imag
    if setting.tau_d:  # to the potential, xi is a field that decays at the rate 1 / tau_d
        own = propagator(Parameters(series.a, series.g, 1 / setting.tau_d), flow.t)
        return own.decay, 0.0, own.from_e, 0.0
    return 0.0, 0.0, 0.0, 0.0


@inlined
def correct(setting: Setting, state: State, scratch: Scratch, m: int, instant: Instant) -> None:
    """For a spike of neuron m."""
    a, g, alpha = setting.series.a, setting.series.g, setting.series.alpha
    kick, e, p = alpha * alpha / setting.neurons, instant.e, instant.p
    xi = scratch.xi_before[m] + instant.share * (state.xi[0, m] - scratch.xi_before[m])
    per_slope = -1 / (a - 1 + g * (e + xi))
    for k in range(1, len(state.u)):
        delay = state.u[k, m] * per_slope
        if setting.is_opt[k - 1]:
            _shift_neurons(setting, state, scratch, k, instant, delay)
            state.u[k, m] = 0.0
            state.field[k, 0] += (p - alpha * e) * delay
            state.field[k, 1] -= alpha * p * delay
        else:
            state.u[k, m] -= delay
            state.field[k, 0] -= kick * delay
            state.field[k, 1] += alpha * kick * delay


@inlined
def _shift_neurons(setting: Setting, state: State, scratch: Scratch, k: int, instant: Instant, delay: float) -> None:
    g, padded, share = setting.series.g, state.u.shape[1], instant.share
    damped, turned = -delay / setting.tau_d if setting.tau_d else 0.0, delay * setting.frequency
    for i in range(0, padded, WIDTH):
        at = k * padded + i
        drift = load(scratch.u_before, i) * -instant.per_before - load(state.u, i) * share
        drift += g * instant.e - instant.common
        if setting.tau_d:
            xi = load(scratch.xi_before, i) * (1 - share) + load(state.xi, i) * share
            drift += xi * g
            d_xi = load(state.xi, at) + xi * damped
            if setting.frequency:
                chi = load(state.chi, i) + xi * (setting.frequency * setting.whole_step.t * (1 - share))
                d_xi += chi * turned
                store(state.chi, at, load(state.chi, at) + chi * damped - xi * turned)
            store(state.xi, at, d_xi)
        store(state.u, at, load(state.u, at) + drift * delay)
