"""Every neuron is brought to every event, by closed forms.

It is the reference that the other circuit engines are tested against, and is written for reading.
"""

from typing import NamedTuple

import numpy as np

from hpc_lif.compiled.jit import inlined, kernel
from hpc_lif.engines.circuit.arrays import (
    DRIFTED,
    DUE,
    INPUT,
    UNTOUCHED,
    ZERO,
    Log,
    Neurons,
    Orders,
    append,
    goes_on,
    sends,
    summed,
    take_snapshot,
)
from hpc_lif.engines.circuit.base import CircuitEngine
from hpc_lif.engines.circuit.poisson import NOBODY, Trains, step_on
from hpc_lif.model.circuit.built import Tables, delay_of, population_of, weight_of
from hpc_lif.model.circuit.crossing import bend_from, parabola, safe_time
from hpc_lif.model.circuit.outline import DELTA, EXPONENTIAL, Outline
from hpc_lif.model.circuit.ticks import EXACT, NEVER
from hpc_lif.model.parameters import Parameters
from hpc_lif.model.propagator import propagator


class PlainCircuitEngine(CircuitEngine):
    name = "plain"

    @classmethod
    def seconds(cls, outline: Outline, tangents: int = 0) -> float:
        spikes = outline.typical_rates() @ np.diff(outline.bounds)
        events = spikes * (2 + len(outline.projections)) + outline.neurons * sum(each.rate for each in outline.inputs)
        return events * outline.neurons * (1 + outline.most_channels) * (3e-8 + 2e-9 * tangents)

    def _run_kernel(self, log: Log, orders: Orders) -> tuple[int, int]:
        shortest = self.tables.populations["tau_m"].min() / self.tables.tick
        causes = _Causes(np.full(self.neurons, UNTOUCHED), np.zeros(self.neurons, np.int64))
        return _iterate(self.tables, self._neurons(), log, self.input.trains, orders, causes, int(min(shortest, EXACT)))


class _Causes(NamedTuple):
    """Why each neuron is to fire at the present instant."""

    spike: np.ndarray
    crossing: np.ndarray  # when it would drift to threshold


@kernel
def _iterate(
    tables: Tables, neurons: Neurons, log: Log, trains: Trains, orders: Orders, causes: _Causes, longest_step: int
) -> tuple[int, int]:
    now = snapshots = oldest = ZERO
    while goes_on(orders, log.filled[0], now, snapshots):
        oldest = _oldest_under_way(tables, log, oldest, now)
        limit = min(orders.ends[snapshots], now + longest_step, _next_release(neurons.release, now))
        then = min(limit, _next_pulse(tables, log, trains, oldest, now))
        for i in range(len(tables.gap)):
            causes.crossing[i] = (
                NEVER if neurons.release[i] > now else now + _crossing(tables, neurons.x, i, then - now)
            )
            then = min(then, causes.crossing[i])
        _evolve(tables, neurons, now, then)
        now = then
        if now < limit:
            _run_instant(tables, neurons, log, trains, causes, oldest, now)
            _evolve(tables, neurons, now, now + 1)
            now += 1
        if now == orders.ends[snapshots]:
            take_snapshot(tables.populations, neurons.x, orders, snapshots)
            snapshots += 1
    return now, snapshots


@inlined
def _run_instant(
    tables: Tables, neurons: Neurons, log: Log, trains: Trains, causes: _Causes, oldest: int, now: int
) -> None:
    """In rounds: all who are at threshold fire, then all pulses that are due are summed."""
    for i in range(len(tables.gap)):
        causes.spike[i] = DUE if causes.crossing[i] == now else UNTOUCHED
    sent, first_round = oldest, True
    while True:
        for i in range(len(tables.gap)):
            if causes.spike[i] != UNTOUCHED:
                _fire_if_at_threshold(tables, neurons, log, i, causes.spike[i], now)
                causes.spike[i] = UNTOUCHED
        if sent == log.filled[0] and not first_round:
            return
        for spike in range(sent, log.filled[0]):
            for synapse in tables.synapses[: tables.projections]:
                if sends(log, spike, tables.populations[synapse.source]):
                    row = synapse.rows + log.neuron[spike]
                    for link in range(tables.start[row], tables.start[row + 1]):
                        if log.time[spike] + delay_of(tables.delays, synapse, link) == now:
                            i = tables.populations[synapse.target].first + np.int64(tables.target[link])
                            weight = weight_of(tables.weights, synapse, link)
                            _receive(tables, neurons, log, causes, synapse, i, weight, spike, now)
        for train in range(len(trains.table)):
            if trains.time[train, trains.position[train, 0]] == now:
                i, synapse = trains.target[train, trains.position[train, 0]], trains.table[train].synapse
                if i != NOBODY:
                    weight = tables.synapses[synapse].weight
                    _receive(tables, neurons, log, causes, tables.synapses[synapse], int(i), weight, INPUT, now)
                step_on(trains, train)
        sent, first_round = log.filled[0], False


@inlined
def _oldest_under_way(tables: Tables, log: Log, oldest: int, now: int) -> int:
    while oldest < log.filled[0]:
        if (
            log.time[oldest] + tables.populations[population_of(tables.populations, log.neuron[oldest])].longest_delay
            >= now
        ):
            break
        oldest += 1
    return oldest


@inlined
def _next_release(release: np.ndarray, now: int) -> int:
    first = NEVER
    for time in release:
        if now < time < first:
            first = time
    return first


