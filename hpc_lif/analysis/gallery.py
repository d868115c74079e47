"""Which figures a campaign gets: it depends on what was swept and what was measured."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from hpc_lif.analysis import panels
from hpc_lif.analysis.campaign import NETWORK_PARAMETERS, SURROGATE_PARAMETERS, Campaign, Labels
from hpc_lif.analysis.comparisons import extrapolated_exponents, surrogate_errors
from hpc_lif.analysis.sheet import Sheet
from hpc_lif.analysis.style import describe
from hpc_lif.measure.lyapunov.methods import METHODS

QUANTITIES = ("mean_isi", "period", "sigma_e", "lyapunov", "synchrony", "isi_cv")
MOST_LINES = 9  # in a panel
MOST_FACETS = 6  # figures of one kind
Panel = Callable[[Any], Any]


class Plate(NamedTuple):
    section: str
    name: str
    caption: str
    panels: Sequence[Panel]

    def sheet(self) -> Sheet:
        columns = 2 if len(self.panels) == 4 else min(len(self.panels), 3)
        sheet = Sheet(-(-len(self.panels) // columns), columns, scale=1.0 if len(self.panels) > 2 else 1.3)
        for panel in self.panels:
            sheet.draw(panel)
        return sheet


def plates(campaign: Campaign) -> Iterator[Plate]:
    everything = itertools.chain(_sweeps(campaign), _maps(campaign), _points(campaign))
    return (plate for plate in everything if plate.panels)


def _panel(function: Callable[..., Any], campaign: Campaign, **options: Any) -> Panel:
    return functools.partial(function, campaign=campaign, **options)


def _numeric(campaign: Campaign) -> list[str]:
    return [name for name in campaign.swept if campaign.runs[name].dtype.kind in "if"]


def _sweeps(campaign: Campaign) -> Iterator[Plate]:
    numeric = _numeric(campaign)
    for x in numeric:
        if len(campaign.labels(x)) == 2 and any(len(campaign.labels(other)) > 2 for other in numeric):
            continue  # two values make two lines in the other curves
        facets = _facets(campaign, x)
        for number, (labels, part) in enumerate(_spread(facets, MOST_FACETS), 1):
            if x in part.swept:
                suffix = f"{x}-{number}" if len(facets) > 1 else x
                yield from _curves(part, x, suffix, f" for {describe(labels, math=False)}" if labels else "")


def _curves(campaign: Campaign, x: str, suffix: str, where: str) -> Iterator[Plate]:
    section, by_size = f"Against {x}", x == "neurons"
    shown = [name for name in QUANTITIES if campaign.has(name) and campaign.runs[name].abs().max() > 0]
    means = [
        _panel(panels.curve, campaign, quantity=q, against=x, fit=by_size and q in ("sigma_e", "lyapunov"))
        for q in shown
    ]
    yield Plate(section, f"means-{suffix}", f"Means over realizations{where}, with standard errors.", means)
    compared = [name for name in ("mean_isi", "period", "lyapunov") if len(surrogate_errors(campaign, name))]
    errors = [_panel(panels.surrogate_error, campaign, quantity=name, against=x) for name in compared]
    yield Plate(section, f"errors-{suffix}", f"The surrogates' errors relative to the network{where}.", errors)
    exponents = []
    if sum(campaign.has(f"lyapunov_{method}") for method in METHODS) > 1:
        exponents.append(_panel(panels.exponents, campaign, against=x))
    if by_size and {"sigma_e", "lyapunov"} <= set(shown) and "network" in campaign.models:
        exponents.append(_panel(panels.exponent_against_sigma, campaign))
    if x in NETWORK_PARAMETERS and len(extrapolated_exponents(campaign)):
        exponents.append(_panel(panels.extrapolation, campaign, against=x))
    yield Plate(section, f"exponents-{suffix}", f"The largest Lyapunov exponent{where}.", exponents)


def _facets(campaign: Campaign, x: str) -> list[tuple[Labels, Campaign]]:
    """Split by other parameters until few enough lines are left. Models are compared at one setting at a time."""
    others = [name for name in campaign.swept if name != x]
    crowded = sum(1 for _ in campaign.split(["model", *others])) > MOST_LINES
    if len(campaign.models) > 1 and not crowded:
        others = [name for name in others if name in NETWORK_PARAMETERS and name != "topology"]
    elif not crowded:
        others = []
    if not others:
        return [({}, campaign)]
    return [
        ({others[0]: value} | labels, part)
        for value in campaign.labels(others[0])
        for labels, part in _facets(campaign.select(**{others[0]: value}), x)
    ]


def _maps(campaign: Campaign) -> Iterator[Plate]:
    numeric = [name for name in _numeric(campaign) if name in NETWORK_PARAMETERS]
    if len(numeric) < 2:
        return
    x, y = sorted(numeric, key=lambda name: -len(campaign.labels(name)))[:2]
    first = campaign.select(model=campaign.models[0])
    slices = [
        found for found in first.split([n for n in first.swept if n not in (x, y)]) if set(found[1].swept) == {x, y}
    ]
    for number, (labels, part) in enumerate(_spread(slices, MOST_FACETS), 1):
        shown = [name for name in QUANTITIES if name != "isi_cv" and part.has(name)]
        maps = [_panel(panels.parameter_map, part, quantity=name, x=x, y=y) for name in shown]
        caption = f"Regimes and means: {describe({'model': part.models[0]} | labels, math=False)}."
        yield Plate(f"Over {x} and {y}", f"map-{number}", caption, [_panel(panels.regime_map, part, x=x, y=y), *maps])


def _points(campaign: Campaign) -> Iterator[Plate]:
    """The first and the last point, each with the first variant of its surrogates."""
    points = list(campaign.split([name for name in campaign.swept if name in NETWORK_PARAMETERS]))
    if any(labels.get("topology") != "full" for labels, _ in points):
        points = [point for point in points if point[0].get("topology") != "full"]
    for number, (labels, point) in enumerate(_spread(points, 2), 1):
        for name in SURROGATE_PARAMETERS:
            if name in point.swept:
                labels = labels | {name: point.runs[name].dropna().iloc[0]}
                point = point.select(**{name: labels[name]})
        section, run = f"At {describe(labels, math=False)}" if labels else "The run", point.realization()
        if point.has("sigma_e") and point.runs["sigma_e"].max() > 0:
            fields = [_panel(panel, point) for panel in (panels.attractor, panels.deviations, panels.autocorrelation)]
            caption = "The conditional grid, the deviations at its three marked places against Gaussians, and C_E."
            yield Plate(section, f"fluctuations-{number}", caption, fields)
        dynamics = [_panel(panels.distribution, point, of=of) for of in ("e", "p", "isi")]
        dynamics += [_panel(panel, point) for panel in (panels.orbits, panels.traces, panels.return_map)]
        caption = "Distributions over all realizations; the attractor, trace and return map of the first."
        yield Plate(section, f"dynamics-{number}", caption, dynamics)
        first = {
            "raster": "spike" in run.dims,
            "spectrum": run.sizes.get("exponent", 0) > 1,
            "convergence": "lyapunov_method" in run.dims,
        }
        shown = [name for name, present in first.items() if present]
        caption = f"The first realization: {', '.join(shown)}."
        yield Plate(section, f"realization-{number}", caption, [_panel(getattr(panels, name), point) for name in shown])


def _spread(items: list[Any], most: int) -> list[Any]:
    """At most that many, from the first to the last."""
    return items if len(items) <= most else [items[k * (len(items) - 1) // (most - 1)] for k in range(most)]
