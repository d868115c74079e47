"""Small circuits for the engines' tests, and an ODE solver for them that shares no code with the engines."""

import heapq
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from hpc_lif.engines.circuit.choice import ENGINES
from hpc_lif.engines.circuit.poisson import NOBODY, PoissonInput, draw_batch
from hpc_lif.model.circuit.built import build
from hpc_lif.model.circuit.links import connect
from hpc_lif.model.circuit.outline import InputOutline, Outline, PopulationOutline, ProjectionOutline

KEY = (1, 2)
SAME_INSTANT = 1e-11
DELTA, EXPONENTIAL, ALPHA = ("delta", 0.0), ("exponential", 0.15), ("alpha", 0.08)
MIXTURES = {
    "delta": (DELTA, DELTA),
    "exponential": (EXPONENTIAL, ("exponential", 0.4)),
    "alpha": (ALPHA, ("alpha", 2.0)),
    "delta and alpha": (DELTA, ALPHA),
    "exponential and delta": (EXPONENTIAL, DELTA),
    "one tau_s for both": (("alpha", 0.15), EXPONENTIAL),
    "tau_s = tau_m": (("alpha", 1.0), ("exponential", 0.7)),
    "tau_s near tau_m": (("exponential", 1 + 1e-9), ("alpha", 0.7 - 1e-9)),
}
TIMINGS = {
    "no waits": {},
    "delays": {"delays": (0.13, 0.21)},
    "refractory": {"refractory": 0.17},
    "both, and input": {"delays": (0.1, 0.1), "refractory": 0.2, "rate": 1.5},
    "each link its own": {"delays": ("each", 0.0), "refractory": 0.05},
}


class Link(NamedTuple):
    source: int
    target: int
    matrix: np.ndarray  # [pre, post]: 0 or 1, or the weights if `weight` is None
    weight: float | None
    pulse: str = "delta"
    tau_s: float = 0.0
    delay: float | np.ndarray = 0.0


class Case(NamedTuple):
    populations: list[PopulationOutline]
    drive: np.ndarray
    potentials: np.ndarray
    links: list[Link]
    inputs: tuple[InputOutline, ...] = ()

    def built(self):
        projections, links = [], []
        for source, target, matrix, weight, pulse, tau_s, delay in self.links:
            differ = np.ndim(delay) > 0
            mean = matrix.mean() if weight is None else weight
            count = np.count_nonzero(matrix)
            projections.append(
                ProjectionOutline(source, target, count, mean, pulse, tau_s, np.max(delay), weight is None, differ)
            )
            links.append(connect(matrix, len(matrix), weight or 1.0, delay.T[matrix.T != 0] if differ else delay))
        return build(Outline(tuple(self.populations), tuple(projections), tuple(self.inputs)), self.drive, links)

    def engine(self, name, tangents=0):
        engine = ENGINES[name](self.built(), tangents, KEY)
        engine.start_from(np.asarray(self.potentials, float))
        return engine

    def engine_names(self):
        outline = self.built().outline
        return [name for name, each in ENGINES.items() if each.applies_to(outline)]


def advance(engine, duration, spikes=10**9):
    return engine.advance(spikes, np.array([duration, 0.0]))


def two_populations(
    pulses, delays=(0.0, 0.0), refractory=0.0, rate=0.0, sizes=(5, 3), weights=(0.12, -0.2), density=0.7
):
    """Excitatory and inhibitory neurons with unequal drives. `pulses` is a (pulse, tau_s) for each; "each" as a delay
    gives each link its own delay and weight. Inputs have the excitatory pulse."""
    rng = np.random.default_rng(0)
    populations = [
        PopulationOutline(sizes[0], 1.0, 1.0, 0.0, refractory, 1.4),
        PopulationOutline(sizes[1], 0.7, 1.5, 0.4, refractory / 2, 1.9),
    ]
    links = []
    for source in range(2):
        for target in range(2):
            matrix = 1.0 * (rng.random((sizes[source], sizes[target])) < density)
            weight, delay = weights[source], delays[source]
            if delay == "each":
                matrix *= weight * rng.uniform(0.2, 1.8, matrix.shape)
                weight, delay = None, rng.uniform(0, 0.4, matrix.shape)
            links.append(Link(source, target, matrix, weight, *pulses[source], delay))
    drive = np.concatenate([each.drive + rng.uniform(-0.2, 0.2, each.neurons) for each in populations])
    potentials = np.concatenate([rng.uniform(each.reset, each.threshold, each.neurons) for each in populations])
    inputs = (InputOutline(0, rate, 0.1, *pulses[0]), InputOutline(1, rate, -0.05)) if rate else ()
    return Case(populations, drive, potentials, links, inputs)


