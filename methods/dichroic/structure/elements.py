"""More shapes of holes: those of frequency-selective screens. Lengths are in metres and angles in degrees."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from dichroic.errors import InputError, require_not_negative
from dichroic.messages import Message
from dichroic.numerics import Array
from dichroic.structure.outline import Outline
from dichroic.structure.polygons import MAX_CORNERS, polygon_outline
from dichroic.structure.shapes import Shape
from dichroic.units import as_number

# Lengths within this share of each other are equal, and an edge between them would be only round-off.
EQUAL = 1e-6


def _through(corners: Array, bulges: Array | float = 0.0, corner_radius: float = 0.0) -> Outline:
    require_not_negative("corner_radius", corner_radius)
    rows = np.c_[corners.real, corners.imag, np.broadcast_to(bulges, corners.shape)]
    return polygon_outline(rows, corner_radius=corner_radius)


@dataclass(frozen=True)
class RegularPolygon(Shape):
    """A regular polygon centred on the origin, with one flat facing along +x.

    Args:
        sides: How many it has, from 3 to 5000.
        across_flats: The diameter of the circle that touches every side, in metres.
        corner_radius: In metres; it rounds every corner.
        rotation: Degrees counter-clockwise about the origin.
        offset: (x, y) in metres, by which it is moved after that.
        loop_width: In metres. If it is not zero, only a slot this wide inside the rim is open, around an island.
    """

    sides: int
    across_flats: float
    corner_radius: float = 0.0

    def __post_init__(self) -> None:
        sides = as_number("sides", self.sides, "number")
        if not (isinstance(sides, Real) and sides in range(3, MAX_CORNERS + 1)):
            raise InputError("sides", f"must be a whole number from 3 to {MAX_CORNERS}, not {sides!r}")
        object.__setattr__(self, "sides", int(float(sides)))
        super().__post_init__()

    def _outline(self) -> Outline:
        self._require_sizes("across_flats")
        half_angle = np.pi / self.sides
        directions = np.exp(1j * half_angle * (2 * np.arange(self.sides) + 1))
        return _through(directions * self.across_flats / 2 / np.cos(half_angle), corner_radius=self.corner_radius)


@dataclass(frozen=True)
class Tripole(Shape):
    """Three equal arms with square ends, 120 degrees apart. They meet at the origin, and one lies along +x.

    Args:
        length: From the origin to the end of an arm, in metres.
        width: That of each arm, in metres.
        corner_radius: In metres; it rounds all nine corners.
        rotation: Degrees counter-clockwise about the origin.
        offset: (x, y) in metres, by which it is moved after that.
        loop_width: In metres. If it is not zero, only a slot this wide inside the rim is open, around an island.
    """

    length: float
    width: float
    corner_radius: float = 0.0

    def _outline(self) -> Outline:
        self._require_sizes("length", "width")
        root, side = self.width / (2 * np.sqrt(3)), 0.5j * self.width
        if self.length <= root * (1 + EQUAL):
            raise InputError("length", Message("must be more than {}, which is where arms of this width part", root))
        arm = [self.length - side, self.length + side, root + side]
        corners = np.outer(np.exp(2j * np.pi * np.arange(3) / 3), arm).ravel()
        return _through(corners, corner_radius=self.corner_radius)


@dataclass(frozen=True)
class SplitRing(Shape):
    """A ring slot centred on the origin, split on +x by a bridge of metal that holds its middle.

    Args:
        outer_diameter: That of the slot, in metres.
        inner_diameter: That of the metal within it, in metres.
        gap: The width of the bridge, whose sides are parallel, in metres.
        rotation: Degrees counter-clockwise about the origin.
        offset: (x, y) in metres, by which it is moved after that.
        loop_width: In metres. If it is not zero, only a slot this wide inside the rim is open, around an island.
    """

    outer_diameter: float
    inner_diameter: float
    gap: float

    def _outline(self) -> Outline:
        self._require_sizes("outer_diameter", "inner_diameter", "gap")
        self._require_order("inner_diameter", "outer_diameter", may_equal=False)
        self._require_order("gap", "inner_diameter", may_equal=False)
        diameters = np.array([self.outer_diameter, self.inner_diameter])
        if self.gap < EQUAL * diameters[0]:
            raise InputError("gap", Message("{} is too narrow beside the ring; is it in the wrong unit?", self.gap))
        if diameters[1] > (1 - EQUAL) * diameters[0]:
            raise InputError("inner_diameter", "is so near outer_diameter that it leaves no slot")
        angles = np.arcsin(self.gap / diameters)
        (outer, inner), bulges = diameters / 2 * np.exp(1j * angles), np.tan((np.pi - angles) / 4)
        # Each rim is two arcs that meet on −x, since the bulge of nearly a whole turn would lose its digits.
        corners = np.array([outer, -abs(outer), outer.conjugate(), inner.conjugate(), -abs(inner), inner])
        return _through(corners, np.array([bulges[0], bulges[0], 0, -bulges[1], -bulges[1], 0]))
