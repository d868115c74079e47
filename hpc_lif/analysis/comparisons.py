"""Tables that set points or models against each other."""

import numpy as np
import pandas as pd

from hpc_lif.analysis.campaign import NETWORK_PARAMETERS, Campaign
from hpc_lif.analysis.fits import extrapolate, power_law
from hpc_lif.measure.criteria import LEAST_MODULATION, SIGNIFICANT


def beside_network(campaign: Campaign, table: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """Adds the network's `network` and `network_error` at each row's point, or NaN."""
    point = [name for name in campaign.swept if name in NETWORK_PARAMETERS]
    network = campaign.table(quantity).query("model == 'network'")[[*point, "mean", "error"]]
    network = network.rename(columns={"mean": "network", "error": "network_error"})
    return table.assign(all=0).merge(network.assign(all=0), "left", [*point, "all"]).drop(columns="all")


def surrogate_errors(campaign: Campaign, quantity: str) -> pd.DataFrame:
    """As `Campaign.table`, for surrogate / network - 1."""
    table = beside_network(campaign, campaign.table(quantity).query("model != 'network'"), quantity)
    table = table[table["network"].notna() & (table["network"] != 0)]
    ratio = table["mean"] / table["network"]
    error = np.hypot(table["error"], ratio * table["network_error"]) / abs(table["network"])
    return table.assign(mean=ratio - 1, error=error).drop(columns=["network", "network_error"])


def scalings(campaign: Campaign, quantity: str) -> pd.DataFrame:
    """A power law in N for each model and setting that has three or more sizes, all with positive values."""
    rows = []
    for labels, series in campaign.split(["model", *(name for name in campaign.swept if name != "neurons")]):
        table = series.table(quantity)
        if len(table) >= 3 and (table["mean"] > 0).all():
            rows.append(labels | power_law(table["neurons"], table["mean"], table["error"])._asdict())
    return pd.DataFrame(rows)


def extrapolated_exponents(campaign: Campaign) -> pd.DataFrame:
    """The frozen surrogate's largest exponent, extrapolated from several sizes N_S to N_S = N."""
    rows = []
    for labels, point in campaign.split(["model", *(name for name in campaign.swept if name in NETWORK_PARAMETERS)]):
        if labels["model"] == "frozen" and len(table := point.table("lyapunov")) > 1:
            sizes, means, errors = table[["surrogate_neurons", "mean", "error"]].to_numpy(float).T
            mean, error = extrapolate(sizes, means, errors, point.labels("neurons")[0])
            rows.append(labels | {"mean": mean, "error": error})
    return beside_network(campaign, pd.DataFrame(rows), "lyapunov") if rows else pd.DataFrame()


def regimes(campaign: Campaign) -> pd.DataFrame:
    """`oscillating`, `chaotic` and their words in `regime`, for each model and point.

    Oscillating: the mean field varies over twice as much as independent spikes would make it.
    Chaotic: the largest exponent is over three errors above zero, and not neutral in most realizations.
    `chaotic` is missing where there is no exponent with an error.
    """
    keys = ["model", *campaign.swept]
    table = campaign.table("spikes")[keys].merge(campaign.table("modulation"), "left", keys)
    is_measured = table["mean"].notna()
    table = table[keys].assign(oscillating=table["mean"] > LEAST_MODULATION)
    exponents, neutral = campaign.table("lyapunov"), campaign.table("lyapunov_neutral")
    chaotic = (exponents["mean"] > SIGNIFICANT * exponents["error"]) & (neutral["mean"] <= 0.5)
    table = table.merge(
        exponents[keys].assign(chaotic=chaotic.astype("boolean").mask(exponents["error"].isna())), "left"
    )
    words = table["chaotic"].astype(object).map({True: ", chaotic", False: ", not chaotic"}).fillna("").astype(str)
    words = table["oscillating"].map({True: "oscillating", False: "asynchronous"}).astype(str) + words
    return table.assign(regime=words.where(is_measured, "undetermined"))