def input_events(circuit, duration, key=KEY):
    """(time, neuron, number of the input) of all Poisson events, as arrays."""
    source, found = PoissonInput(circuit, key), [np.zeros((3, 0))]
    for train, row in enumerate(source.table):
        while source.time[train, 0] * circuit.tables.tick < duration:
            time, target = source.time[train] * circuit.tables.tick, source.target[train]
            number = np.full(len(time), row["synapse"] - circuit.tables.projections)
            found.append(np.array([time, target, number])[:, (time < duration) & (target != NOBODY)])
            draw_batch(source.trains, train)
    time, neuron, number = np.concatenate(found, axis=1)
    return time, neuron.astype(int), number.astype(int)


def solve_ode(case, duration):
    """Spike times and neurons. Every projection and input has currents of its own."""
    sizes = [each.neurons for each in case.populations]
    first, n = np.cumsum([0, *sizes]), sum(sizes)
    _, tau_m, threshold, reset, refractory, _ = np.repeat(np.array(case.populations, float), sizes, axis=0).T
    synapses = [*case.links, *case.inputs]
    tau_s = np.array([each.tau_s or 1.0 for each in synapses]).reshape(-1, 1)
    y = np.zeros((1 + 2 * len(synapses), n))
    y[0], fired_at, now, spikes = case.potentials, np.full(n, -np.inf), 0.0, []
    events = zip(*input_events(case.built(), duration), strict=True)
    pulses = sorted((t, i, len(case.links) + k, case.inputs[k].weight) for t, i, k in events)

    def slopes(_, flat):
        y, change = flat.reshape(-1, n), np.empty((1 + 2 * len(synapses), n))
        change[0] = free * ((case.drive - y[0]) / tau_m + y[1::2].sum(axis=0))
        change[1::2], change[2::2] = y[2::2] - y[1::2] / tau_s, -y[2::2] / tau_s
        return change.ravel()

    def fire(i):
        spikes.append((now, i))
        y[0, i], fired_at[i] = reset[i], now
        for k, link in enumerate(case.links):
            if first[link.source] <= i < first[link.source + 1]:
                pre = i - first[link.source]
                for post in np.flatnonzero(link.matrix[pre]):
                    delay = np.broadcast_to(link.delay, link.matrix.shape)[pre, post]
                    weight = link.matrix[pre, post] * (link.weight or 1.0)
                    heapq.heappush(pulses, (now + delay, first[link.target] + post, k, weight))

    while now < duration:
        while True:
            for i in np.flatnonzero(y[0] >= threshold - 1e-13):
                fire(i)
            if not pulses or pulses[0][0] > now + SAME_INSTANT:
                break
            while pulses and pulses[0][0] <= now + SAME_INSTANT:
                _, i, k, weight = heapq.heappop(pulses)
                if synapses[k].pulse == "exponential":
                    y[1 + 2 * k, i] += weight / tau_s[k, 0]
                elif synapses[k].pulse == "alpha":
                    y[2 + 2 * k, i] += weight / tau_s[k, 0] ** 2
                elif fired_at[i] < now and fired_at[i] + refractory[i] <= now + SAME_INSTANT:
                    y[0, i] += weight
        free = fired_at + refractory <= now + SAME_INSTANT
        end = min(duration, now + 0.2 * tau_m.min(), *(fired_at + refractory)[~free], *(each[0] for each in pulses[:1]))
        orbit = solve_ivp(slopes, (now, end), y.ravel(), "DOP853", rtol=1e-13, atol=1e-14, dense_output=True).sol
        now, crossers = _first_crossing(orbit, slopes, threshold, now, end)
        y = orbit(now).reshape(-1, n)
        y[0, crossers] = threshold[crossers]
    times, neurons = np.array(sorted(spikes)).reshape(-1, 2).T
    return times, neurons.astype(int)


def _first_crossing(orbit, slopes, threshold, start, end):
    """Looks at a fine grid, and at the top of every peak that comes near the threshold."""
    grid, found = np.linspace(start, end, 60), {}
    excess = orbit(grid)[: len(threshold)] - threshold[:, None]
    for i in np.flatnonzero(excess.max(axis=1) > -0.01):
        rising = np.array([slopes(t, each)[i] > 0 for t, each in zip(grid, orbit(grid).T, strict=True)])
        for k in np.flatnonzero((excess[i, 1:] >= 0) | (rising[:-1] & ~rising[1:])):
            top = grid[k + 1]
            if excess[i, k + 1] < 0:
                top = brentq(lambda t, i=i: slopes(t, orbit(t))[i], grid[k], top)
            if orbit(top)[i] >= threshold[i]:
                found[i] = brentq(lambda t, i=i: orbit(t)[i] - threshold[i], grid[k], top, xtol=1e-15)
                break
    now = min(found.values(), default=end)
    return now, [i for i, t in found.items() if t < now + SAME_INSTANT]
