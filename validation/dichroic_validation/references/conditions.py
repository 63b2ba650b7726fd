"""The angles, frequency and polarization that a heading states, or a statement in the text above a table."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from dichroic_validation.files import topics
from dichroic_validation.files.blocks import Source
from dichroic_validation.files.statements import (
    Grade,
    Mention,
    Place,
    announce,
    best_of,
    goes_on,
    grade_of,
    places_in,
    quoted,
)
from dichroic_validation.files.tokens import GROUPED, NUMBER, PHI, THETA, tokens_of
from dichroic_validation.files.topics import Topic
from dichroic_validation.files.unit_words import USUAL, Unit

DEGREES = r"(?:°(?! ?[cfk]\b)|deg(?:rees?)?(?![a-z])(?! ?[cfk]\b))"
# In a heading, as theta = 30, Phi_scan='45deg' or θ (rad): 0.5; or with no sign, as theta 30.
NAMED_ANGLE = re.compile(
    rf"(?:(?<![a-z])|(?-i:(?<=[a-z])(?=Theta|Phi)))(?:(?P<theta>{THETA})|(?P<phi>{PHI}))(?![a-z])"
    rf"(?:\w*\s*(?:[(\[](?P<before>deg\w*|°|rad\w*)[)\]])?\s*[=:,;\t][\s,;'\"]*|[ _]?)"
    rf"(?P<value>{NUMBER})(?![\d.]*\s*[=:])\s*\[?(?P<after>{DEGREES}|rad(?:ians?)?\b)?\]?'?",
    re.IGNORECASE,
)
BARE_ANGLE = re.compile(rf"(?<![a-z\d.])(?:(?<=[a-z\d])-)?({NUMBER}) ?{DEGREES}", re.IGNORECASE)
FREQUENCY = re.compile(rf"(?<![a-z\d.])({GROUPED}|{NUMBER}) ?([kmgt]?hz)\b", re.IGNORECASE)
TOPICS = (topics.THETA, topics.PHI, topics.FREQUENCY, topics.POLARIZATION, topics.CONVENTION)


@dataclass(frozen=True)
class Conditions:
    """What is stated once: `angles` in degrees, and a `frequency` in hertz.

    The `time_sign` is that of the exponent. It is 0 if none is stated, and None if prose or two statements cloud it.
    """

    angles: dict[str, float]
    frequency: float | None
    polarization: str
    time_sign: int | None


def conditions_above(source: Source, lines: Iterable[str], wanted: Iterable[str], decimal: str = ".") -> Conditions:
    """Those that the `lines` state. Of the `wanted` ones, the user is told which were used and which passed over."""
    mentions = defaultdict[Topic, list[Mention]](list)
    for line in dict.fromkeys(lines):
        for topic, mention in _mentions(line, decimal):
            mentions[topic].append(mention)
    once: dict[str, Any] = {}
    for topic in TOPICS:
        stated = best_of(mentions[topic])
        if len(stated) == 1:
            once[topic.name] = stated[0].value
        if topic.name in wanted:
            _report(source, topic, stated, mentions[topic])
    signs = {mention.value for mention in mentions[topics.CONVENTION]}
    time_sign = once.get("time convention", None if -1 in signs else 0)
    angles: dict[str, float] = {name: once[name] for name in ("theta", "phi") if name in once}
    return Conditions(angles, once.get("frequency"), once.get("polarization", ""), time_sign)


def _report(source: Source, topic: Topic, stated: list[Mention], mentions: list[Mention]) -> None:
    if len(stated) > 1:
        source.note(f"the text above the table gives several values of {topic.name}, so none was taken")
    elif stated:
        announce(source, topic, stated[0])
    elif line := next((mention.line for mention in mentions if _is_equation(mention, topic)), ""):
        cause = f"{quoted(line)} may or may not give the {topic.name} of its curves"
        advice = f"state that on a line of its own, as in '{topic.name} = 30 deg', or take those words out"
        raise source.error(f"{cause}; {advice}")
    elif mentions:
        source.note(f"no {topic.name} was taken from {quoted(mentions[0].line)}, which is not a plain statement")


def _is_equation(mention: Mention, topic: Topic) -> bool:
    """Whether prose gives an angle by its name. No form tells "theta_air = 30" from "theta_max = 60"."""
    return (topic.name, mention.value) in map(_named, NAMED_ANGLE.finditer(mention.line))


def _mentions(line: str, decimal: str) -> Iterator[tuple[Topic, Mention]]:
    # The topic of the value before, if that was stated.
    last: Topic | None = None
    for place in places_in(tokens_of(line)):
        if place.token.kind == "word":
            continue
        if not (topic := _topic(place)):
            last = None
            continue
        value, shown = _value(place, topic, decimal)
        if topic in (topics.THETA, topics.PHI) and goes_on(place):
            # One of a list or a range is not the angle of anything.
            value = None
        grade = Grade.PROSE if value is None else min(grade_of(place, topic), _by_context(place, topic, last))
        last = topic if grade else None
        yield topic, Mention(value, shown, grade, line)


def _topic(place: Place) -> Topic | None:
    """What a value could be. An angle with no name is θ, unless it has some other key, or follows an angle."""
    token, unit = place.token, _unit(place)
    if token.kind == "convention":
        return topics.CONVENTION
    if token.kind == "wave":
        is_named = place.is_named(topics.POLARIZATION) or place.is_named_after(topics.POLARIZATION)
        return topics.POLARIZATION if token.text.isupper() or is_named else None
    if unit and unit.kind == "frequency":
        return topics.FREQUENCY
    if names := [word for word in place.words if word in ("theta", "phi")]:
        return topics.THETA if names[-1] == "theta" else topics.PHI
    has_other_key = place.words[-1:] in (["="], [":"]) and not any(map(topics.THETA.knows, place.words))
    repeats_unit = not place.words and place.earlier and place.earlier.unit == unit
    return topics.THETA if unit and unit.kind == "angle" and not (has_other_key or repeats_unit) else None


def _unit(place: Place) -> Unit | None:
    """A number's own; or else that in its key, as in "theta (rad): 0.5"."""
    in_key = (token.unit for token in place.key if token.kind == "word" and token.unit)
    return place.token.unit or next((unit for unit in in_key if unit.kind in ("angle", "frequency")), None)


