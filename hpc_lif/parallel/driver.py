"""`hpc-lif run` on every rank: prepare, work, and agree on how it ended."""

from threadpoolctl import threadpool_limits

from hpc_lif.parallel.batch_note import BatchNote
from hpc_lif.parallel.coordinator import Display
from hpc_lif.parallel.exits import Exit
from hpc_lif.parallel.leader import Leader
from hpc_lif.parallel.rank import Rank
from hpc_lif.parallel.request import Request
from hpc_lif.parallel.stop import StopRequest
from hpc_lif.parallel.worker import explain
from hpc_lif.parallel.workers import line_to_coordinator
from hpc_lif.parallel.world import RankLost, World


def run_job(request: Request, world: World, stop: StopRequest, display: Display, note: BatchNote) -> Exit:
    """All ranks return the same status, or are aborted with it."""
    rank = Rank(request, world, stop)
    try:
        with threadpool_limits(request.threads), world.watch.expecting_work():
            rank.status = Leader(rank, display, note).lead() if world.rank == 0 else _follow(rank)
        stop.ignore_signals()
        world.leave()
        return rank.status
    except RankLost:
        if rank.status is Exit.STOPPED and (world.rank <= 1 or world.is_first_on_host):
            display.warn(f"stopped by {stop.loss}; the same command continues the run")
        rank.abort()
    except Exception as error:
        # The other ranks may be waiting for this one, and cannot be told.
        display.warn(f"error: {f'rank {world.rank}: ' if world.size > 1 else ''}{explain(error)}")
        rank.status = Exit.CRASHED
        note.report_error(rank.status)
        rank.abort()


def _follow(rank: Rank) -> Exit:
    """Each broadcast before the work may bring the exit status instead."""
    world = rank.world
    world.gather(rank.request.subject)
    if isinstance(token := world.broadcast(), Exit):
        return token
    rank.folder.lease.token = token
    rank.look_around()
    if isinstance(briefing := world.broadcast(), Exit):
        return briefing
    rank.get_ready(briefing)
    rank.work(line_to_coordinator(world))
    rank.close_output()
    return world.broadcast()
