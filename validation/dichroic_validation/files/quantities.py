"""The one reader of a heading: it splits it into a quantity, a unit and the rest, and accounts for every word."""

import re
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from itertools import pairwise

from dichroic_validation.files.tokens import CAMEL_CASE
from dichroic_validation.files.unit_words import FOREIGN, Unit, plain_units, unit_of, usual_unit

# No heading is longer, and the search for a name is quadratic.
MAX_WORDS = 60
LONGEST_NAME = 6
WORD = re.compile(
    r"(?i:(?:rad(?:ians?)?|cycles?)(?:/[a-z]+|[ *·.][a-z]+-1))"
    r"|(?<![^\W_])(?i:(?:[cmun]|centi|milli)?m(?:et(?:er|re)s?)?|[munp]?s)-1(?!\d)"
    r"|10 ?(?:\^|\*\*) ?\(?[-+]?\d+\)?|10-\d+|(?:\d+(?:[.,]\d+)?|\.\d+)(?:[eE][-+]?\d+)?|(?<![^\W_])[eE][-+]\d+"
    r"|[^\W\d_]+|'+|[%\u2030°*×·/^=@+()\[\]]"
)
# A serial number, and the range of a phase.
NUMBERED = re.compile(r"#\d+|(±|\+/?-) ?180\b")
# A small whole number that ends a heading, as in "S21 (2)" and "x_10", is how programs number their columns.
COPY = re.compile(r"(?<=[^\W\d]|[)\]|])(?<![ (\[][xX])(?: ?\((?!1\))(\d\d?)\)|_(\d\d?))$")
POWER = re.compile(r"[\d.,]*[eE][-+]?\d+")
OPERATORS = {"x", "×", "*", "·", "/", "^", "+", "times"}
SCALE_WORDS = re.compile(
    r"(ten|hundred|thousand|million|billion)(th)?s?|milli|micro|nano|kilo|mega|giga|tera|scaled|shifted|multiplied|divided"
)
# The names of arithmetic that may have been done to an axis.
OPERATIONS = {
    *("log", "lg", "ln", "sqrt", "squared", "half", "normalized", "normalised", "norm", "relative"),
    *("offset", "shift", "detuning", "delta", "δ", "difference"),
}
# Beside a number or a word of scale, these are no name for it.
ARITHMETIC = {
    *("by", "to", "up", "down", "upward", "upwards", "downward", "downwards", "for", "per", "over", "plus", "minus"),
    *("scale", "factor", "gain", "offset", "shift", "fold", "a", "au", "arb", "th", "ths"),
}
# Words that say nothing of a column's numbers, whatever it holds.
NEUTRAL = {
    *("in", "of", "the", "unit", "units", "value", "values", "data", "list", "axis", "part", "linear", "lin"),
    *("measured", "meas", "simulated", "sim", "typical", "typ", "fit", "design", "nominal", "unitless"),
    *("coordinate", "coordinates", "coord", "position", "pos", "point", "points", "vertex", "corner", "dimensionless"),
}
SPECTRAL_KINDS = ("frequency", "wavenumber", "energy")


@dataclass(frozen=True)
class Quantity:
    """The pattern of its `names`, in lower case and without blanks; and the `kinds` of unit that it can be in."""

    names: str
    kinds: tuple[str, ...]


# Spectroscopists give a frequency in cm⁻¹, and an energy too.
AXES = {
    "frequency": Quantity(
        r"f|freqs?|fr[eé]qu?e?n(cy|cies|ces?|z|zen|za|tie|cia)|frecuencia|frekvens|nu|ν|stimulus|omega|ω",
        SPECTRAL_KINDS,
    ),
    "wavelength": Quantity(r"wavelengths?|wavelen|wavel|lambda|λ|wl|wvl|wellenlänge", ("length",)),
    "wavenumber": Quantity(r"wavenumbers?|wavenum|waveno|wn|wellenzahl", ("wavenumber",)),
    "energy": Quantity(r"(photon)?energy", SPECTRAL_KINDS),
}
COORDINATES = {name: Quantity(f"{name}(coord(inate)?|pos)?", ("length",)) for name in "xyz"}


@dataclass(frozen=True)
class Heading:
    """What a heading says.

    Attributes:
        quantity: Which of those that were looked for it names, if any.
        unit: The one that it states.
        rest: Its other words in lower case, without those that are `NEUTRAL`.
        doubt: Why it cannot be taken at its word, if it cannot; this follows the heading in a message.
        place: How many words that are not neutral stand before the quantity.
    """

    quantity: str = ""
    unit: Unit | None = None
    rest: tuple[str, ...] = ()
    doubt: str = ""
    place: int = 0


@dataclass(frozen=True)
class _Word:
    """It `is_set_off` by brackets, a slash or "in", as a unit is."""

    text: str
    is_set_off: bool

    @property
    def lower(self) -> str:
        return self.text.lower()

    @property
    def is_number(self) -> bool:
        return bool(re.match(r"\.?\d|[eE][-+]", self.text))


