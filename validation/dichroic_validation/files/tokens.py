"""A line of text as words, values and marks."""

import re
from dataclasses import dataclass

from dichroic_validation.files.unit_words import FOREIGN, Unit, plain_units, usual_unit

NUMBER = r"[-+]?(?:\d+(?:[.,p]\d+)?|\.\d+)(?:e[-+]?\d+)?"
GROUPED = r"[1-9]\d{0,2}(?:[ ,']\d{3})+(?:\.\d+)?"
THETA = r"theta|θ|aoi|angle[ _]of[ _]incidence|inciden(?:ce|t)[ _]angle"
PHI = r"phi|φ|ϕ|azimuth"
# Each of these is read as one word, however it is spelt.
SYNONYMS = {
    "theta": THETA,
    "phi": PHI,
    "f": r"f_?[0c]|nu|ν",
    "frequency": r"freq(?:s|uency|uencies|uenz)?",
    "polarization": r"pol(?:ari[sz](?:ation|ed))?",
    "unit": r"units?",
    "converted": r"(?:converted|(?:re)?scaled) (?:in)?to",
    "at": "@",
    "xy": r"x ?, ?y(?: ?, ?z)?",
}
_LETTER = r"[^\W\d_]"
_TOLERANCE = rf"\s*(?:±|\+/?-)\s*{NUMBER}"
TOKEN = re.compile(
    r"(?P<convention>\be(?:xp)?\s*[\^(\s]+(?P<exponent>[-+]?)\s*[ij]\s*\*?\s*(?:w|ω|omega)\s*\*?\s*t\)?)"
    r"|(?P<wave>(?<![^\W_])t[em](?![^\W_]))"
    r"|(?P<date>\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{4})"
    rf"|(?P<number>(?:(?<![^\W_])|(?![-+]))(?:{GROUPED}(?= ?[kmgt]?hz)|{NUMBER}))(?:{_TOLERANCE})?"
    rf"|(?P<word>(?:{'|'.join(SYNONYMS.values())})(?!{_LETTER})|@|rad/\w+|{_LETTER}+(?:(?<=[ms])-1\b)?)"
    r"|(?P<stop>[,;|\t]|\.(?=\s|$)|\s[-/]\s)"
    r"|(?P<mark>[=:()\[\]])"
    rf"|(?P<other>\.\.+|(?<!{_LETTER})-|-(?!{_LETTER})|[^\s_'\"#!%.-])",
    re.IGNORECASE,
)
# A number's unit may be in brackets, or alone in the next cell. Before another word, "in" is no unit.
UNIT = re.compile(
    r"(?:[ (\[-]{0,2}|[,;\t] ?(?=\w+ *(?:[,;\t]|$)))"
    rf"(?P<unit>(?P<heat>(?:°|deg(?:rees?)?) ?[cfk]\b)|°|%|(?!in +\w|s){_LETTER}++)(?!\s*=)"
    rf"(?:{_TOLERANCE} ?(?:°|deg(?:rees?)?|rad|[kmgt]?hz)?)?",
    re.IGNORECASE,
)
CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z][a-z]{2})")


@dataclass(frozen=True)
class Token:
    """One piece of a line.

    Attributes:
        kind: "word", "number", "wave" (TE or TM), "convention" (a time factor), "stop", "mark" or "other".
        text: As it is written. For a time factor, the sign of its exponent.
        word: In lower case, and in its usual spelling.
        unit: That of a number, or the usual one that a word stands for.
        rest: The line from here on, as far as it could matter.
    """

    kind: str
    text: str
    word: str
    unit: Unit | None = None
    rest: str = ""


END = Token("stop", "", "")
# In characters, the most that the value of a statement is looked at.
LONGEST_VALUE = 80


def tokens_of(line: str) -> list[Token]:
    """Quotes, underscores and the marks of a comment only part words. A date parts clauses."""
    text = CAMEL_CASE.sub(" ", plain_units(line))
    # A long run of blanks would take the patterns quadratic time.
    text = re.sub(r"\s{2,}", lambda blanks: "\t" if "\t" in blanks[0] else " ", text)
    tokens, place = list[Token](), 0
    while match := TOKEN.search(text, place):
        kind, place, unit = str(match.lastgroup), match.end(), None
        written = match["exponent"] if kind == "convention" else match[kind]
        if kind == "date":
            kind = "stop"
        elif kind == "number":
            unit, place = _unit_after(text, place)
        elif kind == "word":
            unit = usual_unit(written)
        rest = text[match.start() : match.start() + LONGEST_VALUE]
        tokens.append(Token(kind, written, _spelling(written) if kind == "word" else written.lower(), unit, rest))
    return tokens


def _unit_after(text: str, place: int) -> tuple[Unit | None, int]:
    """That of the number that ends at this `place`, and where it ends in turn."""
    if not (match := UNIT.match(text, place)):
        return None, place
    if match["heat"]:
        return Unit(match["unit"], FOREIGN), match.end()
    unit = usual_unit(match["unit"].replace("°", "deg"))
    return unit, match.end() if unit else place


def _spelling(word: str) -> str:
    usual = (name for name, pattern in SYNONYMS.items() if re.fullmatch(pattern, word, re.IGNORECASE))
    return next(usual, word.lower())
