"""OPT and MDPH under noise. The time derivatives in their corrections are the drift, without white noise."""

from hpc_lif.compiled.jit import inlined
from hpc_lif.compiled.lanes import WIDTH, load, store
from hpc_lif.engines.noisy.arrays import Scratch, Setting, State
from hpc_lif.model.parameters import Parameters
from hpc_lif.model.propagator import propagator, state_after


@inlined
def evolve(setting: Setting, state: State, t: float) -> None:
    """Between spikes the tangents do not feel the noise, so any number of steps is taken at once."""
    a, g, alpha = setting.series.a, setting.series.g, setting.series.alpha
    flow, padded = propagator(Parameters(a, g, alpha), t), state.u.shape[1]
    # To the potential, xi is a field that decays at the rate 1 / tau_d.
    noise_flow = propagator(Parameters(a, g, 1 / setting.tau_d), t) if setting.tau_d else flow
    for k in range(1, len(state.u)):
        drive, state.field[k, 0], state.field[k, 1] = state_after(flow, 0.0, state.field[k, 0], state.field[k, 1])
        for at in range(k * padded, (k + 1) * padded, WIDTH):
            du = load(state.u, at) * flow.leak + drive
            if setting.tau_d:
                du += load(state.xi, at) * noise_flow.from_e
                store(state.xi, at, load(state.xi, at) * noise_flow.decay)
            store(state.u, at, du)


@inlined
def correct(setting: Setting, state: State, scratch: Scratch, m: int, share: float, e: float, p: float) -> None:
    """Neuron m fires after this share of the step, when the field is (e, p)."""
    a, g, alpha = setting.series.a, setting.series.g, setting.series.alpha
    kick = alpha * alpha / setting.neurons
    xi = scratch.xi_before[m] + share * (state.xi[0, m] - scratch.xi_before[m])
    per_slope = -1 / (a - 1 + g * (e + xi))
    for k in range(1, len(state.u)):
        delay = state.u[k, m] * per_slope
        if setting.is_opt[k - 1]:
            _shift_neurons(setting, state, scratch, k, share, e, delay)
            state.u[k, m] = 0.0
            state.field[k, 0] += (p - alpha * e) * delay
            state.field[k, 1] -= alpha * p * delay
        else:
            state.u[k, m] -= delay
            state.field[k, 0] -= kick * delay
            state.field[k, 1] += alpha * kick * delay


@inlined
def _shift_neurons(
    setting: Setting, state: State, scratch: Scratch, k: int, share: float, e: float, delay: float
) -> None:
    g, padded = setting.series.g, state.u.shape[1]
    xi_change = -delay / setting.tau_d if setting.tau_d else 0.0
    for i in range(0, padded, WIDTH):
        at = k * padded + i
        drift = load(scratch.u_before, i) * (share - 1) - load(state.u, i) * share + g * e
        if setting.tau_d:
            xi = load(scratch.xi_before, i) * (1 - share) + load(state.xi, i) * share
            drift += xi * g
            store(state.xi, at, load(state.xi, at) + xi * xi_change)
        store(state.u, at, load(state.u, at) + drift * delay)
