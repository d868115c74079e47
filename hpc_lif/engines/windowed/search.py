"""Finding a window's spikes. One thread does that; any others transpose the rows of those that it has found."""

from typing import NamedTuple

import numpy as np

from hpc_lif.compiled.jit import inlined
from hpc_lif.compiled.lanes import WIDTH, aligned_zeros, item, lane, load, lowest_bit, mask_at_least, prefetch, splat
from hpc_lif.compiled.team import Team, meet, share
from hpc_lif.engines.window_start import describe_spike
from hpc_lif.engines.windowed import candidates, tiles
from hpc_lif.engines.windowed.candidates import Candidate, Candidates
from hpc_lif.engines.windowed.delivery import GROUP, Window, note_spike, transpose_group
from hpc_lif.model.crossing import only_crossing_in_window
from hpc_lif.model.graph import BLOCK_BYTES, Bits
from hpc_lif.model.propagator import Propagator, potential_after
from hpc_lif.model.series import Series, both_ways


class Board(NamedTuple):
    """What threads tell each other."""

    picked: np.ndarray  # the neurons that might fire; each thread's list begins at the first neuron of its share
    ends: (
        np.ndarray
    )  # (thread, 8): column 0 is the end of its list; the rest keeps threads off each other's cache lines
    found: np.ndarray  # for each group, the spikes up to its end; a group that is not full is the last
    flow: np.ndarray  # how far the search got


def board_for(neurons: int, capacity: int, threads: int) -> Board:
    lists = np.zeros(neurons + WIDTH, np.int64), aligned_zeros((threads, WIDTH), np.int64)
    return Board(*lists, aligned_zeros((capacity // GROUP + 1,), np.int64), aligned_zeros((WIDTH,)))


@inlined
def pick(
    series: Series, links: Bits, orbit: np.ndarray, end: Propagator, allowance: float, board: Board, team: Team
) -> None:
    """List the neurons of this thread's share that pulses worth `allowance` could bring to threshold."""
    first, last = share(len(orbit), team.member, team.members)
    count = WIDTH * first
    for tile in range(first, last):
        reach = tiles.potentials_after(end, orbit, tiles.TILE * tile) + load(links.scale, WIDTH * tile) * allowance
        chosen = mask_at_least(reach, splat(1 - series.a))
        while chosen:
            board.picked[np.uint64(count)] = WIDTH * tile + lowest_bit(chosen)
            chosen &= chosen - 1
            count += 1
    board.ends[team.member, 0] = count


@inlined
def gather(links: Bits, orbit: np.ndarray, board: Board, near: Candidates, members: int) -> int:
    """Make candidates of all that were picked, in their order. Returns how many."""
    count = 0
    for member in range(members):
        for k in range(WIDTH * share(len(orbit), member, members)[0], board.ends[member, 0]):
            i = item(board.picked, k)
            if i < len(links.rows):
                u, e, p = tiles.neuron_at(orbit, tiles.offset_of(i))
                candidates.put(near, count, links, Candidate(i, u, e, p))
                count += 1
    return count


@inlined
def search(
    series: Series,
    links: Bits,
    near: Candidates,
    count: int,
    end: Propagator,
    allowance: float,
    room: int,
    window: Window,
    times: np.ndarray,
    board: Board,
    team: Team,
) -> tuple[int, Propagator]:
    """Find spikes up to the window's end, or until `room` or the allowance is used. Also how far it got."""
    threshold, spikes, now = 1 - series.a, 0, Propagator(1.0, 0.0, 0.0, 1.0, 0.0)
    unused = allowance
    leader = candidates.highest(near, count, now)[0]
    while spikes < room and unused >= 0:
        if count == 0:
            now = end
            break
        first = candidates.take(near, leader, count)
        count -= 1
        _fetch_row(links, first.neuron)
        neuron = (first.u, first.e, first.p)
        fires = potential_after(end, *neuron) >= threshold
        t = only_crossing_in_window(series, neuron, now, end.t) if fires else end.t
        while True:  # until no other candidate is past threshold by then
            flow, back = both_ways(series, t)
            leader, top = candidates.highest(near, count, flow)
            if top < threshold:
                break
            sooner = only_crossing_in_window(series, (near.u[leader], near.e[leader], near.p[leader]), now, t)
            if sooner >= t and fires:
                break
            beaten, first = first, candidates.take(near, leader, count)
            candidates.put(near, count - 1, links, beaten)
            t, fires = sooner, True
        now = flow
        if not fires:
            break
        spike = describe_spike(series, flow, back, first.e, first.p)
        first = Candidate(first.neuron, first.u - spike.reset, first.e, first.p)
        if potential_after(end, first.u, first.e, first.p) + item(links.scale, first.neuron) * unused >= threshold:
            candidates.put(near, count, links, first)  # it might fire again
            count += 1
        candidates.receive(near, count, links, first.neuron, spike.pulse)
        unused -= potential_after(end, lane(spike.pulse, 0), lane(spike.pulse, 1), lane(spike.pulse, 2))
        note_spike(window, spikes, first.neuron, spike)
        times[spikes] = t
        spikes += 1
        if spikes % GROUP == 0:  # while the rows are still in the cache
            _hand_over(window, links, spikes // GROUP - 1, spikes, board, team)
    board.flow[0], board.flow[1], board.flow[2], board.flow[3], board.flow[4] = now
    _hand_over(window, links, spikes // GROUP, spikes, board, team)
    candidates.clear(near, count)
    return spikes, now


@inlined
def assist(window: Window, links: Bits, board: Board, team: Team) -> tuple[int, Propagator]:
    """The other threads' part in a search, with the same result."""
    blocks = share(links.rows.shape[1] // BLOCK_BYTES, team.member - 1, team.members - 1)
    group = spikes = 0
    while spikes == GROUP * group:
        meet(team)
        spikes = board.found[group]
        if spikes > GROUP * group:
            transpose_group(window, links, group, spikes, blocks)
        group += 1
    return spikes, Propagator(board.flow[0], board.flow[1], board.flow[2], board.flow[3], board.flow[4])


@inlined
def _hand_over(window: Window, links: Bits, group: int, spikes: int, board: Board, team: Team) -> None:
    if team.members > 1:
        board.found[group] = spikes
        meet(team)
    elif spikes > GROUP * group:
        transpose_group(window, links, group, spikes, (0, links.rows.shape[1] // BLOCK_BYTES))


@inlined
def _fetch_row(links: Bits, source: int) -> None:
    length = links.rows.shape[1]
    for byte in range(0, length, 64):
        prefetch(links.rows, source * length + byte)
