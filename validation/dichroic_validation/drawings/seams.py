"""Holes that the edge of a drawn cell has cut into parts, which are put together again."""

from collections import defaultdict
from itertools import product

import numpy as np
import shapely
from shapely.affinity import translate

from dichroic_validation.drawings.contacts import COARSE_SAG, sharing_edges
from dichroic_validation.drawings.periods import Basis, remainders, shortest
from dichroic_validation.drawings.pieces import Piece
from dichroic_validation.drawings.regions import Region, nested
from dichroic_validation.drawings.uniting import refusing_tangles, tolerance_of, union
from dichroic_validation.files.blocks import Source

# For each hole, those that it shares an edge with, and the period by which each must be moved to do so.
Seams = dict[int, list[tuple[int, complex]]]


def across_cells(source: Source, holes: list[Region], lattice: Basis) -> tuple[list[Region], bool]:
    """The `holes`, with those that share an edge across the cell's united; and whether any such edge is left.

    One is left where a hole leads on to its own copy, since that would make a hole without an end.
    """
    pieces = [Piece([one.loop for one in (hole, *hole.inside)], is_filled=False) for hole in holes]
    tolerance = tolerance_of(pieces)
    with refusing_tangles(source):
        seams = _seams(pieces, shortest(lattice), tolerance)
        found: list[Region] = []
        done: set[int] = set()
        has_walls = False
        for first in range(len(holes)):
            if first in done:
                continue
            shifts, is_endless = _gathered(first, seams, tolerance)
            done.update(shifts)
            has_walls |= is_endless
            if is_endless or len(shifts) == 1:
                found += [holes[index] for index in sorted(shifts)]
            else:
                parts = [pieces[index].moved(shift) for index, shift in shifts.items()]
                found += nested(source, union(source, parts, tolerance).loops)
                source.note("pieces that meet across the edge of the cell were united")
    return found, has_walls


def _seams(pieces: list[Piece], lattice: Basis, tolerance: float) -> Seams:
    seams = defaultdict(list)
    steps = np.array(list(product((-1, 0, 1), repeat=2))) @ np.array(lattice)
    for (first, own), (second, other) in product(enumerate(pieces), repeat=2):
        offset = np.array([own.centre - other.centre])
        reach = tolerance + 2 * COARSE_SAG * max(own.size, other.size)
        for shift in offset - remainders(offset, lattice) + steps:
            # Pieces that meet where they are drawn have been united already, or kept apart for a reason.
            if abs(shift) <= tolerance:
                continue
            polygon = translate(other.polygon, shift.real, shift.imag)
            is_near = shapely.dwithin(own.polygon, polygon, reach)
            if is_near and sharing_edges([own, other.moved(shift)], [(0, 1)], tolerance):
                seams[first].append((second, shift))
    return seams


def _gathered(first: int, seams: Seams, tolerance: float) -> tuple[dict[int, complex], bool]:
    """The moves that bring the holes which are joined to the `first` up to it; and whether any is needed twice over."""
    shifts = {first: 0j}
    is_endless = False
    waiting = [first]
    while waiting:
        index = waiting.pop()
        for other, step in seams[index]:
            shift = shifts[index] + step
            if other not in shifts:
                shifts[other] = shift
                waiting.append(other)
            is_endless |= abs(shifts[other] - shift) > tolerance
    return shifts, is_endless
