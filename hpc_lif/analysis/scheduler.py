"""Where dask runs the reductions."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import dask

from hpc_lif.errors import InputError

CONNECT_SECONDS = 15


@contextlib.contextmanager
def connect(scheduler: str | os.PathLike[str] | None = None) -> Iterator[None]:
    """Compute on a dask.distributed cluster, given its scheduler's address or file; on threads without one."""
    if scheduler is None:
        with dask.config.set(scheduler="threads"):
            yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs the extra hpc-lif[distributed]") from None
    name, is_file = os.fspath(scheduler), Path(scheduler).is_file()
    if not is_file and ":" not in name:
        raise InputError(f"scheduler {name}: no such file, and not an address such as tcp://HOST:8786")
    try:
        client = Client(timeout=CONNECT_SECONDS, **{"scheduler_file" if is_file else "address": name})
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"scheduler {name}: cannot connect: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=4 * CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"scheduler {name}: it has no workers") from None
        yield
