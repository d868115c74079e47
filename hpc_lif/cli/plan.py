import json
from pathlib import Path

import click

from hpc_lif.cli import options
from hpc_lif.cli.display import span


@click.command("plan")
@options.job
@options.overrides
@options.part
@options.as_json
def command(job: Path, overrides: tuple[str, ...], part: tuple[int, int], as_json: bool) -> None:
    """Check a job and estimate what it needs. Runs and writes nothing.

    \b
    Example:
      hpc-lif plan job.toml --set network.realizations=100
    """
    from hpc_lif.simulation.limits import available_bytes
    from hpc_lif.study.estimate import estimate
    from hpc_lif.study.job_file import load_job
    from hpc_lif.study.plan import Part, Plan

    found = estimate(Plan(load_job(job, overrides), Part(*part)))
    if as_json:
        click.echo(json.dumps(found._asdict()))
        return
    click.echo(f"tasks            {found.tasks:,}, for {found.realizations:,} realizations")
    click.echo(f"core time        about {span(found.core_seconds)}, within a factor of three")
    click.echo(f"longest chain    about {span(found.longest_chain_seconds)}; more segments would shorten it")
    click.echo(f"memory per rank  {found.memory_per_rank / 1e6:,.0f} MB")
    click.echo(f"result file      {found.file_bytes / 1e6:,.1f} MB")
    click.echo(f"useful ranks     up to {found.useful_ranks:,}, which would take about {span(found.wall_seconds)}")
    if found.memory_per_rank > available_bytes():
        click.echo(f"warning: this machine has only {available_bytes() / 1e6:,.0f} MB of memory", err=True)
