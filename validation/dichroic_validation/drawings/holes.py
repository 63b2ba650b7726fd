"""Telling a drawing's holes from their islands and from a frame, and a whole plate's cell from its repeats."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from dichroic.toolkit import Array, to_pairs
from dichroic_validation.drawings.arcs import Path
from dichroic_validation.drawings.periods import ON_LATTICE, Basis, cell_area, coordinates, is_period
from dichroic_validation.drawings.pieces import ALIKE, Piece
from dichroic_validation.drawings.reading import FRAME_LAYER, Reading
from dichroic_validation.drawings.regions import MAX_KINDS, Region, counted, kinds_of, nested, written
from dichroic_validation.drawings.repeats import (
    FEWEST_IN_ARRAY,
    centres_of,
    lattice_of,
    pattern_of,
    repeating,
    without_bolt_rings,
)
from dichroic_validation.drawings.seams import across_cells
from dichroic_validation.drawings.strays import leave_out
from dichroic_validation.drawings.uniting import require_simple, united
from dichroic_validation.files.blocks import Source

MAX_HOLES = 16


@dataclass(frozen=True)
class Cell:
    """The `holes` of one cell, and the `lattice` if the drawing repeats them, which it does with so many `copies`."""

    holes: list[Region]
    lattice: Basis | None
    copies: int

    @property
    def layers(self) -> list[str]:
        return list(dict.fromkeys(one.loop.layer for hole in self.holes for one in (hole, *hole.inside)))

    def summary(self, scale: float, unit: str) -> str:
        """What was read, with lengths times `scale` to put them in this `unit`."""
        count = sum(1 + len(hole.inside) for hole in self.holes)
        areas = " and ".join(f"{hole.area * scale**2:.6g}" for hole in self.holes)
        text = (
            f"{count} loop{'s' * (count > 1)} on layer {', '.join(self.layers)}, with an open area of {areas} {unit}²."
        )
        return (
            f"{text} It has {self.copies} holes on the lattice {_written(self.lattice, scale)}."
            if self.lattice
            else text
        )


def find_cell(source: Source, pieces: list[Piece], reading: Reading) -> Cell:
    """The cell that a drawing's `pieces` show."""
    areas, apart = united(source, pieces, reading)
    regions = nested(source, [loop for area in areas for loop in area.loops])
    if reading.is_guide:
        holes = [hole for region in regions for hole in region.holes()]
        cell = Cell(holes, None, len(holes))
    else:
        openings = {loop for area in areas if area.is_filled for loop in _openings(area)}
        regions = _unframed(source, regions, openings, reading)
        cell = _one_cell(source, [hole for region in regions for hole in region.holes()], reading)
        _check_openings(source, cell, openings, reading)
    if len(cell.layers) > 1 and not reading.is_chosen:
        listed = ", ".join(f'"{layer}"' for layer in cell.layers)
        raise source.error(
            f"has loops on the layers {listed}; give the hole's as layer, or layer = [{listed}] to use them all"
        )
    for hole in cell.holes:
        for region in (hole, *hole.inside):
            require_simple(source, region.loop)
    lattice = cell.lattice or reading.lattice
    if not lattice or reading.is_guide:
        return cell
    _check_walls(source, [hole for hole in cell.holes if hole.loop in apart], lattice)
    # Patches that share an edge are joined as they are.
    if reading.is_patch:
        return cell
    holes, has_walls = across_cells(source, cell.holes, lattice)
    if has_walls:
        source.note("its holes share edges from cell to cell, where a plate of any thickness has a wall of no width")
    return replace(cell, holes=holes)


def _openings(area: Piece) -> list[Path]:
    return [loop for loop, depth in zip(area.loops, area.depths, strict=True) if depth % 2]


def _unframed(source: Source, regions: list[Region], openings: set[Path], reading: Reading) -> list[Region]:
    """What lies within the innermost frames, if there are any."""
    noun = "patch" if reading.is_patch else "hole"
    while framed := [region for region in regions if _is_frame(source, region, openings, reading)]:
        for frame in framed:
            source.note(f"the outer loop on layer {frame.loop.layer} was taken as a frame, and not as a {noun}")
        if len(framed) < len(regions):
            source.note(f"left out {counted(len(regions) - len(framed), 'loop')} outside the frame")
        regions = [inner for frame in framed for inner in frame.inside]
    return regions


def _check_openings(source: Source, cell: Cell, openings: set[Path], reading: Reading) -> None:
    """A filled area that is larger than the cell is metal, so its `openings` can be holes but not patches."""
    if not any(hole.loop in openings for hole in cell.holes):
        return
    if reading.is_patch:
        cause = "it shows one sheet with openings in it, and not separate patches"
        advice = "if the sheet is the metal, give it as the hole of a plate with thickness = 0"
        raise source.error(f"{cause}; {advice}, and if the openings are, draw only them")
    source.note("a filled area that is larger than the cell was taken as the plate, and its openings as the holes")


