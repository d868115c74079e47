"""The engines against Brian2, NEST and the paper's own algorithms. docs/speed.md gives the method.

Usage: speed.py [PART ...], with the parts named in PARTS; all by default.
"""

import functools
import json
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import baselines
import numpy as np
from harness import COMMAND, least_costs, mpiexec, row, run_job, usage_of

from hpc_lif.compiled.lanes import aligned_zeros
from hpc_lif.description.network import Network
from hpc_lif.description.options import RunOptions
from hpc_lif.description.run import Run
from hpc_lif.description.surrogate import PAPER_STEP, Surrogate
from hpc_lif.engines.base import Engine
from hpc_lif.engines.noisy.engine import NoisyEngine
from hpc_lif.measure.trackers import IntervalTracker
from hpc_lif.model.graph import as_lists
from hpc_lif.model.parameters import Parameters
from hpc_lif.model.topologies import fixed_in_degree
from hpc_lif.results.summary import summarize
from hpc_lif.simulation.controller import Simulation
from hpc_lif.simulation.models.base import Inputs
from hpc_lif.simulation.models.mimicked import noise_for, pool
from hpc_lif.simulation.models.network import NetworkModel
from hpc_lif.simulation.needs import Needs

MODEL = Parameters()
PEERS = Path(__file__).parent / "peers"
PEER_PYTHON = Path(__file__).parents[1] / ".venv-peers" / "bin" / "python"
TRANSIENT = 60.0
Rows = list[bool]


def system_of(neurons: int, in_degree: int) -> NetworkModel:
    model = NetworkModel(Network("fixed-indegree", neurons, float(in_degree)))
    model.wire(np.random.default_rng(0), np.random.default_rng, Inputs())
    return model


