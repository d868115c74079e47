"""Making a result file, or its next version. It is built under another name, and then takes the old one's place."""

import contextlib
import json
import secrets
import shutil
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hpc_lif.errors import InputError
from hpc_lif.execution.checkpoints import Checkpoints
from hpc_lif.execution.extension import Fate, Match
from hpc_lif.execution.stored import StoredRun
from hpc_lif.results.create import create
from hpc_lif.results.layout import ABOUT_THE_TASK, Column, Group, Status, padding
from hpc_lif.results.reader import columns_of, labels_of, opened, read
from hpc_lif.results.rows import Rows
from hpc_lif.results.writer import Writer, sync
from hpc_lif.study.file_layout import attributes_of, groups_of, wider
from hpc_lif.study.plan import Plan
from hpc_lif.study.runs import PlannedRun

_RASTER = ("spike_time", "spike_neuron")


class Rewriter:
    def __init__(self, output: Path, work: Path, guard: Callable[[], None]) -> None:
        """`guard` raises if this run may no longer write."""
        self._output, self._work, self._guard = output, work, guard

    def start(self, plan: Plan, writer: str, batch_job: str) -> None:
        """An empty file."""
        groups = groups_of(plan)
        with self._draft(sum(group.bytes for group in groups.values())) as draft:
            create(draft, attributes_of(plan, writer) | ({"batch_job": batch_job} if batch_job else {}), groups)

    def grow(self, plan: Plan, writer: str, matches: Mapping[int, Match]) -> None:
        """The plan's file, with the stored rows in their new places. One row at a time is in memory."""
        with opened(self._output, while_writing=True) as old:
            groups = groups_of(plan)
            groups |= {model: _widened(groups[model], columns_of(old[model])) for model in groups.keys() & old.keys()}
            sources = {model: (Rows(group), labels_of(group)) for model, group in old.items()}
            attributes = attributes_of(plan, writer) | {"created": old.attrs["created"]}
            is_format_1 = old.attrs["format_version"] == 1
            with self._draft(sum(group.bytes for group in groups.values())) as draft:
                create(draft, attributes, groups)
                with contextlib.closing(Writer(draft)) as new:
                    for planned in plan.runs:
                        fate, stored, _ = matches[planned.number]
                        if stored and stored.status is not Status.PENDING:
                            (rows, labels), row = sources[stored.model], plan.rows[planned.number]
                            record = _fitted(rows.read(stored.row), labels, groups[stored.model], row)
                            record |= _added_in_format_2(record, stored, planned) if is_format_1 else {}
                            new.write(stored.model, row, stored.status, record | {"outdated": fate is not Fate.KEPT})

    def settle(self, checkpoints: Checkpoints) -> None:
        """Put the results that wait in the work folder in the place of their outdated rows."""
        if not (waiting := {path.stem.partition("-")[2] for path in self._work.glob("result-*.npz")}):
            return
        with opened(self._output) as file:
            places = [
                (name, model, row)
                for model, group in file.items()
                if "checkpoint" in group
                for row, name in enumerate(read(group, "checkpoint").tolist())
                if name in waiting
            ]
        with self._draft(self._output.stat().st_size) as draft:
            shutil.copyfile(self._output, draft)
            with contextlib.closing(Writer(draft)) as new:
                for name, model, row in places:
                    if arrays := checkpoints.load("result", name):
                        record = {key: array if array.ndim else array.item() for key, array in arrays.items()}
                        # The orbit begins as it did, so a raster that was recorded unasked still holds.
                        new.write(model, row, Status.DONE, new.read(model, row, _RASTER) | record)
        for name in waiting:
            checkpoints.remove("result", name)

    @contextlib.contextmanager
    def _draft(self, needed: int) -> Iterator[Path]:
        if needed > (free := shutil.disk_usage(self._work).free):
            raise InputError(
                f"{self._output}: the results need {needed / 1e6:,.0f} MB, and {free / 1e6:,.0f} MB are free"
            )
        draft = self._work / f"results.{secrets.token_hex(4)}.draft"
        try:
            yield draft
            if self._output.exists():
                shutil.copymode(self._output, draft)
            sync(draft)
            self._guard()
            draft.replace(self._output)
            sync(self._output.parent)
        finally:
            draft.unlink(missing_ok=True)


def _widened(group: Group, old: Mapping[str, Column]) -> Group:
    """With room for all that the old rows hold, such as the raster of a job that was one network."""
    columns = dict(group.columns)
    for name, column in old.items():
        if name not in ABOUT_THE_TASK:
            columns[name] = wider(columns.get(name, column), column)
    return group._replace(columns=columns)


def _fitted(record: dict[str, Any], labels: Mapping[str, list[Any]], group: Group, row: int) -> dict[str, Any]:
    """With its values moved to where their labels, such as the Lyapunov methods, are now."""
    for dim, old in labels.items():
        if (new := np.asarray(group.labels.get(dim, old)).tolist()) == old:
            continue
        for name, column in group.columns.items():
            if name in record and dim in column.dims:
                values = np.moveaxis(record[name], column.dims.index(dim), 0)
                moved = np.full((len(new), *values.shape[1:]), padding(name, values.dtype), values.dtype)
                moved[[new.index(label) for label in old if label in new]] = values[[label in new for label in old]]
                record[name] = np.moveaxis(moved, 0, column.dims.index(dim))
    if "end_state" in record:  # what is cut off must be padding
        state, room = record.pop("end_state"), group.parameters["state_byte_count"][row]
        record |= {} if state[room:].any() else {"end_state": state[:room]}
    return record


def _added_in_format_2(record: Mapping[str, Any], stored: StoredRun, planned: PlannedRun) -> dict[str, Any]:
    """As far as it can be known."""
    added: dict[str, Any] = {"settings": json.dumps(stored.settings), "upstream": stored.upstream}
    if stored.status is Status.DONE:
        added["lengths"] = json.dumps([stored.settings.get("spikes") or stored.settings["duration"]])
        added["transient_time"] = stored.settings.get("transient_time")
        added["rate"] = record["spikes"] / planned.run.system.neurons / record["duration"]
        added["spikes_cut_short"] = record["spikes"] > len(record.get("spike_time", ()))
    return added
