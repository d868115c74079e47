"""What to see in each panel, and the setting that a figure was made at."""

from typing import Any

import numpy as np

from hpc_lif.analysis.campaign import Campaign
from hpc_lif.analysis.comparisons import by_population
from hpc_lif.analysis.quantities import quantity
from hpc_lif.analysis.sweep import SIMULATED
from hpc_lif.analysis.wording import MODEL_NAMES, capital, describe, listed, parameter_symbol
from hpc_lif.measure.criteria import SIGNIFICANT
from hpc_lif.notation import counted

CAPTIONS = {
    "attractor": "How much the neurons' fields differ (sigma_E, as colour) at each state (E, P) of the mean field. "
    "Black dots are the orbit. Surrogates read the strength of their noise from this grid.",
    "deviations": "How far single fields lie from the mean field, at the three marked places. "
    "Where the dots follow their lines, the deviations are Gaussian.",
    "autocorrelation": "How long a neuron's deviation lasts. The lag at which it falls to 1/e is tau_d.",
    "distribution e": "How often the mean field E takes each value. Two peaks at the ends mean an oscillation.",
    "distribution p": "The same for P, the mean field's second variable.",
    "distribution isi": "The intervals between a neuron's spikes (ISIs). One narrow peak is regular firing.",
    "orbits": "The orbit of the mean fields: a loop is a collective oscillation, and a cloud is asynchronous firing.",
    "traces": "The mean field in time, from a main maximum if it has one.",
    "return_map": "Each ISI against the one before. A thin curve means that one interval settles the next.",
    "raster": "A dot for each spike. Vertical stripes are neurons that fire together.",
    "population_rates": "Each population's rate over that time. Regular waves are a collective oscillation.",
    "power_spectrum": "How much of that rate's variation lies at each frequency. A peak is an oscillation. "
    "Independent Poisson neurons would give the dotted line.",
    "neuron_distribution rate": "How the neurons differ in their rates.",
    "neuron_distribution cv": "How irregularly they fire: the coefficient of variation (CV) of a neuron's "
    "inter-spike intervals (ISIs) is 0 for a clock, and 1 for a Poisson process.",
    "population_intervals": "The distribution of the ISIs themselves.",
    "population_grid": "How much the synaptic currents of one population's neurons differ from each other, at each "
    "value of their mean. With alpha pulses that spread is the colour, and P is the currents' second variable.",
    "spectrum": "The Lyapunov exponents: the rates at which tiny perturbations grow. One above zero means chaos. "
    "Triangles on the axis, if any, are directions that a forced spike erases.",
    "convergence": "The largest exponent as the run went on. It should end level, within the error bar at its end.",
    "exponents": "The largest Lyapunov exponent by each method. Without noise the methods should agree, except that "
    "MDPH and direct also see the zero exponent along the orbit. With noise they measure different things.",
    "exponent_against_sigma": "The same exponent against the network's fluctuations, which shrink as N grows.",
    "extrapolation": "The frozen surrogate's exponent at each of its sizes, and extrapolated to the network's size.",
    "regime_map": "The verdict on each point's stability. An undecided point needs a longer run: the table of means "
    "says how long.",
    "scaled_spectra": "The spectrum at each size, against the exponent's number over N. "
    "If the chaos is extensive, which means that it grows in proportion to N, all sizes fall on one curve.",
    "per_neuron kaplan_yorke": "The attractor's Kaplan-Yorke dimension over N. It is level if the chaos is extensive.",
    "per_neuron entropy_rate": "The sum of the positive exponents over N, likewise.",
    "finite_size_exponents": "How fast a perturbation grows, against its size in units of threshold less reset. "
    "A dotted line is the Lyapunov exponent. Growth of large perturbations where tiny ones shrink is stable chaos.",
    "removed_spike": "How far the orbit strays after one spike is removed. "
    "A curve that climbs to its dotted line ends as far away as an unrelated state.",
    "participation": "How many neurons carry each covariant vector, the direction that grows with exponent k. "
    "Hollow marks have not settled.",
    "shares": "Each population's share of those vectors. Dotted lines are its share of the neurons.",
    "angles": "The smallest angle between growing and shrinking directions. "
    "If it stays away from 0, the dynamics is hyperbolic.",
}
_USUAL = {  # left out of a setting
    "normalization": "in-degree",
    "initial_field": 0,
    "same_graph": False,
    "integrator": "fast",
    "step": 0,
    "amplitude": "conditional",
    "unvisited": "nearest",
    "sampling": "time",
    "grid_axes": "linear",
}
_NEVER = ("graph", "grid_bins", "grid_cell", "lags", "sample_interval")
_MOST_PARAMETERS = 16


