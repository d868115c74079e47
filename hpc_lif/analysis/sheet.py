"""A figure of lettered panels, saved together with the numbers behind them."""

import os
import string
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import matplotlib
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from hpc_lif.analysis.legends import place_legends
from hpc_lif.analysis.style import RC

PANEL_INCHES = (3.5, 2.7)  # a journal's column
_LETTERS_AN_INCH, _LINE_INCHES = 16, 0.2
Numbers: TypeAlias = pd.DataFrame | xr.Dataset


class Sheet:
    """Panels fill it row by row. `figure` is the matplotlib figure, and `title` stands above it in small type."""

    def __init__(self, rows: int = 1, columns: int = 1, scale: float = 1.0, title: str = "") -> None:
        size = (PANEL_INCHES[0] * columns * scale, PANEL_INCHES[1] * rows * scale)
        unbroken = textwrap.wrap(title.replace(" = ", "\0=\0"), int(_LETTERS_AN_INCH * size[0]))
        lines = [line.replace("\0", " ") for line in unbroken]
        with matplotlib.rc_context(RC):
            self.figure = Figure((size[0], size[1] + _LINE_INCHES * len(lines)), layout="constrained")
            if lines:
                self.figure.suptitle("\n".join(lines), fontsize=8, color="0.3", parse_math=False)
        self._shape = rows, columns
        self._numbers: list[Numbers] = []

    def draw(self, panel: Callable[..., Numbers], *arguments: Any, title: str = "", **options: Any) -> Any:
        """Call a panel on the next axes, and return those."""
        with matplotlib.rc_context(RC):
            axes = self.figure.add_subplot(*self._shape, len(self._numbers) + 1)
            letter = f"({string.ascii_lowercase[len(self._numbers)]}) " if self._shape != (1, 1) else ""
            self._numbers.append(panel(axes, *arguments, **options))
            axes.set_title(letter + title, loc="left")
        return axes

    def save(self, stem: str | os.PathLike[str]) -> list[Path]:
        """STEM.png and STEM.pdf, and for each panel STEM-a.csv, or STEM-a.nc for a grid. Returns those paths."""
        Path(stem).parent.mkdir(parents=True, exist_ok=True)
        paths = [Path(f"{stem}.png"), Path(f"{stem}.pdf")]
        with matplotlib.rc_context(RC):
            place_legends(self.figure)
            self.figure.savefig(paths[0], dpi=150)
            self.figure.set_layout_engine("none")  # it is laid out now
            self.figure.savefig(paths[1], dpi=300)
        for letter, numbers in zip(string.ascii_lowercase, self._numbers, strict=False):
            if isinstance(numbers, xr.Dataset):
                paths.append(Path(f"{stem}-{letter}.nc"))
                numbers.to_netcdf(paths[-1], engine="h5netcdf")
            else:
                paths.append(Path(f"{stem}-{letter}.csv"))
                numbers.to_csv(paths[-1], index=False)
        return paths
