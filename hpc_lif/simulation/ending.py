"""A run's end: its record, and the state from which it or the next run can go on.

The packed `end_state` holds "measurement." for all segments together, "0.", "1." and so on for the rest of each
segment's checkpoint, "end." for the engine's `end_state`, and "start." if the run began at another's end.
"""

import dataclasses
import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from hpc_lif.description.run import Run
from hpc_lif.measure.measurement import Measurement
from hpc_lif.measure.observable import Variable
from hpc_lif.simulation.controller import Simulation
from hpc_lif.simulation.models.base import Arrays, Inputs
from hpc_lif.simulation.needs import Needs
from hpc_lif.simulation.packing import BYTES_PER_ENTRY, pack, prefixed, under, unpack

Record = dict[str, Any]
MAX_HISTORY = 512
VARIABLES = {
    "transient_time": Variable("model time that the transient took"),
    "lengths": Variable(
        "JSON list of the lengths that the run has had, as it was made longer", dtype=f"S{MAX_HISTORY}"
    ),
    "end_state": Variable("packed state from which the run can go on; zeros if there is none", ("state_byte",), "u1"),
}
_SEGMENT_ENTRIES = 96  # in a checkpoint, besides the measurement's


def segment_end(simulation: Simulation) -> dict[str, np.ndarray]:
    """All that a finished segment leaves. A format-1 segment has only the measurement."""
    state = {key: array for key, array in simulation.dump().items() if not key.startswith("measurement.")}
    return simulation.measurement.dump() | prefixed("state.", state) | prefixed("end.", simulation.engine.end_state())


def conclude(needs: Needs, segments: Iterable[Arrays], inputs: Inputs, earlier: Record | None = None) -> Record:
    """The record, from each `segment_end`. `earlier` is that of the shorter run from which this one went on."""
    total, state = needs.measurement(), dict[str, np.ndarray]()
    for k, segment in enumerate(segments):
        part = needs.measurement() if k else total
        part.restore(segment)
        if k:
            total.merge(part)
        else:
            state |= prefixed("end.", under("end.", segment))
        state |= prefixed(f"{k}.", under("state.", segment))
    record = _record_of_silence(needs) if state.get("0.fell_silent") else total.record()
    needs.model.annotate(record, total, inputs)
    lengths = [*(json.loads(earlier["lengths"]) if earlier else []), needs.run.options.measured.amount]
    record |= {"transient_time": float(state.get("0.clock.time_before", np.nan)), "lengths": json.dumps(lengths)}
    if all(f"{k}.silence" in state for k in range(needs.run.segments)):
        start = under("start.", unpack(earlier["end_state"])) if earlier else inputs.start or {}
        measured = {} if state["0.fell_silent"] else _not_in_record(total, record)
        record["end_state"] = pack(state | prefixed("measurement.", measured) | prefixed("start.", start))
    return record


def blank_record(needs: Needs) -> tuple[Measurement, Record, int]:
    """What gives a record's variables their shapes, and the room that its `end_state` needs."""
    measurement = needs.measurement()
    record = measurement.record() | {"transient_time": np.nan, "lengths": ""}
    needs.model.annotate(record, measurement, None)
    measured, segments = _not_in_record(measurement, record), needs.run.segments
    each = needs.perturbations.state_bytes() + 16 * needs.model.neurons + _SEGMENT_ENTRIES * (BYTES_PER_ENTRY + 16)
    room = sum(array.nbytes + BYTES_PER_ENTRY for array in measured.values()) + segments * each
    return measurement, record, room + (1 + bool(needs.run.after)) * needs.model.end_bytes()


def go_on_from(simulation: Simulation, segment: int, earlier: Record) -> None:
    """Put a new simulation where a shorter run ended. The first segment takes over all that was measured."""
    stored, measurement, run = unpack(earlier["end_state"]), simulation.measurement, simulation.needs.run
    state, measured = under(f"{segment}.", stored), measurement.dump()
    if not segment and not state["fell_silent"]:
        measured |= measurement.restated(earlier) | under("measurement.", stored)
    simulation.restore(state | prefixed("measurement.", measured))
    if not simulation.fell_silent:
        done = with_length(run, json.loads(earlier["lengths"])[-1]).segment_options(segment).measured.amount
        new_block = simulation.clock.reopen(done)
        # By way of a copy, as two methods may share their sums and must not be regrouped twice.
        regrouped = simulation.needs.measurement()
        regrouped.restore(measured)
        regrouped.regroup_blocks(new_block)
        measurement.restore(regrouped.dump())


def with_length(run: Run, amount: float) -> Run:
    return dataclasses.replace(run, options=run.options.with_length(amount))


def part_of_end(record: Mapping[str, Any], part: str) -> dict[str, np.ndarray]:
    """A record's "start" or "end", in the form of `Engine.end_state`. Empty if it has none."""
    return under(f"{part}.", unpack(record["end_state"])) if "end_state" in record else {}


def _not_in_record(measurement: Measurement, record: Record) -> dict[str, np.ndarray]:
    restated = measurement.restated(record)
    return {
        key: array
        for key, array in measurement.dump().items()
        if key not in restated or not np.array_equal(array, restated[key], equal_nan=True)
    }


def _record_of_silence(needs: Needs) -> Record:
    """What came before the silence was a transient, so none of it counts."""
    measurement = needs.measurement()
    measurement.duration = needs.time(needs.run.options.measured)
    return measurement.record() | {"rate_error": 0.0, "warnings": ""}
