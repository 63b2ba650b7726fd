"""The columns of a table that hold coordinates, and their units. Outlines and points share this."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from dichroic_validation.files.blocks import Block
from dichroic_validation.files.quantities import COORDINATES, Heading, doubtful_label, quantity_named, read_heading
from dichroic_validation.files.stated_units import mentioned_units, stated_unit, suggested_units
from dichroic_validation.files.statements import quoted
from dichroic_validation.files.topics import LENGTH_UNIT
from dichroic_validation.files.unit_words import USUAL, Unit

HEAD_IT = 'head it as in "x (mm)"'
# The form in which a line of headings may speak for all of them.
STATES_UNIT = re.compile(r"\bin [^\W\d]|\bunits?\b", re.IGNORECASE)


def columns_headed(block: Block, name: str) -> list[int]:
    """Those that name this coordinate. If several do, those that say nothing more."""
    named = [index for index, text in enumerate(block.headings) if quantity_named(text, COORDINATES) == name]
    headings = {index: read_heading(block.headings[index], COORDINATES) for index in named}
    leading = [index for index in named if not headings[index].place] or named
    return [index for index in leading if not headings[index].rest] or leading


def length_units(
    block: Block, headings: dict[int, Heading], usual: str, fits: Callable[[Sequence[Unit]], bool] = lambda _: True
) -> Sequence[Unit]:
    """For each column, the unit in its heading; or else that which the titles state; or else the `usual` one.

    `fits` says whether the numbers could be in some units, one for each column. It settles what a title leaves open.
    """
    for index, heading in headings.items():
        if heading.doubt:
            cause = heading.doubt.replace("that is not one of", "that is not a unit of")
            raise block.source.error(f"{block.name_of(index)} {cause}; {HEAD_IT}")
        words = [word for word in heading.rest if not word.isdigit()]
        names = " ".join([*words, doubtful_label(block.headings[index])]).strip()
        if heading.quantity and names:
            block.source.note(f"in {block.name_of(index)}, '{names}' was taken as a name")
    bare = [index for index, heading in headings.items() if not heading.unit]
    default = USUAL[usual]
    block = _with_heading_as_title(block, headings)

    def with_bare_in(unit: Unit) -> list[Unit]:
        return [heading.unit or unit for heading in headings.values()]

    def is_possible(unit: Unit) -> bool:
        return fits(with_bare_in(unit))

    if bare and (stated := stated_unit(block, LENGTH_UNIT, ["length"], default, is_possible)):
        default = stated
    elif bare and any(heading.unit not in (None, default) for heading in headings.values()):
        advice = 'give each column its own, as in "x (mm)"'
        raise block.source.error(f"{block.name_of(bare[0])} has no unit, though another column has; {advice}")
    elif bare:
        default = _unstated_unit(block, default, is_possible)
    return with_bare_in(default)


def _with_heading_as_title(block: Block, used: Collection[int]) -> Block:
    """A line such as "x, y in inches" or "x,y,,Units: inch" is a title too, without the headings not `used`."""
    if len(block.heading_lines) != 1:
        return block
    line = block.preamble[min(block.heading_lines)]
    for index, heading in enumerate(block.headings):
        if heading and index not in used:
            line = re.sub(rf"(?<!\w){re.escape(heading)}(?!\w)", "", line, count=1)
    return replace(block, preamble=[*block.preamble, line]) if STATES_UNIT.search(line) else block


def _unstated_unit(block: Block, usual: Unit, is_possible: Callable[[Unit], bool]) -> Unit:
    """The `usual` one, unless prose suggests another. Then the numbers must rule out all but one of them."""
    suggested = suggested_units(block, "length")
    rivals = [unit for unit in suggested if unit != usual]
    possible = [unit for unit in (usual, *rivals) if is_possible(unit)]
    if rivals and len(possible) != 1:
        rival = next((unit for unit in rivals if unit in possible), rivals[0])
        cause = f"{quoted(suggested[rival])} may or may not give the unit of its numbers"
        advice = f"add a line 'Units: {rival.name}' or 'Units: {usual.name}' above them"
        raise block.source.error(f"{cause}; {advice}")
    if rivals and possible != [usual]:
        (unit,) = possible
        reason = f"since in {usual.name} it could not be in the cell"
        block.source.note(f"its unit, {unit.name}, was taken from {quoted(suggested[unit])}, {reason}")
        return unit
    if others := mentioned_units(block, "length") - {usual.name}:
        block.source.note(
            f"it was read in {usual.name}, the case's unit. The text above it mentions '{min(others)}', but only a "
            f"heading or a line such as 'Units: {min(others)}' sets the unit"
        )
    return usual
