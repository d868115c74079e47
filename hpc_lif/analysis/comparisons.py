"""Tables that set points or models against each other."""

from typing import Any

import numpy as np
import pandas as pd

from hpc_lif.analysis.campaign import Campaign
from hpc_lif.analysis.fits import extrapolate, is_resolved, power_law
from hpc_lif.analysis.sweep import SIMULATED
from hpc_lif.errors import InputError
from hpc_lif.measure.criteria import LEAST_MODULATION
from hpc_lif.measure.lyapunov.verdict import judge


def beside_network(campaign: Campaign, table: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """Adds the network's `network` and `network_error` at each row's point, or NaN."""
    point, network = campaign._of_network, campaign.table(quantity)
    network = network.loc[network["model"].isin(SIMULATED), [*point, "mean", "error"]]
    network = network.rename(columns={"mean": "network", "error": "network_error"})
    return table.assign(all=0).merge(network.assign(all=0), "left", [*point, "all"]).drop(columns="all")


def surrogate_errors(campaign: Campaign, quantity: str) -> pd.DataFrame:
    """As `Campaign.table`, for surrogate / network - 1."""
    table = campaign.table(quantity)
    table = beside_network(campaign, table[~table["model"].isin(SIMULATED)], quantity)
    table = table[table["network"].notna() & (table["network"] != 0)]
    ratio = table["mean"] / table["network"]
    error = np.hypot(table["error"], ratio * table["network_error"]) / abs(table["network"])
    return table.assign(mean=ratio - 1, error=error).drop(columns=["network", "network_error"])


def by_population(campaign: Campaign, quantity: str) -> pd.DataFrame:
    """As `Campaign.table`, with a row for each `population` of a circuit."""
    names = campaign._populations
    if not names:
        raise InputError("these results hold no circuit, and so no populations")
    tables = [campaign.table(f"population_{quantity}_{name}").assign(population=name) for name in names]
    return pd.concat(tables, ignore_index=True)[[*campaign._keys, "population", "mean", "error", "count"]]


def scalings(campaign: Campaign, quantity: str) -> pd.DataFrame:
    """A power law in N for each model and setting that has three or more sizes, all with positive values.

    `resolved` is false where the law says nothing, as its power or the values themselves are too uncertain.
    """
    rows, size = [], campaign._behind("neurons")
    for labels, series in campaign.split(["model", *(name for name in campaign.swept if name != size)]):
        table = series.table(quantity)
        if "neurons" in table and table["neurons"].nunique() >= 3 and (table["mean"] > 0).all():
            law = power_law(table["neurons"], table["mean"], table["error"])
            rows.append(labels | law._asdict() | {"resolved": is_resolved(law, table["mean"], table["error"])})
    return pd.DataFrame(rows)


def extrapolated_exponents(campaign: Campaign) -> pd.DataFrame:
    """The frozen surrogate's largest exponent, extrapolated from several sizes N_S to N_S = N."""
    rows = []
    for labels, point in campaign.split(["model", *campaign._of_network]) if "frozen" in campaign.models else ():
        table = point.table("lyapunov")
        if labels["model"] == "frozen" and "surrogate_neurons" in table and table["surrogate_neurons"].nunique() > 1:
            sizes, means, errors = table[["surrogate_neurons", "mean", "error"]].to_numpy(float).T
            mean, error = extrapolate(sizes, means, errors, point.labels("neurons")[0])
            rows.append(labels | {"mean": mean, "error": error})
    return beside_network(campaign, pd.DataFrame(rows), "lyapunov") if rows else pd.DataFrame()


def regimes(campaign: Campaign) -> pd.DataFrame:
    """For each model and point: `oscillating`, `stability`, and both in words as `regime`.

    A network oscillates if its mean field varies over twice as much as independent spikes would make it. A circuit's
    rate must do so, and its spectrum must also have a peak in most realizations.
    `stability` is the verdict on the exponents. `chaotic` is missing where there is none, or it is "undecided";
    such a point has the `needed_duration`, also in words as `advice`.
    """
    keys, spikes = campaign._keys, campaign.table("spikes")

    def at_points(quantity: str) -> pd.DataFrame:
        found = campaign.table(quantity) if quantity in campaign.runs else spikes[:0]
        return spikes[keys].merge(found, "left", keys)

    modulation, is_circuit = at_points("modulation")["mean"], spikes["model"] == "circuit"
    is_modulated = modulation > LEAST_MODULATION
    oscillating = is_modulated & (~is_circuit | (2 * at_points("main_frequency")["count"] > spikes["count"]))
    is_ramp = ~is_circuit & is_modulated & at_points("period_cv")["mean"].isna()  # it varies, but has no maxima
    words = oscillating.map({True: "oscillating", False: "asynchronous"})
    words = words.mask(modulation.isna() | is_ramp, "undetermined").where(spikes["mean"] > 0, "silent")
    table = spikes[keys].assign(oscillating=words == "oscillating").merge(_verdicts(campaign), "left", keys)
    stability = table["stability"].astype(object).where(words != "silent")
    chaotic = (stability == "chaotic").astype("boolean").mask(stability.isna() | (stability == "undecided"))
    regime = [
        word if pd.isna(verdict) else f"{word}, {verdict}" for word, verdict in zip(words, stability, strict=True)
    ]
    table = table.assign(chaotic=chaotic, regime=regime, stability=stability, advice=table["advice"].fillna(""))
    return table[[*keys, "oscillating", "chaotic", "regime", "stability", "needed_duration", "advice"]]


def _verdicts(campaign: Campaign) -> pd.DataFrame:
    keys, runs = campaign._keys, campaign._counted("lyapunov")
    runs = runs[runs["lyapunov"].notna()]
    if "removal_spread" in runs:  # another of the repeats may have measured it
        removals = campaign._counted("removal_spread").set_index("repeat").filter(like="removal_spread")
        runs = runs.assign(**{name: runs["repeat"].map(removals[name]) for name in removals})
    points = runs.groupby(keys, dropna=False, sort=False)
    verdicts: list[Any] = [judge(rows) for _, rows in points]
    found = pd.DataFrame(verdicts, columns=["stability", "needed_duration", "advice"])
    return pd.concat([points.size().reset_index()[keys], found], axis=1).astype({"needed_duration": float})