def _check_walls(source: Source, holes: list[Region], lattice: Basis) -> None:
    """The `holes` share edges all across the plate. If they are pieces of one, nothing says where it ends."""
    is_tiling = sum(hole.loop.area for hole in holes) > (1 - ALIKE) * cell_area(lattice)
    for first, second in combinations(holes, 2):
        if not is_tiling and first.polygon.distance(second.polygon) < ON_LATTICE * first.loop.size:
            cause = f"the pieces at {written(first.centre)} share edges from cell to cell, and make no one hole"
            raise source.error(f"{cause}; draw one cell, cut off at its edges")


def _is_frame(source: Source, region: Region, openings: set[Path], reading: Reading) -> bool:
    """A loop around others is a hole with islands, unless its size, its layer or what it holds shows otherwise."""
    if not region.inside:
        return False
    layer = region.loop.layer
    is_apart = any(inner.loop.layer != layer for inner in region.inside)
    if is_apart and not reading.is_chosen and FRAME_LAYER.search(layer):
        return True
    if reading.lattice is None:
        inner = [hole for one in region.inside for hole in (one, *one.inside)]
        return len(inner) >= FEWEST_IN_ARRAY and lattice_of(inner) is not None
    cells = region.loop.area / cell_area(reading.lattice)
    if abs(cells - 1) >= ON_LATTICE:
        return cells > 1
    is_mesh = reading.is_patch and all(inner.loop in openings for inner in region.inside)
    if reading.is_chosen or is_mesh:
        return False
    if is_apart:
        return True
    cause = "its outer loop is as large as the cell. If that is a frame, put it on a layer of its own"
    metal = "a mesh that reaches it" if reading.is_patch else "only a patch within it"
    raise source.error(f'{cause}; if the metal is {metal}, say so with layer = "{layer}"')


def _one_cell(source: Source, holes: list[Region], reading: Reading) -> Cell:
    given = reading.lattice
    kinds = kinds_of(holes)
    if not kinds:
        raise source.error(f"has more than {MAX_KINDS} different holes, and so no one cell")
    kinds = without_bolt_rings(kinds)
    families, found = pattern_of(kinds)
    fits = given and len(holes) <= MAX_HOLES and _span(holes, given) < 1 - ON_LATTICE
    basis = _agreed(source, families, found, given) if given and not fits else found
    if fits or basis is None:
        return _limited(source, Cell(holes, None, len(holes)))
    # The hole nearest the origin stands for its repeats, so that an exported plate comes back where it was.
    anchor = families[0][abs(families[0]).argmin()]
    groups = repeating(kinds, basis)
    chosen = [group[abs(centres_of(group) - anchor).argmin()] for group in groups]
    copies = sum(map(len, groups))
    cell = _limited(source, Cell(chosen, basis if copies > len(chosen) else None, copies))
    kept = {hole for group in groups for hole in group}
    leave_out(source, [hole for hole in holes if hole not in kept], groups, basis, reading.is_chosen)
    return cell


def _span(holes: list[Region], basis: Basis) -> float:
    """How many cells the holes' centres spread over, in the direction in which that is most."""
    return float(np.ptp(coordinates(centres_of(holes), basis), axis=0).max())


def _agreed(source: Source, families: list[Array], found: Basis | None, given: Basis) -> Basis:
    """The case's lattice, as exactly as the drawing has it. A row or two of holes can fit several lattices."""
    if found and abs((steps := coordinates(np.array(given), found)) - steps.round()).max() < ON_LATTICE:
        first, second = steps.round() @ np.array(found)
        return first, second
    if all(is_period(centres, move, 2 * ON_LATTICE * abs(move)) for centres in families for move in given):
        return given
    where = f"on the lattice {_written(found)}, and the case's is another" if found else "off the case's lattice"
    raise source.error(f"its holes lie {where}; correct that, or leave [lattice] out")


def _written(basis: Basis, scale: float = 1) -> str:
    """As a case file would give it, with its lengths times `scale`."""
    first, second = (to_pairs(np.array(basis) * scale).round(6) + 0.0).tolist()
    return f"a1 = {first}, a2 = {second}"


def _limited(source: Source, cell: Cell) -> Cell:
    if len(cell.holes) > MAX_HOLES:
        where = "in each cell of its lattice" if cell.lattice else "that repeat on no lattice"
        raise source.error(f"has {len(cell.holes)} holes {where}, and a cell may have {MAX_HOLES}")
    return cell
