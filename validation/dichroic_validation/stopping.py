"""Ending a command at once on Ctrl-C or SIGTERM.

An exception would do neither soon nor safely. It waits for compiled code to return, and it can leave a library
holding a lock that the same library then waits for. So a thread hears the signal, tidies up, and ends the process.
"""

import os
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# Tidying is given so long, and so is a partial file that Windows will not remove until it is closed.
TIDYING_SECONDS = 0.7

_STOPPING = threading.Event()
_tidying: list[Callable[[], object]] = []
_partial_files: set[Path] = set()


def stop_on_signals() -> None:
    """For the main thread of a process that is wholly ours. A signal that it was started to ignore stays ignored."""
    heard, told = socket.socketpair()
    told.setblocking(False)
    signal.set_wakeup_fd(told.detach())
    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _handle)
    threading.Thread(target=_listen, args=(heard,), daemon=True).start()


@contextmanager
def tidied_by(tidy: Callable[[], object]) -> Iterator[None]:
    """If the command is stopped within this block, `tidy` is called from another thread."""
    _tidying.append(tidy)
    try:
        yield
    finally:
        _tidying.remove(tidy)


@contextmanager
def partial_file(path: Path) -> Iterator[None]:
    """The file at `path` is removed if the command is stopped within this block, which is then never left."""
    _partial_files.add(path)
    try:
        yield
    finally:
        if _STOPPING.is_set():
            _stand_still()
        _partial_files.discard(path)


def _handle(number: int, frame: object) -> None:
    _STOPPING.set()
    # A file that is being written is let run to its close.
    if not _partial_files:
        _stand_still()


def _stand_still() -> None:
    while True:
        time.sleep(1)


def _listen(heard: socket.socket) -> None:
    while (number := heard.recv(1)[0]) not in (signal.SIGINT, signal.SIGTERM):
        pass
    _STOPPING.set()
    try:
        # The main thread may have stopped with a lock that tidying needs.
        tidier = threading.Thread(target=_tidy, daemon=True)
        tidier.start()
        tidier.join(TIDYING_SECONDS)
        _remove_partial_files()
    finally:
        os._exit(128 + number)


def _tidy() -> None:
    import psutil

    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.terminate()
    for tidy in _tidying[::-1]:
        with suppress(OSError):
            tidy()


def _remove_partial_files() -> None:
    deadline = time.monotonic() + TIDYING_SECONDS
    for path in _partial_files.copy():
        while not _is_removed(path) and time.monotonic() < deadline:
            time.sleep(0.01)


def _is_removed(path: Path) -> bool:
    try:
        path.unlink(missing_ok=True)
    except OSError:
        return False
    return True
