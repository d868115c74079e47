"""The paper's event-driven map (Eqs. 4 to 6), neuron by neuron, with each tangent rule as published.

It is the reference that the other engines are tested against, and is written for reading.
"""

import math
from collections.abc import Sequence

import numpy as np

from hpc_lif.compiled.jit import inlined, kernel
from hpc_lif.engines.base import Recorder
from hpc_lif.engines.network import RowEngine
from hpc_lif.model.crossing import ceiling, first_crossing
from hpc_lif.model.graph import Graph, ListGraph, Lists
from hpc_lif.model.parameters import Parameters
from hpc_lif.model.propagator import Propagator, potential_after, propagator

RULES = ("ledm", "opt", "mdph")
LEDM, OPT, MDPH = range(3)
State = tuple[np.ndarray, np.ndarray, np.ndarray]  # u = v - a, E, P


class PlainEngine(RowEngine):
    name = "plain"
    has_literal_rules = True
    saved = ("vectors",)

    def __init__(self, parameters: Parameters, graph: Graph, rules: Sequence[str] = ()) -> None:
        n = graph.neurons
        if isinstance(graph, ListGraph):
            self._links, fields = graph.links, n
        else:  # fully coupled: every neuron has one link, to the shared field
            self._links, fields = Lists(np.arange(n + 1), np.zeros(n, np.int32), graph.reach[:1], 0), 1
        super().__init__(parameters, n, fields)
        self.vectors = np.zeros((1 + len(rules), self.dimension))
        self._rule_codes = np.array([RULES.index(rule) for rule in rules], np.int64)

    def _run(self, recorder: Recorder) -> tuple[int, int, float]:
        return _iterate(self.parameters, self._links, self.vectors, self._rule_codes, recorder)


@kernel
def _iterate(
    model: Parameters, links: Lists, vectors: np.ndarray, rules: np.ndarray, recorder: Recorder
) -> tuple[int, int, float]:
    neurons = len(links.start) - 1
    orbit = _split(vectors[0], neurons)
    spikes, snapshots, now = 0, 0, 0.0
    while spikes < recorder.spike_limit and snapshots < len(recorder.moments):
        tau, m = _next_spike(model, orbit, min(recorder.gaps[snapshots], 1.0))
        flow = propagator(model, tau)
        for k in range(len(rules)):
            tangent = _split(vectors[1 + k], neurons)
            if m >= 0 and rules[k] == LEDM:
                _ledm_map(model, flow, orbit, tangent, m)
            else:
                _evolve(flow, tangent)
        _evolve(flow, orbit)
        now += tau
        recorder.gaps[snapshots] -= tau
        if m >= 0:
            for k in range(len(rules)):
                if rules[k] == OPT:
                    _opt_correction(model, orbit, _split(vectors[1 + k], neurons), m)
                elif rules[k] == MDPH:
                    _mdph_correction(model, links, orbit, _split(vectors[1 + k], neurons), m)
            orbit[0][m] = -model.a
            _add_to_targets(links, m, orbit[2], model.alpha**2)
            recorder.spike_time[spikes], recorder.spike_neuron[spikes] = now, m
            spikes += 1
        elif recorder.gaps[snapshots] <= 0:
            _take_snapshot(orbit, recorder, snapshots)
            snapshots += 1
    return spikes, snapshots, now


@inlined
def _split(vector: np.ndarray, neurons: int) -> State:
    fields = (len(vector) - neurons) // 2
    return vector[:neurons], vector[neurons : neurons + fields], vector[neurons + fields :]


@inlined
def _neuron(state: State, i: int) -> tuple[float, float, float]:
    u, e, p = state
    field = i if len(e) > 1 else 0
    return u[i], e[field], p[field]


@inlined
def _slope(model: Parameters, state: State, i: int) -> float:
    u, e, _ = _neuron(state, i)
    return model.g * e - u


