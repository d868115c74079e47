"""Messages and collective calls that never wait inside MPI, where a dead rank would hold them for ever."""

import pickle
from array import array
from itertools import accumulate
from typing import Any, NamedTuple

WORK, HEARTBEAT = 1, 2  # tags


class _Arriving(NamedTuple):
    source: int
    request: Any


class Post:
    """Not for two threads at once."""

    def __init__(self, mpi: Any) -> None:
        self._mpi, self._communicator = mpi, mpi.COMM_WORLD
        self._leaving: list[Any] = []
        self._arriving: dict[int, list[_Arriving]] = {WORK: [], HEARTBEAT: []}

    def send(self, rank: int, message: Any, tag: int) -> None:
        request = self._communicator.isend(message, rank, tag)
        if not request.Test():
            self._leaving.append(request)

    def receive(self, tag: int) -> tuple[int, Any] | None:
        """The sender and content of a message, if one has come whole. Each sender's come in their order."""
        self.is_sent()
        arriving, status = self._arriving[tag], self._mpi.Status()
        # A probe looks first and makes progress afterwards, so only a second one sees what has just come.
        for _ in range(2):
            if message := self._communicator.improbe(tag=tag, status=status):
                arriving.append(_Arriving(status.source, message.irecv()))
                break
        unfinished: set[int] = set()
        for place, (source, request) in enumerate(arriving):
            if source not in unfinished:
                is_whole, content = request.test()
                if is_whole:
                    del arriving[place]
                    return source, content
                unfinished.add(source)
        return None

    def is_sent(self) -> bool:
        self._leaving = [request for request in self._leaving if not request.Test()]
        return not self._leaving

    def is_receiving(self) -> bool:
        return bool(self._arriving[WORK])

    # These are generators: they yield each request that must complete before they can go on.

    def barrier(self) -> Any:
        yield self._communicator.Ibarrier()

    def broadcast(self, value: Any) -> Any:
        is_root = self._communicator.rank == 0
        content = bytearray(pickle.dumps(value, pickle.HIGHEST_PROTOCOL) if is_root else b"")
        size = array("q", [len(content)])
        yield self._communicator.Ibcast(size)
        content = content if is_root else bytearray(size[0])
        yield self._communicator.Ibcast(content)
        return value if is_root else pickle.loads(content)

    def gather(self, value: Any) -> Any:
        is_root, own = self._communicator.rank == 0, pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        size, sizes = array("q", [len(own)]), array("q", [0] * self._communicator.size)
        yield self._communicator.Igather(size, sizes if is_root else None)
        content, starts = bytearray(sum(sizes)), [0, *accumulate(sizes)][:-1]
        yield self._communicator.Igatherv(own, [content, (list(sizes), starts), self._mpi.BYTE] if is_root else None)
        return [pickle.loads(content[at : at + n]) for at, n in zip(starts, sizes, strict=True)] if is_root else []
