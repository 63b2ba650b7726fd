"""Spreading the parts of a piece of work over processes, and taking their results in order."""

import os
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeVar

from dichroic.errors import WorkerLost

if TYPE_CHECKING:
    from dichroic.sweep.pool import Reply

Item = TypeVar("Item")
Result = TypeVar("Result")


def cores() -> int:
    """How many this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def is_shared(count: int, jobs: int) -> bool:
    """Whether so many items leave this process."""
    return min(count, jobs) > 1


def spread(
    task: Callable[[Item], Result], items: Sequence[Item], jobs: int, take: Callable[[int, Result], None]
) -> None:
    """Call `take` with the index of each of the `items` and the result of the `task` on it, in order and here.

    With several `jobs` and items, copies of the task run in other processes, so whatever else it changes is lost.
    Its warnings and exceptions arrive here.
    """
    done = _spread_apart(task, items, jobs, take) if is_shared(len(items), jobs) else 0
    for index in range(done, len(items)):
        take(index, task(items[index]))


def _spread_apart(
    task: Callable[[Item], Result], items: Sequence[Item], jobs: int, take: Callable[[int, Result], None]
) -> int:
    """Gives how many were done, which is all of them unless the task cannot be sent."""
    # A solve in one job need not wait for the pool's libraries to load.
    from dichroic.sweep.pool import CannotSend, run_apart

    arrived: dict[int, Reply] = {}
    done = 0

    def take_in_order(index: int, reply: "Reply") -> None:
        nonlocal done
        if isinstance(reply.failure, WorkerLost):
            raise reply.failure
        arrived[index] = reply
        while done in arrived:
            take(done, arrived.pop(done).unpack())
            done += 1

    try:
        run_apart(task, items, jobs, take_in_order)
    except CannotSend as error:
        warnings.warn(f"the work cannot be copied to other processes ({error}), so it runs as one job", stacklevel=1)
    return done
