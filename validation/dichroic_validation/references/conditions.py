"""The angles, frequency and polarization that a heading states, or a statement anywhere in the text above a table."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from dichroic_validation.files.blocks import Source
from dichroic_validation.files.ledger import tell
from dichroic_validation.files.unit_words import USUAL

NUMBER = r"[-+]?(?:\d+(?:[.,p]\d+)?|\.\d+)(?:e[-+]?\d+)?"
GROUPED = r"[1-9]\d{0,2}(?:[ ,']\d{3})+(?:\.\d+)?"
DEGREES = r"(?:°(?! ?[cfk]\b)|deg(?:rees?)?(?![a-z])(?! ?[cfk]\b))"
THETA = r"theta|θ|aoi|angle[ _]of[ _]incidence|inciden(?:ce|t)[ _]angle"
PHI = r"phi|φ|ϕ|azimuth"
# As theta = 30, Phi_scan='45deg' or θ (rad): 0.5; or with no sign between them, as theta 30.
NAMED_ANGLE = re.compile(
    rf"(?:(?<![a-z])|(?-i:(?<=[a-z])(?=Theta|Phi)))(?:(?P<theta>{THETA})|(?P<phi>{PHI}))(?![a-z])"
    rf"(?:(?P<suffix>\w*)\s*(?:[(\[](?P<before>deg\w*|°|rad\w*)[)\]])?\s*[=:,;\t][\s,;'\"]*|[ _]?)"
    rf"(?P<value>{NUMBER})(?![\d.]*\s*[=:])\s*\[?(?P<after>{DEGREES}|rad(?:ians?)?\b)?\]?'?",
    re.IGNORECASE,
)
BARE_ANGLE = re.compile(rf"(?<![a-z\d.])(?:(?<=[a-z\d])-)?({NUMBER}) ?{DEGREES}", re.IGNORECASE)
FREQUENCY = re.compile(
    r"(?P<key>(?:\b(?:f_?[0c]?|freq\w*|nu|ν|cw|rf|signal|source)\s*[=:,;\t]|\b(?:freq\w*|cw|at) |@)[\s,;'\"]*)?"
    rf"(?<![a-z\d.])(?P<value>{GROUPED}|{NUMBER}) ?(?P<unit>[kmgt]?hz)\b",
    re.IGNORECASE,
)
POLARIZATION = re.compile(
    r"(?i:\bpol\w*[\s=:,;'\"]+(?P<after>te|tm)\b|\b(?P<before>te|tm)[ -](?:pol\w*|incidence|waves?|mode)\b)"
    r"|(?<![\w(])(?P<bare>TE|TM)\b"
)
TIME_CONVENTION = re.compile(
    r"\be(?:xp)?\s*[\^({\s]+([-+]?)\s*[ij]\s*\*?\s*(?:w|ω|omega)\s*\*?\s*t[)}]*", re.IGNORECASE
)
# Some other setting, such as t=3mm or span: 1 GHz.
SETTING = re.compile(rf"\b([^\W\d]\w*)\s*[=:]\s*'?{NUMBER}(?: ?(?:[kmgt]?hz|[cmun]?m|deg\w*|°))?'?", re.IGNORECASE)
# The only words that may stand beside a value that has no name.
PLAIN_WORDS = {
    *("at", "for", "with", "and", "of", "the", "in", "is", "are", "from", "a", "s", "db", "deg", "vs", "versus", "all"),
    *("measured", "measurement", "simulated", "simulation", "computed", "data", "results", "comment", "parameters"),
    *("plate", "sample", "dichroic", "fss", "slab", "filter", "run", "transmission", "reflection", "scan", "sweep"),
    *("angle", "incidence", "incident", "inc", "i", "normal", "pol", "polarization", "polarisation", "frequency", "cw"),
    *("time", "convention", "dependence", "harmonic", "phase", "phases", "fields", "use", "uses", "follow", "assumed"),
    *("theta", "phi", "freq", "f", "physics", "engineering", "sign", "floquet", "fixed", "mode", "wave"),
}
# So many characters beside a value can qualify it.
NEARBY = 80
SEPARATOR = re.compile(r"[,;:{}()\[\]\t|\0]|\s-\s|\.\s")
# These make a value one end of a range, or one of a list. The number's own `word` may show that it is neither.
GOES_ON = re.compile(
    rf"\s*(?:to\b|\.\.|(?:[-–:,;/*&]|and\b|or\b)?\s*(?=\d)(?>{NUMBER}) ?(?P<word>°? ?[^\W\d_]+)?)", re.IGNORECASE
)
# Beside a name, these make it that of something else: the end of a scan, an analyser's setting, a maker.
LIMITS = r"max\w*|min|minimum|start|stop|end|step|span|range|delta|offset|error|tolerance|resolution|not|cut\W?off"
OTHER_ANGLE = re.compile(
    rf"{LIMITS}|polari[sz]er|analy[sz]er|pol|brewster|critical|bragg|lobe|refracted|skew|lattice|[bct]", re.IGNORECASE
)
OTHER_FREQUENCY = re.compile(
    rf"\b({LIMITS}|if|lo|ifbw|bw|band\w*|rate|clock|ref|reference|marker|cal|calib\w*|resona\w*|peak|null|notch|design\w*"
    r"|chop\w*|modulat\w*|sampling|mesh(ed|ing)|adapt\w*|rated|specified|normali[sz]ed|eps\w*|permittivity|dk|df"
    r"|tan\w*|lower|upper|lowest|highest|plasma)\b",
    re.IGNORECASE,
)
INSTRUMENT = re.compile(
    r" ([pv]na|network|analy[sz]er|extender|synthesi[sz]er|cable|band\w*|span|steps?|max\w*)\b", re.IGNORECASE
)
# After one of these, as in "Copper mesh, 10 GHz", a frequency needs no name.
SPECIMEN = re.compile(
    r"\b(mesh|grid|plate|sample|screen|foil|film|sheet|slab|array|fss|filter)[\s,:(-]+$", re.IGNORECASE
)
MAKER = re.compile(
    r"\b(by|from|ma[dk]e\w*|manufact\w*|vendor|supplier|brand|operator|author|user|initials|cables?|connectors?|not)\b",
    re.IGNORECASE,
)
CONVERTED = re.compile(
    r"\b(not|unlike|instead|rather|opposite|original\w*|conver[st]\w*|conjugat\w*|was|if)\b", re.IGNORECASE
)


@dataclass(frozen=True)
class Conditions:
    """What is stated once: `angles` in degrees, and a `frequency` in hertz.

    The `time_sign` is that of the exponent. It is 0 if none is stated, and None if prose or two statements cloud it.
    """

    angles: dict[str, float]
    frequency: float | None
    polarization: str
    time_sign: int | None


@dataclass(frozen=True)
class _Mention:
    """One that `is_keyed` names what it gives, as "theta = 30" does. One that `is_other` may give something else."""

    name: str
    value: Any
    span: tuple[int, int]
    is_keyed: bool
    is_other: bool


def conditions_above(source: Source, lines: Iterable[str], wanted: Iterable[str], decimal: str = ".") -> Conditions:
    """Those that the `lines` state. Of the `wanted` ones, the user is told which were used and which passed over."""
    stated, passed = defaultdict[str, dict[Any, str]](dict), defaultdict[str, dict[Any, str]](dict)
    for line in lines:
        for mention, is_plain in _mentions(line.replace("\u2212", "-"), decimal):
            (stated if is_plain else passed)[mention.name][mention.value] = line.strip(' \t,;"#!%')[:60]
    for name in wanted:
        if len(stated[name]) > 1:
            source.note(f"the text above the table gives several values of {name}, so none was taken")
        elif stated[name]:
            tell(f"{source.path}: its {name} was taken from '{min(stated[name].values())}'.")
        elif passed[name]:
            source.note(f"no {name} was taken from '{min(passed[name].values())}', which is not a plain statement")
    once = {name: next(iter(values)) for name, values in stated.items() if len(values) == 1}
    is_clouded = len(stated["time convention"]) > 1 or -1 in passed["time convention"]
    time_sign = once.get("time convention", None if is_clouded else 0)
    angles: dict[str, float] = {name: once[name] for name in ("theta", "phi") if name in once}
    return Conditions(angles, once.get("frequency"), once.get("polarization", ""), time_sign)


def _mentions(line: str, decimal: str) -> Iterator[tuple[_Mention, bool]]:
    """Each, and whether it is plain: a keyed one wherever it stands, and another if the words round it are plain."""
    mentions, rest = list[_Mention](), line

    def take(match: re.Match[str], name: str, value: Any, is_keyed: bool, is_other: object = False) -> None:
        nonlocal rest
        rest = rest[: match.start()] + "\0" * len(match[0]) + rest[match.end() :]
        if value is not None:
            mentions.append(_Mention(name, value, match.span(), is_keyed, bool(is_other)))

    for match in TIME_CONVENTION.finditer(rest):
        take(match, "time convention", -1 if match[1] == "-" else 1, True, CONVERTED.search(line))
    for match in NAMED_ANGLE.finditer(rest):
        neighbours = re.findall(r"([^\W\d_]{3,})[ _]?$", rest[: match.start()][-NEARBY:])
        is_limit = any(map(OTHER_ANGLE.fullmatch, neighbours + (match["suffix"] or "").split("_")))
        is_diameter = not match["after"] and re.match(r"[cmuµμn]m\b", rest[match.end() :])
        goes_on = _goes_on(rest[match.end() :], rf"{DEGREES}|rad\w*", bool(match["after"]))
        take(match, *_named(match), True, is_limit or is_diameter or goes_on)
    for match in (match for match in FREQUENCY.finditer(rest) if match["key"]):
        is_other = _is_other_frequency(line, match)
        goes_on = _goes_on(rest[match.end() :], "[kmgt]?hz", True)
        take(match, "frequency", _hertz(match, decimal), True, is_other or goes_on)
    for match in (match for match in SETTING.finditer(rest) if not _is_plain(match[1])):
        take(match, "", None, True)
    for match in FREQUENCY.finditer(rest):
        is_range = re.search(r"\d\s*[-–]\s*$", rest[: match.start()]) or match["value"].startswith("-")
        is_last = not SEPARATOR.split(rest[match.end() :][:NEARBY])[0].strip()
        is_of_specimen = is_last and SPECIMEN.search(line[: match.start()][-NEARBY:])
        is_keyed = bool(is_of_specimen) and not _is_other_frequency(line, match)
        take(match, "frequency", None if is_range else _hertz(match, decimal), is_keyed)
    for match in POLARIZATION.finditer(rest):
        wave = (match["after"] or match["before"] or match["bare"]).upper()
        take(match, "polarization", wave, not match["bare"] or _is_wave(rest, match))
    for match in BARE_ANGLE.finditer(rest):
        is_range = re.search(r"\d\s*[-–]\s*$", rest[: match.start(1)])
        is_phase = re.search(r"(?i)\bphase|\bpol\w*( angle)?[\s=:,;]*$", rest[: match.start()])
        take(match, "theta", None if is_range or is_phase else _number(match[1]), False)
    # The later members of a list have no name of their own.
    is_plain = _is_plain(rest) and not any(mention.is_other for mention in mentions)
    for mention in mentions:
        yield mention, not mention.is_other and (mention.is_keyed or is_plain)


def _goes_on(text: str, units: str, has_unit: bool) -> bool:
    """Whether the `text` after a value gives more in its `units`. In "30 deg 20 C", the second is something else."""
    more = GOES_ON.match(text)
    if not more or not more["word"]:
        return bool(more)
    if re.match(rf"{units}|(to|and|or)\b", text[more.start("word") :], re.IGNORECASE):
        return True
    return not has_unit and more["word"].lower() not in USUAL


def _is_other_frequency(line: str, match: re.Match[str]) -> bool:
    """Whether it is a setting, the limit of an instrument, or that at which some property is quoted."""
    before, key = _clause_before(line, match.start()), (match["key"] or "").lower()
    is_quoted = key.startswith(("at", "@")) and re.search(r"(?i)(\d\.\d+|\d ?(db\w*|%|m?w))\W*$", before)
    return bool(
        is_quoted or OTHER_FREQUENCY.search(before + key.replace("_", " ")) or INSTRUMENT.match(line, match.end())
    )


def _clause_before(line: str, place: int) -> str:
    return re.split(r"[,;|]\s*(?=\w)", line[:place][-NEARBY:] + "_")[-1][:-1]


def _is_wave(line: str, match: re.Match[str]) -> bool:
    """Whether a bare TE or TM ends its clause, and is no maker, initials or trade mark."""
    before, after = _clause_before(line, match.start()), SEPARATOR.split(line[match.end() :][:NEARBY])[0]
    brand = re.search(r"\b[A-Z]\w+ $", before)
    is_trade_mark = match[0] == "TM" and brand and not _is_plain(brand[0])
    return _is_plain(after) and not re.match(r"\s*\d+\s*$", after) and not MAKER.search(before) and not is_trade_mark


def _is_plain(text: str) -> bool:
    return set(re.findall(r"[^\W\d_]+", text.lower())) <= PLAIN_WORDS


def _number(text: str) -> float:
    return float(re.sub("[,pP]", ".", text))


def _hertz(match: re.Match[str], decimal: str) -> float | None:
    """The table's `decimal` mark settles 10,500 MHz. None if it cannot."""
    text, size = match["value"], USUAL[match["unit"].lower()].size
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text) and decimal not in text:
        # Nobody writes thousands of GHz, so there the mark may well be decimal after all.
        if "," in text and size < USUAL["ghz"].size:
            return float(text.replace(",", "")) * size
        return _number(text) * size if "." in text and size >= USUAL["ghz"].size else None
    is_grouped = re.fullmatch(GROUPED, text) and not re.fullmatch(r"\d+,\d+", text)
    return (float(re.sub("[ ,']", "", text)) if is_grouped else _number(text)) * size


