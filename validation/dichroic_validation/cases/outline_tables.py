"""An outline as a table of x and y, or of a radius and an angle."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from dichroic import Lattice
from dichroic.toolkit import UNITS, Array
from dichroic_validation.cases.coordinates import columns_headed, length_units
from dichroic_validation.files.blocks import Block, Source
from dichroic_validation.files.ledger import tell
from dichroic_validation.files.quantities import COORDINATES, Heading, Quantity, read_heading
from dichroic_validation.files.unit_words import Unit

POLAR = {
    "radius": Quantity("r|radius|radial|rho|ρ", ("length",)),
    "angle": Quantity("angle|ang|azimuth|theta|θ|phi|φ", ("angle",)),
}
STEPS = {"dx", "dy", "δx", "δy", "delta", "δ", "increment", "step"}
# Over the root of the cell's area, the least radius that the solvers take.
LEAST_RADIUS = 2e-3
# An outline of more than this many cells' area is in another unit. A smaller one may just be too large by mistake.
MOST_CELLS = 10


def read_corners(source: Source, unit: str, lattice: Lattice | None = None) -> list[list[float]]:
    """The columns headed x and y, or else the only two. A unit that the file states overrides the case's.

    The `lattice` rules out any unit that a title only suggests, and in which the outline could not be in the cell.
    """
    from dichroic_validation.files.tables import read_blocks

    block, *others = read_blocks(source)
    if others:
        raise others[0].source.error("a second table starts here; give islands in the case file", others[0].lines[0])
    if block.headings[0] == "x" and any(block.headings[-1][2:] in line for line in block.titles if line):
        # A digitizer's name for its points is joined to y, but here it is only a title.
        is_digitized = len(block.headings) == 2 and block.headings[1].startswith("y ") and len(block.heading_lines) == 1
        is_bare = is_digitized and block.preamble[min(block.heading_lines)].lower().strip(' "').endswith("y")
        block = replace(block, headings=["x", "y"]) if is_bare else block
    count, columns = len(block.columns), columns_headed(block, "x") + columns_headed(block, "y")
    if len(columns) != 2 or not columns_headed(block, "x") or not columns_headed(block, "y"):
        if count != 2:
            raise source.error(f"has {count} columns of numbers; give two, or head two of them x and y")
        columns = [0, 1]
    if unused := [block.name_of(index) for index in range(count) if index not in columns]:
        source.note(f"{', '.join(unused)}: left out, since only x and y are read")
    points = np.array([block.columns[index] for index in columns]).T
    for line in block.lines[~np.isfinite(points).all(axis=1) | points.imag.any(axis=1)][:1]:
        raise block.source.error("a coordinate is missing, or is no finite real number", line)
    headings = {index: read_heading(block.headings[index], COORDINATES | POLAR, ["length"]) for index in columns}
    for index in (index for index in columns if STEPS & set(headings[index].rest)):
        raise source.error(f"{block.name_of(index)} may hold steps from corner to corner; give x and y themselves")
    if any(heading.quantity in POLAR for heading in headings.values()):
        points, names = _from_polar(block, headings, unit, lattice)
    else:
        units = length_units(block, headings, unit, partial(_fits, points.real, lattice))
        points = points.real * [own.size / UNITS["length"][unit] for own in units]
        names = [own.name for own in units]
    read = f"{len(points)} points in {' and '.join(dict.fromkeys(names))}"
    tell(f"Read {source.path}: {read}, with an open area of {_area(points):.6g} {unit}².")
    return points.tolist()


def _area(points: Array) -> float:
    corners = points @ [1, 1j]
    return float(abs((corners.conj() * np.roll(corners, -1)).imag.sum()) / 2)


def _fits(points: Array, lattice: Lattice | None, units: Sequence[Unit]) -> bool:
    """Whether `points` (corners, 2) in these `units` could be an outline on the `lattice`. With none, any could."""
    if lattice is None:
        return True
    in_cells = points * [unit.size for unit in units] / np.sqrt(lattice.area)
    radius = np.linalg.norm(in_cells - in_cells.mean(axis=0), axis=1).max()
    return bool(radius > LEAST_RADIUS and _area(in_cells) < MOST_CELLS)


def _from_polar(
    block: Block, headings: dict[int, Heading], unit: str, lattice: Lattice | None
) -> tuple[Array, list[str]]:
    """(points, 2) in the case's `unit`, and the names of the file's units. The angle runs from x toward y."""
    places = {heading.quantity: index for index, heading in headings.items()}
    angle = headings[places["angle"]] if set(places) == set(POLAR) else None
    if angle is None or angle.unit is None or angle.doubt or angle.rest:
        names = " and ".join(map(block.name_of, headings))
        raise block.source.error(f'{names} are not x and y; head them so, or as in "r (mm)" and "angle (deg)"')
    radii = block.columns[places["radius"]].real
    turns = np.radians(block.columns[places["angle"]].real * angle.unit.size)
    points = np.column_stack([radii * np.cos(turns), radii * np.sin(turns)])
    radial = {places["radius"]: headings[places["radius"]]}
    (length,) = length_units(block, radial, unit, partial(_fits, points, lattice))
    return points * length.size / UNITS["length"][unit], [length.name, angle.unit.name]
