import contextlib
from pathlib import Path
from typing import Any

import click

from hpc_lif.cli import options
from hpc_lif.cli.display import RunDisplay
from hpc_lif.errors import InputError
from hpc_lif.parallel.cores import MOST_THREADS, prepare_libraries
from hpc_lif.parallel.exits import Exit
from hpc_lif.parallel.launcher import slurm_threads
from hpc_lif.parallel.stop import StopRequest


@click.command("run")
@options.job
@click.option("-o", "--output", type=options.PATH, required=True, metavar="OUT.h5", help="The result file.")
@options.overrides
@click.option(
    "--max-time",
    callback=options.duration,
    metavar="TIME",
    help="Stop at a checkpoint after this long: 90s, 30m, 12h. Under SLURM, the job's time left by default.",
)
@click.option(
    "--checkpoint-interval",
    default="5m",
    show_default=True,
    callback=options.duration,
    metavar="TIME",
    help="Within a task.",
)
@click.option("--retry-failed", is_flag=True, help="Run failed realizations again.")
@click.option("--overwrite", is_flag=True, help="Replace the output and start over.")
@click.option("--extend", is_flag=True, help="Take a job that has grown, and compute only what the output lacks.")
@options.part
@click.option(
    "--writer",
    type=click.Choice(["auto", "serial", "mpio"]),
    default="auto",
    help="Whether one rank writes, or all. By default all, if h5py was built with MPI.",
)
@click.option(
    "--threads",
    type=click.IntRange(1, MOST_THREADS),
    metavar="N",
    help="For each rank, as far as there are cores. By default 1, or SLURM's --cpus-per-task.",
)
@options.quiet
def command(job: Path, output: Path, part: tuple[int, int], threads: int | None, quiet: bool, **choices: Any) -> int:
    """Run a job, or continue it.

    \b
    Example:
      mpiexec -n 4 hpc-lif run job.toml -o out.h5 --set network.alpha=3

    \b
    Exit status:
       0  done
       1  some realizations failed; the rest are stored
       2  bad input; nothing was written
      70  an error, such as a full disk, ended the run; finished work is kept
      75  stopped at a checkpoint, or a rank was lost; the same command continues
    """
    stop = StopRequest()
    stop.listen()

    from hpc_lif.parallel.batch_note import BatchNote
    from hpc_lif.parallel.world import World

    note = BatchNote()
    try:
        world = World(choices["writer"] == "mpio", stop)
    except InputError:
        note.report_error(Exit.BAD_INPUT)
        raise
    stop.listen()  # an MPI library may have set handlers of its own
    granted = min(threads or slurm_threads(), world.most_threads)
    prepare_libraries(granted)

    from hpc_lif.parallel.driver import run_job
    from hpc_lif.parallel.request import Request
    from hpc_lif.study.parts import Part

    with contextlib.closing(RunDisplay(quiet)) as display:
        world.before_abort.append(display.close)
        if threads and granted < threads and world.rank == 0:
            display.warn(f"warning: --threads {threads}: there are cores for only {granted} on each rank")
        request = Request(job, output, part=Part(*part), threads=granted, **choices)
        return int(run_job(request, world, stop, display, note))
