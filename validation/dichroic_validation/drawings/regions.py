"""Loops sorted by which lies within which, and into kinds by their shape."""

from dataclasses import dataclass
from functools import cached_property

import shapely
from shapely.affinity import translate

from dichroic_validation.drawings.arcs import Path
from dichroic_validation.drawings.pieces import ALIKE, COARSE
from dichroic_validation.errors import BadInput
from dichroic_validation.files.blocks import Source

MAX_KINDS = 300
# Loops whose areas differ by more than this share are not one drawn twice, but the two sides of a very narrow slot.
SAME_AREA = 2e-4


@dataclass(frozen=True, eq=False)
class Region:
    """A `loop` as a `polygon`, with the regions just inside it."""

    loop: Path
    polygon: shapely.Geometry
    inside: list["Region"]

    @cached_property
    def centre(self) -> complex:
        return complex(*self.polygon.centroid.coords[0])

    @property
    def area(self) -> float:
        return self.loop.area - sum(island.loop.area for island in self.inside)

    def holes(self) -> list["Region"]:
        """Itself, and any holes in its islands."""
        return [self, *(hole for island in self.inside for inner in island.inside for hole in inner.holes())]


def written(point: complex) -> str:
    return f"({point.real + 0:g}, {point.imag + 0:g})"


def crossing_error(source: Source, point: complex) -> BadInput:
    return source.error(f"two loops cross near {written(point)}; join them, or choose the hole's layer with layer")


def nested(source: Source, loops: list[Path]) -> list[Region]:
    """The outermost regions. A loop that is drawn twice counts once."""
    regions = sorted((Region(loop, loop.polygon(COARSE), []) for loop in loops), key=lambda one: -one.polygon.area)
    polygons = [region.polygon for region in regions]
    pairs = shapely.STRtree(polygons).query(polygons, "intersects").T
    parents, twins = dict[int, int](), set[int]()
    for larger, smaller in sorted(map(tuple, pairs[pairs[:, 0] < pairs[:, 1]])):
        shared = polygons[larger].intersection(polygons[smaller]).area
        area = polygons[smaller].area
        is_alike = shared > (1 - ALIKE) * polygons[larger].area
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
    for hole in holes:
        shape = hole.polygon
        if hole.inside:
            shape = shape.difference(shapely.union_all([island.polygon for island in hole.inside]))
        shape = translate(shape, -hole.centre.real, -hole.centre.imag)
        allowed = ALIKE * hole.polygon.area
        like = (
            own
            for other, own in kinds
            if abs(other.area - shape.area) < allowed and other.symmetric_difference(shape).area < allowed
        )
        if (kind := next(like, None)) is None:
            kinds.append((shape, kind := []))
        if len(kinds) > MAX_KINDS:
            return []
        kind.append(hole)
    return sorted((own for _, own in kinds), key=len, reverse=True)
