"""Threads that run one kernel together, and meet inside it far more often than Python could afford."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from hpc_lif.compiled.jit import inlined
from hpc_lif.compiled.lanes import aligned_zeros, intrinsic

Result = TypeVar("Result")
_SPINS = 2000  # then a waiting thread gives way, in case there are fewer cores than threads


class Team(NamedTuple):
    """As one of its members sees it."""

    member: int
    members: int
    counts: np.ndarray  # of arrivals at meetings, and of claims; each has a cache line to itself


def together(work: Callable[[Team], Result], members: int) -> Result:
    """Call `work` once on each of so many threads. Returns member 0's result."""
    counts = aligned_zeros((2, 8), np.int64)
    if members == 1:
        return work(Team(0, 1, counts))
    outcomes: dict[int, Any] = {}
    gate = threading.Barrier(members)  # nobody enters the kernel unless all can

    def serve(member: int) -> None:
        try:
            gate.wait()
            outcomes[member] = work(Team(member, members, counts))
        except BaseException as error:
            outcomes[member] = error

    # The caller only waits, so that a signal cannot take a member away from the others.
    threads = [threading.Thread(target=serve, args=(member,), daemon=True) for member in range(members)]
    try:
        for thread in threads:
            thread.start()
    except BaseException:
        gate.abort()
        raise
    for thread in threads:
        thread.join()
    for outcome in outcomes.values():
        if isinstance(outcome, BaseException):
            raise outcome
    return outcomes[0]


@inlined
def share(count: int, member: int, members: int) -> tuple[int, int]:
    """The first of a member's items, and the first of the next member's."""
    return (0, count) if members == 1 else (count * member // members, count * (member + 1) // members)


@inlined
def claim(team: Team, last: int) -> int:
    """The number of the next item that nobody has, so that a faster core takes more. `last` is -1 at first."""
    return last + 1 if team.members == 1 else _count_in(team.counts[1])


@inlined
def forget_claims(team: Team) -> None:
    """For one member to call, with a meeting after the last claim and another before the next."""
    team.counts[1, 0] = 0


@inlined
def meet(team: Team) -> None:
    """Wait for all members. Each then sees all that the others wrote before."""
    members, barrier = team.members, team.counts[0]
    if members > 1:
        goal, spins = (_count_in(barrier) // members + 1) * members, 0
        while _counted(barrier) < goal:
            spins += 1
            if spins > _SPINS:
                _give_way()


def _first(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return context.make_array(signature.args[0])(context, builder, args[0]).data


@intrinsic
def _count_in(_: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.atomic_rmw("add", _first(context, builder, signature, args), ir.IntType(64)(1), "acq_rel")

    return types.int64(array), generate


@intrinsic
def _counted(_: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(_first(context, builder, signature, args), "acquire", 8)

    return types.int64(array), generate


@intrinsic
def _give_way(_: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        kind = ir.FunctionType(ir.IntType(32), [])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "sched_yield"), [])

    return types.void(), generate
