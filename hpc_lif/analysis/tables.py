"""The report's tables."""

from typing import NamedTuple

import pandas as pd

from hpc_lif.analysis.campaign import Campaign
from hpc_lif.analysis.comparisons import by_population, extrapolated_exponents, regimes, scalings, surrogate_errors
from hpc_lif.analysis.gallery import COMPARED
from hpc_lif.analysis.quantities import main_quantities, quantity, unit
from hpc_lif.measure.lyapunov.methods import METHODS

_ALWAYS = ("mean_isi", "period", "sigma_e", "synchrony", "isi_cv", "tau_d")
_OF_POPULATIONS = ("rate", "rate_sd", "silent_share", "isi_cv", "fano_factor", "synchrony", "main_frequency", "sigma_e")
_EXPONENTS = [f"lyapunov_{method}" for method in METHODS]
_IMPLIED = [f"{name}_{method}" for name in ("kaplan_yorke", "entropy_rate") for method in METHODS]


class Table(NamedTuple):
    name: str
    caption: str
    rows: pd.DataFrame
    glossary: dict[str, str] | None = None


def tables(campaign: Campaign) -> list[Table]:
    found = [_means(campaign), _populations(campaign), _errors(campaign), _scalings(campaign), _extrapolated(campaign)]
    return [table for table in found if len(table.rows)]


def _means(campaign: Campaign) -> Table:
    keys, verdicts = campaign._keys, regimes(campaign)
    rows = verdicts[[*keys, "regime"]]
    names = [*_ALWAYS, *_EXPONENTS, *_IMPLIED, *(name for name in main_quantities(campaign) if name != "lyapunov")]
    if "circuit" in campaign.models:
        names = [name for name in (*main_quantities(campaign), *names) if name != "lyapunov"]
    erased = (f"lyapunov_erased_{method}" for method in METHODS)
    names += [name for name in erased if campaign.has(name) and campaign.runs[name].max() > 0]
    glossary = {}
    for name in filter(campaign.has, dict.fromkeys(names)):
        column, table, words = _in_units(campaign, campaign.table(name), name)
        rows, glossary[column] = rows.merge(table, "left", keys), words
    if (verdicts["advice"] != "").any():
        rows = rows.assign(needed_duration=verdicts["needed_duration"], advice=verdicts["advice"])
    caption = (
        "Means over realizations. Brackets hold the standard error of the last digits: 1.734(15) is 1.734 ± 0.015."
    )
    return Table("means", caption, rows, glossary)


def _populations(campaign: Campaign) -> Table:
    rows, keys, glossary = pd.DataFrame(), [*campaign._keys, "population"], {}
    for name in _OF_POPULATIONS:
        if any(campaign.has(f"population_{name}_{population}") for population in campaign._populations):
            column, table, words = _in_units(campaign, by_population(campaign, name), name)
            rows, glossary[column] = rows.merge(table, "left", keys) if len(rows) else table, words
    return Table("populations", "The same for each population.", rows, glossary)


def _in_units(campaign: Campaign, table: pd.DataFrame, name: str) -> tuple[str, pd.DataFrame, str]:
    """The column's name, the table with that column, and its meaning."""
    factor, shown = unit(campaign, name)
    column = f"{name}_hz" if shown == "Hz" else name
    table = _named(table.assign(**(factor * table[["mean", "error"]])), column)
    return column, table, quantity(campaign, name).words + f", in {shown}" * bool(shown)


def _errors(campaign: Campaign) -> Table:
    keys = campaign._keys
    rows = campaign.table("spikes")[keys]
    for name in filter(campaign.has, COMPARED):
        relative = surrogate_errors(campaign, name)
        rows = rows.merge(_named(relative.assign(**(100 * relative[["mean", "error"]])), name), "left", keys)
    rows = rows.dropna(thresh=1, subset=rows.columns[len(keys) :])
    return Table("errors", "The surrogates' errors relative to the network, in percent.", rows)


def _scalings(campaign: Campaign) -> Table:
    names = filter(campaign.has, ("sigma_e", *_EXPONENTS, *_IMPLIED))
    rows = pd.concat([pd.DataFrame(), *(scalings(campaign, name).assign(quantity=name) for name in names)])
    caption = (
        "Power laws in N: the quantity is about prefactor times N to the exponent, whose 95 % interval is low to high. "
        "Laws that the data do not resolve are only in the file."
    )
    return Table("scalings", caption, rows)


def _extrapolated(campaign: Campaign) -> Table:
    rows = _named(extrapolated_exponents(campaign), "lyapunov")
    return Table("extrapolated", "The frozen surrogate's exponent, extrapolated to the network's size.", rows)


def _named(table: pd.DataFrame, name: str) -> pd.DataFrame:
    return table.drop(columns="count", errors="ignore").rename(columns={"mean": name, "error": f"{name}_error"})
