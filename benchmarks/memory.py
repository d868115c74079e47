"""The memory that `plan` promises, against the peak that a run takes. Names of cases select them.

Exits 1 if the two are more than 30 % apart.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import COMMAND, row, usage_of
from scipy import sparse

TOLERANCE = 0.3
BRIEF = "transient_spikes = 0\nspikes = 200\n"
CIRCUIT = """time_unit = "ms"
[network]
transient_time = 0
duration = {duration}
{more}
[population.I]
neurons = {neurons}
tau_m = 20
threshold = 20
reset = 10
drive = 22
[[projection]]
source = "I"
target = "I"
in_degree = {in_degree}
weight = -0.1
delay = {delay}
"""
# Each is large enough for its own arrays to outweigh the process. Graph files are given by neurons, links and weights.
CASES = {
    "smallest": f"[network]\nneurons = 50\n{BRIEF}",
    "shared-field": f"[network]\ntopology = 'full'\nneurons = 2e6\n{BRIEF}",
    "windowed": f"[network]\nneurons = 50000\n{BRIEF}",
    "listed": f"[network]\nneurons = 200000\nin_degree = 100\n{BRIEF}",
    "noisy": f"[network]\nneurons = 50\nduration = 100\n[surrogate]\nnoise = 'ou'\nneurons = 1e6\n{BRIEF}",
    "spectrum": f"[network]\nneurons = 10000\nlyapunov = 'ledm'\nexponents = 300\n{BRIEF}",
    "queued": CIRCUIT.format(neurons=300_000, in_degree=100, delay=0, duration=1, more=""),
    "delayed": CIRCUIT.format(neurons=50_000, in_degree=1000, delay=1.5, duration=5, more=""),
    "own-delays": CIRCUIT.format(neurons=20_000, in_degree=400, delay="{ uniform = [1, 2] }", duration=5, more=""),
    "circuit-spectrum": CIRCUIT.format(
        neurons=50_000, in_degree=20, delay=1.5, duration=2, more="lyapunov = 'mdph'\nexponents = 100"
    ),
    "dense.npz": (16_000, 50_000_000, False),
    "weighted.npz": (100_000, 10_000_000, True),
    "links.csv": (50_000, 5_000_000, False),
}


def write_graph(path: Path, neurons: int, links: int, weighted: bool) -> None:
    rng, in_degree = np.random.default_rng(0), links // neurons
    gap = neurons // in_degree  # a source from each stretch of so many neurons, and never the target itself
    offsets = np.arange(in_degree, dtype=np.int32) * gap + rng.integers(1, gap, (neurons, in_degree), np.int32)
    sources = ((np.arange(neurons, dtype=np.int32)[:, None] + offsets) % neurons).ravel()
    if path.suffix == ".csv":
        pairs = zip(sources.tolist(), np.arange(neurons).repeat(in_degree).tolist(), strict=True)
        path.write_text("pre,post\n" + "".join(f"{pre},{post}\n" for pre, post in pairs))
    else:
        weights = rng.uniform(0.5, 1.5, len(sources)) if weighted else np.ones(len(sources), bool)
        matrix = sparse.csc_array((weights, sources, np.arange(neurons + 1) * in_degree), shape=(neurons, neurons))
        sparse.save_npz(path, matrix, compressed=False)


def compare(name: str, folder: Path) -> bool:
    job, text = folder / "job.toml", CASES[name]
    if isinstance(text, tuple):
        write_graph(folder / name, *text)
        text = f"[network]\ngraph = '{name}'\n{BRIEF}"
    job.write_text(text)
    planned = json.loads(subprocess.check_output([*COMMAND, "plan", job, "--json"]))["memory_per_rank"] / 1e6
    measured = usage_of([*COMMAND, "run", job, "-o", folder / "out.h5", "--quiet", "--checkpoint-interval=0"]).megabytes
    detail = f"{planned:,.0f} MB planned, {measured:,.0f} MB taken"
    return row(f"memory, {name}", detail, f"{planned / measured:.2f}x", abs(planned / measured - 1) <= TOLERANCE)


if __name__ == "__main__":
    verdicts = []
    for case in sys.argv[1:] or CASES:
        with tempfile.TemporaryDirectory() as scratch:
            verdicts.append(compare(case, Path(scratch)))
    sys.exit(not all(verdicts))
