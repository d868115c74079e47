"""The scheme of the paper's appendix, for white and OU noise, with the noise strengths of its main text.

A crossing is seen only at the end of a step. All variables are then interpolated to it, and start anew.
"""

from hpc_lif.compiled.jit import inlined, kernel
from hpc_lif.engines.base import Recorder
from hpc_lif.engines.noisy.arrays import Move, Scratch, Setting, State
from hpc_lif.engines.noisy.stepping import Outcome, time_loop
from hpc_lif.model.propagator import Propagator, potential_after
from hpc_lif.model.series import forward


@inlined
def _advance(setting: Setting, state: State, scratch: Scratch, move: Move) -> tuple[int, Propagator]:
    flow, threshold = setting.whole_step, 1 - setting.series.a
    u, xi, normal = state.u[0], state.xi[0], scratch.normal[move.deviates :]
    drive, crossed = potential_after(flow, 0.0, move.e, move.p), 0
    for i in range(setting.neurons):
        scratch.u_before[i], scratch.xi_before[i] = u[i], xi[i]
        noise = move.amplitude * normal[i]
        u[i] = u[i] * flow.leak + drive + setting.u_per_deviate * noise + setting.series.g * flow.t * xi[i]
        xi[i] = xi[i] * setting.xi_kept + setting.xi_per_deviate * noise
        crossed += u[i] >= threshold
    if not crossed:
        return 0, flow
    share = 2.0
    for i in range(setting.neurons):
        if u[i] >= threshold:
            before = scratch.u_before[i]
            own = (threshold - before) / (u[i] - before) if before < threshold else 0.0
            if own < share:
                share, scratch.crossing_neuron[0] = own, i
    for i in range(setting.neurons):
        u[i] = scratch.u_before[i] + share * (u[i] - scratch.u_before[i])
        xi[i] = scratch.xi_before[i] + share * (xi[i] - scratch.xi_before[i])
    scratch.crossing_time[0] = share * flow.t
    return 1, forward(setting.series, share * flow.t)


_loop = time_loop(_advance, refines=False)


@kernel
def run(setting: Setting, state: State, scratch: Scratch, first_step: int, recorder: Recorder) -> Outcome:
    return _loop(setting, state, scratch, first_step, recorder)
