"""The exact engine for any network: sparse, weighted, inhibitory, or below threshold.

As in the windowed engine, state stays at a window's start and pulses are carried back to it, but they go
out at once, along adjacency lists. The orbit's spare lane holds each neuron's `ceiling` for the window:
only a target whose ceiling is at threshold needs its crossing worked out anew.
"""

import math
from collections.abc import Sequence

import numpy as np

from hpc_lif.compiled.jit import inlined, kernel
from hpc_lif.compiled.lanes import WIDTH, Lanes, aligned_zeros, item, lane, load, pair, prefetch, splat, store
from hpc_lif.engines import spike_queue
from hpc_lif.engines.base import Recorder
from hpc_lif.engines.network import NetworkEngine, NetworkSize
from hpc_lif.engines.spike_queue import SpikeQueue
from hpc_lif.engines.window_start import (
    Spike,
    describe_spike,
    each_e,
    each_p,
    each_u,
    first_span,
    next_span,
    note_moments,
    spike_effects,
    window_length,
)
from hpc_lif.model.crossing import ceiling, first_crossing_in_window, only_crossing_in_window
from hpc_lif.model.graph import Graph, ListGraph, Lists, Wiring, as_lists
from hpc_lif.model.parameters import Parameters
from hpc_lif.model.propagator import Propagator, potential_after
from hpc_lif.model.series import Series, both_ways, expand, forward

SPARE = 3


