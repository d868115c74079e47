import json

import numpy as np
import pytest
from commands import here, write_job
from networks import engine_on, rng

import hpc_lif
from hpc_lif.engines.windowed import engine as windowed
from hpc_lif.model.topologies import fixed_in_degree


@pytest.fixture
def shares(monkeypatch):
    """Lets small networks use threads, and lists how many they did."""
    used, together = [], windowed.together
    monkeypatch.setattr(windowed, "NEURONS_PER_THREAD", 10)
    monkeypatch.setattr(windowed, "together", lambda work, members: (used.append(members), together(work, members))[1])
    return used


@pytest.mark.parametrize(("neurons", "tangents"), [(1601, 0), (1601, 3), (61, 1), (61, 50)])
def test_the_dense_engine_has_the_same_bits_on_any_threads(shares, neurons, tangents):
    start = (1.05, 0.5, 9), rng(1).random(neurons), ["mdph"] * tangents
    one, several = (engine_on("windowed", fixed_in_degree(neurons, neurons // 5, rng()), *start) for _ in range(2))
    vectors = rng(2).standard_normal((tangents, one.dimension))
    for threads in (2, 5, 1, 3):
        several.threads, found = threads, []
        for engine in (one, several):
            engine.probes, gaps = np.arange(3), np.full(8, 0.3)
            engine.write(1, vectors)
            found.append([*engine.advance(neurons + 7, gaps), gaps, engine.read(0, 1 + tangents)])
        assert len(found[0][1]) > neurons / 2
        for wanted, given in zip(*found, strict=True):
            np.testing.assert_array_equal(given, wanted)
    assert {2, 3, 5} <= set(shares)


def test_simulate_takes_threads(shares, monkeypatch):
    monkeypatch.setattr("hpc_lif.api.simulate.most_threads", lambda *_: 3)
    options = {"transient_time": 2, "duration": 5, "lyapunov": ["ledm", "direct"]}
    one, several = (hpc_lif.simulate(hpc_lif.Network.random(200), threads=k, **options) for k in (1, 64))
    assert max(shares) == 3
    assert one.identical(several)
    with pytest.raises(hpc_lif.InputError, match="threads"):
        hpc_lif.simulate(hpc_lif.Network.random(200), threads=0)


@pytest.mark.parametrize(
    ("keys", "cores", "split"),
    [
        ("neurons = 100000", 4, (1, 4)),
        ("neurons = 100000\nrealizations = 2", 8, (2, 4)),
        ("neurons = 100000\nrealizations = 8", 8, (8, 1)),
        ("neurons = 500", 8, (1, 1)),
        ("neurons = 500\nlyapunov = 'mdph'\nexponents = 'all'", 2, (1, 2)),
        ("neurons = 100000\nin_degree = 50", 4, (1, 1)),
    ],
)
def test_plan_advises_ranks_and_threads(tmp_path, keys, cores, split):
    job, _ = write_job(tmp_path, f"[network]\nduration = 10000\n{keys}")
    plan = json.loads(here("plan", job, f"--cores={cores}", "--json").stdout)
    assert (plan["advised_ranks"], plan["advised_threads"]) == split
    assert f"with --threads {split[1]}" in here("plan", job, f"--cores={cores}").stdout
