import json
from collections import Counter
from pathlib import Path

import click

from hpc_lif.cli import options
from hpc_lif.cli.display import span
from hpc_lif.execution.work_folder import WorkFolder
from hpc_lif.notation import RUN_NAME

_LISTED = 20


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
    progress = folder.progress() if active else {}
    running = [task for task in progress.get("running", []) if rows[task["run"]]["status"] == "pending"]
    counts = Counter(row["status"] for row in rows.values())
    under_way = len({task["run"] for task in running})
    totals = {
        "done": counts["done"],
        "running": under_way,
        "pending": counts["pending"] - under_way,
        "failed": counts["failed"],
    }
    failures = [{"run": row["run"], "message": row["message"]} for row in rows.values() if row["status"] == "failed"]
    if as_json:
        click.echo(
            json.dumps(totals | {"active": active, "seconds_left": progress.get("seconds_left"), "failures": failures})
        )
        return
    click.echo(f"{results}: " + ", ".join(f"{count} {state}" for state, count in totals.items()))
    if progress.get("ranks"):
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