class ListedEngine(NetworkEngine):
    """planes[k, i] is the row of neuron i."""

    name = "listed"
    saved = ("planes", "span")

    def __init__(self, parameters: Parameters, graph: ListGraph, rules: Sequence[str] = ()) -> None:
        super().__init__(parameters, graph.neurons, graph.neurons)
        self.series = expand(parameters)
        self.planes = aligned_zeros((len(rules) // 2 + 1, self.neurons, WIDTH))
        self.span = first_span(self.series)
        self._links = graph.links
        # A longer window spreads the pass over all neurons, but has more targets close to threshold.
        links_per_neuron = len(graph.links.target) / self.neurons
        self._wanted = max(2.0, self.neurons * math.sqrt(0.03 * len(self.planes) / (links_per_neuron + 1)))
        self._queue = spike_queue.empty_queue(self.neurons)
        self._due = np.zeros(self.neurons + 1, np.int64)

    @classmethod
    def applies_to(cls, size: NetworkSize) -> bool:
        return size.in_degree is not None

    @classmethod
    def costs(cls, size: NetworkSize, vectors: int) -> tuple[float, float]:
        planes = 1 + vectors // 2
        return 5e-7 + (size.in_degree or 0) * (6e-9 + 2e-9 * planes), 4e-9 * size.neurons * planes * size.windows

    @classmethod
    def graph_bytes(cls, size: NetworkSize) -> float:
        return size.neurons * (size.in_degree or 0) * (10 if size.equal_links else 24)

    @classmethod
    def state_bytes(cls, size: NetworkSize, vectors: int) -> int:
        return 8 * WIDTH * (size.neurons + 1) * (1 + vectors // 2)

    @classmethod
    def store(cls, size: NetworkSize, wiring: Wiring | None, normalization: str) -> Graph:
        assert wiring
        return as_lists(wiring, normalization)

    def read(self, first: int, count: int) -> np.ndarray:
        return np.array([self._vector(k) for k in range(first, first + count)]).reshape(count, -1)

    def write(self, first: int, vectors: np.ndarray) -> None:
        for k, vector in enumerate(vectors, first):
            self._vector(k)[:] = vector.reshape(3, -1)

    def _vector(self, k: int) -> np.ndarray:
        return self.planes[k // 2, :, 4 * (k % 2) : 4 * (k % 2) + 3].T

    def _run(self, recorder: Recorder) -> tuple[int, int, float]:
        return _advance(
            self.series, self._links, self.planes, self.span, self._wanted, self._queue, self._due, recorder
        )


@kernel
def _advance(
    series: Series,
    links: Lists,
    planes: np.ndarray,
    span: np.ndarray,
    wanted: float,
    queue: SpikeQueue,
    due: np.ndarray,
    recorder: Recorder,
) -> tuple[int, int, float]:
    done, snapshots, start, orbit = 0, 0, 0.0, planes[0]
    while done < recorder.spike_limit and snapshots < len(recorder.moments):
        end = forward(series, window_length(span[0], recorder.gaps[snapshots]))
        now, before = forward(series, 0.0), done
        count = _set_ceilings(series, orbit, end, due)
        while True:
            for k in range(count):
                spike_queue.schedule(queue, due[k], _crossing(series, orbit, due[k], now, end))
            if queue.size[0] == 0:
                now = end
                break
            source = queue.neuron[1]
            now, back = both_ways(series, queue.time[1])
            _fetch_links(links, queue)
            spike = describe_spike(series, now, back, orbit[source, 1], orbit[source, 2])
            count = _fire(series, links, orbit, source, spike, end, due)
            for plane in range(1, len(planes)):
                _fire_tangents(links, planes[plane], plane, source, spike)
            recorder.spike_time[done], recorder.spike_neuron[done] = start + now.t, source
            done += 1
            if done == recorder.spike_limit:
                spike_queue.clear(queue)
                break
        _move_all(planes, now)
        start += now.t
        span[0] = next_span(series, span[0], now.t, done - before, wanted)
        recorder.gaps[snapshots] -= now.t
        if recorder.gaps[snapshots] <= 0 and done < recorder.spike_limit:
            _take_snapshot(orbit, recorder, snapshots)
            snapshots += 1
    return done, snapshots, start


@inlined
def _set_ceilings(series: Series, orbit: np.ndarray, end: Propagator, due: np.ndarray) -> int:
    """Also lists in `due` the neurons that might fire, and returns their number."""
    count = 0
    for i in range(len(orbit)):
        level = ceiling(series, end, item(orbit, WIDTH * i), item(orbit, WIDTH * i + 1), item(orbit, WIDTH * i + 2))
        orbit[np.uint64(i), SPARE] = level
        due[np.uint64(count)] = i
        count += level >= 1 - series.a
    return count


@inlined
def _crossing(series: Series, orbit: np.ndarray, i: int, now: Propagator, end: Propagator) -> float:
    u, e, p = orbit[i, 0], orbit[i, 1], orbit[i, 2]
    level = ceiling(series, end, u, e, p)
    if level < 1 - series.a:
        orbit[i, SPARE] = level
        return math.inf
    if level == potential_after(end, u, e, p):  # it rises through threshold and stays above
        return only_crossing_in_window(series, (u, e, p), now, end.t)
    return first_crossing_in_window(series, (u, e, p), now.t, end.t)


@inlined
def _fire(
    series: Series, links: Lists, orbit: np.ndarray, source: int, spike: Spike, end: Propagator, due: np.ndarray
) -> int:
    """Reset and deliver in the orbit's plane. Lists in `due` whose crossings may have moved."""
    pulse = _reset(orbit, 0, source, spike)
    # Only a pulse that excites raises a ceiling: that is half of w rise + |w rise|.
    half_rise = 0.5 * potential_after(end, lane(pulse, 0), lane(pulse, 1), lane(pulse, 2))
    spare = pair((0.0, 0.0, 0.0, 1.0), (0.0, 0.0, 0.0, 0.0))
    signed, unsigned = pulse + spare * half_rise, spare * abs(half_rise)
    due[0], count = source, 1
    for link in range(links.start[source], links.start[source + 1]):
        target, weight = np.int64(item(links.target, link)), item(links.weight, link * links.weight_step)
        row = load(orbit, WIDTH * target) + signed * weight + unsigned * abs(weight)
        store(orbit, WIDTH * target, row)
        due[np.uint64(count)] = target
        count += lane(row, SPARE) >= 1 - series.a
    return count


@inlined
def _fire_tangents(links: Lists, rows: np.ndarray, plane: int, source: int, spike: Spike) -> None:
    pulse = _reset(rows, plane, source, spike)
    for link in range(links.start[source], links.start[source + 1]):
        at = WIDTH * item(links.target, link)
        store(rows, at, load(rows, at) + pulse * item(links.weight, link * links.weight_step))


@inlined
def _reset(rows: np.ndarray, plane: int, source: int, spike: Spike) -> Lanes:
    """Returns the pulse."""
    row = load(rows, WIDTH * source)
    pulse, reset = spike_effects(spike, plane, row)
    store(rows, WIDTH * source, row + reset)
    return pulse


@inlined
def _fetch_links(links: Lists, queue: SpikeQueue) -> None:
    """One of the next two in the queue is likely to fire next."""
    for place in range(2, min(queue.size[0], 3) + 1):
        first = links.start[queue.neuron[place]]
        for line in range(4):
            prefetch(links.target, first + 16 * line)


@inlined
def _move_all(planes: np.ndarray, flow: Propagator) -> None:
    per_u = (flow.leak, 0.0, 0.0, 0.0)
    per_e = (flow.from_e, flow.decay, 0.0, 0.0)
    per_p = (flow.from_p, flow.t * flow.decay, flow.decay, 0.0)
    columns = pair(per_u, per_u), pair(per_e, per_e), pair(per_p, per_p)
    for at in range(0, planes.size, WIDTH):
        row = load(planes, at)
        store(planes, at, each_u(row) * columns[0] + each_e(row) * columns[1] + each_p(row) * columns[2])


@inlined
def _take_snapshot(orbit: np.ndarray, recorder: Recorder, row: int) -> None:
    member, total, squares = load(orbit, 0), splat(0.0), splat(0.0)
    for at in range(0, orbit.size, WIDTH):
        deviation = load(orbit, at) - member
        total += deviation
        squares += deviation * deviation
    for k in range(1, 3):
        note_moments(recorder, row, k - 1, lane(member, k), lane(total, k) / len(orbit), lane(squares, k) / len(orbit))
    for k in range(len(recorder.probes)):
        recorder.deviations[row, k] = orbit[recorder.probes[k], 1] - recorder.moments[row, 0]
