"""Spike times against those of NEST's three precise models, on the same graphs. Exits with 1 if any differ."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from circuits_cases import Case, random_links
from harness import row

import hpc_lif

TOLERANCE = 1e-8  # ms
DURATION = 300.0  # short enough that chaos does not lift rounding errors to the tolerance
POPULATIONS = {
    "E": {"neurons": 48, "tau_m": 20.0, "threshold": 20.0, "reset": 10.0, "refractory": 2.0, "drive": 24.0},
    "I": {"neurons": 12, "tau_m": 12.0, "threshold": 18.0, "reset": 5.0, "refractory": 0.7, "drive": 21.0},
}
# The model's pulse, and for E and I the tau_s and the delay.
CASES = [
    ("delta", (None, None), (1.5, 0.8)),
    ("delta", (None, None), (0.5, 0.5)),  # pulses meet, also at the very end of a refractory time
    ("exponential", (5.0, 10.0), (1.5, 0.8)),
    ("exponential", (0.5, 20.0), (0.1, 3.0)),
    ("alpha", (2.0, 4.0), (1.5, 0.8)),
    ("alpha", (12.0, 0.5), (0.1, 3.0)),
]


def agrees(pulse: str, tau_s: tuple, delays: tuple, folder: Path) -> bool:
    pulses = {
        name: {"weight": weight, "pulse": pulse, "tau_s": tau, "delay": delay}
        for name, weight, tau, delay in zip("EI", (0.43, -1.7), tau_s, delays, strict=True)
    }
    case = Case(POPULATIONS, pulses, random_links(60, 0.25, False), np.random.default_rng(1).uniform(10, 18, 60), 0.1)
    theirs = case.on_peer("nest", 0.0, DURATION + 5, folder)
    run = hpc_lif.simulate(
        case.circuit(), duration=DURATION, transient_time=0, initial_potentials=case.potentials, record_spikes=True
    )
    ours = by_neuron(run["spike_time"].values, run["spike_neuron"].values)
    wanted = by_neuron(*(theirs[key][theirs["time"] < DURATION] for key in ("time", "neuron")))
    worst = abs(ours[0] - wanted[0]).max() if np.array_equal(ours[1], wanted[1]) else np.inf
    detail = f"{len(ours[0])} spikes against {len(wanted[0])}; tau_s {tau_s}, delays {delays}"
    return row(
        f"{pulse} pulses against NEST", detail, f"{worst:.1e} ms", bool(worst < TOLERANCE and len(ours[0]) > 200)
    )


def by_neuron(time: np.ndarray, neuron: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    order = np.lexsort((time, neuron))
    return time[order], neuron[order]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        verdicts = [agrees(*case, Path(temporary)) for case in CASES]
    sys.exit(not all(verdicts))
