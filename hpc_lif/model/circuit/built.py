"""A circuit as the plain arrays that kernels read."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from hpc_lif.compiled.jit import inlined
from hpc_lif.compiled.lanes import item
from hpc_lif.errors import InputError
from hpc_lif.model.circuit.links import Links, index_type
from hpc_lif.model.circuit.outline import LONGEST_WAIT, PULSES, SHORTEST_PULSE, Outline
from hpc_lif.model.circuit.ticks import in_ticks, tick_for


def record(integers: str, numbers: str = "") -> np.dtype:
    return np.dtype([*((name, "i8") for name in integers.split()), *((name, "f8") for name in numbers.split())])


# `refractory` is at least one tick: a neuron that has fired takes no more delta pulses at that instant.
POPULATION = record("first last channels refractory longest_delay", "tau_m threshold reset slack")
# A projection, or an input, which has only a target, a pulse, a channel and a weight. `rows` is its place in `start`.
# Its link k has the weight weights[own_weights + k] unless own_weights is NOT_OWN, and likewise the delay.
SYNAPSE = record("source target pulse channel rows delay own_weights own_delays", "weight")
NOT_OWN = -(1 << 62)
# A delta pulse that lifts a neuron to within this share of the threshold fires it: ten pulses of 0.1 do make 1.
SLACK = 1e-14


class Tables(NamedTuple):
    """Delays and refractory times are in ticks. Neurons are numbered through the populations, except in `target`."""

    tick: float
    populations: np.ndarray
    decay_rate: np.ndarray  # (population, channel): 1 / tau_s
    drive: np.ndarray
    gap: np.ndarray  # threshold - drive: the threshold of u = v - drive
    projections: int
    synapses: np.ndarray  # the projections, then the inputs
    start: np.ndarray  # neuron m owns the links start[rows + m] to start[rows + m + 1] - 1
    target: np.ndarray
    weights: np.ndarray
    delays: np.ndarray


class BuiltCircuit(NamedTuple):
    outline: Outline
    tables: Tables


@inlined
def population_of(populations: np.ndarray, neuron: int) -> int:
    p = 0
    while neuron >= populations[p].last:
        p += 1
    return p


@inlined
def weight_of(weights: np.ndarray, synapse: Any, link: int) -> float:
    return synapse.weight if synapse.own_weights == NOT_OWN else item(weights, synapse.own_weights + link)


@inlined
def delay_of(delays: np.ndarray, synapse: Any, link: int) -> int:
    return synapse.delay if synapse.own_delays == NOT_OWN else item(delays, synapse.own_delays + link)


def build(outline: Outline, drive: np.ndarray, links: Iterable[Links]) -> BuiltCircuit:
    """`drive` is for all neurons, and `links` for each projection. A generator of them takes the least memory."""
    parts, drive = list(links), np.array(drive, float)
    if drive.shape != (outline.neurons,) or len(parts) != len(outline.projections):
        raise ValueError("the drives or the links do not fit the outline")
    tick = _tick(outline, parts)
    synapses = _synapses(outline)
    rows = count = weighted = delayed = 0
    for row, stated, part in zip(synapses, outline.projections, parts, strict=False):
        _check(outline, row, part)
        if part.delay.ndim and not stated.delays_differ:
            raise ValueError("the outline does not say that the delays differ")
        row["rows"], row["delay"] = rows - outline.bounds[stated.source], in_ticks(part.delay.max(initial=0), tick)
        if part.weight.ndim:
            row["own_weights"], weighted = weighted - count, weighted + len(part.target)
        else:
            row["weight"] = part.weight
        if part.delay.ndim:
            row["own_delays"], delayed = delayed - count, delayed + len(part.target)
        rows, count = rows + len(part.start), count + len(part.target)
    offsets = np.cumsum([0, *(len(part.target) for part in parts)])
    tables = Tables(
        tick,
        _populations(outline, synapses, tick),
        _decay_rates(outline),
        drive,
        _gaps(outline, drive),
        len(parts),
        synapses,
        _joined([part.start + offset for part, offset in zip(parts, offsets, strict=False)], np.int64),
        _joined([part.target for part in parts], index_type(max(each.neurons for each in outline.populations))),
        _joined([part.weight for part in parts if part.weight.ndim], float),
        _joined([in_ticks(part.delay, tick) for part in parts if part.delay.ndim], np.int64),
    )
    return BuiltCircuit(outline, tables)


def peak_bytes(outline: Outline) -> float:
    """The most memory that `connect` and `build` take for the links."""
    index = np.dtype(index_type(max(each.neurons for each in outline.populations))).itemsize
    kept = largest = 0.0
    for each in outline.projections:
        kept += each.links * (index + 8 * each.weights_differ + 8 * each.delays_differ)
        kept += 16 * outline.populations[each.source].neurons
        largest = max(largest, each.links * (4 + 24 * each.weights_differ + 26 * each.delays_differ))
    return kept + max(largest, kept * (len(outline.projections) > 1))


def _tick(outline: Outline, parts: list[Links]) -> float:
    tau_m = min(each.tau_m for each in outline.populations)
    wait = max([each.refractory for each in outline.populations] + [part.delay.max(initial=0) for part in parts])
    if not wait <= LONGEST_WAIT * tau_m:
        raise InputError(f"a delay or refractory time of {wait:g} is more than {LONGEST_WAIT:g} times tau_m")
    tau_s = min((each.tau_s for each in outline.synapses if each.pulse != "delta"), default=tau_m)
    if not tau_s >= 0.999 * SHORTEST_PULSE * tau_m:
        raise InputError(f"tau_s = {tau_s:g} is less than {SHORTEST_PULSE:g} times tau_m: use delta pulses")
    return tick_for(tau_m, wait)


def _check(outline: Outline, row: np.void, part: Links) -> None:
    """Kernels do not check their indices."""
    sources, targets = (outline.populations[row[end]].neurons for end in ("source", "target"))
    if len(part.start) != sources + 1 or part.target.max(initial=0) >= targets:
        raise ValueError(f"the links do not fit {sources} sources and {targets} targets")
    if not (part.delay.min(initial=0) >= 0 and np.isfinite(part.weight).all()):
        raise InputError("a link has a negative delay, or a weight that is not finite")


def _synapses(outline: Outline) -> np.ndarray:
    table = np.zeros(len(outline.synapses), SYNAPSE)
    table["own_weights"] = table["own_delays"] = NOT_OWN
    for row, each in zip(table, outline.synapses, strict=True):
        row["source"], row["target"], row["weight"] = getattr(each, "source", -1), each.target, each.weight
        row["pulse"] = PULSES.index(each.pulse)
        if each.pulse != "delta":
            row["channel"] = list(outline.channels(each.target)).index(each.tau_s)
    return table


def _populations(outline: Outline, synapses: np.ndarray, tick: float) -> np.ndarray:
    table, bounds = np.zeros(len(outline.populations), POPULATION), outline.bounds
    for p, each in enumerate(outline.populations):
        waits = in_ticks(each.refractory, tick).clip(1), synapses["delay"][synapses["source"] == p].max(initial=0)
        levels = each.threshold, each.reset, SLACK * (each.threshold - each.reset)
        table[p] = *bounds[p : p + 2], len(outline.channels(p)), *waits, each.tau_m, *levels
    return table


def _gaps(outline: Outline, drive: np.ndarray) -> np.ndarray:
    gaps = np.repeat([each.threshold for each in outline.populations], np.diff(outline.bounds)) - drive
    return np.where(gaps == 0, 1e-280, gaps)  # a drive at threshold never gets there, though u underflows to 0


def _decay_rates(outline: Outline) -> np.ndarray:
    rates = np.zeros((len(outline.populations), outline.most_channels))
    for p, row in enumerate(rates):
        row[: len(outline.channels(p))] = [1 / tau_s for tau_s in outline.channels(p)]
    return rates


def _joined(arrays: list[np.ndarray], dtype: type) -> np.ndarray:
    if len(arrays) == 1:
        return np.ascontiguousarray(arrays[0], dtype)
    return np.concatenate([np.zeros(0, dtype), *arrays], dtype=dtype)
