"""`hpc-lif run` on every rank: prepare, work, and agree on how it ended."""

import contextlib
import functools
import time
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from hpc_lif.errors import InputError
from hpc_lif.execution.checkpoints import Checkpoints
from hpc_lif.execution.executor import Executor
from hpc_lif.execution.ledger import Ledger
from hpc_lif.execution.output import Output
from hpc_lif.execution.work_folder import WorkFolder
from hpc_lif.parallel.coordinator import Coordinator, Display, Ending
from hpc_lif.parallel.launcher import slurm_budget
from hpc_lif.parallel.stop import StopRequest
from hpc_lif.parallel.warm_up import Kernel, kernels_for, warm_up
from hpc_lif.parallel.worker import explain, work
from hpc_lif.parallel.workers import Workers, line_to_coordinator
from hpc_lif.parallel.world import World
from hpc_lif.results.writer import Writer, has_parallel_hdf5
from hpc_lif.study.job_file import load_job
from hpc_lif.study.parts import Part
from hpc_lif.study.plan import Plan, Work


class Exit(IntEnum):
    DONE = 0
    SOME_FAILED = 1
    BAD_INPUT = 2
    CRASHED = 70  # EX_SOFTWARE
    STOPPED = 75  # EX_TEMPFAIL


class Request(NamedTuple):
    job: Path
    output: Path
    overrides: tuple[str, ...] = ()
    part: Part = Part()
    writer: str = "auto"
    max_time: float | None = None
    checkpoint_interval: float = 300.0
    retry_failed: bool = False
    overwrite: bool = False
    extend: bool = False


class _Briefing(NamedTuple):
    """What rank 0 has found out, for the others."""

    kernels: list[Kernel]
    parallel: bool


def run_job(request: Request, world: World, stop: StopRequest, display: Display) -> Exit:
    """All ranks return the same status. Only rank 0 uses the display."""
    folder = WorkFolder(request.output.resolve() if request.output.is_symlink() else request.output)
    try:
        with threadpool_limits(1):
            return (
                _lead(request, world, stop, folder, display)
                if world.rank == 0
                else _follow(request, world, stop, folder)
            )
    except Exception as error:
        # The other ranks may be waiting for this one, and cannot be told.
        display.warn(f"error: {f'rank {world.rank}: ' if world.size > 1 else ''}{explain(error)}")
        world.abort(Exit.CRASHED)


def _lead(request: Request, world: World, stop: StopRequest, folder: WorkFolder, display: Display) -> Exit:
    with contextlib.ExitStack() as cleanup:
        try:
            parallel = _writes_in_parallel(request.writer, world)
            source = load_job(request.job, request.overrides)
            output = Output(source, request.part, folder.output, request.overwrite, request.extend)
            output.plan.refuse_if_too_large()
            for line in source.files.descriptions:
                display.say(line)
            for line in source.files.warnings:
                display.warn(f"warning: {line}")
            folder.acquire()
            cleanup.callback(folder.release)
            writer = "mpio" if parallel else "serial"
            lacking = output.claim(folder.path, writer, request.retry_failed, display.warn, guard=lambda: None)
        except (InputError, OSError) as error:
            display.warn(f"error: {error if isinstance(error, InputError) else explain(error)}")
            return world.broadcast(Exit.BAD_INPUT)
        plan, failed_before = output.plan, 0 if request.retry_failed else output.failed
        ending = Ending(0, 0, None, None, True)
        if lacking:
            briefing = _Briefing(kernels_for(plan, lacking), parallel)
            ending = _coordinate(request, world, stop, folder, display, briefing, plan, lacking)
        if not ending.runs_left:
            output.finish(folder.path)
        status = _announce(ending._replace(failed=ending.failed + failed_before), plan, folder.output, display)
    return world.broadcast(status) if ending.all_ranks_idle else world.abort(status)


def _coordinate(
    request: Request,
    world: World,
    stop: StopRequest,
    folder: WorkFolder,
    display: Display,
    briefing: _Briefing,
    plan: Plan,
    lacking: list[Work],
) -> Ending:
    display.say(
        f"{len(lacking)} of {len(plan.runs)} realizations to run on {world.size} rank{'s' * (world.size > 1)}; "
        + ("all ranks write (mpio)" if briefing.parallel else "one rank writes (serial)")
    )
    budget, asked_at = request.max_time, stop.started
    if budget is None:
        budget, asked_at = slurm_budget(), time.monotonic()
    coordinator = Coordinator(
        Ledger(plan, folder.output, lacking, Checkpoints(folder.path), display.warn), folder, display
    )
    began = time.monotonic()
    executor, writer = _get_ready(request, world, stop, folder, world.broadcast(briefing))
    assert writer
    display.say(f"kernels compiled or loaded in {time.monotonic() - began:.1f} s")
    if budget is not None:  # however long the start took, some work gets done
        stop.deadline = max(asked_at + budget, time.monotonic() + min(budget, 1.0))
        display.say(f"will stop at a checkpoint in {stop.deadline - time.monotonic():.0f} s, if not done")
    workers = Workers(world, functools.partial(work, executor, stop=stop, report_seconds=0.5))
    ending = coordinator.run(workers, writer, stop)
    if ending.all_ranks_idle:
        with contextlib.suppress(Exception) if ending.crash else contextlib.nullcontext():
            _close(world, writer)
    return ending


def _follow(request: Request, world: World, stop: StopRequest, folder: WorkFolder) -> Exit:
    briefing = world.broadcast()
    if isinstance(briefing, Exit):
        return briefing
    executor, writer = _get_ready(request, world, stop, folder, briefing)
    # The more ranks there are, the less often each reports its progress.
    work(executor, line_to_coordinator(world), stop, max(0.5, world.size / 200))
    _close(world, writer)
    return world.broadcast()


def _get_ready(
    request: Request, world: World, stop: StopRequest, folder: WorkFolder, briefing: _Briefing
) -> tuple[Executor, Writer | None]:
    warm_up(world, briefing.kernels, stop)
    world.barrier()
    writer = None
    if briefing.parallel or world.rank == 0:
        writer = Writer(folder.output, world.communicator if briefing.parallel else None)
    # Rank 0's records go through its main thread, which alone may call MPI.
    own_writer = writer if world.rank else None
    return Executor(Checkpoints(folder.path), request.checkpoint_interval, world.rank, own_writer), writer


def _close(world: World, writer: Writer | None) -> None:
    world.barrier()
    if writer:
        writer.close()


def _writes_in_parallel(choice: str, world: World) -> bool:
    if choice == "mpio" and not has_parallel_hdf5():
        raise InputError("--writer mpio: this h5py was built without MPI; `hpc-lif doctor` tells how to get one")
    return choice == "mpio" or (choice == "auto" and has_parallel_hdf5() and world.size > 1)


def _announce(ending: Ending, plan: Plan, output: Path, display: Display) -> Exit:
    total = len(plan.runs)
    finished = f"{total - ending.runs_left} of {total} realizations are finished"
    if ending.crash:
        display.warn(f"error: {ending.crash}. {finished} and kept; the same command continues the run")
        return Exit.CRASHED
    if ending.runs_left:
        display.warn(f"stopped at a checkpoint by {ending.stopped_by}: {finished}; the same command continues the run")
        return Exit.STOPPED
    if ending.failed:
        display.warn(f"{ending.failed} of {total} realizations failed; `hpc-lif status {output}` tells why")
        return Exit.SOME_FAILED
    display.say(f"done: all {total} realizations are in {output}")
    return Exit.DONE
