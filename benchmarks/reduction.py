"""The analysis on files much larger than its memory. Needs 5 GB of temporary disk space."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import mpiexec, row, run_job, usage_of

JOB = """
[network]
neurons = [20, 30, 40, 50]
realizations = {}
transient_time = 10
duration = 30
[measure]
grid_bins = 300
"""


def reduce_everything(path: str) -> None:
    import dask

    from hpc_lif import analysis

    began = time.perf_counter()
    campaign = analysis.open_campaign(path)
    lazy = [analysis.grid(campaign), analysis.deviations(campaign), analysis.autocorrelation(campaign)]
    grid, *_ = dask.compute(*lazy, *(analysis.distribution(campaign, of) for of in ("isi", "e", "p")))
    # Every snapshot must have been counted: about one in each 0.1 of time.
    assert abs(grid["count"].sum() * 0.1 / campaign.runs["duration"].sum() - 1) < 0.01
    Path(path).with_suffix(".seconds").write_text(str(time.perf_counter() - began))


def main() -> None:
    rates = []
    for realizations in (120, 240, 480):
        with tempfile.TemporaryDirectory() as folder:
            output, _ = run_job(JOB.format(realizations), Path(folder), mpiexec(2))
            subprocess.run(["sync", output], check=True)
            memory = usage_of([sys.executable, __file__, output]).megabytes
            size, seconds = output.stat().st_size / 1e9, float(output.with_suffix(".seconds").read_text())
        rates.append(seconds / size)
        row(f"reducing {size:.1f} GB", f"{seconds:.1f} s, or {rates[-1]:.1f} s a GB", f"{memory:.0f} MB", memory < 1000)
    row("time for a GB, largest file against smallest", "", f"{rates[-1] / rates[0]:.2f}x", rates[-1] < 1.25 * rates[0])


if __name__ == "__main__":
    reduce_everything(sys.argv[1]) if len(sys.argv) > 1 else main()
