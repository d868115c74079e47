"""Circuits of an excitatory and an inhibitory population, in ms and mV, in a form that the peers take too."""

import json
import subprocess
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

import hpc_lif

PEERS = Path(__file__).parent / "peers"
PEER_PYTHON = Path(__file__).parents[1] / ".venv-peers/bin/python"


class Case(NamedTuple):
    populations: dict[str, dict[str, float]]  # the arguments of hpc_lif.Population
    pulses: dict[str, dict[str, Any]]  # for each source: weight, pulse, tau_s and delay
    links: csr_array  # [pre, post] over all neurons
    potentials: np.ndarray
    step: float  # the peers' usual one
    inputs: tuple[dict[str, float], ...] = ()  # rate and weight of delta pulses to all neurons

    def circuit(self) -> hpc_lif.Circuit:
        split = self.populations["E"]["neurons"]
        members = {"E": slice(split), "I": slice(split, None)}
        return hpc_lif.Circuit(
            {name: hpc_lif.Population(**keys) for name, keys in self.populations.items()},
            [
                hpc_lif.Projection(source, target, adjacency=self.links[members[source], members[target]], **keys)
                for source, keys in self.pulses.items()
                for target in members
            ],
            [hpc_lif.PoissonInput(["E", "I"], **keys) for keys in self.inputs],
            time_unit="ms",
        )

    def on_peer(self, peer: str, transient: float, duration: float, folder: Path) -> dict[str, np.ndarray]:
        """Its spikes, as `time` and `neuron`, and the processor `seconds` that it took after the transient."""
        pre, post = self.links.nonzero()
        np.savez(folder / "case.npz", pre=pre, post=post, potentials=self.potentials)
        keys = {key: getattr(self, key) for key in ("populations", "pulses", "step", "inputs")}
        settings = json.dumps(keys | {"transient": transient, "duration": duration})
        line = [PEER_PYTHON, PEERS / f"circuit_{peer}.py", folder / "case.npz", settings, folder / "peer.npz"]
        subprocess.run(line, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        with np.load(folder / "peer.npz") as found:
            return dict(found)


def two_populations(neurons: int, **keys: float) -> dict[str, dict[str, float]]:
    return {"E": {"neurons": neurons * 4 // 5, **keys}, "I": {"neurons": neurons - neurons * 4 // 5, **keys}}


def random_links(neurons: int, share: float, fixed_in_degree: bool) -> csr_array:
    rng, split, sources = np.random.default_rng(0), neurons * 4 // 5, []
    for _ in range(neurons):
        parts = []
        for first, size in ((0, split), (split, neurons - split)):
            count = round(share * size) if fixed_in_degree else rng.binomial(size, share)
            parts.append(first + rng.choice(size, count, replace=False).astype(np.int32))
        sources.append(np.concatenate(parts))
    start = np.cumsum([0, *map(len, sources)])
    return csr_array((np.ones(start[-1]), np.concatenate(sources), start), (neurons, neurons)).T.tocsr()


def _uniform(low: float, high: float, neurons: int) -> np.ndarray:
    return np.random.default_rng(1).uniform(low, high, neurons)


def ostojic(neurons: int = 10_000) -> Case:
    """Ostojic, Nat. Neurosci. 17, 594 (2014), at J = 0.5."""
    populations = two_populations(neurons, tau_m=20, threshold=20, reset=10, refractory=0.5, drive=24)
    pulses = {name: {"weight": w, "pulse": "delta", "delay": 0.55} for name, w in (("E", 0.5), ("I", -2.5))}
    return Case(populations, pulses, random_links(neurons, 0.1, True), _uniform(10, 20, neurons), 0.05)


def brunel(neurons: int = 12_500) -> Case:
    """Brunel, J. Comput. Neurosci. 8, 183 (2000), at g = 5 and eta = 2."""
    populations = two_populations(neurons, tau_m=20, threshold=20, reset=10, refractory=2, drive=0)
    pulses = {name: {"weight": w, "pulse": "delta", "delay": 1.5} for name, w in (("E", 0.1), ("I", -0.5))}
    inputs = ({"rate": 20.0, "weight": 0.1},)
    return Case(populations, pulses, random_links(neurons, 0.1, True), _uniform(10, 20, neurons), 0.1, inputs)


def cuba(neurons: int = 4000) -> Case:
    """Brette et al., J. Comput. Neurosci. 23, 349 (2007)."""
    populations = two_populations(neurons, tau_m=20, threshold=-50, reset=-60, refractory=5, drive=-49)
    pulses = {
        name: {"weight": w, "pulse": "exponential", "tau_s": tau_s, "delay": 0.1}
        for name, w, tau_s in (("E", 0.405, 5.0), ("I", -4.5, 10.0))
    }
    return Case(populations, pulses, random_links(neurons, 0.02, False), _uniform(-60, -50, neurons), 0.1)
