"""Harmonic noise of variance D^2: a damped oscillator that white noise drives.

xi' = -xi / tau_d + frequency chi, and chi' = -chi / tau_d - frequency xi + white noise. The oscillator moves
exactly, and a step's white noise strikes it once, midway.
"""

from hpc_lif.compiled.jit import inlined, kernel
from hpc_lif.compiled.lanes import WIDTH, load, mask_at_least, splat, store, store_byte
from hpc_lif.engines.base import Recorder
from hpc_lif.engines.noisy.arrays import Move, Scratch, Setting, State
from hpc_lif.engines.noisy.crossings import collect_smooth
from hpc_lif.engines.noisy.stepping import Outcome, time_loop
from hpc_lif.model.propagator import Propagator, potential_after


@inlined
def _advance(setting: Setting, state: State, scratch: Scratch, move: Move) -> tuple[int, Propagator]:
    flow = setting.whole_step
    drive, threshold = potential_after(flow, 0.0, move.e, move.p), splat(1 - setting.series.a)
    any_close = 0
    for i in range(0, state.u.shape[1], WIDTH):
        before, xi_before, chi = load(state.u, i), load(state.xi, i), load(state.chi, i)
        blow = load(scratch.normal, move.deviates + i) * move.amplitude
        xi = xi_before * setting.xi_kept + chi * setting.xi_per_chi + blow * setting.xi_per_deviate
        store(state.chi, i, chi * setting.xi_kept - xi_before * setting.xi_per_chi + blow * setting.chi_per_deviate)
        after = before * flow.leak + drive + xi_before * setting.u_per_xi[0] + xi * setting.u_per_xi[1]
        store(scratch.u_before, i, before)
        store(scratch.xi_before, i, xi_before)
        store(state.u, i, after)
        store(state.xi, i, xi)
        close = mask_at_least(after, threshold) | mask_at_least(before, threshold)
        store_byte(scratch.close, i >> 3, close)
        any_close |= close
    return collect_smooth(setting, state, scratch, move) if any_close else 0, flow


_loop = time_loop(_advance)


@kernel
def run(setting: Setting, state: State, scratch: Scratch, first_step: int, recorder: Recorder) -> Outcome:
    return _loop(setting, state, scratch, first_step, recorder)
