"""One realization's Lyapunov exponents."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from hpc_lif.analysis.campaign import Campaign, Labels
from hpc_lif.analysis.panels.common import finish
from hpc_lif.analysis.style import GUIDE, styles, symbol


def spectrum(axes: Axes, campaign: Campaign) -> pd.DataFrame:
    """All computed exponents, by each method."""
    tables = []
    for labels, run, style in _by_method(campaign):
        table = pd.DataFrame({name: run[name].values for name in ("lyapunov", "lyapunov_error", "lyapunov_neutral")})
        table = table.assign(number=np.arange(1, len(table) + 1)).dropna(subset="lyapunov")
        axes.errorbar(table["number"], table["lyapunov"], table["lyapunov_error"], markersize=2.5, capsize=0, **style)
        tables.append(table.assign(**labels))
    axes.axhline(0, **GUIDE)
    axes.locator_params("x", integer=True)
    return finish(axes, "$k$", r"$\lambda_k$", tables)


def convergence(axes: Axes, campaign: Campaign) -> pd.DataFrame:
    """The largest exponent as estimated so far, with a band of its final standard error."""
    tables = []
    for labels, run, style in _by_method(campaign):
        top = run.isel(exponent=0)
        table = pd.DataFrame({"time": top["lyapunov_time"].values, "lyapunov": top["lyapunov_running"].values})
        axes.plot(table["time"], table["lyapunov"], **{**style, "marker": ""})
        value, error = float(top["lyapunov"]), float(top["lyapunov_error"])
        if np.isfinite(error):
            axes.axhspan(value - error, value + error, color=style["color"], alpha=0.15, linewidth=0)
        tables.append(table.assign(**labels))
    axes.locator_params("x", nbins=4)
    return finish(axes, "time measured", f"{symbol('lyapunov')} so far", tables)


def _by_method(campaign: Campaign) -> Iterator[tuple[Labels, xr.Dataset, dict[str, Any]]]:
    series = []
    for labels, part in campaign.split():
        run = part.realization()
        methods: Any = run["lyapunov_method"].values if "lyapunov_method" in run.dims else []
        series += [(labels | {"method": method.upper()}, run.sel(lyapunov_method=method)) for method in methods]
    for (labels, run), style in zip(series, styles([labels for labels, _ in series]), strict=True):
        yield labels, run, style
