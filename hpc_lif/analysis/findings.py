"""What a campaign shows and what is doubtful about it, in a few sentences."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hpc_lif.analysis.campaign import Campaign
from hpc_lif.analysis.comparisons import regimes, scalings, surrogate_errors
from hpc_lif.analysis.gallery import COMPARED
from hpc_lif.analysis.panels.spectra import fullest_method
from hpc_lif.analysis.quantities import main_quantities, quantity, unit
from hpc_lif.analysis.sweep import SIMULATED
from hpc_lif.analysis.wording import (
    MODEL_NAMES,
    capital,
    describe,
    kind_of,
    labels_of,
    listed,
    name_points,
    parameter_symbol,
)
from hpc_lif.measure.criteria import SIGNIFICANT
from hpc_lif.notation import counted, with_error

_TOLD = ("rate", "mean_isi", "isi_cv", "main_frequency", "sigma_e", "lyapunov", "removal_spread")
_AS_A_SENTENCE = {
    r", undecided$": " with chaos undecided",
    r", stable chaos$": " and in stable chaos",
    r", (chaotic|stable|neutral)$": r" and \1",
}
_LEAST_GAP = 0.05  # between two branches, as a share of the larger value


def findings(campaign: Campaign) -> list[str]:
    simulated = _simulated(campaign)
    told = [name for name in _TOLD if name in main_quantities(simulated)]
    if "circuit" not in simulated.models:
        told = [name for name in told if name != "isi_cv" and not (name == "mean_isi" and "rate" in told)]
    return [
        _regimes(simulated),
        *(_extent(simulated, name) for name in told),
        *_beyond_the_flow(simulated),
        *_hysteresis(simulated),
        *_extensivity(simulated),
        *_surrogates(campaign),
    ]


def doubts(campaign: Campaign) -> list[str]:
    """Besides the campaign's remarks."""
    found, table, runs = [], regimes(campaign), campaign.runs.drop_duplicates("repeat")
    if len(rows := table[table["stability"] == "undecided"]):
        needed = rows["needed_duration"].dropna()
        low, high = (f"{value:,.10g}" for value in (needed.min(), needed.max()))
        span = f"{low if low == high else f'{low} to {high}'} {campaign._sweep.time_unit}".rstrip()
        remedy = f" A duration of about {span} should tell." * bool(len(needed))
        where = f" at {len(rows)} of {len(table)} points{name_points(rows, campaign.swept)}" * (len(table) > 1)
        found.append(f"Chaos is undecided{where}.{remedy}")
    for advice, rows in table[(table["advice"] != "") & table["needed_duration"].isna()].groupby("advice", sort=False):
        found.append(f"At {counted(len(rows), 'point')}{name_points(rows, campaign.swept)}, {advice}.")
    warned = runs.assign(warning=runs["warnings"].str.split("; ")).explode("warning").reset_index(drop=True)
    warned = warned[(warned["warning"] != "") & (warned["spikes"] > 0)]  # silence is a finding
    for _, rows in warned.groupby(warned["warning"].map(kind_of), sort=False):
        which = "" if rows["warning"].nunique() == 1 else ", such as"
        found.append(
            f"{rows['repeat'].nunique()} of {counted(len(runs), 'realization')} had a warning"
            f"{name_points(rows, campaign.swept)}{which}: {rows['warning'].iloc[0]}."
        )
    if _simulated(campaign).table("spikes")["count"].max() == 1:
        found.append("Each point has one realization, so its errors leave out how much graphs and starts differ.")
    return found


def _simulated(campaign: Campaign) -> Campaign:
    """The networks or circuits, or the first model if there are none."""
    return campaign.select(model=[model for model in campaign.models if model in SIMULATED] or campaign.models[0])


def _regimes(campaign: Campaign) -> str:
    table = regimes(campaign)
    table["regime"] = table["regime"].replace(_AS_A_SENTENCE, regex=True)
    subject = f"The {campaign.models[0]}" + " surrogate" * (campaign.models[0] not in SIMULATED)
    if table["regime"].nunique() == 1:
        return f"{subject} is {table['regime'].iloc[0]}" + f" at all {len(table)} points" * (len(table) > 1) + "."
    parts = [
        f"{regime} at {len(rows)}"
        + name_points(rows, campaign.swept) * (len(rows) <= 2 or (len(table) <= 8 and len(rows) <= 4))
        for regime, rows in sorted(table.groupby("regime"), key=lambda group: -len(group[1]))
    ]
    return f"Of {len(table)} points, {subject.lower()} is {'; '.join(parts)}."


