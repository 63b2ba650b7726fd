"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from dichroic.toolkit import Array
from dichroic_validation.files.blocks import Source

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
    "#num!",
    "#div/0!",
}
NUMERAL = re.compile(
    r"'?(?P<digits>[-+]?(?:\d{1,3}(?:[ '\u2019]\d{3})+(?:[.,]\d+)?|\d[\d.,]*|[.,]\d+))(?:[ed](?P<exponent>[-+]?\d+))?"
    r" ?(?P<suffix>[kmgt]?hz|db|%|°|deg|rad|mm)?",
    re.IGNORECASE,
)
INFINITY = re.compile(r"([-+]?)(?:inf(?:inity)?|∞|1\.#inf0*)(?: ?db)?", re.IGNORECASE)
_UNSIGNED = r"(?:\d[\d.,]*|[.,]\d+)(?:e[-+]?\d+)?"
# As 0.5-0.25i, (0.5-0.25j), 0.25i or 0.5-j0.25.
COMPLEX = re.compile(
    rf"\(?(?:(?P<real>[-+]?{_UNSIGNED})(?=[-+]))?\+?(?P<sign>-?)"
    rf"(?:(?P<before>{_UNSIGNED})\*?[ij]|(?<=[-+])[ij]\*?(?P<after>{_UNSIGNED}))\)?",
    re.IGNORECASE,
)
SPACED_SIGN = re.compile(rf" ([-+]) (?={_UNSIGNED}\*?[ij]\b|[ij]\*?[\d.])", re.IGNORECASE)
# Accountants write a negative number so. It is meant as a number, and so is refused rather than left out as text.
BRACKETED = re.compile(r"\(\d*[.,]\d+\)|\(\d\d+\)")


def is_numeral(cell: str) -> bool:
    if match := NUMERAL.fullmatch(cell):
        return bool(_possible_marks(match["digits"]))
    return any(pattern.fullmatch(cell) for pattern in (INFINITY, COMPLEX, BRACKETED))


def with_tight_signs(text: str) -> str:
    """0.5 + 0.25i becomes one word."""
    return SPACED_SIGN.sub(r"\1", text) if " + " in text or " - " in text else text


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
    """Reads all the cells of a table with one decimal `mark`, which a sample of the `cells` shows."""

    def __init__(self, source: Source, cells: Sequence[str], delimiter: str | None, decimal: str | None) -> None:
        self._source = source
        parts = [part for cell in cells for part in _complex_parts(cell) or [cell]]
        digits = [match["digits"] for match in map(NUMERAL.fullmatch, parts) if match]
        certain = [marks for marks in map(_possible_marks, digits) if len(marks) == 1]
        with_comma = next((text for text in digits if "," in text), None)
        if not (decimal or certain) and with_comma and delimiter != ";":
            cause = f"'{with_comma}' could have a decimal comma or a thousands separator"
            advice = "give --decimal , or --decimal ." if source.takes_flags else "save it with decimal points"
            raise source.error(f"{cause}; {advice}")
        self.mark = decimal or (max(".,", key=certain.count) if certain else "," if with_comma else ".")

    def is_plain(self, cell: str) -> bool:
        """Whether any parser would read it as we do."""
        number = rf"[-+]?([0-9]+[{self.mark}]?[0-9]*|[{self.mark}][0-9]+)([eE][-+]?[0-9]+)?"
        return cell.lower() in EMPTY or bool(re.fullmatch(number, cell))

    def column(self, cells: Array, lines: Array) -> tuple[Array, str]:
        """The values of a column's `cells`, and the unit that they carry, which must be the same in all."""
        codes, distinct = pd.factorize(cells)
        texts, first_lines = [cell.strip() for cell in distinct], lines[np.unique(codes, return_index=True)[1]]
        values = np.array([self._value(text, line) for text, line in zip(texts, first_lines, strict=True)])
        matches = zip(map(NUMERAL.fullmatch, texts[::-1]), first_lines[::-1], strict=True)
        suffixes = {(match["suffix"] or "").lower(): line for match, line in matches if match}
        if len(suffixes) > 1:
            units = " and ".join(f"'{suffix}'" if suffix else "none" for suffix in sorted(suffixes))
            cause = f"one column mixes the units {units}; give all its numbers in one unit"
            raise self._source.error(cause, max(suffixes.values()))
        return values[codes], next(iter(suffixes), "")

    def _value(self, cell: str, line: int) -> complex:
        if cell.lower() in EMPTY:
            return math.nan
        if infinite := INFINITY.fullmatch(cell):
            return float(f"{infinite[1]}inf")
        if parts := _complex_parts(cell):
            return complex(*(self._value(part, line) for part in parts))
        if BRACKETED.fullmatch(cell):
            raise self._source.error(
                f"'{cell[:40]}' is in brackets; if it is negative, save it with a minus sign", line
            )
        match = NUMERAL.fullmatch(cell)
        if not match or self.mark not in _possible_marks(match["digits"]):
            raise self._source.error(f"'{cell[:40]}' is not a number with the decimal mark '{self.mark}'", line)
        digits = re.sub(rf"[^-+\d{self.mark}]", "", match["digits"]).replace(",", ".")
        return float(f"{digits}e{match['exponent'] or 0}")


def _complex_parts(cell: str) -> list[str]:
    match = COMPLEX.fullmatch(cell)
    return [match["real"] or "0", match["sign"] + (match["before"] or match["after"])] if match else []
