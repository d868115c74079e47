"""Dealing a job's runs out to the parts of a job array."""

from typing import NamedTuple, Self

from hpc_lif.study.runs import PlannedRun


class Part(NamedTuple):
    """One of the `total` parts of a job array, numbered from 0."""

    number: int = 0
    total: int = 1

    @classmethod
    def from_text(cls, text: str) -> Self:
        return cls(*map(int, text.split("/")))

    def __str__(self) -> str:
        return f"{self.number}/{self.total}"


def share_of(runs: list[PlannedRun], part: Part, first_runs: list[PlannedRun]) -> list[PlannedRun]:
    """`first_runs` are those of the job that the study began with, which are dealt out in turn.

    Later runs go by their own description, so each keeps its part by whatever steps the study grows. A chain stays
    together. So does a point with its surrogates, if the study began with surrogates.
    """
    if part.total == 1:
        return runs
    by_point = any(each.run.system.mimicked for each in first_runs)
    turns: dict[int, int] = {}
    known = {
        _place(each): turns.setdefault(leader.number, len(turns))
        for each, leader in zip(first_runs, _leaders(first_runs, by_point), strict=True)
    }
    share = []
    for each, leader in zip(runs, _leaders(runs, by_point), strict=True):
        scattered = int(runs[leader.kind].run.lineage, 16) + leader.realization
        turn = known.get(_place(each), known.get(_place(leader), scattered))
        if turn % part.total == part.number:
            share.append(each)
    return share


def _leaders(runs: list[PlannedRun], by_point: bool) -> list[PlannedRun]:
    """For each run, the first of those that must be in its part."""
    leaders: list[PlannedRun] = []
    for each in runs:
        follows = each.needs and not each.run.system.mimicked
        leaders.append(runs[each.bundle] if by_point else leaders[each.needs[0]] if follows else each)
    return leaders


def _place(each: PlannedRun) -> str:
    return repr((each.run.identity, each.run.system.coordinates().get("connectivity")))
