"""What one word for a unit means. The usual ones are known in any letter case, and pint reads the rest."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from dichroic.toolkit import UNITS, unit_name

# The kind of a unit that no column of ours can be in.
FOREIGN = "foreign"
# The units of pint that are taken, with any prefix. Its others, such as a point or a link, are more often plain words.
ROOTS = {
    **dict.fromkeys(["meter", "micron", "angstrom", "inch", "thou", "foot", "yard"], ("length", "m")),
    **dict.fromkeys(["radian", "degree", "arcminute", "arcsecond"], ("angle", "deg")),
    **dict.fromkeys(["percent", "permille", "ppm"], ("ratio", "")),
    "hertz": ("frequency", "Hz"),
    "reciprocal_centimeter": ("wavenumber", "1/m"),
    "electron_volt": ("energy", "eV"),
    "second": ("time", "s"),
}
# Only the letter case tells these from MHz and meV, and they are as likely to be slips.
MILLI_OR_MEGA = ("mHz", "MeV")
RECIPROCALS = {"length": "wavenumber", "time": "frequency"}
LOOK_ALIKES = str.maketrans("\u2212\u2010\u2012\u2013\u2014\u2032\u2019\u02c6", "-----''^", "${}\u200b")


@dataclass(frozen=True)
class Unit:
    """Its `size` is in hertz, metres, cycles a metre, electronvolts, seconds or degrees, as its `kind` has it."""

    name: str
    kind: str
    size: float = 1.0


USUAL = {
    unit.name.lower(): unit
    for unit in (
        *(Unit(name, kind, size) for kind in ("frequency", "length", "angle") for name, size in UNITS[kind].items()),
        Unit("nm", "length", 1e-9),
        Unit("eV", "energy"),
        Unit("meV", "energy", 1e-3),
        Unit("s", "time"),
        Unit("dB", "level"),
        Unit("%", "ratio", 1e-2),
        Unit("\u2030", "ratio", 1e-3),
    )
}


def plain_units(text: str) -> str:
    """With um for µm, and with cm-1 for every way of writing a reciprocal, such as 1/cm, cm⁻¹ and per cm."""
    text = re.sub("(?<=10)(?=[⁻²³¹⁴-⁹])", "^", text)
    text = unicodedata.normalize("NFKC", text).translate(LOOK_ALIKES)
    text = re.sub(r"\\(mathrm|text|rm)", "", text)
    text = re.sub(r"(?i)(\u03bc|\\mu ?)(?=m\b)", "u", text)
    base = r"((?:[cmun]|centi|milli)?m(?:et(?:er|re)s?)?|[munp]?s)"
    before = rf"(?:(?<![^\W_])(?:1 ?/ ?|(?:per|inverse|inv\.?|reciprocal)[ _]?)|(?<=[(\[])/){base}(?![^\W_])"
    after = rf"(?<![^\W_]){base} ?(?:\^|\*\*)? ?(?:-1|\(-1\))(?![\d.])"
    return re.sub(f"{before}|{after}", lambda match: f"{match[1] or match[2]}-1", text, flags=re.IGNORECASE)


def usual_unit(word: str) -> Unit | None:
    """One of those that need no registry."""
    if word in MILLI_OR_MEGA:
        return Unit(word, FOREIGN)
    for kind in ("frequency", "length", "angle"):
        try:
            return USUAL[unit_name(kind, word).lower()]
        except ValueError:
            continue
    return USUAL.get(word.lower())


@lru_cache(maxsize=4096)
def unit_of(word: str) -> Unit | None:
    """That of a `word` from `plain_units`, which may be a reciprocal such as cm-1 or rad/s. None if it is no unit."""
    if quotient := re.fullmatch(r"(?:(rad(?:ians?)?|cycles?)(?:/|[ *·.](?=.*-1$)))?(\w+?)(-1)?", word, re.IGNORECASE):
        above, below, inverse = quotient.groups()
        if above and inverse and "/" in word:
            return None
        if above or inverse:
            return _reciprocal(unit_of(below), is_angular=(above or "").lower().startswith("rad"))
    return usual_unit(word) or _from_pint(word)


def _reciprocal(unit: Unit | None, is_angular: bool) -> Unit | None:
    if unit is None or unit.kind not in RECIPROCALS:
        return None
    if is_angular:
        return Unit(f"rad/{unit.name}", RECIPROCALS[unit.kind], 1 / (2 * math.pi * unit.size))
    return Unit(f"{unit.name}-1", RECIPROCALS[unit.kind], 1 / unit.size)


def _from_pint(word: str) -> Unit | None:
    """Only single words are looked up, so pint never evaluates a file's text. Nearly every letter is some unit."""
    if not word.isalpha() or len(word) > 30 or (len(word) == 1 and word != "Å"):
        return None
    registry = _registry()
    # A short symbol changes its meaning with its case, and a name does not.
    spellings = (word, word.lower()) if len(word) > 3 or word == "FT" else (word,)
    for spelling in spellings:
        for prefix, root, _ in registry.parse_unit_name(spelling):
            if root not in ROOTS:
                return Unit(word, FOREIGN)
            kind, ours = ROOTS[root]
            return Unit(spelling, kind, float(registry.Quantity(1.0, prefix + root).m_as(ours)))
    return None


@cache
def _registry() -> Any:
    """Importing pint and building this takes most of a second, which an ordinary heading never pays."""
    import pint

    return pint.UnitRegistry()
