"""Loops sorted by which lies within which, and into kinds by their shape."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely.affinity import translate

from dichroic.toolkit import Array
from dichroic_validation.drawings.arcs import Path
from dichroic_validation.drawings.pieces import ALIKE, centre_of
from dichroic_validation.errors import BadInput
from dichroic_validation.files.blocks import Source

MAX_KINDS = 300
# Loops whose areas differ by more than this share are not one drawn twice, but the two sides of a very narrow slot.
SAME_AREA = 2e-4
# Corners that agree to this share of the smallest hole are the same, but for floating point.
SAME_CORNER = 1e-6


@dataclass(frozen=True, eq=False)
class Region:
    """A `loop` as a `polygon`, with the regions just inside it."""

    loop: Path
    polygon: shapely.Geometry
    inside: list["Region"]

    @cached_property
    def centre(self) -> complex:
        return centre_of(self.polygon)

    @cached_property
    def shape(self) -> shapely.Geometry:
        """The polygon without its islands."""
        if not self.inside:
            return self.polygon
        return self.polygon.difference(shapely.union_all([island.polygon for island in self.inside]))

    @property
    def area(self) -> float:
        return self.loop.area - sum(island.loop.area for island in self.inside)

    def holes(self) -> list["Region"]:
        """Itself, and any holes in its islands."""
        return [self, *(hole for island in self.inside for inner in island.inside for hole in inner.holes())]


def written(point: complex) -> str:
    x, y = np.round([point.real, point.imag], 10) + 0
    return f"({x:g}, {y:g})"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def shared_areas(polygons: Array, pairs: Array) -> Array:
    """The area that each of the (pairs, 2) has in common. The first of a pair is the larger."""
    larger, smaller = polygons[pairs.T]
    # Most pairs are a frame and a hole, for which this is much the quicker test.
    shapely.prepare(larger)
    is_partial = ~shapely.covers(larger, smaller)
    areas = shapely.area(smaller)
    areas[is_partial] = shapely.area(shapely.intersection(larger[is_partial], smaller[is_partial]))
    return areas


def crossing_error(source: Source, point: complex) -> BadInput:
    return source.error(f"two loops cross near {written(point)}; join them, or choose the hole's layer with layer")


def nested(source: Source, loops: list[Path]) -> list[Region]:
    """The outermost regions. A loop that is drawn twice counts once."""
    regions = sorted((Region(loop, loop.coarse, []) for loop in loops), key=lambda one: -one.polygon.area)
    polygons = np.array([region.polygon for region in regions])
    areas = shapely.area(polygons)
    pairs = shapely.STRtree(polygons).query(polygons, "intersects").T
    pairs = np.unique(pairs[pairs[:, 0] < pairs[:, 1]], axis=0)
    parents, twins = dict[int, int](), set[int]()
    for (larger, smaller), shared in zip(pairs.tolist(), shared_areas(polygons, pairs), strict=True):
        area = areas[smaller]
        is_alike = shared > (1 - ALIKE) * areas[larger]
        if is_alike and is_same_area(regions[larger].loop.area, regions[smaller].loop.area):
            twins.add(smaller)
        elif shared > (1 - ALIKE) * area:
            parents |= {} if larger in twins else {smaller: larger}
        elif shared > ALIKE * area:
            raise crossing_error(source, regions[smaller].centre)
    if twins:
        source.note(f"left out {len(twins)} drawn twice")
    outermost: list[Region] = []
    for index in sorted(set(range(len(regions))) - twins):
        (regions[parents[index]].inside if index in parents else outermost).append(regions[index])
    return outermost


def is_same_area(first: float, second: float) -> bool:
    return abs(first - second) < SAME_AREA * first


def kinds_of(holes: list[Region]) -> list[list[Region]]:
    """The holes sorted into kinds, the commonest first; or no kinds, if there are too many."""
    kinds: list[tuple[shapely.Geometry, list[Region]]] = []
    step = SAME_CORNER * np.sqrt(min(hole.polygon.area for hole in holes))
    # Most holes are exact copies of an earlier one, and need not be laid over it.
    seen: dict[bytes, list[Region]] = {}
    for hole in holes:
        corners = shapely.get_coordinates(hole.shape) - [hole.centre.real, hole.centre.imag]
        key = ((corners / step).round() + 0).tobytes()
        if key not in seen:
            seen[key] = _kind_of(hole, kinds)
        if len(kinds) > MAX_KINDS:
            return []
        seen[key].append(hole)
    return sorted((own for _, own in kinds), key=len, reverse=True)


def _kind_of(hole: Region, kinds: list[tuple[shapely.Geometry, list[Region]]]) -> list[Region]:
    """The list that it belongs in. If it is like none of the `kinds`, a new one is added to them."""
    shape = translate(hole.shape, -hole.centre.real, -hole.centre.imag)
    allowed = ALIKE * hole.polygon.area
    for other, own in kinds:
        if abs(other.area - shape.area) < allowed and other.symmetric_difference(shape).area < allowed:
            return own
    kinds.append((shape, []))
    return kinds[-1][1]
