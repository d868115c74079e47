"""Markdown tables and a figure's title, for the scripts beside this file."""

import pandas as pd

from hpc_lif.analysis import Campaign, surrogate_errors

NAMES = {"mean_isi": "ISI", "period": "T_E", "lyapunov": "exponent"}


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n### {title}\n")
    for cells in (table.columns, ["---"] * table.shape[1], *table.astype(object).to_numpy()):
        print("|", " | ".join(map(str, cells)), "|")


def values(campaign: Campaign, quantity: str, decimals: int) -> list[str]:
    return [f"{row.mean:.{decimals}f} ± {row.error:.{decimals}f}" for row in campaign.table(quantity).itertuples()]


def percents(campaign: Campaign, quantity: str, decimals: int = 2) -> list[str]:
    """The surrogates' errors, relative to the network."""
    rows = surrogate_errors(campaign, quantity).itertuples()
    return [f"{row.mean * 100:+z.{decimals}f} ± {row.error * 100:.{decimals}f}" for row in rows]


def setting(campaign: Campaign) -> str:
    names = {"a": "a", "g": "g", "alpha": "alpha", "connectivity": "K / N", "surrogate_neurons": "N_S"}
    found = {shown: campaign.runs[name].dropna().unique() for name, shown in names.items() if name in campaign.runs}
    return ", ".join(f"{name} = {each[0]:g}" for name, each in found.items() if len(each) == 1)
