"""The coordinator's store of what surrogates need from their networks."""

from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from hpc_lif.execution.building import MIMICKED, Fluctuations, pool
from hpc_lif.results.reader import opened
from hpc_lif.study.plan import Plan
from hpc_lif.study.runs import NETWORK, Point, Run


class Mimicry:
    """Rows that this run writes reach it by message: MPI-IO does not promise that another rank can read them."""

    def __init__(self, plan: Plan, output: Path, unfinished: Iterable[Run]) -> None:
        runs = list(unfinished)
        self._plan = plan
        self._users = Counter(run.point for run in runs if run.needs_network)
        self._records: dict[int, Mapping[str, Any] | None] = {}  # by run; None if it failed
        self._pooled: dict[Point, Fluctuations | None] = {}
        to_do = {run.number for run in runs}
        with opened(output) as file:
            for point in self._users:
                for run in plan.networks[point]:
                    if run.number not in to_do:
                        group, row = file[NETWORK], plan.rows[run.number]
                        self.keep(
                            run, {name: group[name][row] for name in MIMICKED} if not group["message"][row] else None
                        )

    def keep(self, run: Run, record: Mapping[str, Any] | None) -> None:
        """The outcome of any run. None if it failed."""
        if run.model == NETWORK and self._users[run.point]:
            self._records[run.number] = record and {name: record[name] for name in MIMICKED}
            self._pool_if_complete(run.point)
        elif run.needs_network:
            self._users[run.point] -= 1
            if not self._users[run.point]:
                del self._pooled[run.point]

    def fluctuations(self, point: Point) -> Fluctuations | None:
        """None if one of the point's networks failed."""
        return self._pooled[point]

    def _pool_if_complete(self, point: Point) -> None:
        networks = self._plan.networks[point]
        if all(run.number in self._records for run in networks):
            records = [record for run in networks if (record := self._records.pop(run.number))]
            self._pooled[point] = pool(records) if len(records) == len(networks) else None
