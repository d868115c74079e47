"""The figures that show single points of a campaign in detail."""

from collections.abc import Iterator
from typing import Any

from hpc_lif.analysis import panels
from hpc_lif.analysis.campaign import Campaign, Labels
from hpc_lif.analysis.captions import CAPTIONS
from hpc_lif.analysis.plate import Plate, panel
from hpc_lif.analysis.wording import describe

_MOST_RASTERS = 6
_FIRST = "All from the first realization."


def portraits(campaign: Campaign) -> Iterator[Plate]:
    """The first and the last point that is not silent, each with the first variant of its surrogates.

    If a circuit has few points, all are shown.
    """
    kinds = [campaign]
    if "circuit" in campaign.models and len(campaign.models) > 1:
        kinds = [campaign.select(model=list(set(campaign.models) - {"circuit"})), campaign.select(model="circuit")]
    points = [found for kind in kinds for found in kind.split(kind._of_network) if found[1].runs["spikes"].max() > 0]
    if any(labels.get("topology") != "full" for labels, _ in points):
        points = [point for point in points if point[0].get("topology") != "full"]
    circuits = [(labels, point) for labels, point in points if point.models == ["circuit"]]
    if len(circuits) > 1:
        shown = [panel(panels.raster, point, "", describe(labels)) for labels, point in spread(circuits, _MOST_RASTERS)]
        note = f"{CAPTIONS['raster']} {_FIRST}"
        yield Plate("Rasters", "rasters", "The spikes at each of these points.", campaign, shown, note)
    for number, (labels, point) in enumerate(spread(points, 4 if 2 < len(circuits) <= 4 else 2), 1):
        labels, point = _first_variant(labels, point)
        section = f"At {describe(labels, math=False)}" if labels else "The run"
        views = (_of_circuit if point.models == ["circuit"] else _of_network)(point)
        for name, headline, shown, note in (*views, *_of_perturbations(point, campaign)):
            yield Plate(section, f"{name}-{number}", headline, point, shown, note)


def spread(items: list[Any], most: int) -> list[Any]:
    """At most that many, from the first to the last."""
    return items if len(items) <= most else [items[k * (len(items) - 1) // (most - 1)] for k in range(most)]


def _first_variant(labels: Labels, point: Campaign) -> tuple[Labels, Campaign]:
    while point.swept:
        name = point.swept[0]
        labels = labels | {name: point.runs[name].dropna().iloc[0]}
        point = point.select(**{name: labels[name]})
    return labels, point


def _of_network(point: Campaign) -> Iterator[tuple[str, str, list[Any], str]]:
    if point.has("sigma_e") and point.runs["sigma_e"].max() > 0:
        shown = [panel(each, point) for each in (panels.attractor, panels.deviations, panels.autocorrelation)]
        yield "fluctuations", "How the neurons' fields differ from their mean.", shown, ""
    shown = [panel(panels.distribution, point, of=of) for of in ("e", "p", "isi")]
    shown += [panel(each, point) for each in (panels.orbits, panels.traces, panels.return_map)]
    note = "The upper row counts all realizations, and the lower row shows the first."
    yield "dynamics", "The collective dynamics and the firing.", shown, note
    shown = [panel(panels.raster, point)] if point._stores("spike_time").any() else []
    yield "realization", "One run.", [*shown, *_exponents(point)], _FIRST


def _of_circuit(point: Campaign) -> Iterator[tuple[str, str, list[Any], str]]:
    shown = [panel(each, point) for each in (panels.raster, panels.population_rates, panels.power_spectrum)]
    shown += [panel(panels.neuron_distribution, point, of=of) for of in ("rate", "cv")]
    note = "Panels (a) and (b) show the first realization."
    yield "activity", "The activity of each population.", [*shown, panel(panels.population_intervals, point)], note
    fields = [name for name in point._populations if point.has(f"population_sigma_e_{name}")]
    fields = [name for name in fields if point.runs[f"population_sigma_e_{name}"].max() > 0]
    shown = [panel(panels.population_grid, point, population=name) for name in fields[:5]]
    shown[1:] = [
        each._replace(caption=f"The same for population {name}.")
        for each, name in zip(shown[1:], fields[1:], strict=False)
    ]
    if fields and point._stores("correlation_products").any():
        shown.append(panel(panels.autocorrelation, point))
    yield "fluctuations", "How the neurons' synaptic currents differ from their mean.", shown, ""
    yield "realization", "The exponents of one run.", _exponents(point), _FIRST


def _exponents(point: Campaign) -> list[Any]:
    most = point.runs.filter(regex="^exponents_").fillna(0).to_numpy().max(initial=0)
    return [panel(each, point) for each, least in ((panels.spectrum, 2), (panels.convergence, 1)) if most >= least]


def _of_perturbations(point: Campaign, campaign: Campaign) -> Iterator[tuple[str, str, list[Any], str]]:
    def those_stored(drawn: dict[str, Any]) -> list[Any]:
        return [panel(function, point) for variable, function in drawn.items() if point._stores(variable).any()]

    if not any(campaign.runs[name].dtype.kind in "if" for name in campaign._of_network):  # else a sweep shows them
        finite = {"finite_size_exponent": panels.finite_size_exponents, "removal_distance": panels.removed_spike}
        yield "perturbations", "Perturbations of finite size.", those_stored(finite), ""
    covariant = {
        "covariant_participation": panels.participation,
        "covariant_share": panels.shares,
    }
    if point.runs.filter(regex="^covariant_least_angle_").notna().any(axis=None):  # something grows
        covariant["covariant_angle_count"] = panels.angles
    yield "covariant", "The covariant Lyapunov vectors.", those_stored(covariant), ""
