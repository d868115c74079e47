"""What an existing result file holds: its job, and how each row came about."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hpc_lif.inputs.graph_file import GraphKeys
from hpc_lif.results.layout import Status
from hpc_lif.results.reader import opened, read, verified_status
from hpc_lif.simulation.ending import MAX_HISTORY
from hpc_lif.study.job_file import JobFile
from hpc_lif.study.runs import expand


class StoredRun(NamedTuple):
    path: Path
    model: str
    row: int
    number: int
    status: Status
    label: str
    lineage: str
    checkpoint: str
    settings: dict[str, Any]  # empty while it is pending, in format 2
    upstream: str
    outdated: bool = False
    can_go_on: bool = False


def attributes_in(path: Path) -> dict[str, Any]:
    """With `job_keys` and `first_job_keys` as tables, in any format."""
    with opened(path) as file:
        stored = dict(file.attrs)
    keys = json.loads(stored.get("job_keys", stored["job"]))
    return stored | {"job_keys": keys, "first_job_keys": json.loads(stored.get("first_job_keys", json.dumps(keys)))}


def earlier_job(keys: dict[str, Any], source: JobFile) -> JobFile:
    """A stored job, on the present job's graph: the file may have been renamed or saved another way since."""
    network, ours = keys["network"], source.keys.get("network", {})
    if network.get("graph") and ours.get("graph"):
        network = {key: value for key, value in network.items() if key not in GraphKeys.model_fields}
        network |= {key: value for key, value in ours.items() if key in GraphKeys.model_fields}
    return JobFile(source.path, keys | {"network": network}, source.files)


def stored_runs(path: Path, source: JobFile) -> list[StoredRun]:
    """Format 1 has no settings in its rows, so they are worked out from its job, with `source`'s graph."""
    runs: list[StoredRun] = []
    with opened(path) as file:
        is_old = file.attrs["format_version"] == 1
        planned = expand(earlier_job(json.loads(file.attrs["job"]), source)) if is_old else []
        for model, group in file.items():
            statuses, numbers = list(map(Status, verified_status(group))), group["run"][...].tolist()
            if is_old:
                about = [
                    (str(each), lineage, each.checkpoint, each.run.settings, each.run.upstream)
                    for each, lineage in zip(
                        (planned[k] for k in numbers), read(group, "identity").tolist(), strict=True
                    )
                ]
            else:
                about = _about(path, group, statuses)
            rows = enumerate(zip(numbers, statuses, about, strict=True))
            runs += [StoredRun(path, model, row, number, status, *rest) for row, (number, status, rest) in rows]
    return sorted(runs, key=lambda run: run.number)


def _about(path: Path, group: Any, statuses: list[Status]) -> list[Any]:
    names = ("label", "realization", "lineage", "checkpoint", "outdated")
    labels, realizations, lineages, checkpoints, outdated = (read(group, name).tolist() for name in names)
    # A torn row may hold anything.
    settings, upstream, lengths = (
        [text.decode() if status else "" for text, status in zip(group[name][...].tolist(), statuses, strict=True)]
        for name in ("settings", "upstream", "lengths")
    )
    states = group["end_state"]
    first_bytes = np.memmap(path, np.uint8, "r", states.id.get_offset(), states.shape)[group["state_byte_start"][...]]
    return [
        (
            f"{labels[k]} realization {realizations[k]}",
            lineages[k],
            checkpoints[k],
            json.loads(settings[k] or "{}"),
            upstream[k],
            status is Status.DONE and bool(outdated[k]),
            bool(first_bytes[k]) and len(lengths[k]) < MAX_HISTORY - 32,
        )
        for k, status in enumerate(statuses)
    ]
