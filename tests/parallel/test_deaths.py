"""The task that kills its rank is found, and no other is blamed."""

import contextlib
import itertools
import os

import pytest

from hpc_lif.execution.lease import Attempt
from hpc_lif.parallel.deaths import Deaths, TaskFile, task_file

_TICKS = itertools.count(1)


def die_under(folder, tasks, attempt):
    for rank, task in enumerate(tasks):
        file = TaskFile(folder, rank, attempt)
        with contextlib.closing(file), file.naming(task):
            left_behind = task_file(folder, rank).read_bytes()
        task_file(folder, rank).write_bytes(left_behind)


def save(checkpoint):
    checkpoint.touch()
    os.utime(checkpoint, ns=(tick := next(_TICKS), tick))


def start_all(deaths, waiting, running, ranks):
    while len(running) < ranks and (chosen := deaths.choose(waiting, running)) is not None:
        running.append(waiting.pop(chosen))


@pytest.mark.parametrize("together", [False, True], ids=["alone", "all ranks together"])
@pytest.mark.parametrize(("ranks", "deadly"), [(1, {0}), (4, {2}), (4, {0, 1, 9}), (64, {40}), (64, {3, 70})])
def test_only_the_deadly_fail_and_soon(tmp_path, ranks, deadly, together):
    tasks = [tmp_path / f"running-{k}.npz" for k in range(2 * ranks + 2)]
    killers, left, failed = {tasks[k] for k in deadly}, list(tasks), set()
    for restarts in itertools.count():
        deaths, running = Deaths(tmp_path, attempt := Attempt("job", 0, restarts)), []
        failed |= set(filter(deaths.is_deadly, left))
        left = [task for task in left if task not in failed]
        waiting = list(left)
        while left:
            start_all(deaths, waiting, running, ranks)
            assert running
            if killers & set(running):
                break
            for task in running:
                left.remove(task), deaths.forget(task)
            running.clear()
        if not left:
            break
        die_under(tmp_path, running if together else killers & set(running), attempt)
    assert failed == killers
    assert restarts <= 5 * len(deadly)


def test_a_task_that_gets_further_each_time_is_not_blamed(tmp_path):
    task = tmp_path / "running-0.npz"
    for restarts in range(10):
        attempt = Attempt("job", 0, restarts)
        assert not Deaths(tmp_path, attempt).is_deadly(task)
        if restarts % 2:
            save(task)
        die_under(tmp_path, [task], attempt)


def test_a_failed_node_or_a_cancelled_job_is_not_held_against_a_task(tmp_path):
    task = tmp_path / "running-0.npz"
    for attempt in [*(Attempt("job", k, 0) for k in range(5)), *(Attempt(f"job {k}", 0, 0) for k in range(5))]:
        assert not Deaths(tmp_path, attempt).is_known(task)
        die_under(tmp_path, [task], attempt)
