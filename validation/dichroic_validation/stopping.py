"""Ending a command at once on Ctrl-C or SIGTERM.

An exception would do neither soon nor safely. It waits for compiled code to return, and it can leave a library
holding a lock that the same library then waits for. So a thread tidies up and ends the process, and
`sentry` kills it if even that thread cannot run.
"""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import SimpleQueue

# Tidying is given so long, and so is a partial file that Windows will not remove until it is closed.
TIDYING_SECONDS = 0.6

_STOPPING = threading.Event()
_heard: SimpleQueue[int] = SimpleQueue()
_tidying: list[Callable[[], object]] = []
_partial_files: set[Path] = set()


def stop_on_signals() -> None:
    """For the main thread of a process that is wholly ours. A signal that it was started to ignore stays ignored."""
    threading.Thread(target=_stop_when_heard, daemon=True).start()
    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _handle)
    # Without a sentry, a signal is still heard when the main thread next runs Python.
    with suppress(OSError):
        _post_sentry()


def _post_sentry() -> None:
    sentry = subprocess.Popen(
        [sys.executable, "-I", "-S", Path(__file__).with_name("sentry.py"), str(os.getpid())],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
    assert sentry.stdin
    if sys.platform != "win32":
        os.set_blocking(sentry.stdin.fileno(), False)
    signal.set_wakeup_fd(sentry.stdin.fileno())
    threading.Thread(target=_listen_to, args=(sentry,), daemon=True).start()


def _listen_to(sentry: subprocess.Popen) -> None:
    assert sentry.stdout
    if heard := sentry.stdout.read(1):
        _heard.put(heard[0])
    # Its pipes must stay open to the end.
    _stand_still()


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
    _heard.put(number)
    # A file that is being written is let run to its close.
    if not _partial_files:
        _stand_still()


def _stand_still() -> None:
    while True:
        time.sleep(1)


def _stop_when_heard() -> None:
    number = _heard.get()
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
