"""The steps that all ranks take alike."""

import contextlib
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from hpc_lif.execution.assignment import Assignment, Finished, Stopped
from hpc_lif.execution.checkpoints import Checkpoints
from hpc_lif.execution.executor import Executor
from hpc_lif.execution.patience import patience
from hpc_lif.execution.work_folder import WorkFolder
from hpc_lif.parallel.deaths import CAREFUL_SECONDS, TaskFile
from hpc_lif.parallel.exits import Exit
from hpc_lif.parallel.hosts import Finding, look_around
from hpc_lif.parallel.launcher import slurm_attempt
from hpc_lif.parallel.request import Request
from hpc_lif.parallel.stop import StopRequest
from hpc_lif.parallel.warm_up import Kernel, warm_up
from hpc_lif.parallel.worker import GoOn, Line, work
from hpc_lif.parallel.world import World
from hpc_lif.results.layout import Status
from hpc_lif.results.writer import Writer, sync


class Briefing(NamedTuple):
    """What rank 0 has found out, for the others."""

    kernels: list[Kernel]
    parallel: bool


class Rank:
    def __init__(self, request: Request, world: World, stop: StopRequest) -> None:
        self.request, self.world, self.stop = request, world, stop
        self.folder = WorkFolder(request.output.resolve() if request.output.is_symlink() else request.output)
        self.checkpoints = Checkpoints(self.folder.path, self.folder.check)
        self.attempt = slurm_attempt()
        self.status = Exit.STOPPED  # to end with, if ranks are lost
        self._writer: Writer | None = None

    def look_around(self) -> list[Finding]:
        """Every rank's, on rank 0."""
        return self.world.gather(look_around(self.world.hosts[self.world.rank], self.folder))

    def get_ready(self, briefing: Briefing) -> Writer | None:
        warm_up(self.world, briefing.kernels, self.stop)
        self.world.barrier()
        if briefing.parallel:
            self._writer = _ParallelWriter(self.folder, self.world)
        elif self.world.rank == 0:
            self._writer = Writer(self.folder.output, guard=self.folder.check)
        return self._writer

    def work(self, line: Line) -> None:
        world, request = self.world, self.request
        # Rank 0's records go through its coordinator.
        executor = Executor(self.checkpoints, world.rank, self._writer if world.rank else None, request.threads)

        def execute(assignment: Assignment, go_on: GoOn) -> Finished | Stopped:
            seconds = request.checkpoint_interval
            with (
                task_file.naming(self.checkpoints.path("running", assignment.task.name)),
                contextlib.nullcontext() if world.rank else world.watch.expecting_work(),  # its second thread
            ):
                return executor.execute(
                    assignment, go_on, min(seconds, CAREFUL_SECONDS) if assignment.careful else seconds
                )

        with contextlib.closing(TaskFile(self.folder.path, world.rank, self.attempt)) as task_file:
            # The more ranks there are, the less often each reports its progress.
            work(execute, line, self.stop, max(0.5, world.size / 200))

    def close_output(self) -> None:
        if self._writer:
            self._writer.close()
        self.world.barrier()  # rank 0 may now replace the file, and remove the checkpoints

    def abort(self) -> NoReturn:
        if self.stop.loss and self.world.size > 1:
            # Ranks that have lost each other notice at about the same time. Those out of reach need time to save too.
            time.sleep(max(patience() / 6, 2))
        self.world.abort(self.status)


class _ParallelWriter(Writer):
    """Takes turns with the heartbeat's thread, as HDF5 then calls MPI."""

    def __init__(self, folder: WorkFolder, world: World) -> None:
        self._world, self._output = world, Path(folder.output)
        with world.calling_together():
            super().__init__(folder.output, world.communicator, folder.check)

    def write(self, model: str, row: int, status: Status, record: Mapping[str, Any], durably: bool = False) -> None:
        with self._world.calling_mpi():
            super().write(model, row, status, record)
        if durably:
            sync(self._output)

    def read(self, model: str, row: int, names: Iterable[str] | None = None) -> dict[str, Any]:
        with self._world.calling_mpi():
            return super().read(model, row, names)

    def close(self) -> None:
        sync(self._output)  # the slow part, while the heartbeat goes on
        with self._world.calling_together():
            super().close()
