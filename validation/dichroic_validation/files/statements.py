"""The one grammar of the statements above a table, such as "theta = 30 deg" and "Units: inch".

A value's key is the words before it in its clause. The key ends in words of the value's own topic, and whatever
stands before those is its title. How far a value is trusted depends on that title, and on the words after it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from itertools import dropwhile, takewhile
from typing import Any

from dichroic_validation.files.blocks import Source
from dichroic_validation.files.ledger import tell
from dichroic_validation.files.tokens import END, Token
from dichroic_validation.files.topics import FILLERS, INTRODUCERS, PREPOSITIONS, REMARKS, Topic
from dichroic_validation.files.unit_words import unit_of

# In a key, this stands for a number that is only a label, as in "plate 3".
LABEL = "#"
SIGNS = (":", "=")
# These part a title from a statement within one clause.
JOINTS = {*SIGNS, "(", "[", ")", "]", "for", "with", LABEL}
LINKS = {*JOINTS, *INTRODUCERS, "in"}
# These values need no key to say what they are.
SELF_NAMED = ("wave", "convention")
NUMERIC_NAMES = ("theta", "phi", "f", "frequency")
RANGES = {"to", "-", "..", "..."}
LISTS = {"and", "or", "&", "/", ":", *RANGES}
# So many tokens to either side of a value are looked at.
REACH = 40


class Grade(IntEnum):
    """Prose is never taken. A loose statement has words that are not known, and is taken with a warning."""

    PROSE = 0
    LOOSE = 1
    PLAIN = 2


@dataclass(frozen=True)
class Place:
    """A `token` that may be a value.

    Attributes:
        token: The value itself.
        key: The tokens before it, back to the last value or the start of the last clause that has a word.
        after: Those that follow it.
        is_apart: Whether a stop parts it from its key.
        earlier: The value at which its key began, if it did.
    """

    token: Token
    key: Sequence[Token]
    after: Sequence[Token]
    is_apart: bool
    earlier: Token | None

    @cached_property
    def words(self) -> list[str]:
        """Those of the key, without fillers and units."""
        kept = (token for token in self.key if not _is_idle(token) or token.word in LINKS)
        return [LABEL if token.kind == "number" else token.word for token in kept]

    def is_named(self, topic: Topic) -> bool:
        return not topic.names.isdisjoint(self.words)

    def is_named_after(self, topic: Topic) -> bool:
        """As in "TE polarization"."""
        return self.token.kind in SELF_NAMED and any(token.word in topic.names for token in self.after[:1])


@dataclass(frozen=True)
class Mention:
    """A `value` on a `line`, and how it is `shown` in a message."""

    value: Any
    shown: str
    grade: Grade
    line: str


def quoted(line: str) -> str:
    """For a message."""
    text = line.strip(' \t,;"#!%')
    return f"'{text[:80]}'"


def places_in(tokens: Sequence[Token]) -> Iterator[Place]:
    """Each word and each value, in order."""
    key, is_apart, earlier = list[Token](), False, None
    for index, token in enumerate(tokens):
        after = tokens[index + 1 : index + 1 + REACH]
        if token.kind == "stop":
            is_apart = True
            continue
        is_value = token.kind in SELF_NAMED or (token.kind == "number" and not _is_label(token, key, after))
        if is_value or token.kind == "word":
            yield Place(token, key[-REACH:], after, is_apart, earlier)
        if is_value:
            key, is_apart, earlier = [], False, token
        elif is_apart and not _is_idle(token):
            key, is_apart, earlier = [token], False, None
        else:
            key.append(token)


def grade_of(place: Place, topic: Topic) -> Grade:
    """That of the value at a `place`, as a statement of this `topic`."""
    if goes_on(place):
        return Grade.PROSE
    return min(_by_key(place, topic), _by_tail(place, topic))


def best_of(mentions: Sequence[Mention]) -> list[Mention]:
    """One for each value that is stated. Loose statements count only if none is plain."""
    grade = max([Grade.LOOSE, *(mention.grade for mention in mentions)])
    return list({mention.value: mention for mention in mentions if mention.grade == grade}.values())


def announce(source: Source, topic: Topic, mention: Mention) -> None:
    """Say what was taken, and from where."""
    text = f"its {topic.name}, {mention.shown}, was taken from {quoted(mention.line)}"
    if mention.grade == Grade.PLAIN:
        tell(f"{source.path}: {text}.")
    else:
        source.note(f"{text}; if that is about something else, take it out of the file")


def _by_key(place: Place, topic: Topic) -> Grade:
    title, own = _parted(place.words, topic)
    if not title or _is_subject(title, topic):
        return Grade.PLAIN
    return Grade.LOOSE if _stands_clear(place, topic, title, own) else Grade.PROSE


def _stands_clear(place: Place, topic: Topic, title: list[str], own: list[str]) -> bool:
    """Whether the form alone parts a statement from a `title` that is not understood."""
    if place.token.kind in SELF_NAMED and (place.is_apart or place.is_named_after(topic)):
        return True
    if not INTRODUCERS.isdisjoint(own):
        return True
    if not topic.names.isdisjoint(dropwhile(lambda word: word not in JOINTS, own)):
        return True
    if title[-1] in PREPOSITIONS:
        return False
    if "in" in own and _is_subject(_head(title), topic):
        return True
    # In "taken from the old outline in inches", the unit is that of some other outline.
    is_of_another = "in" in own and _head(title) != title
    return not is_of_another and not topic.symbols.isdisjoint(own)


def _parted(words: list[str], topic: Topic) -> tuple[list[str], list[str]]:
    """A key's title, from its last joint on; and the words of the `topic` that follow that."""
    start = len(words)
    while start and (topic.knows(words[start - 1]) or words[start - 1] in LINKS):
        start -= 1
    joint = max((index for index in range(start) if words[index] in JOINTS), default=-1)
    return words[joint + 1 : start], words[start:]