def quantity_named(text: str, quantities: Mapping[str, Quantity]) -> str:
    """Which of the `quantities` a heading names, if any. No unit is looked up."""
    return _named(_words(text), quantities)[0]


def read_heading(text: str, quantities: Mapping[str, Quantity], kinds: Sequence[str] = ()) -> Heading:
    """That of a column that may hold one of the `quantities`. If it names none, its unit may be of these `kinds`."""
    quantity, before, after = _named(_words(_uncopied(text)), quantities)
    kinds = quantities[quantity].kinds if quantity else kinds
    # A second name for it, as in "Dielectric constant (Dk)", adds nothing.
    if quantity and re.fullmatch(quantities[quantity].names, "".join(word.lower for word in after)):
        after = []
    words, units, rest, unknown = before + after, list[Unit](), list[_Word](), list[str]()
    for index, word in enumerate(words):
        if unit := _unit_at(words, index, kinds):
            units.append(unit)
        elif (
            word.lower not in NEUTRAL
            and word.text not in ("/", "=", "@")
            and (word.text, word.is_set_off) != ("1", True)
        ):
            rest.append(word)
    # A bare word that pint happens to know is only a name, once the heading has a true unit.
    fitting = list(dict.fromkeys(unit for unit in units if unit.kind in kinds))
    set_off = {word.text for word in words if word.is_set_off}
    misfits = [u for u in units if u not in fitting and not (fitting and u.kind == FOREIGN and u.name not in set_off)]
    if not fitting:
        unknown = [word.text for word in rest if word.is_set_off]
    doubt = ""
    if scale := _scale(words, kinds):
        doubt = f"is scaled or shifted, by '{scale}'"
    elif misfits:
        doubt = f"has a unit, {misfits[0].name}, that is not one of {_what(quantity, kinds)}"
    elif len(fitting) > 1:
        doubt = f"has two units, {fitting[0].name} and {fitting[1].name}"
    elif unknown:
        doubt = f"has no known unit: '{unknown[0]}' is not a unit of {_what(quantity, kinds)}"
    place = sum(word.lower not in NEUTRAL for word in before)
    return Heading(quantity, next(iter(fitting + misfits), None), tuple(w.lower for w in rest), doubt, place)


def scale_in(text: str, known: Set[str] = frozenset()) -> str:
    """Any multiplier in a heading whose words, but for the `known` ones, are free to be names, such as "run 2"."""
    return _scale(_words(NUMBERED.sub(" ", _uncopied(text))), (), known)


def doubtful_label(text: str) -> str:
    """Any number that `scale_in` takes for a label, though in other company it would be a multiplier."""
    if copy := COPY.search(text):
        return "10" if "10" in copy.groups() else ""
    words = _words(NUMBERED.sub(" ", text))
    powers = (word.text for before, word in pairwise(words) if POWER.fullmatch(word.text) and before.text != "=")
    return next(powers, "")


def units_set_off(text: str, known: set[str]) -> list[Unit]:
    """The units that such a heading sets off. The `known` words are none, and nor is that of a number.

    Once a heading has said dB, a unit that only describes a name is none either, as in "S21 (dB) (rad absorber)".
    """
    words, units, has_unit = _words(text), list[Unit](), False
    for index, word in enumerate(words):
        before = words[index - 1] if index else _Word("", False)
        is_no_divisor = before.lower not in ("/", "per", "in")
        describes_name = has_unit and is_no_divisor and _is_name_beside(words, index, 1, known)
        has_unit = has_unit or word.lower == "db"
        if not word.is_set_off or before.is_number or word.lower in known | NEUTRAL or describes_name:
            continue
        if unit := unit_of(word.text):
            units.append(unit)
    return units


def is_only_unit(cell: str) -> bool:
    """Whether a cell has no more than a unit or a scale, as in a row of units."""
    words = [word for word in _words(f"({cell})") if word.lower not in NEUTRAL | OPERATORS]
    units = (unit_of(word.text) for word in words if not word.is_number and not SCALE_WORDS.fullmatch(word.lower))
    has_number = any(word.is_number and word.text != "1" for word in words)
    if has_number and not _scale(_words(f"({cell})"), ("length", "frequency")):
        return False
    return all(unit and unit.kind != FOREIGN for unit in units)


def _uncopied(text: str) -> str:
    """Without the number of a copy. After a word of arithmetic, it is none."""
    copy = COPY.search(text)
    last = [word.lower for word in _words(text[: copy.start()])][-1:] if copy else []
    is_operand = any(word in ARITHMETIC or word == "times" or SCALE_WORDS.fullmatch(word) for word in last)
    return text[: copy.start()] if copy and not is_operand else text


def _what(quantity: str, kinds: Sequence[str]) -> str:
    return quantity if quantity in AXES else next((kind for kind in kinds if kind != "ratio"), "a plain number")


