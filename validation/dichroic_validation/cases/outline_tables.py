"""An outline as a table of x and y."""

import re
from pathlib import Path

import numpy as np

from dichroic.toolkit import UNITS, unit_name
from dichroic_validation.errors import BadInput
from dichroic_validation.files.blocks import Source
from dichroic_validation.files.ledger import tell


def read_corners(source: Source, unit: str) -> list[list[float]]:
    """The columns headed x and y, or else the only two. A unit in a heading overrides the case's."""
    from dichroic_validation.files.tables import read_blocks

    block, *others = read_blocks(source)
    if others:
        raise others[0].source.error("a second table starts here; give islands in the case file", others[0].lines[0])
    words = [re.findall(r"[^\W\d_]+", heading.lower()) for heading in block.headings]
    columns = [index for axis in "xy" for index, heading in enumerate(words) if heading[:1] == [axis]]
    if len(columns) != 2:
        if len(words) != 2:
            raise source.error(f"has {len(words)} columns of numbers; give two, or head two of them x and y")
        columns = [0, 1]
    if unused := [block.name_of(index) for index in range(len(words)) if index not in columns]:
        source.note(f"{', '.join(unused)}: left out, since only x and y are read")
    points = np.array([block.columns[index] for index in columns]).T
    for line in block.lines[~np.isfinite(points).all(axis=1) | points.imag.any(axis=1)][:1]:
        raise block.source.error("a coordinate is missing, or is no finite real number", line)
    units = [_unit_in(source.path, block.headings[column]) or block.length_unit(unit) for column in columns]
    points = points.real * [UNITS["length"][own] / UNITS["length"][unit] for own in units]
    corners = points @ [1, 1j]
    area = abs((corners.conj() * np.roll(corners, -1)).imag.sum()) / 2
    read = f"{len(points)} points in {' and '.join(dict.fromkeys(units))}"
    tell(f"Read {source.path}: {read}, with an open area of {area:.6g} {unit}².")
    return points.tolist()


def _unit_in(path: Path, heading: str) -> str | None:
    """As in "x (mm)", "x/mm" or "x_mm". Anything in brackets must be a unit; a bare word may be a name."""
    found = re.fullmatch(r"[xy][\s_/]*([(\[])?\s*([^\W\d_]+)\s*[)\]]?", heading, re.IGNORECASE)
    try:
        return unit_name("length", found[2]) if found else None
    except ValueError as error:
        if found and found[1]:
            raise BadInput(path, heading, str(error)) from None
        return None
