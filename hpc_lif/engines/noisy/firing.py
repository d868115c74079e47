"""The spikes of one step, each at its own time and under the pulses of those before it.

A potential is the exact solution without noise, plus a polynomial for the step's noise. Cutting that corner will not
do: the fully coupled network is neutrally stable, so errors of a hundredth of a step in the spike times build up.
"""

import math

from hpc_lif.compiled.jit import inlined
from hpc_lif.compiled.lanes import WIDTH, load, mask_at_least, splat, store
from hpc_lif.engines.noisy import tangents
from hpc_lif.engines.noisy.arrays import Scratch, Setting, State
from hpc_lif.engines.noisy.crossings import collect_pushed
from hpc_lif.model.propagator import Propagator, potential_after, state_after
from hpc_lif.model.series import both_ways, forward

# At the step's start, with the step's pulses so far carried back to it: their part of every potential, E and P.
Common = tuple[float, float, float]
_SETTLED = 0.005  # of a step. Halley's method cubes the error, so after so small a change about 1e-11 is left.


@inlined
def fire(
    setting: Setting,
    state: State,
    scratch: Scratch,
    listed: int,
    refines: bool,
    flow: Propagator,
    now: float,
    tangents_at: float,
) -> tuple[int, float, float, float]:
    """Leaves the spikes in the list. Returns their number, the field carried back, and the tangents' time."""
    kick, common = setting.series.alpha**2 / setting.neurons, (0.0, state.field[0, 0], state.field[0, 1])
    drive = potential_after(flow, *common)  # the common part of the potentials at the step's end, as they stand
    fired, latest = 0, 0.0
    while fired < listed:
        last_before = last_after = math.nan
        for k in range(fired, listed):
            t, m = scratch.crossing_time[k], scratch.crossing_neuron[k]
            if scratch.u_before[m] == last_before and state.u[0, m] == last_after:
                t = latest  # equal neurons stay equal
            elif refines and t > 0:
                t = _crossing(setting, state, scratch, m, t, latest, common, drive)
            if t == math.inf:  # the step's pulses have held it back
                continue
            scratch.crossing_time[fired], scratch.crossing_neuron[fired] = t, m
            fired, latest, last_before, last_after = fired + 1, t, scratch.u_before[m], state.u[0, m]
            so_far, back = both_ways(setting.series, t)
            if len(state.u) > 1:
                tangents.evolve(setting, state, now + t - tangents_at)
                tangents.correct(setting, state, scratch, m, _instant(so_far, flow, common, drive))
                tangents_at = now + t
            scratch.u_before[m] -= back.leak
            state.u[0, m] -= back.leak * flow.leak
            u0, e0, p0 = state_after(back, 0.0, 0.0, kick)
            common = (common[0] + u0, common[1] + e0, common[2] + p0)
        rise = potential_after(flow, *common) - drive
        drive += rise
        has_pushed = _raise_all(setting, state, rise) and rise > 0 and refines
        listed = collect_pushed(setting, state, scratch, fired) if has_pushed else fired
    return fired, common[1], common[2], tangents_at


@inlined
def _crossing(
    setting: Setting, state: State, scratch: Scratch, m: int, guess: float, low: float, common: Common, drive: float
) -> float:
    """When neuron m reaches threshold, from `low` to the step's end; infinity if it does not."""
    series, flow = setting.series, setting.whole_step
    before, threshold, high = scratch.u_before[m], 1 - series.a, flow.t
    quiet_end = flow.leak * before + drive
    if setting.tau_d:
        linear = series.g * scratch.xi_before[m]
        square = (state.u[0, m] - quiet_end - linear * high) / (high * high)
    else:  # the noise that brings a straight drift to threshold at the time drawn
        linear, square = (threshold - before) / guess - (quiet_end - before) / high, 0.0
    start = (before + common[0], common[1], common[2])
    pulses = potential_after(flow, *common) - drive
    if pulses < 0 and quiet_end + pulses + high * (linear + high * square) < threshold:
        return math.inf
    t = max(guess, low)
    for _ in range(60):
        u, e, p = state_after(forward(series, t), *start)
        excess, drift = u + t * (linear + t * square) - threshold, series.g * e - u
        slope = drift + linear + 2 * t * square
        if excess >= 0:
            if t == low:
                break
            high = t
        else:
            low = t
        bend = excess * (series.g * (p - series.alpha * e) - drift + 2 * square)
        change = -excess * slope / (slope * slope - 0.5 * bend)
        if slope > 0 and abs(bend) < slope * slope:
            change = min(max(t + change, low), high) - t
            t += change
            if abs(change) < _SETTLED * flow.t:
                break
        else:
            t = 0.5 * (low + high)
    return t


@inlined
def _instant(so_far: Propagator, flow: Propagator, common: Common, drive: float) -> tangents.Instant:
    share = so_far.t / flow.t if so_far.t else 0.0
    u, e, p = state_after(so_far, *common)
    return tangents.Instant(share, so_far.leak - share * flow.leak, u - share * drive, e, p)


@inlined
def _raise_all(setting: Setting, state: State, rise: float) -> bool:
    """Returns whether any potential is then at threshold or above."""
    past, threshold = 0, splat(1 - setting.series.a)
    for i in range(0, state.u.shape[1], WIDTH):
        u = load(state.u, i) + rise
        store(state.u, i, u)
        past |= mask_at_least(u, threshold)
    return past != 0
