"""What the two peers' scripts share. They run in an environment without hpc-lif."""

import json
import sys

import numpy as np

A, G, ALPHA = 1.05, 0.5, 9.0


def read_case() -> tuple[dict, np.ndarray, np.ndarray, np.ndarray]:
    """The settings, and the very links and potentials that hpc-lif ran with. Links are sorted by source."""
    arrays = np.load(sys.argv[1])
    return json.loads(sys.argv[2]), arrays["pre"], arrays["post"], arrays["potentials"]


def report(times: np.ndarray, neurons: np.ndarray, start: float, cost: float) -> None:
    """Print the cost per spike, and the mean of the ISIs that end after `start`."""
    order = np.lexsort((times, neurons))
    times, same_neuron = times[order], np.diff(neurons[order]) == 0
    intervals = np.diff(times)[same_neuron & (times[1:] > start)]
    print(json.dumps({"cost": cost, "isi": intervals.mean()}))