def links_of(neurons: int) -> tuple[np.ndarray, np.ndarray]:
    links = as_lists(fixed_in_degree(neurons, neurons // 5, np.random.default_rng(0))).links
    return np.repeat(np.arange(neurons, dtype=np.int32), np.diff(links.start)), links.target


def potentials_of(neurons: int) -> np.ndarray:
    return np.random.default_rng(1).random(neurons)


def bare(engine: Engine, spikes: int) -> int:
    """The engine and one tangent vector, which is rescaled, and nothing measured."""
    spikes = len(engine.advance(spikes, np.array([np.inf, 0])).spike_time)
    tangent = engine.read(1, 1)
    engine.write(1, tangent / np.linalg.norm(tangent))
    return spikes


def settle(engine: Engine, periods: int = 40) -> Engine:
    engine.start_from(potentials_of(engine.neurons))
    engine.write(1, np.random.default_rng(2).standard_normal((1, engine.dimension)))
    for _ in range(periods):
        bare(engine, engine.neurons)
    return engine


def contender(engine: Engine) -> Callable[[], int]:
    return functools.partial(bare, engine, max(50_000, engine.neurons))


def exact_isi(system: NetworkModel, duration: float) -> float:
    engine, tracker = system.make_engine([]), IntervalTracker(system.neurons)
    engine.start_from(potentials_of(engine.neurons))
    for time in (TRANSIENT, duration):
        intervals, _ = tracker.follow(engine.advance(round(time * engine.neurons * 2), np.array([time, 0])))
    return float(intervals.mean())


def peers(folder: Path) -> Rows:
    rows = []
    for neurons, duration, with_nest in ((500, 900, True), (2000, 300, True), (10_000, 60, False)):
        system = system_of(neurons, neurons // 5)
        ours = {"ours": contender(settle(system.make_engine(["mdph"])))}
        pre, post = links_of(neurons)
        np.savez(folder / "case.npz", pre=pre, post=post, potentials=potentials_of(neurons))
        for peer, must, length in (("brian2", 3, duration), ("nest", 40, duration // 3))[: 1 + with_nest]:
            case = {"step": 1e-3, "transient": TRANSIENT, "duration": length, "repeats": 3}
            before = least_costs(ours, 10)["ours"]
            line = [PEER_PYTHON, PEERS / f"run_{peer}.py", folder / "case.npz", json.dumps(case)]
            theirs = json.loads(subprocess.check_output(line, cwd=folder).splitlines()[-1])
            cost = min(before, least_costs(ours, 10)["ours"])
            error = theirs["isi"] / exact_isi(system, length) - 1
            detail = f"{theirs['cost'] * 1e6:.1f} against {cost * 1e6:.2f} us a spike; its ISI is off by {error:+.2%}"
            ratio = theirs["cost"] / cost
            rows.append(row(f"against {peer}, N = {neurons}", detail, f"{ratio:.1f}x", ratio >= must))
    return rows


def plain_map(_: Path) -> Rows:
    neurons = 10_000
    engine = settle(system_of(neurons, neurons // 5).make_engine(["mdph"]))
    links, state = np.zeros((neurons, neurons), np.uint8), aligned_zeros((6, neurons))
    links[links_of(neurons)], state[:] = 1, engine.read(0, 2).reshape(6, -1)
    times = np.zeros(neurons)

    def plain(highest: Callable[..., int]) -> int:
        baselines.paper_map(MODEL, links, neurons // 5, state, times, highest)
        return neurons

    plain(baselines.highest_vectorized)
    np.testing.assert_allclose(times, engine.advance(neurons, np.array([np.inf, 0])).spike_time, rtol=0, atol=1e-9)
    searches = {"all vectorized": baselines.highest_vectorized, "with a scalar argmax": baselines.highest_scalar}
    costs = least_costs(
        {name: functools.partial(plain, f) for name, f in searches.items()} | {"": contender(engine)}, 30
    )
    rows = []
    for name in searches:
        ratio, detail = costs[name] / costs[""], f"{costs[name] * 1e6:.1f} against {costs[''] * 1e6:.2f} us a spike"
        rows.append(row(f"against the plain map, {name}", detail, f"{ratio:.1f}x"))
    return rows


def simulation_of(system: NetworkModel, spikes: int) -> Simulation:
    options = RunOptions(transient_time=TRANSIENT, spikes=spikes, lyapunov=["ledm"])
    needs = Needs(Run(system.network, options))
    needs.model.graph = system.graph
    simulation = Simulation(needs, 0, lambda _: np.random.default_rng(3), Inputs())
    while simulation.clock.block < 0:
        simulation.advance()
    return simulation


def surrogate(_: Path) -> Rows:
    fluctuations = pool([simulation_of(system := system_of(2000, 400), 2_000_000).run().measurement.record()])
    rows = []
    for kind, tau_d in (("white", None), ("ou", 0.1)):
        noise = noise_for(Surrogate(system.network, kind, 100, "conditional", "nearest", tau_d, "fast"), fluctuations)
        engine = settle(NoisyEngine(MODEL, 100, noise, np.random.default_rng(4), ["opt"]))
        u, e, p = engine.orbit()
        state, field, rng = np.array([u, np.zeros(100)]), np.concatenate([e, p]), np.random.default_rng(5)
        scheme = functools.partial(
            baselines.paper_scheme, MODEL, noise.amplitude, noise.tau_d, PAPER_STEP, state, field, rng
        )
        costs = least_costs({"paper": functools.partial(scheme, 200), "ours": contender(engine)}, 8)
        ratio, detail = (
            costs["paper"] / costs["ours"],
            f"{costs['paper'] * 1e6:.0f} against {costs['ours'] * 1e6:.2f} us a spike",
        )
        rows.append(row(f"{kind} surrogate against the paper's scheme", detail, f"{ratio:.0f}x", ratio >= 500))
    return rows


def surrogate_accuracy(folder: Path) -> Rows:
    """Against the package's own fixed-step integrator, which can follow OPT. Takes over 20 core minutes."""
    job = "[network]\nneurons = 2000\n[surrogate]\nlyapunov = 'opt'\ntransient_time = 100\n"
    fast = summarize(run_job(job + "duration = 2e5", folder, mpiexec(2))[0])
    fixed = summarize(run_job(job + "duration = 1.2e4\nintegrator = 'fixed-step'", folder, mpiexec(2))[0])
    rows = []
    for ours, theirs in zip(fast[1:], fixed[1:], strict=True):
        for name in ("mean_isi", "period"):
            off, noise = ours[name] / theirs[name] - 1, theirs[f"{name}_error"] / theirs[name]
            rows.append(
                row(f"{ours['model']} surrogate, error in {name}", f"+- {noise:.3%}", f"{off:+.3%}", abs(off) < 1e-3)
            )
        (x, dx), (y, dy) = ((run["lyapunov"]["opt"][0], run["lyapunov_error"]["opt"][0]) for run in (ours, theirs))
        errors, detail = abs(x - y) / math.hypot(dx, dy), f"{x:.4f} +- {dx:.4f} against {y:.4f} +- {dy:.4f}"
        rows.append(row(f"{ours['model']} surrogate, OPT in standard errors", detail, f"{errors:.1f}", errors < 2))
    return rows


def overhead(_: Path) -> Rows:
    rows = []
    for neurons in (500, 2000, 10_000):
        system = system_of(neurons, neurons // 5)
        simulation, engine = simulation_of(system, 10**12), settle(system.make_engine(["mdph"]))

        def measured(simulation: Simulation = simulation) -> int:
            before = simulation.clock.spikes
            while simulation.clock.spikes < before + 120_000:
                simulation.advance()
            return simulation.clock.spikes - before

        costs = least_costs({"task": measured, "bare": functools.partial(bare, engine, 120_000)}, 40)
        ratio, detail = (
            costs["task"] / costs["bare"],
            f"{costs['task'] * 1e6:.2f} against {costs['bare'] * 1e6:.2f} us a spike",
        )
        rows.append(row(f"a task against the bare engine, N = {neurons}", detail, f"{ratio:.2f}x", ratio <= 1.35))
    return rows


def scaling(_: Path) -> Rows:
    rows = []
    for name, small, large, must in (
        ("dense", (10_000, 2000), (100_000, 20_000), 12),
        ("K = 50", (1000, 50), (100_000, 50), 5),
    ):
        engines = [settle(system_of(*size).make_engine(["mdph"]), 20) for size in (small, large)]
        low, high = least_costs({str(engine.neurons): contender(engine) for engine in engines}, 12).values()
        detail = f"{high * 1e6:.2f} against {low * 1e6:.2f} us a spike"
        rows.append(row(f"{name}: N = {large[0]} against {small[0]}", detail, f"{high / low:.1f}x", high / low <= must))
    return rows


def memory(folder: Path) -> Rows:
    def peak(neurons: int, spikes: float) -> float:
        job = f"[network]\nneurons = {neurons}\ntransient_spikes = 0\nspikes = {spikes}\nlyapunov = 'ledm'"
        return run_job(job, folder)[1].megabytes

    peak(1000, 100)  # compiles
    short, long, large = peak(10_000, 1e6), peak(10_000, 1e7), peak(100_000, 3e5)
    return [
        row("memory, N = 10000", "", f"{long:.0f} MB", long < 500),
        row(
            "memory, ten times the spikes",
            f"{long:.0f} against {short:.0f} MB",
            f"{long / short:.2f}x",
            long < 1.05 * short,
        ),
        row("memory, N = 100000", "", f"{large:.0f} MB", large < 2000),
    ]


def waits(folder: Path) -> Rows:
    (folder / "tiny.toml").write_text("[network]\nneurons = 500\nspikes = 1e4\ntransient_spikes = 0")
    line = [*COMMAND, "run", folder / "tiny.toml", "-o", folder / "tiny.h5", "--overwrite", "--quiet"]
    cache = {"HPC_LIF_CACHE": str(folder / "cache")}
    first, *later = (usage_of(line, cache).seconds for _ in range(4))
    asked = min(usage_of([*COMMAND, "--help"]).seconds for _ in range(5))
    times = {"a first run, which compiles": first, "a later run": min(later), "--help": asked}
    return [row(name, "wall time", f"{seconds:.2f} s") for name, seconds in times.items()]


PARTS = {
    part.__name__: part for part in (peers, plain_map, surrogate, overhead, scaling, memory, waits, surrogate_accuracy)
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        verdicts = [verdict for name in sys.argv[1:] or PARTS for verdict in PARTS[name](Path(scratch))]
    print(f"{verdicts.count(False)} of {len(verdicts)} rows fall short")