def _extent(campaign: Campaign, name: str) -> str:
    table, (factor, shown) = campaign.table(name), unit(campaign, name)
    subject = capital(quantity(campaign, name).words.split(" (")[0])

    def value(row: pd.Series) -> str:
        number = "minus infinity" if row["mean"] == -np.inf else with_error(factor * row["mean"], factor * row["error"])
        if np.isfinite(row["mean"]) and np.isnan(row["error"]):
            number = f"about {factor * row['mean']:.3g}"
        where = describe(labels_of(row.to_dict(), campaign.swept), math=False)
        return f"{number} {shown}".rstrip() + f" at {where}" * bool(where)

    if len(table) == 1:
        return f"{subject} is {value(table.iloc[0])}."
    low, high = table.loc[table["mean"].idxmin()], table.loc[table["mean"].idxmax()]
    sentence = f"{subject} ranges from {value(low)} to {value(high)}."
    laws = scalings(campaign, name) if name in ("sigma_e", "lyapunov") else pd.DataFrame()
    if len(laws) == 1 and (law := laws.iloc[0])["resolved"]:
        sentence += f" It goes as N to the power {law['exponent']:.2f} (95 %: {law['low']:.2f} to {law['high']:.2f})."
    return sentence


def _beyond_the_flow(campaign: Campaign) -> Iterator[str]:
    """MDPH also sees the shift along the orbit, whose exponent of zero hides those of a stable one."""
    runs = campaign.runs
    if campaign.has("lyapunov_nonzero_mdph"):
        is_hidden = (runs["lyapunov"] == runs["lyapunov_mdph"]) & (runs["lyapunov_neutral_mdph"] == 1)
        if (is_hidden & (runs["lyapunov_nonzero_mdph"] < 0)).any():
            yield _extent(campaign, "lyapunov_nonzero_mdph")


def _hysteresis(campaign: Campaign) -> Iterator[str]:
    along, name = campaign._sweep.follow, "rate" if campaign.has("rate") else "mean_isi"
    if along not in campaign.swept or "branch" not in campaign.swept:
        return
    table = campaign.table(name).query("branch != 'fresh start'")
    points = table.groupby([n for n in campaign.swept if n not in ("branch", "follow_step")], dropna=False)
    high, low, error = (points[c].transform(how) for c, how in (("mean", "max"), ("mean", "min"), ("error", "max")))
    apart = table.loc[high - low > np.fmax(_LEAST_GAP * high, np.sqrt(2) * SIGNIFICANT * error), along]
    words, symbol = quantity(campaign, name).words.split(" (")[0], parameter_symbol(along, math=False)
    if len(apart):
        span = f"= {apart.min():g}" if apart.nunique() == 1 else f"from {apart.min():g} to {apart.max():g}"
        yield f"There is hysteresis: {words} differs between the branches at {symbol} {span}."
    elif (points.size() > 1).any():
        yield f"The branches agree in {words}, within {100 * _LEAST_GAP:g} % or their errors."


def _extensivity(campaign: Campaign) -> Iterator[str]:
    if campaign.has("lyapunov") and campaign.has(column := f"kaplan_yorke_{fullest_method(campaign)}"):
        laws = scalings(campaign, column)
        if len(laws) == 1 and (law := laws.iloc[0])["resolved"]:
            yield (
                f"The attractor's dimension goes as N to the power {law['exponent']:.2f} "
                f"(95 %: {law['low']:.2f} to {law['high']:.2f}). For extensive chaos that power is 1."
            )


def _surrogates(campaign: Campaign) -> Iterator[str]:
    errors = {name: surrogate_errors(campaign, name) for name in COMPARED if campaign.has(name)}
    short = {"mean_isi": "the ISI", "period": "the period", "lyapunov": "the exponent"}
    for model in campaign.models:
        parts = []
        for name, table in errors.items():
            if len(percents := 100 * table.loc[table["model"] == model, "mean"]):
                low, high = (f"{x:+z.{1 if abs(x) < 10 else 0}f}" for x in (percents.min(), percents.max()))
                parts.append(f"{low if low == high else f'{low} to {high}'} % in {short[name]}")
        if parts:
            name = f"surrogate with {MODEL_NAMES[model]}" if model in MODEL_NAMES else f"{model} surrogate"
            yield f"The {name} is off the network by {listed(parts)}."
