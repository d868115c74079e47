"""`hpc-lif run` on rank 0: claim the output, brief the other ranks, coordinate, and say how it ended."""

import contextlib
import time

from hpc_lif.errors import InputError
from hpc_lif.execution.ledger import Ledger
from hpc_lif.execution.output import Output
from hpc_lif.notation import counted
from hpc_lif.parallel.batch_note import BatchNote
from hpc_lif.parallel.coordinator import Coordinator, Display, Ending
from hpc_lif.parallel.deaths import Deaths, task_file
from hpc_lif.parallel.exits import Exit
from hpc_lif.parallel.hosts import refuse_if_crowded, refuse_if_unseen, unsafe_file_system
from hpc_lif.parallel.launcher import checkpoint_margin, slurm_seconds_left
from hpc_lif.parallel.rank import Briefing, Rank
from hpc_lif.parallel.warm_up import kernels_for
from hpc_lif.parallel.worker import explain
from hpc_lif.parallel.workers import Workers
from hpc_lif.parallel.world import RankLost
from hpc_lif.results.writer import has_parallel_hdf5
from hpc_lif.study.job_file import load_job
from hpc_lif.study.plan import Plan, Work


class Leader:
    def __init__(self, rank: Rank, display: Display, note: BatchNote) -> None:
        self._rank, self._display, self._note = rank, display, note
        self._request, self._world, self._stop, self._folder = rank.request, rank.world, rank.stop, rank.folder
        self._has_counted_deaths = False  # until then, the ranks' task files are those of the run before
        self._budget, self._budget_from = rank.request.max_time, rank.stop.started

    def lead(self) -> Exit:
        rank, stop = self._rank, self._stop
        self._world.before_abort += [self._note_verdict, self._let_go]
        subjects = self._world.gather(self._request.subject)
        self._read_the_time_limit()
        try:
            _refuse_if_different(subjects)
            parallel = self._writes_in_parallel()
            output, lacking = self._claim(parallel)
        except (InputError, OSError) as error:
            self._display.warn(f"error: {error if isinstance(error, InputError) else explain(error)}")
            rank.status = Exit.BAD_INPUT
            return self._end()
        failed_before = 0 if self._request.retry_failed else output.failed
        ending = self._coordinate(output.plan, lacking, parallel) if lacking else Ending()
        if not (ending.runs_left or ending.crash or stop.loss):
            output.finish(self._folder.path)
            self._folder.clear()
        rank.status = self._announce(ending._replace(failed=ending.failed + failed_before), len(output.plan.runs))
        if stop.loss or not ending.all_ranks_idle or (lacking and not self._folder.lease.is_ours()):
            rank.abort()
        return self._end()

    def _read_the_time_limit(self) -> None:
        if (left := slurm_seconds_left()) is not None:
            self._stop.last_moment = time.monotonic() + left - checkpoint_margin(left) / 2
            if self._budget is None:
                self._budget, self._budget_from = max(left - checkpoint_margin(left), 0.0), time.monotonic()

    def _writes_in_parallel(self) -> bool:
        choice, world = self._request.writer, self._world
        if choice == "mpio" and not has_parallel_hdf5():
            raise InputError("--writer mpio: this h5py was built without MPI; `hpc-lif doctor` tells how to get one")
        if choice == "serial" or not has_parallel_hdf5():
            return False
        unsafe = unsafe_file_system(self._folder.path.parent)
        if unsafe and choice == "mpio" and len(set(world.hosts)) > 1:
            self._display.warn(f"warning: on {unsafe}, hosts may undo each other's rows; --writer serial is safer")
        return choice == "mpio" or (world.size > 1 and not unsafe)

    def _claim(self, parallel: bool) -> tuple[Output, list[Work]]:
        request, folder, display, attempt = self._request, self._folder, self._display, self._rank.attempt
        source = load_job(request.job, request.overrides)
        output = Output(source, request.part, folder.output, request.overwrite, request.extend, attempt)
        output.plan.refuse_if_too_large()
        for line in source.files.descriptions:
            display.say(line)
        for line in source.files.warnings:
            display.warn(f"warning: {line}")
        folder.acquire(attempt)
        self._world.broadcast(folder.lease.token)
        findings = self._rank.look_around()
        refuse_if_unseen(findings, folder.output)
        refuse_if_crowded(findings, output.plan, output.lacking(request.retry_failed))
        writer = "mpio" if parallel else "serial"
        return output, output.claim(folder.path, writer, request.retry_failed, display.warn, folder.check)

    def _coordinate(self, plan: Plan, lacking: list[Work], parallel: bool) -> Ending:
        rank, world, stop, display = self._rank, self._world, self._stop, self._display
        threads = f" of {rank.request.threads} threads" * (rank.request.threads > 1)
        display.say(
            f"{len(lacking)} of {len(plan.runs)} realization{'s' * (len(plan.runs) != 1)} to run"
            + f" on {counted(world.size, 'rank')}"
            + f"{threads}; {'all ranks write (mpio)' if parallel else 'one rank writes (serial)'}"
        )
        if threads and lacking and all(plan.needs(work.planned).perturbations.useful_threads == 1 for work in lacking):
            display.say("these runs are too small for threads, or their engine has none: more ranks would do more")
        deaths, self._has_counted_deaths = Deaths(self._folder.path, rank.attempt), True
        ledger = Ledger(plan, self._folder.output, lacking, rank.checkpoints, display.warn)
        began = time.monotonic()
        writer = rank.get_ready(world.broadcast(Briefing(kernels_for(plan, lacking), parallel)))
        assert writer
        display.say(f"kernels compiled or loaded in {time.monotonic() - began:.1f} s")
        if self._budget is not None:  # however long the start took, some work gets done
            stop.deadline = max(self._budget_from + self._budget, time.monotonic() + min(self._budget, 1.0))
            display.say(f"will stop at a checkpoint in {stop.deadline - time.monotonic():.0f} s, if not done")
        self._note.work_begins()
        workers = Workers(world, rank.work)
        ending = Coordinator(ledger, writer, deaths, rank, display).run(workers)
        if ending.all_ranks_idle and not stop.loss and self._folder.lease.is_ours():
            workers.join()
            with contextlib.suppress(Exception if ending.crash else RankLost):
                rank.close_output()
        return ending

    def _announce(self, ending: Ending, total: int) -> Exit:
        display, output, loss = self._display, self._folder.output, self._stop.loss
        finished = f"{total - ending.runs_left} of {total} realizations are finished"
        if ending.crash:
            display.warn(f"error: {ending.crash}. {finished} and kept; the same command continues the run")
            return Exit.CRASHED
        if ending.runs_left or loss:
            waiting = "the need for networks that other parts, in this folder, have not finished"
            cause = " and ".join(dict.fromkeys(filter(None, (ending.stopped_by, loss)))) or waiting
            display.warn(f"stopped at a checkpoint by {cause}: {finished}; the same command continues the run")
            return Exit.STOPPED
        if ending.failed:
            display.warn(f"{ending.failed} of {total} realizations failed; `hpc-lif status {output}` tells why")
            return Exit.SOME_FAILED
        display.say(
            f"done: all {total} realizations are in {output}" if total != 1 else f"done: the result is in {output}"
        )
        return Exit.DONE

    def _end(self) -> Exit:
        self._let_go()
        self._note_verdict()
        return self._world.broadcast(self._rank.status)

    def _note_verdict(self) -> None:
        is_lost = self._rank.status is Exit.STOPPED and self._stop.loss and not self._stop.asked
        self._note.end("lost" if is_lost else int(self._rank.status))

    def _let_go(self) -> None:
        if self._rank.attempt and self._has_counted_deaths and self._folder.lease.is_ours():
            # The tasks of the living are not what ended this run, even if an abort cuts them short.
            for number in set(range(self._world.size)) - self._world.watch.lost:
                task_file(self._folder.path, number).unlink(missing_ok=True)
        self._folder.release()


def _refuse_if_different(subjects: list[tuple[object, ...]]) -> None:
    if other := next((rank for rank, subject in enumerate(subjects) if subject != subjects[0]), None):
        raise InputError(
            f"ranks 0 and {other} were given different jobs or outputs, but the ranks of one launch share one job. "
            "Start separate runs one by one, or as an array"
        )
