"""The time loop that every noise shares. A noise supplies the move of the potentials over one step."""

from collections.abc import Callable

import numpy as np

from hpc_lif.compiled.jit import inlined
from hpc_lif.compiled.lanes import WIDTH, load, lowest_bit, store
from hpc_lif.engines.base import Recorder
from hpc_lif.engines.noisy import tangents
from hpc_lif.engines.noisy.arrays import Move, Scratch, Setting, State
from hpc_lif.engines.noisy.deviates import fill_normal
from hpc_lif.model.amplitude import look_up
from hpc_lif.model.propagator import Propagator, potential_after, state_after
from hpc_lif.model.series import both_ways, forward

STEPS_PER_BLOCK = 16  # of deviates
_FAR_BELOW = -1e6  # where the padding of a row is sent when it comes near threshold

# Moves the orbit's u and xi as if nobody fired, and lists the crossings in order of time.
# Returns their number, and the flow over the time that it advanced.
Advance = Callable[[Setting, State, Scratch, Move], tuple[int, Propagator]]
Outcome = tuple[int, int, float, int, float]  # spikes, snapshots, time, next step, time in unvisited cells


def time_loop(advance: Advance) -> Callable[[Setting, State, Scratch, int, Recorder], Outcome]:
    @inlined
    def loop(setting: Setting, state: State, scratch: Scratch, first_step: int, recorder: Recorder) -> Outcome:
        spikes, snapshots, now, unvisited, number, tangents_at = 0, 0, 0.0, 0.0, first_step, 0.0
        half_step, padded = forward(setting.series, 0.5 * setting.whole_step.t), state.u.shape[1]
        while spikes < recorder.spike_limit and snapshots < len(recorder.moments):
            e, p = state.field[0, 0], state.field[0, 1]
            if recorder.gaps[snapshots] < half_step.t:  # the nearest step stands for the snapshot's time
                row = recorder.moments[snapshots]
                row[0], row[1], row[2], row[3] = e, p, 0.0, 0.0
                recorder.gaps[snapshots + 1] += recorder.gaps[snapshots]
                snapshots += 1
                continue
            if number == first_step or number % STEPS_PER_BLOCK == 0:
                fill_normal(setting.noise_key, number // STEPS_PER_BLOCK, scratch.singles, scratch.normal)
            amplitude, visited = _amplitude_midway(setting, state, half_step)
            if state.replays:
                amplitude = state.amplitudes[number - first_step]
            elif len(state.amplitudes):
                state.amplitudes[number - first_step] = amplitude
            move = Move(number, number % STEPS_PER_BLOCK * padded, amplitude, e, p)
            count, flow = advance(setting, state, scratch, move)
            state.last_count[0] = count
            if count:
                e, p, tangents_at = _fire(setting, state, scratch, count, flow, now, tangents_at)
                for k in range(count):
                    recorder.spike_time[spikes] = now + scratch.crossing_time[k]
                    recorder.spike_neuron[spikes] = scratch.crossing_neuron[k]
                    spikes += 1
            _, state.field[0, 0], state.field[0, 1] = state_after(flow, 0.0, e, p)
            now, number, unvisited = now + flow.t, number + 1, unvisited + (0.0 if visited else flow.t)
            recorder.gaps[snapshots] -= flow.t
        tangents.evolve(setting, state, now - tangents_at)
        return spikes, snapshots, now, number, unvisited

    return loop


@inlined
def _amplitude_midway(setting: Setting, state: State, half_step: Propagator) -> tuple[float, bool]:
    """In a burst P jumps by several cells within a step. Without those pulses D would lag, and bias the exponents."""
    _, e, p = state_after(half_step, 0.0, state.field[0, 0], state.field[0, 1])
    return look_up(setting.amplitude, e, p + setting.p_foreseen * state.last_count[0])


@inlined
def _fire(
    setting: Setting, state: State, scratch: Scratch, count: int, flow: Propagator, now: float, tangents_at: float
) -> tuple[float, float, float]:
    """Resets and pulses, at their own times. Returns the field carried back to the step's start."""
    kick = setting.series.alpha**2 / setting.neurons
    e, p, rise = state.field[0, 0], state.field[0, 1], 0.0
    for k in range(count):
        t, m = scratch.crossing_time[k], scratch.crossing_neuron[k]
        so_far, back = both_ways(setting.series, t)
        if len(state.u) > 1:
            tangents.evolve(setting, state, now + t - tangents_at)
            _, e_then, p_then = state_after(so_far, 0.0, e, p)
            tangents.correct(setting, state, scratch, m, t / flow.t if t else 0.0, e_then, p_then)
            tangents_at = now + t
        scratch.u_before[m] -= back.leak
        state.u[0, m] -= back.leak * flow.leak
        u0, e0, p0 = state_after(back, 0.0, 0.0, kick)
        e, p, rise = e + e0, p + p0, rise + potential_after(flow, u0, e0, p0)
    for i in range(0, state.u.shape[1], WIDTH):
        store(state.u, i, load(state.u, i) + rise)
    return e, p, tangents_at


def crossing_collector(
    crossing_time: Callable[[Setting, State, Scratch, Move, int], float],
) -> Callable[[Setting, State, Scratch, Move], int]:
    """`crossing_time` gives a neuron's within the step, or a negative number if it has none."""

    @inlined
    def collect(setting: Setting, state: State, scratch: Scratch, move: Move) -> int:
        count = 0
        for group in range(len(scratch.close)):
            close = np.int64(scratch.close[group])
            while close:
                i = 64 * group + lowest_bit(close)
                close &= close - 1
                if i >= setting.neurons:
                    state.u[0, i] = _FAR_BELOW
                    continue
                t = (
                    crossing_time(setting, state, scratch, move, i)
                    if scratch.u_before[i] < 1 - setting.series.a
                    else 0.0
                )
                if t >= 0:
                    _insert(scratch, count, t, i)
                    count += 1
        return count

    return collect


@inlined
def _insert(scratch: Scratch, place: int, t: float, neuron: int) -> None:
    while place and scratch.crossing_time[place - 1] > t:
        scratch.crossing_time[place] = scratch.crossing_time[place - 1]
        scratch.crossing_neuron[place] = scratch.crossing_neuron[place - 1]
        place -= 1
    scratch.crossing_time[place], scratch.crossing_neuron[place] = t, neuron
