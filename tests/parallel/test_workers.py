import threading
import time
from types import SimpleNamespace

from hpc_lif.parallel.messages import Order
from hpc_lif.parallel.workers import Workers


def test_listening_returns_even_if_its_time_is_up_before_it_waits():
    """As when rank 0 loses its core at that moment. With its own worker idle, nothing else would wake it."""

    def echo(line):
        while (order := line.receive()) is not Order.LEAVE:
            line.send(order)

    workers, silences = Workers(SimpleNamespace(size=2, poll=lambda: None), echo), []

    def coordinate():
        for _ in range(3000):
            workers.tell(0, Order.STOP)
            while not workers.listen(0):
                time.sleep(1e-5)
            silences.append(workers.listen(1e-9))
        workers.tell(0, Order.LEAVE)

    coordinator = threading.Thread(target=coordinate, daemon=True)
    coordinator.start()
    coordinator.join(60)
    assert silences == [None] * 3000
