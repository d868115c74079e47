"""The paper's numbers beside ours, as Markdown, from the files that `make paper` leaves.

Usage: python agreement.py FOLDER
"""

import sys
from collections.abc import Iterable, Iterator

import pandas as pd
from tables import NAMES, percents, show, values

from hpc_lif.analysis import Campaign, open_campaign, power_law, scalings, surrogate_errors

PUBLISHED_ERRORS = {  # of the quantities in NAMES
    "white": ("-0.8% to -0.6%", "-1.5% to -1.0%", "+5% to +9%"),
    "ou": ("-0.6% to -0.1%", "-0.9% to -0.4%", "+2% to +13%"),
}


def load(name: str) -> Campaign:
    return open_campaign(f"{sys.argv[1]}/{name}.h5")


def extent(numbers: Iterable[float], style: str) -> str:
    return f"{min(numbers):{style}} to {max(numbers):{style}}"


def slope(campaign: Campaign, quantity: str) -> str:
    law = scalings(campaign, quantity).iloc[0]
    return f"{law.exponent:.3f} ± {law.high - law.exponent:.3f}"


def claims(runs: Campaign, full: Campaign) -> Iterator[tuple[str, str, str]]:
    """Each published number: what it is, its value, and ours."""
    network = runs.select(model="network")
    sigma, exponent = network.table("sigma_e"), network.table("lyapunov")
    law = power_law(sigma["mean"], exponent["mean"], exponent["error"])
    yield "sigma_E against N, power", "-0.6", slope(network, "sigma_e")
    yield "exponent against N, power", "-0.25", slope(network, "lyapunov")
    yield "the same, white noise by OPT", "-0.25", slope(runs.select(model="white"), "lyapunov")
    yield "the same, OU noise by OPT", "-0.22", slope(runs.select(model="ou"), "lyapunov")
    yield "exponent against sigma_E, power", "0.43", f"{law.exponent:.3f} ± {law.high - law.exponent:.3f}"
    yield "fully coupled T_E", "1.98", values(full, "period", 5)[0]
    yield "fully coupled ISI", "1.96", values(full, "mean_isi", 5)[0]
    yield "tau_d, for all N", "about 0.1", extent(network.table("tau_d")["mean"], ".3f")
    for noise, published in PUBLISHED_ERRORS.items():
        for (quantity, name), theirs in zip(NAMES.items(), published, strict=True):
            errors = surrogate_errors(runs.select(model=["network", noise]), quantity)["mean"]
            yield f"{noise} surrogate, error in {name}", theirs, extent(errors, "+z.1%")


paper, at_spikes, full = load("paper"), load("paper-spikes"), load("paper-full")
table = pd.DataFrame(claims(paper, full), columns=["quantity", "paper", "sampled in time"])
show("Published and measured", table.assign(**{"sampled at spikes": [ours for *_, ours in claims(at_spikes, full)]}))

network = paper.select(model="network")
sizes = {"N": network.labels("neurons")}
columns = {
    "ISI": ("mean_isi", 4),
    "T_E": ("period", 4),
    "sigma_E": ("sigma_e", 6),
    "tau_d": ("tau_d", 4),
    "LEDM": ("lyapunov", 4),
}
show("The network", pd.DataFrame(sizes | {name: values(network, *how) for name, how in columns.items()}))
columns = {"ISI": ("mean_isi", 4), "T_E": ("period", 4), "OPT": ("lyapunov_opt", 4), "MDPH": ("lyapunov_mdph", 4)}
for noise in PUBLISHED_ERRORS:
    found = {name: values(paper.select(model=noise), *how) for name, how in columns.items()}
    show(f"The {noise} surrogate", pd.DataFrame(sizes | found))

found = {"N": at_spikes.labels("neurons"), "sigma_E": values(at_spikes.select(model="network"), "sigma_e", 5)}
for noise in PUBLISHED_ERRORS:
    pair = at_spikes.select(model=["network", noise])
    found |= {f"{noise}: ISI": percents(pair, "mean_isi"), f"{noise}: exponent": percents(pair, "lyapunov", 1)}
show("Sampled at spikes: sigma_E, and the surrogates' errors in percent", pd.DataFrame(found))

controls = load("paper-controls")
for title, key, rest in (
    ("Constant amplitude: errors in percent", "amplitude", {"surrogate_neurons": 100}),
    ("The surrogate's size: errors in percent", "surrogate_neurons", {"amplitude": "conditional"}),
):
    chosen = controls.select(**rest)
    rows = surrogate_errors(chosen, "mean_isi")[["neurons", "model", key]]
    show(title, rows.assign(**{name: percents(chosen, quantity) for quantity, name in NAMES.items()}).convert_dtypes())

variants = {rule: load("paper-isi").select(unvisited=rule) for rule in ("nearest", "mean", "zero")}
rows = surrogate_errors(variants["nearest"], "mean_isi")[["neurons", "model"]]
errors = {rule: percents(runs, "mean_isi") for rule, runs in variants.items()}
show("The rule for unvisited cells: errors of the ISI in percent", rows.assign(**errors))
