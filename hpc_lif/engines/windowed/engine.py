"""The windowed engine's loop, and its search for spikes.

All state stays at the start of a short window. The spikes in it are found among a few candidates, their
pulses are carried back to that start, and one pass then delivers them all and moves every neuron on.
"""

import math
from collections.abc import Sequence

import numpy as np

from hpc_lif.compiled.jit import inlined, kernel
from hpc_lif.compiled.lanes import WIDTH, aligned_zeros, item, lane, load, lowest_bit, mask_at_least, prefetch, splat
from hpc_lif.engines.base import Recorder
from hpc_lif.engines.network import NetworkEngine, NetworkSize
from hpc_lif.engines.window_start import describe_spike, first_span, next_span, window_length
from hpc_lif.engines.windowed import candidates, tiles
from hpc_lif.engines.windowed.candidates import Candidate, Candidates
from hpc_lif.engines.windowed.delivery import (
    GROUP,
    Window,
    deliver,
    fill_tables,
    note_spike,
    transpose_group,
    window_for,
)
from hpc_lif.model.crossing import only_crossing_in_window
from hpc_lif.model.graph import BitGraph, Bits, Graph, Wiring, as_bits, suits_bits
from hpc_lif.model.parameters import Parameters
from hpc_lif.model.propagator import Propagator, potential_after
from hpc_lif.model.series import Series, both_ways, expand, forward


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
        self._near = candidates.room_for(self.neurons)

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
    def graph_bytes(cls, size: NetworkSize) -> float:
        return size.neurons * (size.neurons / 8 + 128) + 800 * (size.in_degree or 0)

    @classmethod
    def store(cls, size: NetworkSize, wiring: Wiring | None, normalization: str) -> Graph:
        assert wiring
        return as_bits(wiring, normalization)

    def read(self, first: int, count: int) -> np.ndarray:
        padded = np.array([self._vector(k) for k in range(first, first + count)]).reshape(count, 3, -1)
        return padded[..., : self.neurons].reshape(count, -1)

    def write(self, first: int, vectors: np.ndarray) -> None:
        padded = np.zeros((3, self.planes.shape[1] * WIDTH))
        for k, vector in enumerate(vectors, first):
            padded[:, : self.neurons] = vector.reshape(3, -1)
            self._vector(k)[:] = padded.reshape(3, -1, WIDTH)

    def _vector(self, k: int) -> np.ndarray:
        return self.planes[k // 2, :, 3 * (k % 2) : 3 * (k % 2) + 3].swapaxes(0, 1)

    def _run(self, recorder: Recorder) -> tuple[int, int, float]:
        return _advance(
            self.series, self._links, self.planes, self.span, self._wanted, self._near, self._window, recorder
        )


@kernel
def _advance(
    series: Series,
    links: Bits,
    planes: np.ndarray,
    span: np.ndarray,
    wanted: float,
    near: Candidates,
    window: Window,
    recorder: Recorder,
) -> tuple[int, int, float]:
    neurons, done, snapshots, start = len(links.rows), 0, 0, 0.0
    while done < recorder.spike_limit and snapshots < len(recorder.moments):
        end = forward(series, window_length(span[0], recorder.gaps[snapshots]))
        # Evenly spread pulses would use a third of what they could if all came at once.
        allowance = (2 + 0.5 * wanted * end.t / span[0]) * series.alpha**2 * end.from_p
        count = _select(series, links, planes[0], end, allowance, near)
        room = min(len(window.source), recorder.spike_limit - done)
        spikes, flow = _search(series, links, near, count, end, allowance, room, window, recorder.spike_time[done:])
        for s in range(spikes):
            recorder.spike_time[done + s] += start
            recorder.spike_neuron[done + s] = window.source[s]
        done, start = done + spikes, start + flow.t
        for plane in range(len(planes)):
            fill_tables(window, spikes, links, planes, plane)
            deliver(window, spikes, links, planes[plane], flow)
        span[0] = next_span(series, span[0], flow.t, spikes, wanted)
        recorder.gaps[snapshots] -= flow.t
        if recorder.gaps[snapshots] <= 0 and done < recorder.spike_limit:
            tiles.take_snapshot(planes[0], neurons, recorder, snapshots)
            snapshots += 1
    return done, snapshots, start


@inlined
def _select(series: Series, links: Bits, orbit: np.ndarray, end: Propagator, allowance: float, near: Candidates) -> int:
    """Gather the neurons that pulses worth `allowance` could bring to threshold."""
    neurons, count = len(links.rows), 0
    for first in range(0, neurons, WIDTH):
        reach = tiles.potentials_after(end, orbit, tiles.offset_of(first)) + load(links.scale, first) * allowance
        chosen = mask_at_least(reach, splat(1 - series.a))
        while chosen:
            i = first + lowest_bit(chosen)
            chosen &= chosen - 1
            if i < neurons:
                u, e, p = tiles.neuron_at(orbit, tiles.offset_of(i))
                candidates.put(near, count, links, Candidate(i, u, e, p))
                count += 1
    return count


@inlined
def _search(
    series: Series,
    links: Bits,
    near: Candidates,
    count: int,
    end: Propagator,
    allowance: float,
    room: int,
    window: Window,
    times: np.ndarray,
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
            transpose_group(window, links, spikes // GROUP - 1, spikes)
    if spikes % GROUP:
        transpose_group(window, links, spikes // GROUP, spikes)
    candidates.clear(near, count)
    return spikes, now


@inlined
def _fetch_row(links: Bits, source: int) -> None:
    length = links.rows.shape[1]
    for byte in range(0, length, 64):
        prefetch(links.rows, source * length + byte)
