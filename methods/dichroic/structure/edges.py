"""The sharp edges of a structure's metal, at which the field is infinite."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from dichroic.numerics import Array, cross, dot
from dichroic.structure.contacts import narrowest_bridges, touching_distance
from dichroic.structure.lattice import translations
from dichroic.structure.locating import ON_RIM, beside_plane, faces_of, images, in_holes, in_metal, rim_feet
from dichroic.structure.offsets import offset_outline
from dichroic.structure.outline import Outline
from dichroic.structure.stack import Structure
from dichroic.structure.strata import PATCHES, Stratum

# A rim that turns into the hole by fewer radians than this is taken to be smooth. Its field is within 20 % of that.
LEAST_CORNER = np.radians(10)
# What lies beside a rim is tested this share of the hole's radius away, which is clear of holes that touch.
BESIDE_RIM = 10 * ON_RIM


@dataclass(frozen=True)
class Wall:
    """One straight run of the wall of a `hole`, from depth `start` to `end` in metres, in a `stratum`.

    It has no length for a sheet or a patch, and no end in a port. If it slopes, the hole is `last` at its end.
    """

    stratum: Stratum
    start: float
    end: float
    hole: Outline
    last: Outline

    @property
    def slopes(self) -> bool:
        return self.last is not self.hole

    @property
    def corners(self) -> Array:
        """The indices of the curves that start at a corner which juts into the hole; for a patch, out of it."""
        return np.flatnonzero(self.hole.turns * (1 if self.stratum.kind == PATCHES else -1) > LEAST_CORNER)


@dataclass(frozen=True)
class Rim:
    """The end of a `wall`, which lies toward `way` 1 or −1 along z from here; or the edge of a sheet, with `way` 0.

    The `structure` has all these `walls`.
    """

    structure: Structure
    walls: Sequence[Wall]
    wall: Wall
    way: int

    @property
    def depth(self) -> float:
        return self.wall.end if self.way < 0 else self.wall.start

    @property
    def outline(self) -> Outline:
        return self.wall.last if self.way < 0 else self.wall.hole

    def is_sharp(self, feet: Array, inward: Array) -> Array:
        """Whether the metal ends at each of some `feet` on it, where the hole lies toward the unit vectors `inward`."""
        inside, outside = (feet + sign * BESIDE_RIM * self.outline.radius * inward for sign in (1, -1))
        is_open = np.ones(len(feet), bool)
        for way in [-self.way] if self.way else [1, -1]:
            is_open &= ~(self._in_metal(inside, way) | self._in_metal(outside, way) | self._goes_on(feet, way))
        if self.way:
            return is_open & ~self._on_sheet(inside)
        return is_open & (self._on_sheet(inside) != self._on_sheet(outside))

    def is_blade(self, feet: Array, inward: Array) -> Array:
        """Whether its wall has no width at each, as between holes that touch."""
        return ~self._in_metal(feet - BESIDE_RIM * self.outline.radius * inward, self.way)

    def stratum_at(self, way: int) -> Stratum | None:
        """That just toward `way` 1 or −1 along z; None for a half-space."""
        strata, index = self.structure.strata, int(np.searchsorted(faces_of(self.structure), self._off(way))) - 1
        index = int(np.clip(index, 0, len(strata) - 1)) if self.structure.is_waveguide else index
        return strata[index] if 0 <= index < len(strata) else None

    @property
    def in_plane(self) -> list[Stratum]:
        """The strata of no thickness that lie in its plane."""
        ends, strata = pairwise(faces_of(self.structure)), self.structure.strata
        return [one for one, (a, b) in zip(strata, ends, strict=True) if self._off(-1) < a <= b < self._off(1)]

    def _off(self, way: int) -> float:
        return self.depth + way * beside_plane(self.structure)

    def _in_metal(self, places: Array, way: int) -> Array:
        return in_metal(self.structure, places, np.full(len(places), self._off(way)))

    def _goes_on(self, feet: Array, way: int) -> Array:
        """Whether another wall has the same rim, which the metal alone does not show if it has no width."""
        found = np.zeros(len(feet), bool)
        for wall in (wall for wall in self.walls if wall.start < self._off(way) < wall.end):
            found |= (
                _rim_distances(self.structure, wall.hole if way > 0 else wall.last, feet)
                < BESIDE_RIM * wall.hole.radius
            )
        return found

    def _on_sheet(self, places: Array) -> Array:
        found = np.zeros(len(places), bool)
        for stratum in (stratum for stratum in self.in_plane if stratum.is_metal or stratum.kind == PATCHES):
            holes = [hole.outline() for hole in stratum.holes]
            found |= in_holes(self.structure.lattice, holes, places) != stratum.is_metal
        return found


def walls_of(structure: Structure) -> list[Wall]:
    """Those of every hole, guide and patch of a `structure`, from side 1."""
    found = []
    for index, (stratum, face) in enumerate(zip(structure.strata, faces_of(structure), strict=False)):
        is_port = [
            structure.is_waveguide and index == end % len(structure.strata) and not stratum.has_short for end in (0, -1)
        ]
        profile = stratum.profile or ((0, 0), (stratum.thickness, 0))
        runs = [run for run in pairwise(profile) if run[1][0] > run[0][0] or not stratum.profile]
        for ((start, offset), (end, last_offset)), shape in product(runs, stratum.holes):
            hole = offset_outline(shape.outline(), offset)
            last = hole if last_offset == offset else offset_outline(shape.outline(), last_offset)
            ends = -np.inf if is_port[0] else face + start, np.inf if is_port[1] else face + end
            found.append(Wall(stratum, *ends, hole, last))
    return found


def rims_of(structure: Structure) -> list[Rim]:
    """Every rim of a `structure` that may be sharp somewhere."""
    least = beside_plane(structure)
    walls = walls_of(structure)
    rims = (
        Rim(structure, walls, wall, way)
        for wall in walls
        for way in ((1, -1) if wall.end - wall.start > least else (0,))
    )
    return [rim for rim in rims if np.isfinite(rim.depth)]


def near_edges(structure: Structure, places: Array, depths: Array, distance: float) -> Array:
    """Whether each point is within a `distance` in metres of a sharp edge, or of a bend in a sloping wall."""
    found = np.zeros(len(places), bool)
    for rim in rims_of(structure):
        close = np.flatnonzero(abs(depths - rim.depth) < distance)
        for near, shifts in images(structure.lattice, rim.outline, places[close], distance):
            own, (feet, inward) = close[near], rim_feet(rim.outline, places[close[near]] - shifts)
            is_near = np.hypot(abs(places[own] - shifts - feet), depths[own] - rim.depth) < distance
            found[own[is_near]] |= rim.is_sharp(feet[is_near], inward[is_near])
    for wall in walls_of(structure):
        own = np.flatnonzero((depths > wall.start) & (depths < wall.end))
        if wall.slopes:
            found[own] |= _near_edges_of_slope(structure, wall, places[own], depths[own], distance)
            continue
        corners = wall.hole.curves.start[wall.corners]
        for near, shifts in images(structure.lattice, wall.hole, places[own], distance) if len(corners) else ():
            for corner in corners:
                found[own[near]] |= abs(places[own[near]] - shifts - corner) < distance / 2
    return found


def _near_edges_of_slope(structure: Structure, wall: Wall, places: Array, depths: Array, distance: float) -> Array:
    """Whether each point is beside the `wall`, and near one of its ends or where one of its corners passes."""
    is_near_edge = np.minimum(depths - wall.start, wall.end - depths) < distance
    ends = wall.hole, wall.last
    for hole, other in (ends, ends[::-1]):
        corners = hole.curves.start[hole.turns < -LEAST_CORNER]
        reaches = distance + abs(corners[:, None] - other.curves.start).min(axis=1)
        for near, shifts in images(structure.lattice, hole, places, reaches.max(initial=0)):
            is_near_edge[near] |= (abs((places[near] - shifts)[:, None] - corners) < reaches).any(axis=1)
    is_beside = np.any([in_metal(structure, places + distance * 1j**turn, depths) for turn in range(4)], axis=0)
    return is_near_edge & is_beside


def finest_detail(structure: Structure) -> float:
    """In metres, the least size of anything at an edge: a wall, a hole, a ledge, a corner, or the layer beside it."""
    rims = rims_of(structure)
    return min((size for rim in rims for size in _sizes(rim, rims) if size > 0), default=np.inf)


def _sizes(rim: Rim, rims: Sequence[Rim]) -> Iterator[float]:
    structure, outline, wall = rim.structure, rim.outline, rim.wall
    curves, corners = wall.hole.curves, wall.corners
    yield from (outline.mean_width, (wall.end - wall.start) * abs(rim.way))
    yield from 1 / abs(curves.curvature[curves.curvature * curves.length < -LEAST_CORNER])
    yield from curves.length[np.isin(curves.indices, corners) | np.isin(wall.hole.following, corners)]
    for way in (-1, 1):
        beside = rim.stratum_at(way)
        yield beside.thickness if beside and not beside.is_metal else 0
    in_plane = [other for other in rims if other.depth == rim.depth]
    same = [other.outline for other in in_plane if other.wall.stratum is wall.stratum and other.way == rim.way]
    if outline is same[0]:
        yield narrowest_bridges(structure.lattice, same, outline.mean_width).min()
    for other in (other.outline for other in in_plane if other.outline not in same):
        reach, apart = outline.radius + other.radius, outline.centroid - other.centroid
        for shift in translations(structure.lattice, reach, apart) if structure.lattice else [0j]:
            yield _ledge(outline, other.moved(shift=shift))


def _ledge(first: Outline, second: Outline) -> float:
    """The least width between two rims where they run side by side, and neither meet nor cross."""
    curves = first.curves
    middles, tangents = curves.point(curves.indices, 0.5), curves.tangent(curves.indices, 0.5)
    feet, inward = rim_feet(second, middles)
    gaps = abs(dot(middles - feet, inward))
    is_beside = (gaps > touching_distance(first, second)) & (abs(cross(1j * tangents, inward)) < LEAST_CORNER)
    return float(gaps[is_beside].min(initial=np.inf))


def _rim_distances(structure: Structure, outline: Outline, places: Array) -> Array:
    found = np.full(len(places), np.inf)
    for near, shifts in images(structure.lattice, outline, places, BESIDE_RIM * outline.radius):
        found[near] = np.minimum(found[near], abs(places[near] - shifts - rim_feet(outline, places[near] - shifts)[0]))
    return found