@inlined
def _next_spike(model: Parameters, orbit: State, horizon: float) -> tuple[float, int]:
    """The earliest first crossing and its neuron, or the horizon and -1. The highest need not be first."""
    tau, first, flow = horizon, -1, propagator(model, horizon)
    for i in range(len(orbit[0])):
        u, e, p = _neuron(orbit, i)
        if ceiling(model, flow, u, e, p) >= 1 - model.a:
            t = first_crossing(model, (u, e, p), 0.0, tau)
            if t < tau or (t == tau and first < 0):
                tau, first, flow = t, i, propagator(model, t)
    return tau, first


@inlined
def _evolve(flow: Propagator, state: State) -> None:
    u, e, p = state
    for i in range(len(u)):
        u[i] = potential_after(flow, *_neuron(state, i))
    for i in range(len(e)):
        e[i], p[i] = (e[i] + p[i] * flow.t) * flow.decay, p[i] * flow.decay


@inlined
def _add_to_targets(links: Lists, m: int, field: np.ndarray, amount: float) -> None:
    for link in range(links.start[m], links.start[m + 1]):
        field[links.target[link]] += amount * links.weight[link * links.weight_step]


@inlined
def _ledm_map(model: Parameters, flow: Propagator, orbit: State, tangent: State, m: int) -> None:
    """The derivative of the map from one spike to the next, written in the state at the earlier one."""
    _, e, p = orbit
    dv, de, dp = tangent
    tau, alpha = flow.t, model.alpha
    d_tau = -potential_after(flow, *_neuron(tangent, m)) / _v_by_tau(model, flow, orbit, m)
    for i in range(len(dv)):
        dv[i] = potential_after(flow, *_neuron(tangent, i)) + _v_by_tau(model, flow, orbit, i) * d_tau
    dv[m] = 0
    for i in range(len(de)):
        de[i] = flow.decay * (de[i] + tau * dp[i] - (alpha * e[i] + (alpha * tau - 1) * p[i]) * d_tau)
        dp[i] = flow.decay * (dp[i] - alpha * p[i] * d_tau)


@inlined
def _v_by_tau(model: Parameters, flow: Propagator, orbit: State, i: int) -> float:
    """exp(-tau) (a - v) + g dH/dtau."""
    u, e, p = _neuron(orbit, i)
    g_h = flow.from_e * e + flow.from_p * p
    return -flow.leak * u + model.g * (e + flow.t * p) * flow.decay - g_h


@inlined
def _opt_correction(model: Parameters, orbit: State, tangent: State, m: int) -> None:
    """Olmi, Politi and Torcini: move the whole perturbed orbit to its own spike time."""
    _, e, p = orbit
    dv, de, dp = tangent
    dt = -dv[m] / _slope(model, orbit, m)
    for i in range(len(dv)):
        dv[i] += _slope(model, orbit, i) * dt
    for i in range(len(de)):
        de[i] += (p[i] - model.alpha * e[i]) * dt
        dp[i] += -model.alpha * p[i] * dt


@inlined
def _mdph_correction(model: Parameters, links: Lists, orbit: State, tangent: State, m: int) -> None:
    """Mueller, Dellago, Posch and Hoover: compare at equal times, across a pulse that comes dt later."""
    dv, de, dp = tangent
    dt = -dv[m] / _slope(model, orbit, m)
    _add_to_targets(links, m, de, -(model.alpha**2) * dt)
    _add_to_targets(links, m, dp, model.alpha**3 * dt)
    dv[m] = -(model.a + model.g * _neuron(orbit, m)[1]) * dt


@inlined
def _take_snapshot(orbit: State, recorder: Recorder, row: int) -> None:
    _, e, p = orbit
    recorder.moments[row, 0], recorder.moments[row, 2] = _mean_and_spread(e)
    recorder.moments[row, 1], recorder.moments[row, 3] = _mean_and_spread(p)
    for k in range(len(recorder.probes)):
        recorder.deviations[row, k] = e[recorder.probes[k]] - recorder.moments[row, 0]


@inlined
def _mean_and_spread(values: np.ndarray) -> tuple[float, float]:
    mean = variance = 0.0
    for value in values:
        mean += value / len(values)
    for value in values:
        variance += (value - mean) ** 2 / len(values)
    return mean, math.sqrt(variance)
