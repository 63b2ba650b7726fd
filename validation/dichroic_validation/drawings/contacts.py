"""Which of a drawing's pieces meet, and how."""

from dataclasses import dataclass, field

import numpy as np
import shapely

from dichroic.toolkit import Array
from dichroic_validation.drawings.arcs import COARSE
from dichroic_validation.drawings.edges import batches
from dichroic_validation.drawings.overlay import Overlay
from dichroic_validation.drawings.pieces import ALIKE, Piece
from dichroic_validation.drawings.regions import is_same_area, shared_areas
from dichroic_validation.files.blocks import Source

# A coarse polygon is within this share of its size of the true loop.
COARSE_SAG = 1 / (8 * COARSE**2)
# Pieces that overlap are compared in pairs, and past this many pairs that takes minutes.
MAX_PAIRS = 500_000
Pair = tuple[int, int]


@dataclass
class Contacts:
    """Pairs of pieces by their indices, the larger first.

    Attributes:
        twins: The pieces that are others drawn again. They are in no pair.
        within: The smaller lies in the larger.
        crossing: They overlap, and each has some area of its own.
        grazing: They overlap by a sliver, which is still wider than rounding leaves.
        near: They touch or nearly do, perhaps only at a point.
    """

    twins: set[int] = field(default_factory=set)
    within: list[Pair] = field(default_factory=list)
    crossing: list[Pair] = field(default_factory=list)
    grazing: list[Pair] = field(default_factory=list)
    near: list[Pair] = field(default_factory=list)


def contacts_of(source: Source, pieces: list[Piece], tolerance: float) -> Contacts:
    """The `pieces` must be in order of area, the largest first."""
    polygons = np.array([piece.polygon for piece in pieces])
    areas = shapely.area(polygons)
    # How far a polygon's rim may be from where the piece's was meant to be.
    slack = tolerance + 2 * COARSE_SAG * np.array([piece.size * piece.is_curved for piece in pieces])
    pairs = _close_pairs(source, polygons, tolerance + 2 * COARSE_SAG * np.array([piece.size for piece in pieces]))
    contacts = Contacts()
    for (larger, smaller), shared in zip(pairs.tolist(), shared_areas(polygons, pairs), strict=True):
        if larger in contacts.twins or smaller in contacts.twins:
            continue
        first, second = polygons[larger], polygons[smaller]
        if shared > (1 - ALIKE) * areas[larger] and is_same_area(pieces[larger].area, pieces[smaller].area):
            contacts.twins.add(smaller)
        elif shared > (1 - ALIKE) * areas[smaller] and _lies_in(first, second, max(slack[larger], slack[smaller])):
            contacts.within.append((larger, smaller))
        elif shared > ALIKE * areas[smaller]:
            contacts.crossing.append((larger, smaller))
        elif shared and _is_wider(first.intersection(second), tolerance):
            contacts.grazing.append((larger, smaller))
        else:
            contacts.near.append((larger, smaller))
    for found in (contacts.within, contacts.crossing, contacts.grazing, contacts.near):
        found[:] = [pair for pair in found if contacts.twins.isdisjoint(pair)]
    return contacts


def sharing_edges(pieces: list[Piece], pairs: list[Pair], tolerance: float) -> set[Pair]:
    """Those of the `pairs` that share a stretch of edge. Each pair has its lower index first."""
    indices = sorted({index for pair in pairs for index in pair})
    if not indices:
        return set()
    loops = [loop for index in indices for loop in pieces[index].loops]
    piece_of_loop = np.repeat(indices, [len(pieces[index].loops) for index in indices])
    sharing = np.sort(piece_of_loop[Overlay(loops, tolerance).sharing()])
    return set(pairs) & set(map(tuple, sharing.tolist()))


def _close_pairs(source: Source, polygons: Array, reach: Array) -> Array:
    """(pairs, 2) indices in order, of the polygons that are within the first one's `reach` of each other."""
    tree = shapely.STRtree(polygons)
    found = []
    count = 0
    for batch in batches(len(polygons)):
        own, other = tree.query(polygons[batch], "dwithin", reach[batch])
        pairs = np.c_[batch[own], other]
        found.append(pairs[pairs[:, 0] < pairs[:, 1]])
        count += len(found[-1])
        if count > MAX_PAIRS:
            raise source.error(f"has more than {MAX_PAIRS:,} pairs of pieces that meet; merge them, or draw fewer")
    return np.unique(np.concatenate(found), axis=0)


def _lies_in(larger: shapely.Geometry, smaller: shapely.Geometry, slack: float) -> bool:
    return larger.covers(smaller) or not _is_wider(smaller.difference(larger), slack)


def _is_wider(area: shapely.Geometry, width: float) -> bool:
    return not area.buffer(-width / 2).is_empty
