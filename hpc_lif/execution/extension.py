"""Setting a job that has grown against the rows that a file holds: what is kept, made longer, repeated or lost."""

import json
from collections import Counter
from enum import Enum
from typing import Any, NamedTuple

from hpc_lif.description.measuring import RECORDS, MeasureOptions
from hpc_lif.description.perturbations import PerturbationOptions
from hpc_lif.execution.stored import StoredRun
from hpc_lif.notation import counted
from hpc_lif.results.layout import Status
from hpc_lif.study.plan import Plan, Work
from hpc_lif.study.runs import PlannedRun

_LENGTHS = ("spikes", "duration")
# More of these is growth. Any other change would put other results in the place of the stored ones.
_MAY_GROW = {
    *_LENGTHS,
    *("transient_spikes", "transient_time", "follow"),
    *(f"measure.{key}" for key in RECORDS),
    *PerturbationOptions.model_fields.keys() - {"renormalization_interval"},
}
_DEFAULTS = {
    **{key: field.default for key, field in PerturbationOptions.model_fields.items()},
    **{f"measure.{key}": field.default for key, field in MeasureOptions.model_fields.items()},
}


class Fate(Enum):
    KEPT = "kept"
    LENGTHENED = "made longer from their stored ends"
    REPEATED = "repeated"
    NEW = "new or unfinished"


class Match(NamedTuple):
    fate: Fate
    stored: StoredRun | None = None
    reason: str = ""  # why it is repeated


class Extension:
    """`matches` has each of the plan's runs by its number. `losses` says what the plan has no place for."""

    def __init__(self, plan: Plan, stored: list[StoredRun], is_same_job: bool) -> None:
        self._plan = plan
        self.matches: dict[int, Match] = {}
        self.losses: list[str] = []
        if is_same_job:
            for planned, row in zip(plan.runs, stored, strict=True):
                fate = Fate.NEW if row.status is Status.PENDING else Fate.KEPT
                self.matches[planned.number] = (row.outdated and _compare(planned, row)) or Match(fate, row)
        else:
            self._match(stored)

    def lacking(self, retry_failed: bool) -> list[Work]:
        work = []
        for planned in self._plan.runs:
            fate, stored, _ = self.matches[planned.number]
            if fate is not Fate.KEPT or (retry_failed and stored and stored.status is Status.FAILED):
                done = _length(stored.settings) if stored and fate is Fate.LENGTHENED else 0
                replaces = fate in (Fate.LENGTHENED, Fate.REPEATED)
                work.append(Work(planned, self._plan.rows[planned.number], replaces, done))
        return work

    @property
    def failed(self) -> int:
        kept = (match.stored for match in self.matches.values() if match.fate is Fate.KEPT)
        return sum(stored.status is Status.FAILED for stored in kept if stored)

    def counts(self) -> dict[Fate, int]:
        fates = Counter(match.fate for match in self.matches.values())
        return {fate: fates[fate] for fate in Fate}

    def repeats(self) -> list[str]:
        reasons = Counter(match.reason for match in self.matches.values() if match.fate is Fate.REPEATED)
        return [
            f"{counted(count, 'stored realization')} will be repeated: {reason}" for reason, count in reasons.items()
        ]

    def _match(self, stored: list[StoredRun]) -> None:
        by_lineage: dict[str, list[StoredRun]] = {}
        for row in stored:
            by_lineage.setdefault(row.lineage, []).append(row)
        placed: set[int] = set()
        # First the rows that fit as they are, so that a sweep over the duration lengthens none of them.
        for fates in ({Fate.KEPT}, {Fate.LENGTHENED, Fate.REPEATED}):
            for planned in self._plan.runs:
                rows = by_lineage.get(planned.run.lineage, []) if planned.number not in self.matches else []
                for row in sorted(rows, key=lambda row: row.number in placed):
                    match = _compare(planned, row) if row.status is not Status.PENDING else None
                    if match and match.fate in fates and (row.number not in placed or match.fate is Fate.KEPT):
                        self.matches[planned.number] = match
                        placed.add(row.number)
                        break
        successors = {planned.run.lineage: planned for planned in self._plan.runs}
        self.matches |= {each.number: Match(Fate.NEW) for each in self._plan.runs if each.number not in self.matches}
        for row in stored:
            successor = successors.get(row.lineage)
            if row.number in placed or row.status is Status.FAILED or (successor and row.status is Status.PENDING):
                continue
            changes = _shrunk(row.settings, successor.run.settings) if successor else []
            self.losses.append(f"{row.label}: {'; '.join(changes) or 'this job does not have it'}")


def _compare(planned: PlannedRun, row: StoredRun) -> Match | None:
    """None if the row cannot become that run."""
    old, new = row.settings, planned.run.settings
    changed = [key for key in {**old, **new} if old.get(key) != new.get(key)]
    if not changed and row.upstream == planned.run.upstream:
        return Match(Fate.KEPT, row)
    if row.status is Status.FAILED or _shrunk(old, new):
        return None
    if others := [key for key in changed if key not in _LENGTHS]:
        return Match(Fate.REPEATED, row, "; ".join(_change(key, old, new) for key in others))
    if row.upstream != planned.run.upstream:
        return Match(Fate.REPEATED, row, "the networks that they mimic have grown")
    if not planned.run.options.can_be_lengthened:
        return Match(Fate.REPEATED, row, "what they measure cannot go on from an end")
    if not row.can_go_on:
        return Match(Fate.REPEATED, row, "the file has no end states for them, so the longer runs start over")
    return Match(Fate.LENGTHENED, row)


def _shrunk(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """The changes that are no growth."""
    changed = (key for key in {**old, **new} if old.get(key) != new.get(key))
    return [
        _change(key, old, new)
        for key in changed
        if key not in _MAY_GROW or not _is_more(*(each.get(key, _DEFAULTS.get(key)) for each in (new, old)))
    ]


def _is_more(new: Any, old: Any) -> bool:
    if isinstance(new, list):
        return set(new) >= set(old or ())
    return new == "all" or (new is not None and old != "all" and new >= (old or 0))


def _change(key: str, old: dict[str, Any], new: dict[str, Any]) -> str:
    there, here = (json.dumps(each.get(key, _DEFAULTS.get(key))).replace("null", "unset") for each in (old, new))
    return f"{key} is {there:.60} there and {here:.60} here"


def _length(settings: dict[str, Any]) -> float:
    return next(settings[key] for key in _LENGTHS if key in settings)
