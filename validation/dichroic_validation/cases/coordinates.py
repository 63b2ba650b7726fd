"""The columns of a table that hold coordinates, and their units. Outlines and points share this."""

from collections.abc import Sequence

from dichroic_validation.files.blocks import Block
from dichroic_validation.files.quantities import COORDINATES, Heading, doubtful_label, quantity_named, read_heading
from dichroic_validation.files.stated_units import mentioned_units, stated_unit
from dichroic_validation.files.topics import LENGTH_UNIT
from dichroic_validation.files.unit_words import USUAL, Unit

HEAD_IT = 'head it as in "x (mm)"'


def columns_headed(block: Block, name: str) -> list[int]:
    """Those that name this coordinate. If several do, those that say nothing more."""
    named = [index for index, text in enumerate(block.headings) if quantity_named(text, COORDINATES) == name]
    headings = {index: read_heading(block.headings[index], COORDINATES) for index in named}
    leading = [index for index in named if not headings[index].place] or named
    return [index for index in leading if not headings[index].rest] or leading


def length_units(block: Block, headings: dict[int, Heading], usual: str) -> Sequence[Unit]:
    """For each column, the unit in its heading; or else that which the titles state; or else the `usual` one."""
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
    if bare and (stated := stated_unit(block, LENGTH_UNIT, ["length"], default)):
        default = stated
    elif bare and any(heading.unit not in (None, default) for heading in headings.values()):
        advice = 'give each column its own, as in "x (mm)"'
        raise block.source.error(f"{block.name_of(bare[0])} has no unit, though another column has; {advice}")
    elif bare and (others := mentioned_units(block, "length") - {usual}):
        block.source.note(
            f"it was read in {usual}, the case's unit. The text above it mentions '{min(others)}', but only a heading "
            f"or a line such as 'Units: {min(others)}' sets the unit"
        )
    return [heading.unit or default for heading in headings.values()]
