"""The exact engine for the fully coupled network, at a cost per spike that does not grow with N.

With one field for all, u_i = common + fade * offset_i, where `common` belongs to a neuron that is never
reset. Between spikes only `common`, the field and `fade` change, so potentials keep their order.
"""

from collections.abc import Sequence

import numpy as np

from hpc_lif.compiled.jit import inlined, kernel
from hpc_lif.engines.base import Recorder
from hpc_lif.engines.network import NetworkEngine, NetworkSize
from hpc_lif.model.crossing import ceiling, first_crossing_in_window, only_crossing_in_window
from hpc_lif.model.graph import Graph
from hpc_lif.model.parameters import Parameters
from hpc_lif.model.propagator import Propagator, potential_after, state_after
from hpc_lif.model.series import Series, expand, forward


class SharedFieldEngine(NetworkEngine):
    name = "shared-field"
    neuron_bytes = 280
    has_single_fields = False
    saved = ("common", "offsets", "fade", "ring", "head")

    def __init__(self, parameters: Parameters, graph: Graph, rules: Sequence[str] = ()) -> None:
        super().__init__(parameters, graph.neurons, 1)
        self._series = expand(parameters)
        self.common = np.zeros((3, 1 + len(rules)))  # (u, E, P) of each vector
        self.offsets = np.zeros((self.neurons, 1 + len(rules)))
        self.fade = 1.0
        self.ring = np.arange(self.neurons)  # the neurons by falling potential, from `head` round
        self.head = 0

    @classmethod
    def applies_to(cls, size: NetworkSize) -> bool:
        return size.in_degree is None

    @classmethod
    def costs(cls, size: NetworkSize, vectors: int) -> tuple[float, float]:
        return 1.3e-7 + 5e-9 * vectors, 1e-7 * size.windows

    def read(self, first: int, count: int) -> np.ndarray:
        common, offsets = self.common[:, first : first + count], self.offsets[:, first : first + count]
        return np.concatenate([common[0] + self.fade * offsets, common[1:]]).T

    def write(self, first: int, vectors: np.ndarray) -> None:
        chosen = slice(first, first + len(vectors))
        self.common[0, chosen], self.common[1:, chosen] = 0, vectors[:, self.neurons :].T
        self.offsets[:, chosen] = vectors[:, : self.neurons].T / self.fade
        if first == 0:
            self.ring[:], self.head = np.argsort(-self.offsets[:, 0], kind="stable"), 0

    def _run(self, recorder: Recorder) -> tuple[int, int, float]:
        spikes, snapshots, now, self.fade, self.head = _advance(
            self._series, self.common, self.offsets, self.fade, self.ring, self.head, recorder
        )
        return spikes, snapshots, now


@kernel
def _advance(
    series: Series,
    common: np.ndarray,
    offsets: np.ndarray,
    fade: float,
    ring: np.ndarray,
    head: int,
    recorder: Recorder,
) -> tuple[int, int, float, float, int]:
    spikes, snapshots, now = 0, 0, 0.0
    while spikes < recorder.spike_limit and snapshots < len(recorder.moments):
        m, horizon = ring[head], min(recorder.gaps[snapshots], series.reach)
        t = _crossing(series, common[0, 0] + fade * offsets[m, 0], common[1, 0], common[2, 0], horizon)
        flow = forward(series, min(t, horizon))
        for k in range(common.shape[1]):
            common[0, k], common[1, k], common[2, k] = state_after(flow, common[0, k], common[1, k], common[2, k])
        fade, now = fade * flow.leak, now + flow.t
        recorder.gaps[snapshots] -= flow.t
        if t <= horizon:
            # Equal neurons fire as one, even past the limit. One by one, rounding would split them.
            level = offsets[m, 0]
            while offsets[ring[head], 0] == level:
                recorder.spike_time[spikes], recorder.spike_neuron[spikes] = now, ring[head]
                _fire(series, common, offsets, fade, ring[head])
                head = _requeue(ring, head, offsets)
                spikes += 1
        elif recorder.gaps[snapshots] <= 0:
            row = recorder.moments[snapshots]
            row[0], row[1], row[2], row[3] = common[1, 0], common[2, 0], 0.0, 0.0
            snapshots += 1
        if fade < 0.5:
            _rebase(common, offsets, fade)
            fade = 1.0
    return spikes, snapshots, now, fade, head


@inlined
def _crossing(series: Series, u: float, e: float, p: float, horizon: float) -> float:
    end = forward(series, horizon)
    if 1 - series.a <= ceiling(series, end, u, e, p) == potential_after(end, u, e, p):
        return only_crossing_in_window(series, (u, e, p), Propagator(1.0, 0.0, 0.0, 1.0, 0.0), horizon)
    return first_crossing_in_window(series, (u, e, p), 0.0, horizon)


@inlined
def _fire(series: Series, common: np.ndarray, offsets: np.ndarray, fade: float, m: int) -> None:
    kick, per_fade = series.alpha**2 / len(offsets), 1 / fade
    per_slope = -1 / (series.a - 1 + series.g * common[1, 0])
    for k in range(1, common.shape[1]):
        delay = (common[0, k] + fade * offsets[m, k]) * per_slope
        offsets[m, k] -= delay * per_fade
        common[1, k] -= kick * delay
        common[2, k] += series.alpha * kick * delay
    offsets[m, 0] -= per_fade
    common[2, 0] += kick


@inlined
def _requeue(ring: np.ndarray, head: int, offsets: np.ndarray) -> int:
    """The neuron at the head goes last, or before those that are below reset. Returns the new head."""
    m, place = ring[head], head
    for _ in range(len(ring) - 1):
        before = place - 1 if place else len(ring) - 1
        if offsets[ring[before], 0] >= offsets[m, 0]:
            break
        ring[place], place = ring[before], before
    ring[place] = m
    return head + 1 if head + 1 < len(ring) else 0


@inlined
def _rebase(common: np.ndarray, offsets: np.ndarray, fade: float) -> None:
    for k in range(common.shape[1]):
        for i in range(len(offsets)):
            offsets[i, k] = common[0, k] + fade * offsets[i, k]
        common[0, k] = 0.0
