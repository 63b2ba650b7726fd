"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

from dichroic_validation.errors import BadInput

EMPTY = {
    "",
    "-",
    "--",
    "---",
    "\u2014",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "-nan",
    "null",
    "none",
    "?",
    "inf",
    "-inf",
    "+inf",
    "#num!",
    "#div/0!",
}
NUMERAL = re.compile(
    r"'?(?P<digits>[-+]?(?:\d{1,3}(?:[ '\u2019]\d{3})+(?:[.,]\d+)?|\d[\d.,]*|[.,]\d+))(?:[ed](?P<exponent>[-+]?\d+))?"
    r" ?(?P<suffix>[kmgt]?hz|db|%|°|deg|rad|mm)?",
    re.IGNORECASE,
)


def is_numeral(cell: str) -> bool:
    match = NUMERAL.fullmatch(cell)
    return bool(match and _possible_marks(match["digits"]))


def _possible_marks(digits: str) -> str:
    """Which of "." and "," could be the decimal mark; the other may only separate thousands."""
    if "," not in digits and "." not in digits:
        return ".,"
    bare = re.sub(r"[-+ '\u2019]", "", digits)
    return "".join(
        mark
        for mark, other in (".,", ",.")
        if re.fullmatch(rf"(\d*|[1-9]\d{{0,2}}([{other}]\d{{3}})+)([{mark}]\d*)?", bare)
    )


class Numerals:
    """Reads all the cells of a table with one decimal mark."""

    def __init__(self, path: Path, cells: Sequence[str], delimiter: str | None, decimal: str | None) -> None:
        self._path = path
        digits = [match["digits"] for match in map(NUMERAL.fullmatch, cells) if match]
        certain = [marks for marks in map(_possible_marks, digits) if len(marks) == 1]
        with_comma = next((text for text in digits if "," in text), None)
        if not (decimal or certain) and with_comma and delimiter != ";":
            cause = (
                f"'{with_comma}' could have a decimal comma or a thousands separator; give --decimal , or --decimal ."
            )
            raise BadInput(path, "", cause)
        self._mark = decimal or (max(".,", key=certain.count) if certain else "," if with_comma else ".")

    def value(self, cell: str, line: int) -> float:
        if cell.lower() in EMPTY:
            return math.nan
        match = NUMERAL.fullmatch(cell)
        if not match or self._mark not in _possible_marks(match["digits"]):
            raise BadInput(
                self._path, f"line {line}", f"'{cell[:40]}' is not a number with the decimal mark '{self._mark}'"
            )
        digits = re.sub(rf"[^-+\d{self._mark}]", "", match["digits"]).replace(",", ".")
        value = float(f"{digits}e{match['exponent'] or 0}")
        if not math.isfinite(value):
            raise BadInput(self._path, f"line {line}", f"'{cell[:40]}' is too large")
        return value


def suffix_of(path: Path, cells: Sequence[str], lines: Sequence[int]) -> str:
    """The unit that a column's cells carry, which must be the same in all."""
    suffixes = {
        (match["suffix"] or "").lower(): line
        for match, line in zip(map(NUMERAL.fullmatch, cells), lines, strict=True)
        if match
    }
    if len(suffixes) > 1:
        raise BadInput(path, f"line {min(suffixes.values())}", f"one column mixes the units {sorted(suffixes)}")
    return next(iter(suffixes), "")
