"""Coloured noise of variance D^2 / (2 tau_d): exact steps of xi, and crossings of the smooth potentials."""

from hpc_lif.compiled.jit import inlined, kernel
from hpc_lif.compiled.lanes import WIDTH, load, mask_at_least, splat, store, store_byte
from hpc_lif.engines.base import Recorder
from hpc_lif.engines.noisy.arrays import Move, Scratch, Setting, State
from hpc_lif.engines.noisy.crossings import collect_smooth
from hpc_lif.engines.noisy.stepping import Outcome, time_loop
from hpc_lif.model.propagator import Propagator, potential_after


@inlined
def _advance(setting: Setting, state: State, scratch: Scratch, move: Move) -> tuple[int, Propagator]:
    flow, spread = setting.whole_step, move.amplitude * setting.xi_per_deviate
    drive, threshold = potential_after(flow, 0.0, move.e, move.p), splat(1 - setting.series.a)
    any_close = 0
    for i in range(0, state.u.shape[1], WIDTH):
        before, xi_before = load(state.u, i), load(state.xi, i)
        xi = xi_before * setting.xi_kept + load(scratch.normal, move.deviates + i) * spread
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
