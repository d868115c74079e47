"""Which figures a campaign gets: it depends on what was swept and what was measured."""

import itertools
from collections.abc import Iterator
from typing import Any

import pandas as pd

from hpc_lif.analysis import panels
from hpc_lif.analysis.campaign import Campaign, Labels
from hpc_lif.analysis.captions import trend
from hpc_lif.analysis.comparisons import extrapolated_exponents, surrogate_errors
from hpc_lif.analysis.panels.spectra import fullest_method
from hpc_lif.analysis.plate import Plate, panel
from hpc_lif.analysis.portraits import portraits, spread
from hpc_lif.analysis.quantities import main_quantities, quantity
from hpc_lif.analysis.sweep import SIMULATED
from hpc_lif.analysis.wording import capital, parameter_symbol
from hpc_lif.measure.lyapunov.methods import METHODS

MOST_LINES = 9  # in a panel
MOST_PANELS = 6  # in a figure
MOST_FACETS = 6  # figures of one kind
COMPARED = ("mean_isi", "period", "lyapunov")  # between a network and its surrogates
_LEAST_SPECTRUM = 10  # exponents
_FITTED = ("sigma_e", "lyapunov")


def plates(campaign: Campaign) -> Iterator[Plate]:
    everything = itertools.chain(_sweeps(campaign), _maps(campaign), portraits(campaign))
    return (plate for plate in everything if plate.panels)


def numeric(campaign: Campaign) -> list[str]:
    """The swept parameters that can be an axis."""
    return [name for name in campaign.swept if campaign.runs[name].dtype.kind in "if" and name != "follow_step"]


def _sweeps(campaign: Campaign) -> Iterator[Plate]:
    axes = numeric(campaign)
    for x in axes:
        if len(campaign.labels(x)) == 2 and any(len(campaign.labels(other)) > 2 for other in axes):
            continue  # two values make two lines in the other curves
        if _lines(campaign, x) == len(campaign.table("spikes")):
            continue  # scattered points, of which no two make a line
        facets = _facets(campaign, x)
        shown = spread(facets, MOST_FACETS)
        for number, (_, part) in enumerate(shown, 1):
            if x in part.swept:
                stem = "".join(letter if letter.isalnum() or letter in "._" else "_" for letter in x)
                for plate in _curves(part, x, f"{stem}-{number}" if len(facets) > 1 else stem):
                    if len(shown) < len(facets):
                        plate = plate._replace(note=f"{plate.note} {len(shown)} of {len(facets)} settings are drawn.")
                    yield plate


def _curves(campaign: Campaign, x: str, suffix: str) -> Iterator[Plate]:
    name, by_size = parameter_symbol(x, math=False), x == campaign._behind("neurons")
    section, along = f"Against {name}", "neurons" if by_size else x
    shown, populations, means = main_quantities(campaign)[:MOST_PANELS], campaign._populations, []
    apart = 1 < len(populations) <= MOST_LINES // _lines(campaign, x) and campaign.models == ["circuit"]
    for q in shown:
        options: dict[str, Any] = {"fit": by_size and q in _FITTED}
        options["populations"] = apart and all(f"population_{q}_{each}" in campaign.runs for each in populations)
        caption = trend(campaign, q, x, options["populations"])
        means.append(panel(panels.curve, campaign, caption, quantity=q, against=along, **options))
    note = "Bars are standard errors."
    if by_size and set(shown) & set(_FITTED):
        note += " A slope is the power of N with its 95 % interval, and is given only where the data resolve it."
    if x == campaign._sweep.follow:
        note += " Each run starts where the one before ended, and arrows show the way. A gap between the branches is "
        note += "hysteresis: two states at one setting."
    yield Plate(section, f"means-{suffix}", f"The main quantities against {name}.", campaign, means, note)

    compared = [q for q in COMPARED if campaign.has(q) and len(surrogate_errors(campaign, q))]
    errors = [panel(panels.surrogate_error, campaign, _named(campaign, q), quantity=q, against=along) for q in compared]
    note = "A surrogate is a small network with noise in place of the graph. A perfect one lies on the line at zero."
    yield Plate(section, f"errors-{suffix}", "How far the surrogates lie from the network.", campaign, errors, note)

    exponents = []
    if sum(campaign.has(f"lyapunov_{method}") for method in METHODS) > 1:
        exponents.append(panel(panels.exponents, campaign, against=along))
    if by_size and set(_FITTED) <= set(shown) and "network" in campaign.models:
        exponents.append(panel(panels.exponent_against_sigma, campaign))
    if x in campaign._of_network and len(extrapolated_exponents(campaign)):
        exponents.append(panel(panels.extrapolation, campaign, against=along))
    yield Plate(section, f"exponents-{suffix}", "The largest Lyapunov exponent.", campaign, exponents)

    if set(campaign.models) & set(SIMULATED):
        simulated = campaign.select(model=list(SIMULATED))
        yield from _sizes(simulated, section, suffix) if by_size else ()
        yield from _perturbations(simulated, x, section, suffix)


