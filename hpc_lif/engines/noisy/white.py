"""White noise, <xi xi> = D^2 delta: exact steps, and crossings drawn from the Brownian bridge between them."""

import math

from hpc_lif.compiled.jit import inlined, kernel
from hpc_lif.compiled.lanes import WIDTH, load, mask_at_least, splat, store, store_byte, where_greater
from hpc_lif.engines.base import Recorder
from hpc_lif.engines.noisy.arrays import Move, Scratch, Setting, State
from hpc_lif.engines.noisy.crossings import crossing_collector
from hpc_lif.engines.noisy.deviates import normal, uniform
from hpc_lif.engines.noisy.stepping import Outcome, time_loop
from hpc_lif.model.propagator import Propagator, potential_after

_RAREST = 16.0  # a crossing less likely than exp(-16) is not looked for


@inlined
def _crossing_time(setting: Setting, state: State, scratch: Scratch, move: Move, i: int) -> float:
    threshold, counter = 1 - setting.series.a, 3 * (move.number * setting.neurons + i)
    before, after = threshold - scratch.u_before[i], threshold - state.u[0, i]
    variance = (move.amplitude * setting.u_per_deviate) ** 2
    # Both ends are below threshold; the path between them may still have touched it.
    if after > 0 and uniform(setting.crossing_key, counter) >= math.exp(-2 * before * after / variance):
        return -1.0
    # t / (h - t) is inverse Gaussian with the mean before / |after|. This is the method of Michael, Schucany
    # and Haas for its reciprocal, which stays finite when the step ends at threshold or has no noise.
    ratio = abs(after) / before
    spread = 0.5 * variance * (normal(setting.crossing_key, counter + 1) / before) ** 2
    reciprocal = ratio + spread + math.sqrt(spread * (spread + 2 * ratio))
    if uniform(setting.crossing_key, counter + 2) * (reciprocal + ratio) > reciprocal:
        reciprocal = ratio * ratio / reciprocal
    return setting.whole_step.t / (1 + reciprocal)


_collect = crossing_collector(_crossing_time)


@inlined
def _advance(setting: Setting, state: State, scratch: Scratch, move: Move) -> tuple[int, Propagator]:
    flow, spread = setting.whole_step, move.amplitude * setting.u_per_deviate
    drive, threshold = potential_after(flow, 0.0, move.e, move.p), splat(1 - setting.series.a)
    close_enough, any_close = splat(0.5 * _RAREST * spread * spread), 0
    for i in range(0, state.u.shape[1], WIDTH):
        before = load(state.u, i)
        after = load(scratch.normal, move.deviates + i) * spread + (before * flow.leak + drive)
        store(scratch.u_before, i, before)
        store(state.u, i, after)
        gap = where_greater(threshold, before, threshold - before, splat(0.0))
        close = mask_at_least(close_enough, gap * (threshold - after))
        store_byte(scratch.close, i >> 3, close)
        any_close |= close
    return _collect(setting, state, scratch, move) if any_close else 0, flow


_loop = time_loop(_advance)


@kernel
def run(setting: Setting, state: State, scratch: Scratch, first_step: int, recorder: Recorder) -> Outcome:
    return _loop(setting, state, scratch, first_step, recorder)