def trend(campaign: Campaign, name: str, x: str, populations: bool = False) -> str:
    """Names a quantity, and says where it goes if all its lines agree, beyond their errors."""
    table = (by_population(campaign, name) if populations else campaign.table(name)).dropna(subset=x).sort_values(x)
    others = ["population" if populations else "model", *(other for other in campaign.swept if other != x)]
    lines = [line for _, line in table.groupby(others, dropna=False) if len(line) > 1]
    verbs = {course(line["mean"].to_numpy(), line["error"].to_numpy()) for line in lines}
    verbs -= {verb.removeprefix("mostly ") for verb in verbs if verb.startswith("mostly ")}
    verb = verbs.pop() if len(verbs) == 1 else ""
    return capital(quantity(campaign, name).words) + (f" {verb} {parameter_symbol(x, math=False)}." if verb else ".")


def course(means: np.ndarray, errors: np.ndarray) -> str:
    """A verb for a line's values, or nothing if none is safe."""
    if not np.isfinite(means + errors).all():
        return ""
    rise = np.triu(means - means[:, None])
    clear = abs(rise) > np.fmax(SIGNIFICANT * np.hypot(errors, errors[:, None]), 1e-9 * abs(means).max())
    if not clear.any():
        return "does not change, within its errors, with"
    way = np.sign(rise[0, -1])
    if not clear[0, -1] or (np.sign(rise[clear]) != way).any():
        return ""
    return "mostly " * bool((way * np.diff(means) < 0).any()) + ("rises with" if way > 0 else "falls with")


def setting(campaign: Campaign, whole: bool = False) -> str:
    """The parameters that all these runs share. A circuit has too many to list, unless the `whole` is asked for."""
    sweep, runs = campaign._sweep, campaign.runs
    names = [name for name in (*sweep.parameters, *sweep.dependent) if name != "follow_step"]
    fixed: dict[str, Any] = {}
    for name in dict.fromkeys(names):
        if runs[name].nunique() == 1:
            value = runs[name].dropna().iloc[0]
            is_told = name in campaign._chosen or (name not in _NEVER and value != _USUAL.get(name))
            fixed |= {name: value} if is_told else {}
    if len(fixed) > _MOST_PARAMETERS and not whole:
        fixed = {n: x for n, x in fixed.items() if "." not in n or n.endswith(".neurons") or n in campaign._chosen}
    # A user's N that is the number of neurons is said once.
    said = [describe({name: value}, math=False) for name, value in fixed.items()]
    if "in_degree" in sweep.dependent and runs["in_degree"].nunique() > 1:
        said.append(f"K = {_extent(runs['in_degree'])}")
    return ", ".join(dict.fromkeys(said))


def effort(campaign: Campaign) -> str:
    """How many runs stand behind each point, and how long they were."""
    kinds: dict[str, list[str]] = {}
    for model, runs in campaign.runs.drop_duplicates("repeat").groupby("model", sort=False):
        counts = runs.groupby(["model", *campaign.swept], dropna=False).size()
        many = counted(counts.max(), "realization")
        many = many if counts.min() == counts.max() else f"{counts.min()} to {many}"
        times = [_extent(runs[name]) + f" {campaign._sweep.time_unit}".rstrip() for name in _LENGTHS]
        name = f"the {model}" if model in SIMULATED else MODEL_NAMES.get(str(model), str(model))
        kinds.setdefault(f"{many}, measured for a time of {times[0]} after a transient of {times[1]}", []).append(name)
    return " ".join(f"For {listed(names)}: {text}." for text, names in kinds.items())


_LENGTHS = ("duration", "transient_time")


def _extent(values: Any) -> str:
    low, high = (f"{float(f'{value:.3g}'):,.10g}" for value in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"
