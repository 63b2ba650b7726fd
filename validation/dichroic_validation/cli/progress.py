"""How far a long command has got, and how long it has left."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from dichroic_validation.files.writing import printable
from dichroic_validation.stopping import tidied_by

if TYPE_CHECKING:
    from dichroic.toolkit import Forecast

# A forecast is rough, and is worth reading only for a wait of at least so many seconds.
LONG_FORECAST = 60
# In a log, the first line comes after so many seconds. Each wait is twice the last, up to the second.
FIRST_LINE, LONGEST_SILENCE = 30, 600
# A stage's pace means little until it has run for so many seconds.
SETTLED = 2


def in_words(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} minutes" if seconds < 90 * 60 else f"{seconds / 3600:.1f} hours"


def announce(forecast: "Forecast | None") -> None:
    """Say that a solve will take minutes, if it will."""
    if forecast and forecast.seconds > LONG_FORECAST:
        _log(f"This may take {in_words(forecast.seconds)} on one core, because {forecast.cause}.")


class _Pace:
    """Times the present stage. Stages whose names differ only in their leading count are one."""

    def __init__(self) -> None:
        self._stage, self._start, self._first = "", 0.0, 0.0

    def left(self, stage: str, done: float | None) -> str:
        """The time that the `stage` has left, in words; nothing if it cannot be told yet."""
        now, stage = time.monotonic(), stage.lstrip("0123456789")
        if stage != self._stage:
            self._stage, self._start, self._first = stage, now, done or 0.0
        if done is None or not self._first < done < 1 or now - self._start < SETTLED:
            return ""
        return f"about {in_words((now - self._start) * (1 - done) / (done - self._first))} left in this stage"


@contextmanager
def progress_bar() -> Iterator[Callable[..., None]]:
    """Yields a function of a stage's name and, if known, the share done. A log gets a few lines instead of a bar."""
    if not sys.stderr.isatty():
        yield _plain_lines()
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    name, left = (TextColumn(text, markup=False) for text in ("{task.description}", "{task.fields[left]}"))
    bar = Progress(name, BarColumn(), TimeElapsedColumn(), left, console=Console(stderr=True), transient=True)
    # A bar hides the cursor.
    with tidied_by(bar.stop), bar:
        task, pace = bar.add_task("starting", total=None, left=""), _Pace()

        def update(stage: str, done: float | None = None) -> None:
            total = None if done is None else 1.001
            bar.update(task, description=stage, total=total, completed=done, left=pace.left(stage, done))

        yield update


def _plain_lines() -> Callable[..., None]:
    start, pace = time.monotonic(), _Pace()
    due = float(FIRST_LINE)

    def update(stage: str, done: float | None = None) -> None:
        nonlocal due
        elapsed, left = time.monotonic() - start, pace.left(stage, done)
        if elapsed >= due:
            due = elapsed + min(elapsed, LONGEST_SILENCE)
            parts = [stage, f"{100 * done:.0f} % done" if done else "", left]
            _log(f"After {in_words(elapsed)}: {', '.join(filter(None, parts))}")

    return update


def _log(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)
