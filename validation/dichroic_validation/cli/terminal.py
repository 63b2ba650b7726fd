"""Tables and notes on the terminal. Users' text is never read as markup."""

import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from dichroic_validation.files.writing import printable

COLOURS = {"pass": "green", "fail": "bold red", "for information": "blue", "not applicable": "dim"}
COLOURS |= {"known disagreement": "yellow", "skipped": "dim", "not available": "yellow", "undecided": "yellow"}
# When the output goes to a file or a pipe, no cell should be folded.
PIPED_WIDTH = 240


def _printable(text: object) -> str:
    encoding = sys.stdout.encoding or "utf-8"
    return printable(str(text)).encode(encoding, "replace").decode(encoding)


def say(text: str) -> None:
    # Flushed, so that a full disk is met here and not as Python exits.
    print(_printable(text), flush=True)


def warn(text: str) -> None:
    print(_printable(f"warning: {text}"), file=sys.stderr)


def show_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for name in header:
        table.add_column(Text(_printable(name)), overflow="fold")
    for row in rows:
        table.add_row(*(Text(_printable(cell), COLOURS.get(str(cell), "")) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else PIPED_WIDTH)
    console.print(table)
    console.print()


@contextmanager
def warnings_as_notes() -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        warn(message)
