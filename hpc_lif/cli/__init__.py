"""The `hpc-lif` command. Each subcommand imports what it needs when it runs, so that --help is quick."""

import os
import socket
import sys
import time
from collections.abc import Sequence

import click

from hpc_lif.cli import analyze, doctor, examples, export, plan, run, splay, status, summary
from hpc_lif.errors import InputError
from hpc_lif.parallel.launcher import launched_rank, launched_rank_on_host
from hpc_lif.parallel.library import LaunchError
from hpc_lif.version import __version__

_DEFERENCE_SECONDS = 3  # a launcher may kill all ranks when one fails, and the host's first has yet to speak


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="hpc-lif", message="%(prog)s %(version)s")
def commands() -> None:
    """Exact simulation of chaos in pulse-coupled networks of leaky integrate-and-fire neurons.

    \b
    Example:
      hpc-lif examples study
      mpiexec -n 2 hpc-lif run study/jobs/demo.toml -o demo.h5
      hpc-lif summary demo.h5
      hpc-lif analyze demo.h5 -o report
    """


for module in (run, summary, analyze, export, plan, status, doctor, splay, examples):
    commands.add_command(module.command)


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        return commands.main(arguments, prog_name="hpc-lif", standalone_mode=False) or 0
    except (InputError, click.ClickException) as error:
        return _refuse(error)
    except click.Abort:
        return 130
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        return _refuse(InputError(f"{error.filename or 'cannot write'}: {error.strerror or error}"))


def _refuse(error: InputError | click.ClickException) -> int:
    """Every rank speaks, as it may be the only one with this fault."""
    # But the ranks of one `run` share their launcher and their command line, so one on each host is enough.
    context = error.ctx if isinstance(error, click.UsageError) else None
    if (isinstance(error, LaunchError) or (context and context.command is run.command)) and launched_rank_on_host():
        time.sleep(_DEFERENCE_SECONDS)
    elif rank := launched_rank():
        message = error.format_message() if isinstance(error, click.ClickException) else error
        click.echo(f"error: rank {rank} on {socket.gethostname()}: {message}", err=True)
    elif isinstance(error, click.ClickException):
        error.show()
    else:
        click.echo(f"error: {error}", err=True)
    return 2