def _sizes(campaign: Campaign, section: str, suffix: str) -> Iterator[Plate]:
    if not campaign.has("lyapunov"):
        return
    runs, method = campaign.runs, fullest_method(campaign)
    known = [q for q in ("kaplan_yorke", "entropy_rate") if runs["neurons"][runs[f"{q}_{method}"] > 0].nunique() > 1]
    if known or runs[f"exponents_{method}"].max() >= _LEAST_SPECTRUM:
        shown = [panel(panels.scaled_spectra, campaign)]
        if known:
            shown.append(panel(panels.scaled_spectra, campaign, "Its leading part, enlarged.", leading=True))
        shown += [panel(panels.per_neuron, campaign, quantity=name) for name in known]
        yield Plate(section, f"spectra-{suffix}", "Whether the chaos grows in proportion to N.", campaign, shown)


def _perturbations(campaign: Campaign, x: str, section: str, suffix: str) -> Iterator[Plate]:
    few = campaign.select(**{x: spread(campaign.labels(x), max(MOST_FACETS // _lines(campaign, x), 2))})
    drawn = {"finite_size_exponent": panels.finite_size_exponents, "removal_distance": panels.removed_spike}
    shown = [panel(function, few) for variable, function in drawn.items() if few._stores(variable).any()]
    yield Plate(section, f"perturbations-{suffix}", "Perturbations of finite size.", few, shown)


def _named(campaign: Campaign, name: str) -> str:
    return f"{capital(quantity(campaign, name).words)}."


def _lines(campaign: Campaign, x: str) -> int:
    return sum(1 for _ in campaign.split(["model", *(name for name in campaign.swept if name != x)]))


def _facets(campaign: Campaign, x: str) -> list[tuple[Labels, Campaign]]:
    """Split by other parameters until few enough lines are left. Models are compared at one setting at a time."""
    is_chain = x == campaign._sweep.follow
    others = [name for name in campaign.swept if name != x and not (is_chain and name in ("branch", "follow_step"))]
    crowded = _lines(campaign, x) > MOST_LINES
    if len(campaign.models) > 1 and not crowded:
        others = [name for name in others if name in campaign._of_network and name != "topology"]
    elif not crowded:
        others = []
    if not others:
        return [({}, campaign)]
    return [
        ({others[0]: value} | labels, part)
        for value in campaign.labels(others[0])
        for labels, part in _facets(campaign.select(**{others[0]: value}), x)
    ]


def _is_filled(campaign: Campaign, x: str, y: str) -> bool:
    """Whether over half of a map's cells have been asked for."""
    points = pd.concat([campaign.runs[[x, y]], campaign._unfinished(x, y)[[x, y]]]).drop_duplicates()
    return 2 * len(points) > points[x].nunique() * points[y].nunique()


def _maps(campaign: Campaign) -> Iterator[Plate]:
    axes = [name for name in numeric(campaign) if name in campaign._of_network]
    if len(axes) < 2:
        return
    x, y = sorted(axes, key=lambda name: -len(campaign.labels(name)))[:2]
    first = campaign.select(model=campaign.models[0])
    slices = [part for _, part in first.split([n for n in first.swept if n not in (x, y)]) if set(part.swept) == {x, y}]
    slices = [part for part in slices if _is_filled(part, x, y)]
    names = " and ".join(parameter_symbol(name, math=False) for name in (x, y))
    note = "A cross is a point whose runs failed, and a dash one that has no such value."
    for number, part in enumerate(spread(slices, MOST_FACETS), 1):
        options: dict[str, Any] = {"x": x, "y": y}
        shown = [panel(panels.regime_map, part, **options)]
        shown += [
            panel(panels.parameter_map, part, _named(campaign, q), quantity=q, **options)
            for q in main_quantities(part)[: MOST_PANELS - 1]
        ]
        yield Plate(f"Over {names}", f"map-{number}", f"Regimes and means over {names}.", part, shown, note)
