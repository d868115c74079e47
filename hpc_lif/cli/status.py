import json
from collections import Counter
from pathlib import Path

import click

from hpc_lif.cli import options
from hpc_lif.cli.display import span
from hpc_lif.execution.work_folder import WorkFolder
from hpc_lif.notation import RUN_NAME

_LISTED = 20
_SILENT_SECONDS = 10  # without a heartbeat; allows for clocks that differ a little


@click.command("status")
@options.results
@options.as_json
def command(results: Path, as_json: bool) -> None:
    """Tell what is done, running, pending and failed. Safe during a run.

    \b
    Example:
      hpc-lif status out.h5
    """
    from hpc_lif.results.summary import summarize

    folder = WorkFolder(results.resolve())
    active, rows = folder.is_active(), {row["run"]: row for row in summarize(results)}
    progress = folder.lease.heartbeat() or folder.lease.holder() if active else {}
    states = {run: "pending" if row["outdated"] else row["status"] for run, row in rows.items()}
    silence = folder.lease.silent_seconds() if progress else 0.0
    silent_ranks = progress.get("silent", [])
    is_heard = silence < _SILENT_SECONDS
    running = [
        task
        for task in progress.get("running", [])
        if is_heard and task["rank"] not in silent_ranks and states.get(task["run"]) == "pending"
    ]
    counts = Counter(states.values())
    under_way = len({task["run"] for task in running})
    totals = {
        "done": counts["done"],
        "running": under_way,
        "pending": counts["pending"] - under_way,
        "failed": counts["failed"],
    }
    failures = [{"run": row["run"], "message": row["message"]} for run, row in rows.items() if states[run] == "failed"]
    if as_json:
        seconds_left = progress.get("seconds_left") if is_heard and not silent_ranks else None
        silences = {"silent_seconds": None if is_heard else round(silence), "silent_ranks": silent_ranks}
        click.echo(
            json.dumps(totals | {"active": active, "seconds_left": seconds_left, "failures": failures} | silences)
        )
        return
    click.echo(f"{results}: " + ", ".join(f"{count} {state}" for state, count in totals.items()))
    if outdated := sum(bool(row["outdated"]) for row in rows.values()):
        click.echo(f"{outdated} of the unfinished still hold their earlier result, from before the job grew")
    if not is_heard:
        holder = f"process {progress['pid']} on {progress['host']}"
        click.echo(f"the run ({holder}) has been silent for {span(silence)}: it is dead, frozen or suspended")
    elif silent_ranks:
        ranks = ", ".join(map(str, silent_ranks[:_LISTED]))
        click.echo(f"rank(s) {ranks} of {progress['ranks']} have fallen silent; if they stay so, the run will stop")
    elif progress.get("ranks"):
        left = f", about {span(progress['seconds_left'])} left" if progress["seconds_left"] else ""
        click.echo(f"running on {progress['ranks']} rank(s), led from {progress['host']}{left}")
    elif active:
        click.echo("a run is starting")
    elif counts["pending"]:
        saved = len(list(folder.path.glob("*.npz")))
        click.echo(f"no run is active; the same `hpc-lif run` command continues it, from {saved} checkpoint(s)")
    _list(
        [
            f"running: {RUN_NAME.format_map(rows[task['run']])}: {task['share']:.0%} on rank {task['rank']}"
            for task in running
        ]
    )
    _list([f"failed: {RUN_NAME.format_map(rows[failure['run']])}: {failure['message']}" for failure in failures])


def _list(lines: list[str]) -> None:
    for line in lines[:_LISTED]:
        click.echo(line)
    if len(lines) > _LISTED:
        click.echo(f"and {len(lines) - _LISTED} more")
