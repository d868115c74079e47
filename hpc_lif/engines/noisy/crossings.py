"""The list of the neurons that cross threshold within a step, in the order of a first guess at their times."""

from collections.abc import Callable

import numpy as np

from hpc_lif.compiled.jit import inlined
from hpc_lif.compiled.lanes import lowest_bit
from hpc_lif.engines.noisy.arrays import Move, Scratch, Setting, State

_FAR_BELOW = -1e6  # where the padding of a row is sent when it comes near threshold


def crossing_collector(
    crossing_time: Callable[[Setting, State, Scratch, Move, int], float],
) -> Callable[[Setting, State, Scratch, Move], int]:
    """`crossing_time` gives a neuron's within the step if its drift is straight, or a negative number for none."""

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
                    _insert(scratch, 0, count, t, i)
                    count += 1
        return count

    return collect


@inlined
def _on_chord(setting: Setting, state: State, scratch: Scratch, i: int) -> float:
    before = scratch.u_before[i]
    return setting.whole_step.t * (1 - setting.series.a - before) / (state.u[0, i] - before)


@inlined
def _smooth_crossing(setting: Setting, state: State, scratch: Scratch, move: Move, i: int) -> float:
    return _on_chord(setting, state, scratch, i)


collect_smooth = crossing_collector(_smooth_crossing)  # for noises that leave the potentials smooth


@inlined
def collect_pushed(setting: Setting, state: State, scratch: Scratch, listed: int) -> int:
    """Add the neurons that the step's own pulses have taken past threshold. Returns the list's new length."""
    count, threshold = listed, 1 - setting.series.a
    for i in range(setting.neurons):
        if scratch.u_before[i] < threshold <= state.u[0, i] and count < setting.neurons:
            _insert(scratch, listed, count, _on_chord(setting, state, scratch, i), i)
            count += 1
    return count


@inlined
def _insert(scratch: Scratch, first: int, place: int, t: float, neuron: int) -> None:
    while place > first and scratch.crossing_time[place - 1] > t:
        scratch.crossing_time[place] = scratch.crossing_time[place - 1]
        scratch.crossing_neuron[place] = scratch.crossing_neuron[place - 1]
        place -= 1
    scratch.crossing_time[place], scratch.crossing_neuron[place] = t, neuron
