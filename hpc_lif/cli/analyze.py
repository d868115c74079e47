from pathlib import Path

import click

from hpc_lif.cli import options


@click.command("analyze")
@click.argument("results", type=options.PATH, nargs=-1, required=True, metavar="OUT.h5 [MORE.h5 ...]")
@click.option("-o", "--output", type=options.PATH, required=True, metavar="DIR", help="Where the report goes.")
@click.option("--scheduler", metavar="ADDRESS|FILE", help="Reduce on this dask.distributed cluster, not on threads.")
@options.quiet
def command(results: tuple[Path, ...], output: Path, scheduler: str | None, quiet: bool) -> None:
    """Write a report, figures and tables. Several files are read as one campaign.

    \b
    Example:
      hpc-lif analyze part-*.h5 -o report
    """
    from hpc_lif.analysis import connect, open_campaign, write_report

    with connect(scheduler):
        campaign = open_campaign(results)
        report = write_report(campaign, output)
    for remark in campaign.remarks:
        click.echo(remark, err=True)
    if not quiet:
        click.echo(report)
