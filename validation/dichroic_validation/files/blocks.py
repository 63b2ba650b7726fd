"""A table of numbers, from whatever kind of file."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from dichroic.toolkit import Array
from dichroic_validation.errors import BadInput

MAX_COLUMNS = 1000
MAX_CELLS = 5_000_000
LISTED_LINES = 5


@dataclass(frozen=True)
class Source:
    """A file, or one `sheet` of a workbook. `notes` gathers what the user is to be told of how it was read.

    If it `takes_flags`, the user can say how to read it, and an error may advise that.
    """

    path: Path
    notes: list[str] = field(default_factory=list)
    sheet: str = ""
    takes_flags: bool = False

    def error(self, cause: str, line: int | None = None) -> BadInput:
        return BadInput(self.path, self._place([] if line is None else [line]), cause)

    def note(self, text: str, lines: Sequence[int] | Array = ()) -> None:
        self.notes.append(": ".join(filter(None, [self._place(lines), text])))

    def _place(self, lines: Sequence[int] | Array) -> str:
        listed = ", ".join(map(str, lines[:LISTED_LINES]))
        listed += f" and {len(lines) - LISTED_LINES} more" * (len(lines) > LISTED_LINES)
        rows = f"{'row' if self.sheet else 'line'}{'s' * (len(lines) > 1)} {listed}" * bool(listed)
        return ", ".join(filter(None, [self.sheet and f"sheet '{self.sheet}'", rows]))


@dataclass(frozen=True)
class Block:
    """One table.

    Attributes:
        source: Where it is.
        headings: One for each column; they are empty if the file names none.
        columns: Each (rows,), real or complex, and NaN where a cell is empty.
        lines: (rows,) their numbers in the file.
        preamble: The lines of text above it.
        label: What else the file says of all its rows, such as "TE".
        heading_lines: Which lines of the preamble the headings came from.
        decimal: The decimal mark of its numbers.
    """

    source: Source
    headings: list[str]
    columns: list[Array]
    lines: Array
    preamble: list[str]
    label: str = ""
    heading_lines: frozenset[int] = frozenset()
    decimal: str = "."

    def rows(self, chosen: Array) -> "Block":
        return replace(self, columns=[column[chosen] for column in self.columns], lines=self.lines[chosen])

    @property
    def titles(self) -> list[str]:
        """The lines above it but those of its headings, which speak only for their own columns."""
        return [line for index, line in enumerate(self.preamble) if index not in self.heading_lines]

    def name_of(self, column: int) -> str:
        """For a message."""
        return f"'{self.headings[column][:60]}'" if self.headings[column] else f"column {column + 1}"
