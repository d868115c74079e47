"""Coloured noise of variance D^2 / (2 tau_d): exact steps of xi, and crossings of the smooth potentials."""

from hpc_lif.compiled.jit import inlined, kernel
from hpc_lif.compiled.lanes import WIDTH, load, mask_at_least, splat, store, store_byte
from hpc_lif.engines.base import Recorder
from hpc_lif.engines.noisy.arrays import Move, Scratch, Setting, State
from hpc_lif.engines.noisy.stepping import Outcome, crossing_collector, time_loop
from hpc_lif.model.propagator import Propagator, potential_after, state_after


@inlined
def _crossing_time(setting: Setting, state: State, scratch: Scratch, move: Move, i: int) -> float:
    """The root of the cubic that has the potential's values and slopes at both ends of the step."""
    g, h = setting.series.g, setting.whole_step.t
    before, after = scratch.u_before[i], state.u[0, i]
    e_after = state_after(setting.whole_step, 0.0, move.e, move.p)[1]
    rise, missing = after - before, 1 - setting.series.a - before
    first = h * (g * (move.e + scratch.xi_before[i]) - before)
    last = h * (g * (e_after + state.xi[0, i]) - after)
    square, cube = 3 * rise - 2 * first - last, first + last - 2 * rise
    low, high, x = 0.0, 1.0, missing / rise
    for _ in range(50):
        excess = x * (first + x * (square + x * cube)) - missing
        low, high = (low, x) if excess > 0 else (x, high)
        change = -excess / (first + x * (2 * square + 3 * x * cube))
        if not low <= x + change <= high:
            x = 0.5 * (low + high)
            continue
        x += change
        if abs(change) < 1e-7:
            break
    return h * x


_collect = crossing_collector(_crossing_time)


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
    return _collect(setting, state, scratch, move) if any_close else 0, flow


_loop = time_loop(_advance)


@kernel
def run(setting: Setting, state: State, scratch: Scratch, first_step: int, recorder: Recorder) -> Outcome:
    return _loop(setting, state, scratch, first_step, recorder)
