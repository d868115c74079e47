"""How the measured quantities read: their symbols, their names in a sentence, and their units."""

from typing import NamedTuple

from hpc_lif.analysis.campaign import Campaign
from hpc_lif.analysis.wording import literal, parameter_symbol
from hpc_lif.measure.lyapunov.methods import METHODS

_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "µs": 1e6}


class Quantity(NamedTuple):
    symbol: str
    words: str
    kind: str = ""  # "time", "frequency" (in Hz where the unit of time is known) or "growth" (for each unit of time)


QUANTITIES = {
    "rate": Quantity("rate", "the firing rate", "frequency"),
    "mean_isi": Quantity(r"$\langle \mathrm{ISI} \rangle$", "the mean inter-spike interval (ISI)", "time"),
    "period": Quantity("$T_E$", "the period T_E of the mean field", "time"),
    "sigma_e": Quantity(r"$\langle \sigma_E \rangle$", "the spread sigma_E of the neurons' fields"),
    "lyapunov": Quantity(r"$\lambda_{\max}$", "the largest Lyapunov exponent", "growth"),
    "synchrony": Quantity("synchrony $R$", "the synchrony R (0 for evenly spread phases, 1 for equal ones)"),
    "isi_cv": Quantity("CV of the ISIs", "the ISIs' coefficient of variation (CV: 0 for a clock, 1 for Poisson)"),
    "tau_d": Quantity(r"$\tau_d$", "the correlation time tau_d of the fields", "time"),
    "lyapunov_nonzero": Quantity(r"$\lambda$ besides 0", "the largest exponent that is not neutral", "growth"),
    "lyapunov_erased": Quantity("erased directions", "the number of directions that forced spikes erased"),
    "kaplan_yorke": Quantity(r"$D_{KY}$", "the Kaplan-Yorke dimension"),
    "entropy_rate": Quantity("entropy rate $H$", "the entropy rate", "growth"),
    "removal_spread": Quantity(
        "spread of a removed spike", "the spread of one removed spike (0: forgotten, 1: an unrelated state)"
    ),
    "fano_factor": Quantity("Fano factor", "the Fano factor (a spike count's variance over its mean: 1 for Poisson)"),
    "main_frequency": Quantity("main frequency", "the main frequency of the population rate", "frequency"),
    "rate_sd": Quantity("spread of the rates", "the standard deviation of the neurons' rates", "frequency"),
    "silent_share": Quantity("silent share", "the share of the neurons that never fired"),
    "isi": Quantity("ISI", "the inter-spike interval", "time"),
    "time": Quantity("time", "time", "time"),
    "frequency": Quantity("frequency", "frequency", "frequency"),
    "e": Quantity(r"$\bar E$", "the mean field E"),
    "p": Quantity(r"$\bar P$", "the mean field P"),
}
_OF_CIRCUITS = {"synchrony": Quantity(r"synchrony $\chi$", "the synchrony chi (near 0 if independent, 1 in lockstep)")}


def quantity(campaign: Campaign, name: str) -> Quantity:
    if name in _OF_CIRCUITS and campaign.models == ["circuit"]:
        return _OF_CIRCUITS[name]
    stem, _, method = name.rpartition("_")
    if name not in QUANTITIES and stem in QUANTITIES and method in METHODS:
        known = QUANTITIES[stem]
        return Quantity(f"{known.symbol} by {method.upper()}", f"{known.words} by {method.upper()}", known.kind)
    return QUANTITIES.get(name, Quantity(literal(name.replace("_", " ")), name))


def unit(campaign: Campaign, name: str) -> tuple[float, str]:
    """The factor from the stored number to the one shown, and the unit of that."""
    time, kind = campaign._sweep.time_unit, quantity(campaign, name).kind
    if not time or not kind:
        return 1.0, ""
    if kind == "frequency" and time in _PER_SECOND:
        return _PER_SECOND[time], "Hz"
    return 1.0, time if kind == "time" else f"1/{time}"


def axis_label(campaign: Campaign, name: str, symbol: str = "") -> str:
    """Of a quantity, or of another `symbol` in its unit."""
    shown = literal(unit(campaign, name)[1])
    return (symbol or quantity(campaign, name).symbol) + (f" ({shown})" if shown else "")


def parameter_label(campaign: Campaign, name: str) -> str:
    is_time = name.rpartition(".")[2] in ("tau_m", "tau_s", "delay", "refractory")
    return axis_label(campaign, "time", parameter_symbol(name)) if is_time else parameter_symbol(name)


def main_quantities(campaign: Campaign) -> list[str]:
    """Those that the report draws, if they were measured. The rate stands in for the ISI where that may be missing."""
    names = ["mean_isi", "period", "sigma_e", "lyapunov", "synchrony", "isi_cv", "removal_spread"]
    if campaign.models == ["circuit"]:
        names = ["rate", "isi_cv", "lyapunov", "removal_spread", "synchrony", "main_frequency", "fano_factor"]
    elif "circuit" in campaign.models or campaign._sweep.follow or (campaign.runs["spikes"] == 0).any():
        names = ["rate", *names[1:]] if campaign.has("rate") else names
    return [name for name in names if campaign.has(name) and (name == "rate" or campaign.runs[name].abs().max() > 0)]
