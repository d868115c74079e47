"""The workers as the coordinator sees them: the other ranks, and a thread of its own so that rank 0 simulates too."""

import contextlib
import queue
import threading
from collections.abc import Callable

from hpc_lif.execution.assignment import Assignment
from hpc_lif.parallel.messages import Order, Report
from hpc_lif.parallel.worker import Line
from hpc_lif.parallel.world import World


class Workers:
    def __init__(self, world: World, work: Callable[[Line], None]) -> None:
        self._world = world
        self.size = world.size
        self._orders: queue.SimpleQueue[Assignment | Order] = queue.SimpleQueue()
        # In Python 3.11, SimpleQueue.get blocks for ever if its timeout runs out before it begins to wait.
        self._reports: queue.Queue[Report] = queue.Queue()
        line = Line(self._reports.put, self._orders.get, lambda: not self._orders.empty())
        self._own = threading.Thread(target=work, args=(line,), daemon=True)
        self._own.start()

    def tell(self, rank: int, order: Assignment | Order) -> None:
        if rank:
            self._world.send(rank, order)
        else:
            self._orders.put(order)

    def listen(self, seconds: float) -> tuple[int, Report] | None:
        """A rank and its report, if one comes within about that time."""
        if self._reports.empty() and (message := self._world.poll()):
            return message
        with contextlib.suppress(queue.Empty):
            return 0, self._reports.get(timeout=seconds if self.size > 1 else 0.1)
        return None

    def is_receiving(self) -> bool:
        return self._world.is_receiving()

    def join(self) -> None:
        """After the order to leave."""
        self._own.join()


def line_to_coordinator(world: World) -> Line:
    unread: list[tuple[int, Assignment | Order]] = []

    def has_news() -> bool:
        if not unread and (message := world.poll()):
            unread.append(message)
        return bool(unread)

    def receive() -> Assignment | Order:
        world.wait_for(has_news)
        return unread.pop()[1]

    return Line(lambda report: world.send(0, report), receive, has_news)