def _value(place: Place, topic: Topic, decimal: str) -> tuple[Any, str]:
    """None if it cannot be one of this `topic`; and how a message shows it."""
    text, unit = place.token.text, _unit(place) or USUAL["deg"]
    if topic is topics.CONVENTION:
        return (-1, "exp(-iwt)") if text == "-" else (1, "exp(+jwt)")
    if topic is topics.POLARIZATION:
        return text.upper(), text.upper()
    if topic is topics.FREQUENCY:
        hertz = _hertz(text, unit, decimal)
        return (hertz, f"{hertz / unit.size:.10g} {unit.name}") if hertz and hertz > 0 else (None, "")
    degrees = math.degrees(_number(text)) if unit.name == "rad" else _number(text)
    return degrees if unit.kind == "angle" else None, f"{degrees:g} deg"


def _by_context(place: Place, topic: Topic, last: Topic | None) -> Grade:
    """A number with no name may belong to the value before it, as in "Dk 2.2 at 10 GHz", or to the specimen."""
    if place.token.kind != "number" or place.is_named(topic):
        return Grade.PLAIN
    if topic is topics.THETA and not all(topic.knows(word) or word == "at" for word in place.words if word.isalpha()):
        return Grade.PROSE
    if not place.earlier or last not in (None, topic) or not topic.subjects.isdisjoint(place.words):
        return Grade.PLAIN
    follows_size = place.earlier.unit is not None and place.earlier.unit.kind == "length"
    return Grade.PLAIN if follows_size else Grade.PROSE


def _number(text: str) -> float:
    return float(re.sub("[,pP]", ".", text))


def _hertz(text: str, unit: Unit, decimal: str) -> float | None:
    """The table's `decimal` mark settles 10,500 MHz. None if it cannot."""
    size = unit.size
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
    found = {_hertz(value, USUAL[unit.lower()], decimal) for value, unit in FREQUENCY.findall(heading)}
    return found.pop() if len(found) == 1 else None


def settings_above(lines: Iterable[str]) -> dict[str, str]:
    """Each name = number, such as the parameters of one run of a sweep."""
    pairs = (pair for line in lines for pair in re.findall(rf"(\w+)\s*=\s*'?({NUMBER})", line, re.IGNORECASE))
    return {name.lower(): value for name, value in pairs}
