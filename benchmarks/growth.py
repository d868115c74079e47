"""What growing a study costs: the time of making a run longer, and the memory of extending a large file."""

import subprocess
import tempfile
from pathlib import Path

from harness import COMMAND, row, usage_of

import hpc_lif

LONGER = "[network]\nneurons = 2000\nlyapunov = 'ledm'\ntransient_time = 3000\nduration = {}"
LARGE = "[network]\nneurons = 20\ntransient_time = 0\nduration = 1\nrealizations = {}\n[measure]\ngrid_bins = 1000"


def line(folder: Path, text: str, name: str) -> list[str | Path]:
    (folder / f"{name}.toml").write_text(text)
    return [*COMMAND, "run", folder / f"{name}.toml", "-o", folder / f"{name}.h5", "--extend", "--quiet"]


def longer(folder: Path) -> None:
    seconds = []
    for duration in (6000, 18_000):
        subprocess.run(line(folder, LONGER.format(duration), "longer"), check=True)
        seconds.append(hpc_lif.open_results(folder / "longer.h5")["network"]["seconds"].values.item())
    measured, again = seconds[0] * 6000 / 9000, seconds[1] - seconds[0]
    detail = f"{again:.1f} against {measured:.1f} s"
    row("three times the length, against its measured part", detail, f"{again / measured:.2f}x", again < 2.4 * measured)


def large(folder: Path) -> None:
    subprocess.run(line(folder, LARGE.format(125), "large"), check=True)
    size = (folder / "large.h5").stat().st_size / 1e6
    peak = usage_of(line(folder, LARGE.format(126), "large")).megabytes
    row("memory to extend a large file", f"a file of {size:.0f} MB", f"{peak:.0f} MB", peak < size / 4)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        longer(Path(scratch))
        large(Path(scratch))
