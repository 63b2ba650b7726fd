"""The unit that the text above a table states for its own numbers, as in "Units: inch" or "all in mm"."""

import re
from collections.abc import Callable, Iterator, Sequence

from dichroic_validation.files.blocks import Block
from dichroic_validation.files.quantities import read_heading, scale_in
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
from dichroic_validation.files.tokens import tokens_of
from dichroic_validation.files.topics import FILLERS, Topic
from dichroic_validation.files.unit_words import FOREIGN, Unit, plain_units, unit_of, usual_unit

BEFORE_A_UNIT = ("=", ":", "(", "[", "in", "unit")


def stated_unit(
    block: Block,
    topic: Topic,
    kinds: Sequence[str],
    usual: Unit | None = None,
    is_possible: Callable[[Unit], bool] = lambda _: True,
) -> Unit | None:
    """The one of these `kinds` that the titles of a `block` state, which the user is told of.

    A loose statement counts only if its unit `is_possible` for the table's numbers.
    """
    mentions = [mention for line in block.titles for mention in _mentions(block, line, topic, kinds, usual)]
    stated = best_of([mention for mention in mentions if mention.grade == Grade.PLAIN or is_possible(mention.value)])
    if len(stated) > 1:
        names = " and ".join(sorted(mention.shown for mention in stated))
        raise block.source.error(f"the text above the table names {names}; keep one of them")
    if not stated:
        return None
    announce(block.source, topic, stated[0])
    return unit_of(stated[0].shown)


def suggested_units(block: Block, kind: str) -> dict[Unit, str]:
    """Those of this `kind` that stand in the titles as a stated one would, and belong to no number; and their lines.

    No form tells "Widget in inches" from "Tolerance in microns", so each of them may be the table's.
    """
    suggested = {}
    for line in block.titles:
        for place in filter(_is_offered, places_in(tokens_of(line))):
            unit = unit_of(place.token.text)
            if unit and unit.kind == kind:
                suggested[unit] = line
    return suggested


def mentioned_units(block: Block, kind: str) -> set[str]:
    """The names of those of this `kind` that the titles have anywhere, and that a reader might expect to count."""
    words = re.findall(r"[^\W\d_]{2,}", plain_units(" ".join(block.titles)))
    units = (usual_unit(word) for word in words if word.lower() != "in")
    return {unit.name for unit in units if unit and unit.kind == kind}


def _mentions(block: Block, line: str, topic: Topic, kinds: Sequence[str], usual: Unit | None) -> Iterator[Mention]:
    for place in places_in(tokens_of(line)):
        if _is_declared(place, topic):
            _require_understood(block, line, place, kinds, usual)
        if not _may_be_unit(place, topic) or not (grade := grade_of(place, topic)):
            continue
        unit = unit_of(place.token.text)
        if unit and unit.kind in kinds:
            yield Mention(unit, unit.name, grade, line)


def _is_offered(place: Place) -> bool:
    """Whether it follows "in" or "units", or else follows a mark and ends its clause."""
    if place.token.kind != "word" or not place.words:
        return False
    # The number in "Widget in inches, 2024" begins another clause, and that in "Slot (um),250" is the next cell.
    if goes_on(place) and not re.match(r"\w+(?:[,;.]| -) ", place.token.rest):
        return False
    before = place.words[-1]
    is_last = not place.after or place.after[0].kind in ("stop", "mark")
    if place.token.word == "in" or len(place.token.text) == 1:
        return is_last and before in BEFORE_A_UNIT and place.token.text.islower()
    return before == "in" or "unit" in place.words or (is_last and before in BEFORE_A_UNIT)


def _may_be_unit(place: Place, topic: Topic) -> bool:
    token, before = place.token, place.key[-1].word if place.key else ""
    belongs_to_number = place.earlier and not any(map(topic.knows, place.words))
    if token.kind != "word" or belongs_to_number:
        return False
    if token.word == "in":
        is_last = not place.after or place.after[0].kind in ("stop", "mark")
        return is_last and before in BEFORE_A_UNIT
    # A capital alone is more often an initial or a label.
    if len(token.text) == 1 and token.text.isupper() and not place.is_named(topic):
        return False
    # Many plain words are rare units too, so those need more than a colon before them.
    is_expected = before == "in" or (before in BEFORE_A_UNIT and place.is_named(topic))
    return bool(token.unit) or (is_expected and not topic.knows(token.word))


def _is_declared(place: Place, topic: Topic) -> bool:
    """Whether it stands straight after "Units:", so that it must be one."""
    words = place.words
    is_after_sign = bool(place.key) and place.key[-1].word in (":", "=") and not place.is_apart
    is_remark = place.token.word in FILLERS or topic.knows(place.token.word)
    is_unit_key = "unit" in words and all(map(topic.knows, words[:-1]))
    return is_after_sign and is_unit_key and not is_remark


def _require_understood(block: Block, line: str, place: Place, kinds: Sequence[str], usual: Unit | None) -> None:
    clause = re.split(r"[,;\t]|\.\s|\s-\s", place.token.rest.replace('"', ""))[0].strip(" .")
    # SI may mean the metre or any metric unit, which agree only if the metre is the usual one.
    if clause.upper() == "SI" and usual and usual.size == 1:
        return
    value, _, remark = clause.partition(" (")
    heading = read_heading(f"({value})", {}, kinds)
    doubt = heading.doubt
    if scale := scale_in(remark):
        doubt = f"is scaled or shifted, by '{scale}'"
    is_other_column = heading.unit and heading.unit.kind not in (*kinds, FOREIGN)
    if doubt and not is_other_column:
        example = "mm" if kinds[0] == "length" else "GHz"
        advice = f"write it as in 'Units: {example}', or put a unit in each heading"
        raise block.source.error(f"{quoted(line)} {doubt}; {advice}")
