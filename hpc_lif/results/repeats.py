"""Which stored runs repeat each other, and which of them counts.

Runs are repeats if they have one seed, realization and point, and the same `circumstances`. They may differ in their
lengths and in what they recorded.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

# The keys of [measure] that change a result, each with the value that a job without the key had.
MEASURE_KEYS = {
    "sampling": "time",
    "grid_axes": "linear",
    "grid_cell": None,
    "grid_bins": None,
    "sample_interval": None,
    "lags": None,
}
_GRID, _CORRELATION = ("grid_axes", "grid_cell", "grid_bins"), ("sample_interval", "lags")
# The keys of `circumstances`.
OF_ALL, OF_SURROGATES = ("initial_field", "same_graph", "sampling"), ("surrogate_initial_field", *_GRID, *_CORRELATION)

# What `circumstances` and `transient_time` read of a row, besides `model`.
NEEDED = ("initial_field", "amplitude", "noise_time", "transient_time", "duration", "spikes")

_DEFAULT_TRANSIENT_TIME = 200.0  # of format 1; later formats store the transient
_SIGNS_OF_A_TRANSIENT = ("drift", "transient", "not settled")
Row = Mapping[str, Any]


def circumstances(job: Row, row: Row, given: Row | None = None) -> dict[str, Any]:
    """What else sets a run apart from others at its point: its start, and how the fluctuations were measured.

    `job` is the file's attribute, and `row` needs `model` and the row's coordinates. `given` is the attribute
    `job_keys`, which tells a surrogate's own start from one that it inherits.
    """
    network, keys = job["network"], ["sampling"]
    found = {"initial_field": row.get("initial_field", network.get("initial_field"))}
    found["same_graph"] = bool(network.get("same_graph"))
    if row["model"] not in ("network", "circuit"):
        # A surrogate stands beside the network that it mimics, also if it has a start of its own.
        own = job["surrogate"].get("initial_field")
        found["surrogate_initial_field"] = row.get("initial_field", own)
        if "initial_field" in given["surrogate"] if given else found["initial_field"] == own:
            is_formula = given and isinstance(given["network"].get("initial_field"), str)
            found["initial_field"] = math.nan if is_formula else network["initial_field"]
        keys += _GRID if row.get("amplitude") == "conditional" else ()
        keys += _CORRELATION if row.get("noise_time") == "measured" or row["model"] == "harmonic" else ()
    return found | {key: _label(job["measure"].get(key, MEASURE_KEYS[key])) for key in keys}


def transient_time(job: Row, row: Row) -> float:
    """How long a finished run's transient took. If the file has it in spikes only, at the rate measured after it."""
    if math.isfinite(stored := row.get("transient_time", math.nan)):
        return stored
    table = job["network" if row["model"] in ("network", "circuit") else "surrogate"]
    if table.get("transient_spikes") is not None:
        return table["transient_spikes"] * row["duration"] / max(row["spikes"], 1)
    return _DEFAULT_TRANSIENT_TIME if table.get("transient_time") is None else table["transient_time"]


def best_first(repeats: Sequence[Row]) -> list[int]:
    """The places of these repeats, from the best to the worst. Their order does not matter.

    Each needs `transient_time`, `duration`, `spikes`, `mean_isi_error` and `warnings`, as text. It may have
    `exponents`, their number, and for a surrogate `network_time`, the time at which its networks' runs ended.

    The best run is the one that got furthest in time. Two kinds come last: runs too short for error bars, and runs
    that warn of a transient while another, with a longer transient, does not.
    """

    def has_errors(run: Row) -> bool:
        return run["mean_isi_error"] is not None and math.isfinite(run["mean_isi_error"])

    def warns(run: Row) -> bool:
        return any(sign in run["warnings"] for sign in _SIGNS_OF_A_TRANSIENT)

    settled = max((_rounded(run["transient_time"]) for run in repeats if has_errors(run) and not warns(run)), default=0)

    def merit(run: Row) -> tuple[Any, ...]:
        transient = _rounded(run["transient_time"])
        return (
            has_errors(run),
            not (warns(run) and transient < settled),
            _rounded(run["transient_time"] + run["duration"]),
            transient,
            _rounded(run.get("network_time", 0)),
            run.get("exponents", 0),
            -len(run["warnings"]),
            run["spikes"],
        )

    return sorted(range(len(repeats)), key=lambda k: merit(repeats[k]), reverse=True)


def _rounded(time: float) -> float:
    """A run ends a little after the time that it was asked for."""
    return float(f"{time:.3g}") if math.isfinite(time) else 0.0


def _label(value: Any) -> str:
    if isinstance(value, list):
        return " x ".join(map(_label, value))
    return "default" if value is None else value if isinstance(value, str) else f"{value:g}"