def _words(text: str) -> list[_Word]:
    words, depth = list[_Word](), 0
    for piece in WORD.findall(plain_units(text).replace('"', "''"))[:MAX_WORDS]:
        if piece in ("(", "[", ")", "]"):
            depth = max(depth + (1 if piece in "([" else -1), 0)
            continue
        is_set_off = depth > 0 or bool(words and words[-1].lower in ("/", "in"))
        parts = [piece] if usual_unit(piece) else CAMEL_CASE.split(piece)
        words += [_Word(part, is_set_off) for part in parts]
    return words


def _named(words: list[_Word], quantities: Mapping[str, Quantity]) -> tuple[str, list[_Word], list[_Word]]:
    """The first and longest name, and the words before and after it. A unit may be glued to its end."""
    for start in range(len(words)):
        for stop in range(min(start + LONGEST_NAME, len(words)), start, -1):
            joined = "".join(word.text for word in words[start:stop])
            for name, quantity in quantities.items():
                if re.fullmatch(quantity.names, joined.lower()):
                    return name, words[:start], words[stop:]
                for cut in range(max(len(joined) - len(words[stop - 1].text) + 1, len(joined) - 12), len(joined) - 1):
                    unit = re.fullmatch(quantity.names, joined[:cut].lower()) and usual_unit(joined[cut:])
                    if unit and (unit.kind in quantity.kinds or cut > 2):
                        return name, words[:start], [_Word(joined[cut:], True), *words[stop:]]
    return "", [], words


def _unit_at(words: list[_Word], index: int, kinds: Sequence[str]) -> Unit | None:
    word = words[index]
    if word.lower == "in":
        # Before another word, it is the preposition.
        is_last = index + 1 == len(words)
        is_alone = word.is_set_off and (is_last or not words[index + 1].is_set_off or words[index + 1].lower in NEUTRAL)
        return usual_unit("in") if (is_last or is_alone) and "length" in kinds else None
    if word.text == "''":
        return usual_unit("in") if "length" in kinds else None
    return None if word.lower in NEUTRAL else unit_of(word.text)


def _scale(words: list[_Word], kinds: Sequence[str], known: Set[str] = frozenset()) -> str:
    """A multiplier may say what the numbers have been multiplied by, or what they must be; so none is ever applied.

    A number or a prefix that belongs to a name beside it, as in "100 K", "run 10" and "nano mesh", is none.
    """
    texts = ["", "", *(word.lower for word in words), "", ""]
    for index, word in enumerate(words):
        earlier, before, _, after, later = texts[index : index + 5]
        follows_name, precedes_name = (_is_name_beside(words, index, step, known) for step in (-1, 1))
        if SCALE_WORDS.fullmatch(word.lower) and (kinds or not precedes_name):
            return word.text
        is_footnote = word.text == "*" and not after and not before[:1].isdigit()
        if kinds and word.text in ("*", "×", "^", "+") and not after[:1].isdigit() and not is_footnote:
            return word.text
        if not word.is_number or word.text == "1" or before in ("=", "@"):
            continue
        # As in "3 x 3", and in the square of a size, which is a form.
        is_product = (before in ("x", "×", "/") and earlier[:1].isdigit()) or (after in ("x", "×") and later.isdigit())
        is_size = is_product or (after == "x" and word.text[-1] != "0")
        is_square = not kinds and word.text == "2" and "^" in (before, {"*": "^"}.get(earlier))
        is_operand = before in OPERATORS or (after in OPERATORS - {"/"} and index + 2 >= len(words))
        is_signed = before == "+" and precedes_name
        # No column is in units of 10⁻¹⁰ or less, so 10-12 is a range or a date.
        is_range = re.fullmatch(r"10-\d\d+", word.text) or (word.text[:3] == "10-" and (before + after).isdigit())
        is_serial = not kinds and bool(POWER.fullmatch(word.text))
        is_after_name = follows_name and (word.is_set_off or is_serial)
        is_named = is_after_name or (precedes_name and unit_of(words[index + 1].text))
        is_power = re.search(r"[eE^*-]", word.text) and not is_range and not is_named
        unit = usual_unit(after)
        is_multiple = bool(kinds) and (
            word.is_set_off or bool(unit and unit.kind in kinds and re.fullmatch(r"0?[.,]\d+|\d+0", word.text))
        )
        is_decade = bool(re.fullmatch(r"10+|0?[.,]0*1", word.text)) and (bool(kinds) or (word.is_set_off and not unit))
        is_label = follows_name or precedes_name or (is_product and not kinds)
        is_factor = is_operand and not (is_size or is_square or is_signed)
        if is_factor or is_power or is_multiple or (is_decade and not is_label):
            return word.text
    return ""


def _is_name_beside(words: list[_Word], index: int, step: int, known: Set[str]) -> bool:
    """Whether the word a `step` away is in the same brackets, and is no unit of ours, arithmetic or `known` word."""
    if not 0 <= index + step < len(words):
        return False
    word = words[index + step]
    has_meaning = word.lower in known or word.lower in (NEUTRAL - {"points"}) | OPERATORS | ARITHMETIC
    is_word = word.text.isalpha() and not usual_unit(word.text) and not SCALE_WORDS.fullmatch(word.lower)
    return is_word and not has_meaning and word.is_set_off == words[index].is_set_off