def _named(match: re.Match[str]) -> tuple[str, float]:
    is_radians = (match["after"] or match["before"] or "").lower().startswith("rad")
    value = _number(match["value"])
    return "theta" if match["theta"] else "phi", math.degrees(value) if is_radians else value


def angles_in_heading(text: str) -> tuple[dict[str, float], str]:
    """θ and φ in degrees, and the rest of the `text`. An angle with no name is θ."""
    angles, rest = dict(map(_named, NAMED_ANGLE.finditer(text))), NAMED_ANGLE.sub(" ", text)
    if "theta" not in angles and len(bare := BARE_ANGLE.findall(rest)) == 1:
        angles["theta"], rest = _number(bare[0]), BARE_ANGLE.sub(" ", rest)
    return angles, rest


def frequency_in(heading: str, decimal: str = ".") -> float | None:
    """In hertz, if the `heading` states exactly one."""
    found = {_hertz(match, decimal) for match in FREQUENCY.finditer(heading)}
    return found.pop() if len(found) == 1 else None


def settings_above(lines: Iterable[str]) -> dict[str, str]:
    """Each name = number, such as the parameters of one run of a sweep."""
    pairs = (pair for line in lines for pair in re.findall(rf"(\w+)\s*=\s*'?({NUMBER})", line, re.IGNORECASE))
    return {name.lower(): value for name, value in pairs}
