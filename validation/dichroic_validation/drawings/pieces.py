"""A piece: an area as it was drawn, before it is united with others."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
import shapely

from dichroic.toolkit import Array, to_complex, to_pairs
from dichroic_validation.drawings.arcs import PIECES_PER_RADIAN, Path, fitted

MAX_EDGES, MAX_NESTING = 200_000, 16
# Ellipses, splines and wide polylines become arcs that stay within this share of their size.
CURVE_TOLERANCE = 2e-5
# Loops are compared as polygons of so many chords for each radian, and are alike if this share of their area differs.
COARSE, ALIKE = 12, 4e-3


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
    def polygon(self) -> shapely.Geometry:
        rings = [loop.polygon(COARSE) for loop in self.loops]
        return rings[0] if len(rings) == 1 else reduce(shapely.symmetric_difference, rings)

    @cached_property
    def centre(self) -> complex:
        return complex(*self.polygon.centroid.coords[0])

    @cached_property
    def depths(self) -> Array:
        """How many of the others each of its loops lies within."""
        if len(self.loops) == 1:
            return np.zeros(1, int)
        rings = np.array([loop.polygon(PIECES_PER_RADIAN) for loop in self.loops])
        inner, outer = shapely.STRtree(rings).query(rings, "covered_by")
        return np.bincount(inner[inner != outer], minlength=len(rings))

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
        return Piece([replace(loop, corners=loop.corners + shift) for loop in self.loops], self.is_filled)


def widened(path: Path, width: float, is_loop: bool) -> Piece:
    """What a `path` of this `width` covers, with square ends and mitred corners."""
    points = to_pairs(path.points())
    line = shapely.LinearRing(points[:-1]) if is_loop else shapely.LineString(points)
    rings = shapely.get_rings(shapely.get_parts(line.buffer(width / 2, cap_style="flat", join_style="mitre")))
    tolerance = CURVE_TOLERANCE * (path.size + width)
    return Piece([fitted(to_complex(ring.coords), tolerance, path.layer) for ring in rings], is_filled=True)
