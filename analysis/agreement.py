"""The paper's numbers beside ours, as Markdown, from the files that `make paper` leaves.

Usage: python agreement.py FOLDER
"""

import sys
from collections.abc import Iterable

import pandas as pd

from hpc_lif.analysis import Campaign, open_campaign, power_law, scalings, surrogate_errors

NAMES = {"mean_isi": "ISI", "period": "T_E", "lyapunov": "exponent"}


def load(name: str) -> Campaign:
    return open_campaign(f"{sys.argv[1]}/{name}.h5")


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n### {title}\n")
    for cells in (table.columns, ["---"] * table.shape[1], *table.to_numpy()):
        print("|", " | ".join(map(str, cells)), "|")


def values(campaign: Campaign, quantity: str, decimals: int) -> list[str]:
    return [f"{row.mean:.{decimals}f} ± {row.error:.{decimals}f}" for row in campaign.table(quantity).itertuples()]


def percents(campaign: Campaign, quantity: str) -> list[str]:
    return [
        f"{row.mean * 100:+.2f} ± {row.error * 100:.2f}" for row in surrogate_errors(campaign, quantity).itertuples()
    ]


def extent(numbers: Iterable[float], style: str) -> str:
    return f"{min(numbers):{style}} to {max(numbers):{style}}"


def slope(campaign: Campaign, quantity: str) -> str:
    law = scalings(campaign, quantity).iloc[0]
    return f"{law.exponent:.3f} ± {law.high - law.exponent:.3f}"


paper, full, controls = load("paper"), load("paper-full"), load("paper-controls")
network = paper.select(model="network")
sigma, exponent = network.table("sigma_e"), network.table("lyapunov")
against_sigma = power_law(sigma["mean"], exponent["mean"], exponent["error"])
claims = [
    ("sigma_E against N, power", "-0.6", slope(network, "sigma_e")),
    ("exponent against N, power", "-0.25", slope(network, "lyapunov")),
    ("the same, white noise by OPT", "-0.25", slope(paper.select(model="white"), "lyapunov")),
    ("the same, OU noise by OPT", "-0.22", slope(paper.select(model="ou"), "lyapunov")),
    (
        "exponent against sigma_E, power",
        "0.43",
        f"{against_sigma.exponent:.3f} ± {against_sigma.high - against_sigma.exponent:.3f}",
    ),
    ("fully coupled T_E", "1.98", values(full, "period", 5)[0]),
    ("fully coupled ISI", "1.96", values(full, "mean_isi", 5)[0]),
    ("tau_d, for all N", "about 0.1", extent(network.table("tau_d")["mean"], ".3f")),
]
for noise, published in (
    ("white", ("-0.8% to -0.6%", "-1.5% to -1.0%", "+5% to +9%")),
    ("ou", ("-0.6% to -0.1%", "-0.9% to -0.4%", "+2% to +13%")),
):
    for (quantity, name), theirs in zip(NAMES.items(), published, strict=True):
        errors = surrogate_errors(paper.select(model=["network", noise]), quantity)["mean"]
        claims.append((f"{noise} surrogate, error in {name}", theirs, extent(errors, "+.1%")))
show("Published and measured", pd.DataFrame(claims, columns=["quantity", "paper", "hpc-lif"]))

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
for noise in ("white", "ou"):
    found = {name: values(paper.select(model=noise), *how) for name, how in columns.items()}
    show(f"The {noise} surrogate", pd.DataFrame(sizes | found))

for title, key, rest in (
    ("Constant amplitude: errors in percent", "amplitude", {"surrogate_neurons": 100}),
    ("The surrogate's size: errors in percent", "surrogate_neurons", {"amplitude": "conditional"}),
):
    chosen = controls.select(**rest)
    rows = surrogate_errors(chosen, "mean_isi")[["neurons", "model", key]]
    show(title, rows.assign(**{name: percents(chosen, quantity) for quantity, name in NAMES.items()}).convert_dtypes())

variants = {f"unvisited: {rule}": load("paper-isi").select(unvisited=rule) for rule in ("nearest", "mean", "zero")}
variants |= {
    f"4 times {size}r grid": load(f"paper-isi-{size}").select(unvisited="nearest") for size in ("fine", "coarse")
}
rows = surrogate_errors(variants["unvisited: nearest"], "mean_isi")[["neurons", "model"]]
show("The surrogate's ISI: errors in percent", rows.assign(**{k: percents(v, "mean_isi") for k, v in variants.items()}))
