"""The time loop that every noise shares. A noise supplies the move of the potentials over one step."""

from collections.abc import Callable

from hpc_lif.compiled.jit import inlined
from hpc_lif.engines.base import Recorder
from hpc_lif.engines.noisy import tangents
from hpc_lif.engines.noisy.arrays import Move, Scratch, Setting, State
from hpc_lif.engines.noisy.deviates import fill_normal
from hpc_lif.engines.noisy.firing import fire
from hpc_lif.model.amplitude import look_up
from hpc_lif.model.propagator import Propagator, state_after
from hpc_lif.model.series import forward

STEPS_PER_BLOCK = 16  # of deviates

# Moves the orbit's u and xi as if nobody fired, and lists the crossings in order of time.
# Returns their number, and the flow over the time that it advanced.
Advance = Callable[[Setting, State, Scratch, Move], tuple[int, Propagator]]
Outcome = tuple[int, int, float, int, float]  # spikes, snapshots, time, next step, time in unvisited cells


def time_loop(advance: Advance, refines: bool = True) -> Callable[[Setting, State, Scratch, int, Recorder], Outcome]:
    """`refines`: whether the listed times are only first guesses."""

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
            if count:
                count, e, p, tangents_at = fire(setting, state, scratch, count, refines, flow, now, tangents_at)
                for k in range(count):
                    recorder.spike_time[spikes] = now + scratch.crossing_time[k]
                    recorder.spike_neuron[spikes] = scratch.crossing_neuron[k]
                    spikes += 1
            state.last_count[0] = count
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
