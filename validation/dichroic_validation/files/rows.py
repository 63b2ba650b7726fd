"""Sorting the lines of a text into rows of numbers and everything else.

Lines that differ only in their digits are of one kind, and only the first of each kind is looked at closely.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dichroic_validation.files.blocks import MAX_CELLS, MAX_COLUMNS, Source
from dichroic_validation.files.headings import COMMENT
from dichroic_validation.files.numerals import EMPTY, is_numeral

# In order of preference when they split the file equally well. None is any run of blanks.
DELIMITERS = ("\t", ";", "|", ", ", ",", None)
# A row such as "theta,30" is the title of the next table.
ANGLE_NAME = re.compile(r"theta|\bphi\b|θ|φ|incidence", re.IGNORECASE)
SAMPLED_LINES, LINES_PER_BATCH, LONGEST_LINE = 300, 10_000, 100 * MAX_COLUMNS


@dataclass(frozen=True)
class Kind:
    """The `cells` of the first line of a kind, and which of them hold `numbers` and which `text`."""

    cells: list[str]
    numbers: list[int]
    text: list[int]


@dataclass(frozen=True)
class Run:
    """The indices of the lines `above` a table, and of its `rows`."""

    above: range
    rows: list[int]


class Lines:
    """Those of a `text` from a `source`, whose delimiter is one of these `delimiters`."""

    def __init__(self, source: Source, text: str, delimiters: Iterable[str | None] = DELIMITERS) -> None:
        if text.count("\n") > MAX_CELLS:
            raise source.error(f"is past the limit of {MAX_CELLS:,} cells")
        self._source, self.texts = source, text.split("\n")
        self._first_alike = _first_alike(self.texts)
        self.delimiter = _delimiter(self.texts, list(delimiters))
        self._counts = Counter(self._first_alike)
        cells = sum(count * len(self.texts[first].split(self.delimiter)) for first, count in self._counts.items())
        if cells > MAX_CELLS or max(map(len, self.texts)) > LONGEST_LINE:
            raise source.error(f"is past the limit of {MAX_CELLS:,} cells and {MAX_COLUMNS} columns")
        self._kinds = {first: _kind(self.cells(first)) for first in self._counts}

    def cells(self, index: int) -> list[str]:
        return [] if COMMENT.match(self.texts[index]) else _split(self.texts[index], self.delimiter)

    def kind(self, index: int) -> Kind:
        return self._kinds[self._first_alike[index]]

    def kinds_among(self, rows: Iterable[int]) -> list[tuple[Kind, int]]:
        """With how many of the `rows` are of each."""
        return [(self._kinds[first], n) for first, n in Counter(map(self._first_alike.__getitem__, rows)).items()]

    def runs(self) -> list[Run]:
        """Raises `BadInput` at text where a table should have a number."""
        votes: Counter[int] = Counter()
        for first, kind in self._kinds.items():
            if len(kind.numbers) >= 2:
                votes.update(dict.fromkeys(kind.numbers, self._counts[first]))
                votes.subtract(dict.fromkeys(kind.text, self._counts[first]))
        misplaced = {first: [n for n in kind.text if votes[n] > 0] for first, kind in self._kinds.items()}
        runs, start, in_table = list[Run](), 0, False
        for index, first in enumerate(self._first_alike):
            kind, wrong = self._kinds[first], misplaced[first]
            is_title = wrong == [0] and len(kind.numbers) == 1 and ANGLE_NAME.search(kind.cells[0])
            if kind.numbers and wrong and not is_title and (in_table or self._is_spoilt_row(index, wrong)):
                raise self._source.error(f"'{self.cells(index)[wrong[0]][:40]}' is not a number", index + 1)
            starts_table = len(kind.numbers) >= 2 or (len(kind.cells) > 1 and not kind.text)
            if kind.numbers and not wrong and (in_table or starts_table):
                if not in_table:
                    runs.append(Run(range(start, index), []))
                runs[-1].rows.append(index)
                start, in_table = index + 1, True
            elif kind.text or not kind.cells:
                in_table = False
        return runs

    def _is_spoilt_row(self, index: int, wrong: list[int]) -> bool:
        """Whether a line of numbers and text, where a table starts, is its first row and not a title or heading."""
        row, below = self.kind(index), self.kind(min(index + 1, len(self.texts) - 1))
        if len(below.cells) != len(row.cells) or not set(wrong) <= set(below.numbers):
            return False
        return row.numbers[0] < wrong[0] or all(re.search(r"(?<![^\W_])\d", row.cells[column]) for column in wrong)


def _first_alike(lines: list[str]) -> list[int]:
    """For each line, the first that is the same once every run of digits is one 1."""
    firsts, found = dict[bytes, int](), list[int]()
    for start in range(0, len(lines), LINES_PER_BATCH):
        text = "\n".join(lines[start : start + LINES_PER_BATCH]).encode(errors="replace")
        codes = np.frombuffer(text.translate(bytes.maketrans(b"023456789", b"1" * 9)), np.uint8)
        repeats = codes == ord("1")
        repeats[1:] &= codes[:-1] == ord("1")
        repeats[:1] = False
        patterns = codes[~repeats].tobytes().split(b"\n")
        found += [firsts.setdefault(pattern, index) for index, pattern in enumerate(patterns, start)]
    return found


def _kind(cells: list[str]) -> Kind:
    filled = {index: is_numeral(cell) for index, cell in enumerate(cells) if cell.lower() not in EMPTY}
    if not any(cells[:1]) and all(re.search("(?i)(°|deg)$", cells[index]) for index in filled):
        # With nothing before them, angles head the columns.
        return Kind(cells, [], list(filled))
    return Kind(cells, *([index for index in filled if filled[index] == wanted] for wanted in (True, False)))


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [cell.strip('"') for cell in line.split()]
    if '"' in line and len(delimiter) == 1:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    return [cell.strip() for cell in line.split(delimiter)]


def _delimiter(lines: list[str], choices: list[str | None]) -> str | None:
    sample = [line[:20_000] for line in lines[:: len(lines) // SAMPLED_LINES + 1] if not COMMENT.match(line)]

    def score(delimiter: str | None) -> float:
        kinds = [_kind(_split(line, delimiter)) for line in sample]
        cells = (cell for kind in kinds for cell in kind.cells)
        if delimiter == ", " and not any(re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", cell) for cell in cells):
            return 0
        return sum(len(kind.numbers) / len(kind.numbers + kind.text) for kind in kinds if len(kind.numbers) >= 2)

    scores = [score(delimiter) for delimiter in choices]
    # Decimal commas split well at the commas too, so a delimiter that is plainly there comes first.
    return next(delimiter for delimiter, value in zip(choices, scores, strict=True) if value >= 0.6 * max(scores))