def _head(title: list[str]) -> list[str]:
    """What it is about: "thickness of the plate" is no plate."""
    return list(takewhile(lambda word: word not in PREPOSITIONS, title))


def _is_subject(title: list[str], topic: Topic) -> bool:
    """Whether it describes the table, or the thing that the table is of, as "copper mesh" and "sample B" do."""
    is_lettered = len(title) > 1 and title[-2] in topic.subjects and len(title[-1]) == 1 and title[-1].isalpha()
    words = title[:-1] if is_lettered or title[-1:] == ["of"] else title
    if not words or not (words[-1] in topic.subjects or topic.knows(words[-1])):
        return False
    unknown, _ = _parted(_head(words), topic)
    return not unknown or unknown[-1] in topic.subjects


def _by_tail(place: Place, topic: Topic) -> Grade:
    """A word straight after a value may be what it belongs to, as in "67 GHz PNA"."""
    for token, following in zip(place.after, [*place.after[1:], END], strict=False):
        is_next_key = following.word == "=" or (token.word in NUMERIC_NAMES and following.kind != "stop")
        if token.kind not in ("word", "other") or token.word in REMARKS or is_next_key:
            break
        if not (topic.knows(token.word) or token.word in topic.subjects or token.word in FILLERS):
            return Grade.LOOSE if _is_complete(place, topic, token) else Grade.PROSE
    return Grade.PLAIN


def _is_complete(place: Place, topic: Topic, unknown: Token) -> bool:
    """Whether a statement is whole without the `unknown` word after it, which is then a remark."""
    if place.token.kind == "word":
        return place.is_named(topic) and place.words[-1] in SIGNS
    if topic.symbols.isdisjoint(place.words) and not place.is_named_after(topic):
        return False
    # As in "theta = 30 mrad".
    rare_unit = unit_of(unknown.text) if place.token.kind == "number" and not place.token.unit else None
    return rare_unit is None or rare_unit.kind != "angle"


def goes_on(place: Place) -> bool:
    """Whether a number follows that makes this one of a list or a range, or makes a unit that number's."""
    between = list(takewhile(lambda token: token.kind == "stop" or token.word in {*LISTS, "=", ")", "]"}, place.after))
    number, following, *_ = *place.after[len(between) :], END, END
    if number.kind != "number" or place.token.kind in SELF_NAMED or "unit" in place.words:
        return False
    if number.unit and place.token.kind == "number":
        return number.unit.kind == (place.token.unit.kind if place.token.unit else "angle")
    # In "30 deg, 201 points" the second number is something else.
    is_counted = bool(number.unit) or (following.kind == "word" and following.word not in LISTS)
    return not is_counted or any(token.word in RANGES for token in between)


def _is_idle(token: Token) -> bool:
    """Whether it could not be what a value is said of."""
    is_unit = token.kind == "word" and token.unit is not None
    return is_unit or token.kind == "mark" or token.word in FILLERS or token.word in ("at", "for", "with")


def _is_label(number: Token, key: Sequence[Token], after: Sequence[Token]) -> bool:
    """As in "plate 3", "mesh 0.5 mm" and "theta_0 = 30"."""
    if not key or key[-1].kind != "word":
        return False
    if after and after[0].word in SIGNS and not number.unit:
        return True
    if key[-1].word in (*NUMERIC_NAMES, "angle", "at", "was", "and", "is"):
        return False
    return number.unit.kind == "length" if number.unit else number.text.isdigit()
