"""A piece: an area as it was drawn, before it is united with others."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely.ops import substring

from dichroic.toolkit import Array, to_complex, to_pairs
from dichroic_validation.drawings.arcs import Path, fitted

MAX_EDGES, MAX_NESTING = 200_000, 16
# Ellipses, splines and wide polylines become arcs that stay within this share of their size.
CURVE_TOLERANCE = 2e-5
# Loops are alike if no more than this share of their area differs.
ALIKE = 4e-3


@dataclass(frozen=True, eq=False)
class Piece:
    """What lies within an odd number of its `loops`.

    One that `is_filled`, as a hatch or a mask's polygon is, covers its area. Any other is only an outline, and within
    another piece it is an island.
    """

    loops: list[Path]
    is_filled: bool

    @property
    def layer(self) -> str:
        return self.loops[0].layer

    @cached_property
    def size(self) -> float:
        return max(loop.size for loop in self.loops)

    @cached_property
    def is_curved(self) -> bool:
        return any(loop.is_curved for loop in self.loops)

    @cached_property
    def polygon(self) -> shapely.Geometry:
        areas = [loop.coarse for loop in self.loops]
        # In pairs, and then pairs of those, since one at a time is quadratic in a plate's holes.
        while len(areas) > 1:
            odd_one = areas[len(areas) // 2 * 2 :]
            areas = [*shapely.symmetric_difference(areas[:-1:2], areas[1::2]), *odd_one]
        return areas[0]

    @cached_property
    def centre(self) -> complex:
        return centre_of(self.polygon)

    @cached_property
    def depths(self) -> Array:
        """How many of the others each of its loops lies within."""
        depths = np.zeros(len(self.loops), int)
        if len(self.loops) == 1:
            return depths
        coarse = np.array([loop.coarse for loop in self.loops])
        pairs = shapely.STRtree(coarse).query(coarse, "intersects").T
        areas = shapely.area(coarse)
        shapely.prepare(coarse)
        for outer, inner in pairs[areas[pairs[:, 0]] > areas[pairs[:, 1]]]:
            # The two sides of a very narrow ring cross, as coarse polygons.
            depths[inner] += coarse[outer].covers(coarse[inner]) or _covers(self.loops[outer], self.loops[inner])
        return depths

    @cached_property
    def area(self) -> float:
        return float(sum((-1) ** depth * loop.area for loop, depth in zip(self.loops, self.depths, strict=True)))

    def oriented(self) -> list[Path]:
        """Its loops, each with the piece to its left."""
        return [
            loop if (loop.signed_area > 0) == (depth % 2 == 0) else loop.reversed()
            for loop, depth in zip(self.loops, self.depths, strict=True)
        ]

    def moved(self, shift: complex) -> "Piece":
        return Piece([loop.moved(shift) for loop in self.loops], self.is_filled)


def centre_of(polygon: shapely.Geometry) -> complex:
    return complex(*shapely.get_coordinates(shapely.centroid(polygon))[0])


def _covers(outer: Path, inner: Path) -> bool:
    return outer.polygon().covers(inner.polygon())


def widened(path: Path, width: float, is_loop: bool) -> Piece:
    """What a `path` of this `width` covers, with square ends and mitred corners."""
    points = to_pairs(path.points())
    line = shapely.LinearRing(points[:-1]) if is_loop else shapely.LineString(points)
    if line.is_closed and not is_loop:
        # Shapely would mitre the two ends together.
        line = substring(line, 0, line.length * (1 - 1e-9))
    rings = shapely.get_rings(shapely.get_parts(line.buffer(width / 2, cap_style="flat", join_style="mitre")))
    tolerance = CURVE_TOLERANCE * (path.size + width)
    return Piece([fitted(to_complex(ring.coords), tolerance, path.layer) for ring in rings], is_filled=True)
