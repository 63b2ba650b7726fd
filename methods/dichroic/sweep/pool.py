"""The one pool of worker processes, which solves, campaigns and reports all use.

loky starts each worker afresh on every system, and needs no `__main__` guard. Each worker has an executor to itself,
so that a crash costs only the item in hand, and a large task is sent to it only once.
"""

import os
import pickle
import re
import signal
import sys
import threading
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import cloudpickle
import loky
import psutil
from loky.process_executor import BrokenProcessPool

from dichroic.errors import WorkerLost

# A worker waits this long for more work, since starting another takes a second or two.
IDLE_SECONDS = 30
# How often a worker looks for its parent, and how often a wait lets Windows deliver Ctrl-C.
WATCH_SECONDS = 0.2
ENVIRONMENT = {
    # The workers fill the cores already.
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"),
    # glibc returns each large array to the system, and faulting the pages in again takes a fifth of a solve.
    "MALLOC_TRIM_THRESHOLD_": str(2**27),
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    # loky would take the set-ups that a worker remembers for a leak, and restart it.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",
}


class CannotSend(Exception):
    """A task cannot be copied to another process."""


@dataclass(frozen=True)
class Reply:
    """What came of one item: its `result` or else its `failure`, and the warnings on the way."""

    result: Any = None
    failure: Exception | None = None
    warned: Sequence[Warning | str] = ()

    def unpack(self) -> Any:
        """The result, after warning and raising here as the task did there."""
        for warning in self.warned:
            warnings.warn(warning, stacklevel=1)
        if self.failure:
            raise self.failure
        return self.result


@dataclass(frozen=True)
class _Parcel:
    """A `pickled` task, which runs in a `folder`. Only its `name` goes to a worker that has it already."""

    name: str
    folder: str
    pickled: bytes = b""


class _Worker:
    def __init__(self) -> None:
        self.parent = os.getpid()
        self.import_path = list(sys.path)
        self._holds = ""
        self._executor = loky.ProcessPoolExecutor(
            1, timeout=IDLE_SECONDS, initializer=_serve, initargs=(self.parent,), env=ENVIRONMENT
        )

    def give(self, parcel: _Parcel, item: Any, afresh: bool = False) -> Future:
        if self._holds == parcel.name and not afresh:
            parcel = _Parcel(parcel.name, parcel.folder)
        self._holds = parcel.name
        with _deaf_to_interrupts():
            return self._executor.submit(_work, parcel, item)

    def end(self) -> None:
        self._executor.shutdown(kill_workers=True)


_LOCK = threading.Lock()
_idle: list[_Worker] = []


def run_apart(task: Callable[[Any], Any], items: Sequence[Any], jobs: int, take: Callable[[int, Reply], None]) -> None:
    """Run a `task` on each of the `items` in so many other processes.

    `take` is called here with each item's index and reply, as they arrive. If a worker dies, the failure in its reply
    is `WorkerLost`, and the other items go on. If `take` raises, the work in hand is stopped at once.
    """
    parcel = _wrapped(task)
    waiting = deque(range(len(items)))
    busy: dict[Future, tuple[_Worker, int]] = {}

    def start_more() -> None:
        while waiting and len(busy) < jobs:
            index = waiting.popleft()
            worker, future = _hired(parcel, items[index])
            busy[future] = worker, index

    try:
        start_more()
        while busy:
            for future in wait(busy, WATCH_SECONDS, FIRST_COMPLETED).done:
                worker, index = busy.pop(future)
                if isinstance(future.exception(), _TaskForgotten):
                    busy[worker.give(parcel, items[index], afresh=True)] = worker, index
                    continue
                reply = _reply(worker, future)
                start_more()
                take(index, reply)
    finally:
        for worker, _ in busy.values():
            worker.end()


def _wrapped(task: Callable[[Any], Any]) -> _Parcel:
    try:
        return _Parcel(uuid.uuid4().hex, os.getcwd(), cloudpickle.dumps(task))
    except (pickle.PicklingError, TypeError, ValueError) as error:
        raise CannotSend(str(error)) from None


def _hired(parcel: _Parcel, item: Any) -> tuple[_Worker, Future]:
    """A worker that has been given an `item`: one that was idle if there is any, and otherwise a new one."""
    while worker := _next_idle():
        if worker.import_path == sys.path:
            with suppress(BrokenProcessPool):  # it was killed while it waited
                return worker, worker.give(parcel, item)
        worker.end()
    try:
        worker = _Worker()
        return worker, worker.give(parcel, item)
    except OSError as error:
        raise WorkerLost(f"a worker process could not start ({error.strerror}); use fewer jobs") from None


def _next_idle() -> _Worker | None:
    with _LOCK:
        # A process that the user has forked must leave its parent's workers alone.
        _idle[:] = [worker for worker in _idle if worker.parent == os.getpid()]
        return _idle.pop() if _idle else None


def _reply(worker: _Worker, future: Future) -> Reply:
    """That of a `future` which is done. Its `worker` is free again, if it lives."""
    error = future.exception()
    if isinstance(error, BrokenProcessPool):
        worker.end()
        return Reply(failure=WorkerLost(_cause_of_death(error)))
    with _LOCK:
        _idle.append(worker)
    return future.result()


def _cause_of_death(error: BrokenProcessPool) -> str:
    # loky gives the code only in its message, as "{EXIT(9)}" or "{SIGKILL(-9)}", and not at all on Windows.
    found = re.search(r"\{\w+\((-?\d+)\)\}", str(error))
    if found and found[1] != "-9":
        return f"a worker process died with exit code {found[1]}"
    return "a worker process was killed, perhaps for want of memory; use fewer jobs"


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Ctrl-C reaches the whole group. A process that starts in this block does not hear it, even as it loads."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


# The rest runs in the worker.

_held: dict[str, Callable[[Any], Any]] = {}


class _TaskForgotten(Exception):
    """The process that was sent the task has since been replaced."""


def _serve(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(WATCH_SECONDS)
    os._exit(1)


def _work(parcel: _Parcel, item: Any) -> Reply:
    if parcel.pickled:
        _held.clear()
        os.chdir(parcel.folder)
        try:
            _held[parcel.name] = pickle.loads(parcel.pickled)
        except Exception as error:  # unpickling can raise anything
            raise CannotSend(str(error)) from None
    if parcel.name not in _held:
        raise _TaskForgotten
    result = failure = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            result = _held[parcel.name](item)
        except Exception as error:
            failure = error
    return Reply(result, failure, [warning.message for warning in caught])
