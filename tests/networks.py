"""Engines on given graphs, and an ODE solver that shares no code with them."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from hpc_lif.engines.listed import ListedEngine
from hpc_lif.engines.plain import PlainEngine
from hpc_lif.engines.shared_field import SharedFieldEngine
from hpc_lif.engines.windowed.engine import WindowedEngine
from hpc_lif.inputs.adjacency import as_adjacency
from hpc_lif.model.graph import MatrixWiring, as_bits, as_lists, fully_coupled
from hpc_lif.model.parameters import Parameters
from hpc_lif.model.topologies import fixed_in_degree

ENGINES = {"plain": PlainEngine, "windowed": WindowedEngine, "listed": ListedEngine, "shared": SharedFieldEngine}


def rng(seed=0):
    return np.random.default_rng(seed)


def dense(wiring):
    neurons = len(wiring.in_degree)
    adjacency = np.zeros((neurons, neurons))
    targets = np.repeat(np.arange(neurons), wiring.in_degree)
    sources = np.concatenate([chunk for _, chunk in wiring.chunks()])
    np.add.at(adjacency, (sources, targets), 1 if wiring.weights is None else wiring.weights)
    return adjacency


def random_adjacency(neurons, in_degree, seed=0):
    return dense(fixed_in_degree(neurons, in_degree, rng(seed)))


def engine_on(kind, adjacency, parameters, potentials, rules=(), normalization="in-degree"):
    """No adjacency stands for the fully coupled network. Tangent vectors start at random."""
    if adjacency is None:
        graph = fully_coupled(len(potentials))
    else:
        wiring = MatrixWiring(as_adjacency(adjacency)) if isinstance(adjacency, np.ndarray) else adjacency
        graph = (as_bits if kind == "windowed" else as_lists)(wiring, normalization)
    engine = ENGINES[kind](Parameters(*map(float, parameters)), graph, rules)
    engine.start_from(np.asarray(potentials, float))
    engine.write(1, np.tile(rng(5).standard_normal(engine.dimension), (len(rules), 1)))
    return engine


def advance(engine, spikes, duration=1e4):
    return engine.advance(spikes, np.array([duration, 0.0]))


def solve_with_events(adjacency, parameters, potentials, spikes, normalization="in-degree", horizon=60.0):
    """Spike times and neurons from DOP853. Maxima of v are events too, so that no graze slips between steps."""
    (a, g, alpha), n = parameters, len(potentials)
    in_degree = np.count_nonzero(adjacency, axis=0)
    kicks = alpha**2 * adjacency / (np.maximum(in_degree, 1) if normalization == "in-degree" else in_degree.mean())

    def derivative(_, y):
        v, e, p = y.reshape(3, n)
        return np.concatenate([a - v + g * e, p - alpha * e, -alpha * p])

    def threshold(_, y):
        return y[:n].max() - 1

    threshold.terminal, threshold.direction = True, 1
    maxima = [lambda t, y, i=i: a - y[i] + g * y[n + i] for i in range(n)]
    state, now, times, neurons = np.concatenate([potentials, np.zeros(2 * n)]), 0.0, [], []
    while len(times) < spikes:
        at_once = state[:n].max() >= 1
        options = {"rtol": 1e-13, "atol": 1e-14, "max_step": 0.5 / max(alpha, 1), "dense_output": True}
        path = solve_ivp(derivative, (0, horizon), state, "DOP853", events=[threshold, *maxima], **options)
        grazes = [t for i in range(n) for t in path.t_events[1 + i] if path.sol(t)[i] > 1 + 1e-13]
        if at_once:
            t = 0.0
        elif grazes:
            t = brentq(lambda t, path=path: threshold(t, path.sol(t)), 0, min(grazes), xtol=1e-15)
        elif path.status == 1:
            t = path.t[-1]
        else:
            break
        state, now = path.sol(t), now + t
        m = state[:n].argmax()
        state[m] = 0
        state[2 * n :] += kicks[m]
        times.append(now)
        neurons.append(m)
    return np.array(times), np.array(neurons)