@inlined
def _next_pulse(tables: Tables, log: Log, trains: Trains, oldest: int, now: int) -> int:
    first = NEVER
    for spike in range(oldest, log.filled[0]):
        for synapse in tables.synapses[: tables.projections]:
            if sends(log, spike, tables.populations[synapse.source]):
                row = synapse.rows + log.neuron[spike]
                for link in range(tables.start[row], tables.start[row + 1]):
                    arrival = log.time[spike] + delay_of(tables.delays, synapse, link)
                    if now <= arrival < first:
                        first = arrival
    for train in range(len(trains.table)):
        first = min(first, trains.time[train, trains.position[train, 0]])
    return first


@inlined
def _current_after(tau_m: float, rate: float, t: float, e: float, p: float) -> tuple[float, float, float]:
    """What one current adds to u in a time t, and its E and P by then."""
    flow = propagator(Parameters(0.0, tau_m, tau_m * rate), t / tau_m)
    return flow.from_e * e + flow.from_p * tau_m * p, flow.decay * (e + t * p), flow.decay * p


@inlined
def _crossing(tables: Tables, x: np.ndarray, i: int, limit: int) -> int:
    """The ticks until a neuron drifts to threshold, or more than the limit."""
    p, ticks = population_of(tables.populations, i), 0
    tau_m = tables.populations[p].tau_m
    while ticks <= limit:
        t, horizon = ticks * tables.tick, (limit - ticks) * tables.tick
        u, current, bend = x[0, i, 0] * np.exp(-t / tau_m), 0.0, 0.0
        for c in range(tables.populations[p].channels):
            rate = tables.decay_rate[p, c]
            added, e, source = _current_after(tau_m, rate, t, x[1 + 2 * c, i, 0], x[2 + 2 * c, i, 0])
            u, current, bend = u + added, current + e, bend + bend_from(e, source, 1 / tau_m, rate, horizon)
        slope, curvature = parabola(tables.gap[i], current, bend, 1 / tau_m, horizon)
        step = safe_time(u - tables.gap[i], slope, curvature) / tables.tick
        if step < 1:
            break
        ticks += int(step) if step < EXACT else EXACT + 1
    return ticks


@kernel
def _evolve(tables: Tables, neurons: Neurons, now: int, then: int) -> None:
    """The orbit and its tangents follow the same linear flow. Those whose refractory time then ends are released."""
    x, t = neurons.x, (then - now) * tables.tick
    for p, population in enumerate(tables.populations):
        tau_m, leak = population.tau_m, np.exp(-t / population.tau_m)
        for i in range(population.first, population.last):
            for k in range(x.shape[2]):
                x[0, i, k] *= leak
                for c in range(population.channels):
                    added, e, source = _current_after(
                        tau_m, tables.decay_rate[p, c], t, x[1 + 2 * c, i, k], x[2 + 2 * c, i, k]
                    )
                    x[0, i, k], x[1 + 2 * c, i, k], x[2 + 2 * c, i, k] = x[0, i, k] + added, e, source
            if now < neurons.release[i] == then:
                x[0, i, 0] = population.reset - tables.drive[i]
                slope = summed(x, population.channels, i)[0] - x[0, i, 0] / tau_m
                for k in range(1, x.shape[2]):
                    x[0, i, k] = -slope * neurons.release_shift[i, k - 1]


@inlined
def _receive(
    tables: Tables,
    neurons: Neurons,
    log: Log,
    causes: _Causes,
    synapse: np.record,
    i: int,
    weight: float,
    spike: int,
    now: int,
) -> None:
    """A pulse that comes a little later has had less time to decay, and less to drive the next variable."""
    x, population = neurons.x, tables.populations[synapse.target]
    if synapse.pulse == DELTA:
        variable, rate, jump = 0, 1 / population.tau_m, weight
    else:
        rate = tables.decay_rate[synapse.target, synapse.channel]
        variable = synapse.pulse + 2 * synapse.channel
        jump = weight * rate if synapse.pulse == EXPONENTIAL else weight * rate * rate
    x[variable, i, 0] += jump
    for k in range(1, x.shape[2] if spike != INPUT else 0):
        x[variable, i, k] += rate * jump * log.shift[spike, k - 1]
        if synapse.pulse != DELTA:
            x[0 if synapse.pulse == EXPONENTIAL else variable - 1, i, k] -= jump * log.shift[spike, k - 1]
    lifts = synapse.pulse == DELTA and weight > 0 and x[0, i, 0] >= tables.gap[i] - population.slack
    if lifts and neurons.release[i] <= now and causes.spike[i] == UNTOUCHED:
        causes.spike[i] = spike


@inlined
def _fire_if_at_threshold(tables: Tables, neurons: Neurons, log: Log, i: int, cause: int, now: int) -> None:
    x, population = neurons.x, tables.populations[population_of(tables.populations, i)]
    if cause != DUE and x[0, i, 0] < tables.gap[i] - population.slack:
        return
    spike = append(log, now, i, DRIFTED if cause == DUE else 0)
    slope = summed(x, population.channels, i)[0] - tables.gap[i] / population.tau_m
    for k in range(log.shift.shape[1]):
        if cause == DUE:
            log.shift[spike, k] = -x[0, i, 1 + k] / slope if slope > 0 else 0.0
        else:
            log.shift[spike, k] = log.shift[cause, k] if cause != INPUT else 0.0
        neurons.release_shift[i, k] = log.shift[spike, k]
    neurons.release[i] = now + population.refractory
