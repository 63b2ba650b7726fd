"""Telling a drawing's holes from their islands and from a frame, and a whole plate's cell from its repeats."""

import re
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from dichroic.toolkit import Array, to_pairs
from dichroic_validation.drawings.periods import ON_LATTICE, Basis, cell_area, coordinates, is_period
from dichroic_validation.drawings.pieces import ALIKE, Piece
from dichroic_validation.drawings.regions import MAX_KINDS, Region, kinds_of, nested, written
from dichroic_validation.drawings.repeats import centres_of, lattice_of, pattern_of, repeating
from dichroic_validation.drawings.uniting import Reading, require_simple, united
from dichroic_validation.files.blocks import Source

MAX_HOLES = 16
FRAME_LAYER = re.compile("blank|frame|cell|border", re.IGNORECASE)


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
    lattice, is_chosen, is_guide = reading.lattice, reading.is_chosen, reading.is_guide
    loops, apart = united(source, pieces, reading)
    regions = nested(source, loops)
    while framed := [region for region in regions if not is_guide and _is_frame(source, region, lattice, is_chosen)]:
        for frame in framed:
            source.note(f"the outer loop on layer {frame.loop.layer} was taken as a frame, and not as a hole")
        beside = [region for region in regions if region not in framed]
        if beside:
            source.note(f"left out {len(beside)} loops outside the frame")
        regions = [inner for frame in framed for inner in frame.inside]
    holes = [hole for region in regions for hole in region.holes()]
    cell = Cell(holes, None, len(holes)) if is_guide else _one_cell(source, holes, lattice)
    if len(cell.layers) > 1 and not is_chosen:
        listed = ", ".join(f'"{layer}"' for layer in cell.layers)
        raise source.error(
            f"has loops on the layers {listed}; give the hole's as layer, or layer = [{listed}] to use them all"
        )
    for hole in cell.holes:
        for region in (hole, *hole.inside):
            require_simple(source, region.loop)
    _check_walls(source, [hole for hole in cell.holes if hole.loop in apart], cell.lattice or lattice)
    return cell


def _check_walls(source: Source, holes: list[Region], lattice: Basis | None) -> None:
    """The `holes` share edges all across the plate. If they are pieces of one, nothing says where it ends."""
    if not holes or not lattice:
        return
    is_tiling = sum(hole.loop.area for hole in holes) > (1 - ALIKE) * cell_area(lattice)
    for first, second in combinations(holes, 2):
        if not is_tiling and first.polygon.distance(second.polygon) < ON_LATTICE * first.loop.size:
            cause = f"the pieces at {written(first.centre)} share edges from cell to cell, and make no one hole"
            raise source.error(f"{cause}; draw one cell, cut off at its edges")
    source.note("its holes share edges with those of other cells, and were kept apart by walls of no width")


def _is_frame(source: Source, region: Region, lattice: Basis | None, is_chosen: bool) -> bool:
    """A loop around others is a hole with islands, unless its size, its layer or what it holds shows otherwise."""
    if not region.inside:
        return False
    layer, is_apart = region.loop.layer, any(inner.loop.layer != region.loop.layer for inner in region.inside)
    if is_apart and not is_chosen and FRAME_LAYER.search(layer):
        return True
    if lattice is None:
        inner = [hole for one in region.inside for hole in (one, *one.inside)]
        return len(inner) > 3 and lattice_of(inner) is not None
    cells = region.loop.area / cell_area(lattice)
    if abs(cells - 1) < ON_LATTICE and not is_chosen and not is_apart:
        cause = "its outer loop is as large as the cell. If that is a frame, put it on a layer of its own"
        raise source.error(f'{cause}; if the metal is only a patch within it, say so with layer = "{layer}"')
    return cells > (1 + ON_LATTICE if is_chosen else 1 - ON_LATTICE)


def _one_cell(source: Source, holes: list[Region], given: Basis | None) -> Cell:
    kinds = kinds_of(holes)
    if not kinds:
        raise source.error(f"has more than {MAX_KINDS} different holes, and so no one cell")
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
    if copies < len(holes):
        source.note(
            f"left out {len(holes) - copies} loops that are unlike the rest or off their lattice, such as bolt holes"
        )
    return _limited(source, Cell(chosen, basis if copies > len(chosen) else None, copies))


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
