"""The windowed engine's loop, on one thread or several.

All state stays at the start of a short window. The spikes in it are found among a few candidates, their
pulses are carried back to that start, and one pass then delivers them all and moves every neuron on.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from hpc_lif.compiled.jit import inlined, kernel
from hpc_lif.compiled.lanes import WIDTH, aligned_zeros
from hpc_lif.compiled.team import Team, claim, forget_claims, meet, together
from hpc_lif.engines.base import Recorder
from hpc_lif.engines.network import NetworkEngine, NetworkSize
from hpc_lif.engines.window_start import first_span, next_span, window_length
from hpc_lif.engines.windowed import candidates, tiles
from hpc_lif.engines.windowed.candidates import Candidates
from hpc_lif.engines.windowed.delivery import GROUP, Window, deliver, fill_tables, window_for
from hpc_lif.engines.windowed.search import Board, assist, board_for, gather, pick, search
from hpc_lif.model.graph import BitGraph, Bits, Graph, Wiring, as_bits, suits_bits
from hpc_lif.model.parameters import Parameters
from hpc_lif.model.propagator import Propagator
from hpc_lif.model.series import Series, expand, forward

# With less to do, a thread would mostly wait for the search, or for a thread with one plane more.
NEURONS_PER_THREAD, PLANES_PER_THREAD = 20_000, 4
_TILES_AT_ONCE = 128
_COPIED_PER_THREAD = 200_000  # numbers; fewer take less time than starting a thread


class WindowedEngine(NetworkEngine):
    name = "windowed"
    saved = ("planes", "span")

    def __init__(self, parameters: Parameters, graph: BitGraph, rules: Sequence[str] = ()) -> None:
        super().__init__(parameters, graph.neurons, graph.neurons)
        self.series = expand(parameters)
        self.planes = aligned_zeros((len(rules) // 2 + 1, -(-self.neurons // WIDTH), 6, WIDTH))
        self.span = first_span(self.series)
        self._links = graph.links
        # The search costs more in a longer window, and the pass over all neurons in a shorter one.
        self._wanted = float(np.clip(1.1 * math.sqrt(self.neurons), 4, 96))
        self._window = window_for(graph.links, GROUP * math.ceil(2 * self._wanted / GROUP))
        self._windows = [self._window]  # for each thread; they differ only in their tables
        self._near = candidates.room_for(self.neurons)
        self._board = board_for(self.neurons, len(self._window.source), 1)

    @classmethod
    def applies_to(cls, size: NetworkSize) -> bool:
        """The search relies on potentials that cross threshold only upward."""
        upward = size.parameters.a > 1 and size.parameters.g >= 0
        return upward and not size.weighted and suits_bits(size.neurons, size.neurons * (size.in_degree or 0))

    @classmethod
    def costs(cls, size: NetworkSize, vectors: int) -> tuple[float, float]:
        planes = 1 + vectors // 2
        return 2.5e-7 + planes * (5e-8 + 1.1e-10 * size.neurons), 3e-9 * size.neurons * planes * size.windows

    @classmethod
    def useful_threads(cls, size: NetworkSize, vectors: int) -> int:
        return max(_shares(size.neurons, 1 + vectors // 2))

    @classmethod
    def graph_bytes(cls, size: NetworkSize) -> float:
        return size.neurons * (size.neurons / 8 + 128) + 800 * (size.in_degree or 0)

    @classmethod
    def store(cls, size: NetworkSize, wiring: Wiring | None, normalization: str) -> Graph:
        assert wiring
        return as_bits(wiring, normalization)

    def read(self, first: int, count: int) -> np.ndarray:
        vectors = np.empty((count, self.dimension))
        self._copy(first, vectors, False)
        return vectors

    def write(self, first: int, vectors: np.ndarray) -> None:
        self._copy(first, np.require(vectors, float, ["C", "W"]), True)

    def _copy(self, first: int, vectors: np.ndarray, into_planes: bool) -> None:
        if not 0 <= first <= 2 * len(self.planes) - len(vectors):
            raise IndexError(f"the engine has no vectors {first} to {first + len(vectors) - 1}")
        rows = vectors.reshape(len(vectors), 3, self.neurons)
        members = max(min(self.threads, vectors.size // _COPIED_PER_THREAD), 1)
        together(partial(tiles.copy_vectors, self.planes, first, rows, into_planes), members)

    def _run(self, recorder: Recorder) -> tuple[int, int, float]:
        members = min(self.threads, max(_shares(self.neurons, len(self.planes))))
        by_planes = members <= _shares(self.neurons, len(self.planes))[1]
        if len(self._board.ends) < members:
            self._board = board_for(self.neurons, len(self._window.source), members)
        while by_planes and len(self._windows) < members:
            self._windows.append(self._window._replace(tables=aligned_zeros(self._window.tables.shape)))

        def work(team: Team) -> tuple[int, int, float]:
            state = self.series, self._links, self.planes, self.span, self._wanted, self._near
            return _advance(*state, self._windows[team.member * by_planes], recorder, self._board, by_planes, team)

        return together(work, members)


def _shares(neurons: int, planes: int) -> tuple[int, int]:
    """The most threads that are worth having if they share the neurons, and if they share the planes."""
    return max(neurons // NEURONS_PER_THREAD, 1), min(
        planes // PLANES_PER_THREAD, planes * neurons // NEURONS_PER_THREAD
    )


@kernel
def _advance(
    series: Series,
    links: Bits,
    planes: np.ndarray,
    next_length: np.ndarray,
    wanted: float,
    near: Candidates,
    window: Window,
    recorder: Recorder,
    board: Board,
    by_planes: bool,
    team: Team,
) -> tuple[int, int, float]:
    """All threads keep the same count of spikes and time. Only the first writes it down."""
    leads, done, snapshots, start = team.member == 0, 0, 0, 0.0
    span, gap = next_length[0], recorder.gaps[0]
    while done < recorder.spike_limit and snapshots < len(recorder.moments):
        end = forward(series, window_length(span, gap))
        # Evenly spread pulses would use a third of what they could if all came at once.
        allowance = (2 + 0.5 * wanted * end.t / span) * series.alpha**2 * end.from_p
        pick(series, links, planes[0], end, allowance, board, team)
        meet(team)
        if leads:
            forget_claims(team)
            count = gather(links, planes[0], board, near, team.members)
            room, times = min(len(window.source), recorder.spike_limit - done), recorder.spike_time[done:]
            spikes, flow = search(series, links, near, count, end, allowance, room, window, times, board, team)
            for s in range(spikes):
                recorder.spike_time[done + s] += start
                recorder.spike_neuron[done + s] = window.source[s]
        else:
            spikes, flow = assist(window, links, board, team)
        meet(team)
        _deliver_all(window, spikes, links, planes, flow, by_planes, team)
        done, start, gap = done + spikes, start + flow.t, gap - flow.t
        span = next_span(series, span, flow.t, spikes, wanted)
        if leads:
            next_length[0], recorder.gaps[snapshots] = span, gap
        if gap <= 0 and done < recorder.spike_limit:
            if leads:
                tiles.take_snapshot(planes[0], len(links.rows), recorder, snapshots)
            snapshots += 1
            gap = recorder.gaps[snapshots]
    return done, snapshots, start


@inlined
def _deliver_all(
    window: Window, spikes: int, links: Bits, planes: np.ndarray, flow: Propagator, by_planes: bool, team: Team
) -> None:
    """Each thread takes whole planes, with tables of its own; or else all share each plane's tiles."""
    alone = Team(0, 1, team.counts)
    across, within = (team, alone) if by_planes else (alone, team)
    count = planes.shape[1]
    at_once = count if within.members == 1 else _TILES_AT_ONCE
    plane = claim(across, -1)
    while plane < len(planes):
        if within.member == 0:
            fill_tables(window, spikes, links, planes, plane)
            if within.members > 1:
                forget_claims(within)
        meet(within)
        part = claim(within, -1)
        while part * at_once < count:
            deliver(window, spikes, links, planes[plane], flow, (part * at_once, min((part + 1) * at_once, count)))
            part = claim(within, part)
        meet(within)
        plane = claim(across, plane)
    meet(across)
