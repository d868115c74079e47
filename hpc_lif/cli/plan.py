import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hpc_lif.cli import options
from hpc_lif.cli.display import span
from hpc_lif.errors import InputError
from hpc_lif.notation import counted

if TYPE_CHECKING:
    from hpc_lif.study.plan import Plan

_LISTED = 10
_LONG_SECONDS = 120


@click.command("plan")
@options.job
@click.option("-o", "--output", type=options.PATH, metavar="OUT.h5", help="Count only what this file lacks.")
@click.option("--extend", is_flag=True, hidden=True, expose_value=False)  # so that a `run` line can be planned as it is
@options.overrides
@options.part
@click.option(
    "--cores",
    type=click.IntRange(1, 1_000_000),
    metavar="N",
    help="Advise ranks and threads for so many. By default this machine's.",
)
@options.as_json
def command(
    job: Path, output: Path | None, overrides: tuple[str, ...], part: tuple[int, int], cores: int | None, as_json: bool
) -> None:
    """Check a job and estimate what it needs. Runs and writes nothing.

    \b
    Example:
      hpc-lif plan job.toml --set network.realizations=100 -o out.h5
    """
    from hpc_lif.execution.output import Output
    from hpc_lif.parallel.cores import most_threads, own_cores
    from hpc_lif.simulation.limits import available_bytes
    from hpc_lif.study.estimate import estimate
    from hpc_lif.study.job_file import load_job
    from hpc_lif.study.parts import Part
    from hpc_lif.study.plan import Plan

    source = load_job(job, overrides)
    existing = Output(source, Part(*part), output, extend=True) if output else None
    plan, extension = (existing.plan, existing.extension) if existing else (Plan(source, Part(*part)), None)
    _say_what_must_fail(plan)
    for warning in source.files.warnings:
        click.echo(f"warning: {warning}", err=True)
    own = own_cores()
    found, counts = (
        estimate(plan, existing.lacking() if existing else plan.whole(), cores or most_threads(own, [own])),
        extension.counts() if extension else {},
    )
    if as_json:
        click.echo(json.dumps(found._asdict() | {fate.name.lower(): count for fate, count in counts.items()}))
        return
    for description in source.files.descriptions:
        click.echo(f"graph            {description}")
    if existing and extension:
        fates = ", ".join(f"{count:,} {fate.value}" for fate, count in counts.items() if count)
        click.echo(f"realizations     {fates}{'; run it with --extend' * existing.grows}")
        for line in extension.repeats():
            click.echo(f"                 {line}")
    click.echo(f"tasks            {found.tasks:,}, for {counted(found.realizations, 'realization')}")
    click.echo(
        f"core time        about {span(found.core_seconds)}, within a factor of three; a first run also compiles"
    )
    remedy = "; the key `segments` splits a long run" if found.longest_chain_seconds > _LONG_SECONDS else ""
    click.echo(f"least time       about {span(found.longest_chain_seconds)}, on any number of ranks{remedy}")
    click.echo(f"memory per rank  {found.memory_per_rank / 1e6:,.0f} MB")
    click.echo(f"result file      {found.file_bytes / 1e6:,.1f} MB")
    click.echo(f"useful ranks     up to {found.useful_ranks:,}, which would take about {span(found.wall_seconds)}")
    on_cores = f"on {counted(found.cores, 'core')}"
    advice = f"{counted(found.advised_ranks, 'rank')} with --threads {found.advised_threads}"
    click.echo(f"{on_cores:16} {advice}, which would take about {span(found.advised_seconds)}")
    if found.memory_per_rank > available_bytes():
        click.echo(f"warning: this machine has only {available_bytes() / 1e6:,.0f} MB of memory", err=True)


def _say_what_must_fail(plan: "Plan") -> None:
    """A sweep may cross into such a region on purpose, so only a job with nothing else is refused."""
    doomed = [f"{planned.point.label} must fail: {reason}" for planned, reason in plan.hopeless()]
    if doomed and len(doomed) == len(plan.kinds) and plan.part.total == 1:
        raise InputError(f"{plan.source.path}: {doomed[0]}")
    for line in doomed[:_LISTED]:
        click.echo(f"warning: {line}", err=True)
    if len(doomed) > _LISTED:
        click.echo(f"warning: so must {len(doomed) - _LISTED} more points", err=True)
