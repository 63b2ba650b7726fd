"""The lattice that the centres of a drawing's holes lie on."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import KDTree

from dichroic.toolkit import Array, to_pairs

# A hole is on the lattice within this share of the distance to the nearest one.
ON_LATTICE = 2e-3
# Of the places that a period leads to within the pattern, this share must have a hole. Some give way to bolts.
LEAST_FILLED = 0.8
NEIGHBOURS, SAMPLE = 40, 500
Basis = tuple[complex, complex]


def cell_area(basis: Basis) -> float:
    return abs((basis[0].conjugate() * basis[1]).imag)


def coordinates(points: Array, basis: Basis) -> Array:
    """(points, 2) multiples of the two vectors."""
    return to_pairs(points) @ np.linalg.inv(to_pairs(np.array(basis)))


def remainders(points: Array, basis: Basis) -> Array:
    """Each point's offset from the nearest whole multiples of the two vectors."""
    return points - coordinates(points, basis).round() @ np.array(basis)


def hull(points: Array, margin: float = 0) -> shapely.Geometry:
    # A line through them is made much faster than so many points are. It needs two.
    extent = shapely.convex_hull(shapely.linestrings(to_pairs(np.r_[points, points[:1]])))
    return extent.buffer(margin) if margin else extent


def within(area: shapely.Geometry, points: Array) -> Array:
    return shapely.contains_xy(area, points.real, points.imag)


def shortest(basis: Basis) -> Basis:
    """The two shortest vectors of the same lattice, the shorter first."""
    first, second = sorted(basis, key=abs)
    while abs(shorter := second - round((second / first).real) * first) < abs(first):
        first, second = shorter, first
    return first, shorter


def find_lattice(families: Sequence[Array]) -> Basis | None:
    """The two shortest moves that take each family of like holes into itself. The first family is the largest."""
    centres = families[0]
    extent = hull(centres)
    if len(centres) < 3 or extent.area < ON_LATTICE * extent.length**2:
        return None
    offsets = centres - centres[abs(centres - centres.mean()).argmin()]
    moves = offsets[np.argsort(abs(offsets))][1 : NEIGHBOURS + 1]
    tolerance = ON_LATTICE * abs(moves[0])
    periods = [move for move in moves if all(is_period(family, move, tolerance) for family in families)]
    across = [move for move in periods if abs((move / periods[0]).imag) > 0.05]
    if not across:
        return None
    # Far holes fix the vectors best, but only those that lie on the lattice.
    basis, reach = (periods[0], across[0]), 2 * abs(across[0])
    while reach < 8 * abs(offsets).max():
        own = offsets[(abs(offsets) < reach) & (abs(remainders(offsets, basis)) < 8 * tolerance)]
        steps = np.c_[coordinates(own, basis).round(), np.ones(len(own))]
        first, second, _ = np.linalg.lstsq(steps, own, rcond=None)[0]
        basis, reach = (first, second), 4 * reach
    return _usual(*shortest(basis)) if cell_area(basis) > tolerance**2 else None


def is_period(centres: Array, move: complex, tolerance: float) -> bool:
    """Whether the `move` takes the `centres` to each other, wherever it does not lead out of the pattern."""
    sample = centres[:: len(centres) // SAMPLE + 1]
    places = np.r_[sample + move, sample - move]
    inside = to_pairs(places[within(hull(centres, tolerance), places)])
    return bool(np.count_nonzero(KDTree(to_pairs(centres)).query(inside)[0] < tolerance) >= LEAST_FILLED * len(inside))


def _usual(first: complex, second: complex) -> Basis:
    """Of the equally short choices, the first nearest to +x, and the second to its left."""
    vectors = np.array([first, second, first + second, first - second])
    vectors = np.r_[vectors, -vectors][np.tile(abs(vectors) < abs(second) * (1 + ON_LATTICE), 2)]
    along = vectors[abs(np.angle(vectors)).argmin()]
    left = vectors[np.sin(np.angle(vectors / along)) > 0.05]
    return complex(along), complex(left[np.angle(left / along).argmin()])
