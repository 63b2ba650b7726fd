"""The shapes of holes. Lengths are in metres and angles in degrees."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from dichroic.errors import InputError, require_finite, require_not_negative, require_positive
from dichroic.messages import Message
from dichroic.numerics import Array, to_complex
from dichroic.structure.curves import Curves
from dichroic.structure.offsets import offset_outline
from dichroic.structure.outline import Outline
from dichroic.structure.polygons import MAX_CORNERS, MAX_POINTS, polygon_outline
from dichroic.structure.sketches import outlines_sketch
from dichroic.units import convert_fields, has_units, without_units

Point = tuple[float, float]

# Bounds on a hole's radius that keep every power of a length within floating-point range.
SIZE_RANGE = (1e-12, 1e6)
# The largest perimeter squared over area: a slot about a thousand times as long as it is wide.
MAX_SLENDERNESS = 4000


def _in_metres(key: str, row: Any) -> list[Any]:
    if has_units(row) and len(row) > 2:
        raise InputError(key, "a bulge has no unit, so give each corner as (x, y, bulge) with units on x and y alone")
    return [without_units(key, value, "length" if column < 2 else "number") for column, value in enumerate(row)]


def _numbers(key: str, rows: Any, width: int, form: str) -> Array:
    """A (rows, width) table, with any third column optional."""
    try:
        if len(rows) > MAX_POINTS:
            raise InputError(key, f"has {len(rows)} points, and the limit is {MAX_POINTS}")
        rows = [_in_metres(key, row) for row in rows]
        if any(isinstance(value, complex | np.complexfloating) for row in rows for value in row):
            raise TypeError
        table = np.array([(*row, 0.0) if len(row) == 2 < width else row for row in rows], dtype=float)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(key, f"must be {form}") from None
    if table.ndim != 2 or table.shape[1] != width:
        raise InputError(key, f"must be {form}")
    if not abs(table).max() <= SIZE_RANGE[1]:
        raise InputError(key, Message("must be finite and under {}, but reaches {}", SIZE_RANGE[1], abs(table).max()))
    return table


def as_point(key: str, value: Any) -> Point:
    x, y = _numbers(key, [value], 2, "a pair of numbers, [x, y]")[0].tolist()
    return x, y


def _as_loop(key: str, points: Any) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, _numbers(key, points, 3, "a list of corners, each [x, y] or [x, y, bulge]").tolist()))


def _loop_slot(whole: Outline, width: float) -> Outline:
    """The part of a hole that lies within `width` of its rim."""
    if whole.islands:
        raise InputError("loop_width", "the shape has an island already; give each loop slot as a hole of its own")
    try:
        island = offset_outline(whole, -width)
    except InputError:
        cause = "it must be less than half the width of the narrowest part of the shape"
        raise InputError("loop_width", Message("{} does not leave one whole island; {}", width, cause)) from None
    slot = Outline.of_loops([whole.curves, island.curves.reversed()])
    if not slot.polygon.is_valid:
        raise InputError("loop_width", Message("{} is too narrow to keep the island clear of the rim", width))
    return slot


@dataclass(frozen=True, kw_only=True)
class Shape(ABC):
    """The cross-section of a hole or a guide. Use one of its subclasses.

    Args:
        rotation: Degrees counter-clockwise about the origin.
        offset: (x, y) in metres, by which it is moved after that.
        loop_width: In metres. If it is not zero, only a slot this wide inside the rim is open, around an island.
    """

    rotation: float = 0.0
    offset: Point = (0.0, 0.0)
    loop_width: float = 0.0

    def __post_init__(self) -> None:
        lengths = {field.name: "length" for field in fields(self) if field.type is float}
        convert_fields(self, **lengths | {"rotation": "angle"})
        require_finite("rotation", self.rotation)
        object.__setattr__(self, "offset", as_point("offset", self.offset))
        require_not_negative("loop_width", self.loop_width)
        outline = self._rim
        if not outline.perimeter**2 <= MAX_SLENDERNESS * outline.area:
            limit = f"perimeter squared over area is limited to {MAX_SLENDERNESS}"
            key = "loop_width" if self.loop_width else "shape"
            raise InputError(key, f"the hole is too slender ({limit}); is one length in the wrong unit?")
        if abs(complex(*self.offset)) + abs(outline.centroid) > 1e5 * outline.radius:
            raise InputError("offset", "the hole is more than 100,000 times its size from the origin")

    def _repr_svg_(self) -> str:
        return outlines_sketch([self.outline()])

    def outline(self) -> Outline:
        """The rim, in metres, after rotation and offset."""
        return self._rim.moved(np.exp(1j * np.radians(self.rotation)), complex(*self.offset))

    @cached_property
    def _rim(self) -> Outline:
        """It is kept, since an outline of thousands of corners is slow to check."""
        return _loop_slot(self._outline(), self.loop_width) if self.loop_width else self._outline()

    @abstractmethod
    def _outline(self) -> Outline:
        """The outline before `loop_width`, rotation and offset. Raises `InputError` if there is none."""

    def _require_sizes(self, *keys: str) -> None:
        for key in keys:
            value = getattr(self, key)
            require_positive(key, value)
            if not SIZE_RANGE[0] <= value <= SIZE_RANGE[1]:
                raise InputError(key, Message("{} is outside {} to {}", value, *SIZE_RANGE))

    def _require_order(self, small: str, large: str, *, may_equal: bool = True) -> None:
        low, high = getattr(self, small), getattr(self, large)
        if low > high or (low == high and not may_equal):
            relation = "must not exceed" if may_equal else "must be less than"
            raise InputError(small, Message("{} {}, but is {} against {}", relation, large, low, high))


def circle(diameter: float) -> Curves:
    """Four quarter turns about the origin, to the left."""
    return Curves.join([Curves.arc(0, diameter / 2, turn * np.pi / 2, np.pi / 2) for turn in range(4)])


def _from_quadrant(doubled_corners: Sequence[Point], corner_radius: float = 0) -> Outline:
    """A polygon symmetric in both axes, from twice the coordinates of its first-quadrant corners."""
    require_not_negative("corner_radius", corner_radius)
    quadrant: Array = to_complex(doubled_corners) / 2
    half = np.r_[quadrant, -quadrant[::-1].conj()]
    corners = np.r_[half, -half]
    return polygon_outline(np.c_[corners.real, corners.imag, np.zeros(len(corners))], corner_radius=corner_radius)


@dataclass(frozen=True)
class Rectangle(Shape):
    """A rectangle centred on the origin.

    Args:
        width: Along x, in metres.
        height: Along y, in metres.
        corner_radius: In metres; it rounds all four corners.
        rotation: Degrees counter-clockwise about the origin.
        offset: (x, y) in metres, by which it is moved after that.
        loop_width: In metres. If it is not zero, only a slot this wide inside the rim is open, around an island.
    """

    width: float
    height: float
    corner_radius: float = 0.0

    def _outline(self) -> Outline:
        self._require_sizes("width", "height")
        return _from_quadrant([(self.width, self.height)], self.corner_radius)


@dataclass(frozen=True)
class Circle(Shape):
    """A circle centred on the origin.

    Args:
        diameter: In metres.
        rotation: Degrees counter-clockwise about the origin.
        offset: (x, y) in metres, by which it is moved after that.
        loop_width: In metres. If it is not zero, only a slot this wide inside the rim is open, around an island.
    """

    diameter: float

    def _outline(self) -> Outline:
        self._require_sizes("diameter")
        return Outline.of_loops([circle(self.diameter)])


@dataclass(frozen=True)
class Annulus(Shape):
    """A coaxial hole centred on the origin, with a metal island inside it.

    Args:
        outer_diameter: That of the hole, in metres.
        inner_diameter: That of the island, in metres.
        rotation: Degrees counter-clockwise about the origin.
        offset: (x, y) in metres, by which it is moved after that.
        loop_width: In metres. If it is not zero, only a slot this wide inside the rim is open, around an island.
    """

    outer_diameter: float
    inner_diameter: float

    def _outline(self) -> Outline:
        self._require_sizes("outer_diameter", "inner_diameter")
        self._require_order("inner_diameter", "outer_diameter", may_equal=False)
        return Outline.of_loops([circle(self.outer_diameter), circle(self.inner_diameter).reversed()])


@dataclass(frozen=True)
class Pyle(Shape):
    """A circle with two opposite flats, centred on the origin.

    Args:
        diameter: In metres.
        flats: The distance between the flats along x, in metres.
        rotation: Degrees counter-clockwise about the origin.
        offset: (x, y) in metres, by which it is moved after that.
        loop_width: In metres. If it is not zero, only a slot this wide inside the rim is open, around an island.
    """

    diameter: float
    flats: float

    def _outline(self) -> Outline:
        self._require_sizes("diameter", "flats")
        self._require_order("flats", "diameter")
        radius, angle = self.diameter / 2, np.arccos(self.flats / self.diameter)
        if angle < 1e-5:
            return Outline.of_loops([circle(self.diameter)])
        corner = radius * np.exp(1j * angle)
        flat, arc = Curves.line(corner.conjugate(), corner), Curves.arc(0, radius, angle, np.pi - 2 * angle)
        half = Curves.join([flat, arc])
        return Outline.of_loops([Curves.join([half, half.moved(-1)])])


@dataclass(frozen=True)
class Cross(Shape):
    """A bar along x and a bar along y, centred on the origin.

    Args:
        length_x: The length of the bar along x, in metres.
        width_x: Its width, which is measured along y.
        length_y: The length of the bar along y, in metres.
        width_y: Its width, which is measured along x.
        corner_radius: In metres; it rounds all twelve corners.
        rotation: Degrees counter-clockwise about the origin.
        offset: (x, y) in metres, by which it is moved after that.
        loop_width: In metres. If it is not zero, only a slot this wide inside the rim is open, around an island.
    """

    length_x: float
    width_x: float
    length_y: float
    width_y: float
    corner_radius: float = 0.0

    def _outline(self) -> Outline:
        self._require_sizes("length_x", "width_x", "length_y", "width_y")
        self._require_order("width_x", "length_y")
        self._require_order("width_y", "length_x")
        corners = [(self.length_x, self.width_x), (self.width_y, self.width_x), (self.width_y, self.length_y)]
        return _from_quadrant(corners, self.corner_radius)


@dataclass(frozen=True)
class JerusalemCross(Shape):
    """Two equal bars centred on the origin, with a cap across each end.

    Args:
        length: From the outside of one cap to that of the opposite one, in metres.
        width: That of each bar, in metres.
        cap_length: The size of a cap across its bar, in metres.
        cap_width: Its size along the bar, in metres.
        rotation: Degrees counter-clockwise about the origin.
        offset: (x, y) in metres, by which it is moved after that.
        loop_width: In metres. If it is not zero, only a slot this wide inside the rim is open, around an island.
    """

    length: float
    width: float
    cap_length: float
    cap_width: float

    def _outline(self) -> Outline:
        self._require_sizes("length", "width", "cap_length", "cap_width")
        self._require_order("width", "cap_length")
        inside = self.length - 2 * self.cap_width
        if self.cap_length >= inside * (1 - 1e-6):
            cause = Message("the caps meet: it must be less than length - 2 cap_width = {}", inside)
            raise InputError("cap_length", cause)
        arm = [(self.length, self.cap_length), (inside, self.cap_length), (inside, self.width)]
        return _from_quadrant([*arm, (self.width, self.width), *((y, x) for x, y in arm[::-1])])


@dataclass(frozen=True)
class Polygon(Shape):
    """Any outline of lines and arcs, in either direction.

    Args:
        points: The corners, each (x, y) in metres, or (x, y, bulge) if the edge that starts there is an arc. As in
            DXF, the bulge is the tangent of a quarter of the arc's angle, positive for an arc that turns left.
        islands: A list of such loops, each of them metal within the hole.
        corner_radius: In metres; it rounds every corner of an outline that has no arcs.
        rotation: Degrees counter-clockwise about the origin.
        offset: (x, y) in metres, by which it is moved after that.
        loop_width: In metres. If it is not zero, only a slot this wide inside the rim is open, around an island.
    """

    points: Sequence[Sequence[float]]
    islands: Sequence[Sequence[Sequence[float]]] = ()
    corner_radius: float = 0.0

    def __post_init__(self) -> None:
        if len(self.islands) > MAX_CORNERS // 3:
            raise InputError("islands", f"the outline is limited to {MAX_CORNERS} corners in all")
        object.__setattr__(self, "points", _as_loop("points", self.points))
        object.__setattr__(self, "islands", tuple(_as_loop("islands", island) for island in self.islands))
        super().__post_init__()

    def _outline(self) -> Outline:
        require_not_negative("corner_radius", self.corner_radius)
        return polygon_outline(np.array(self.points), [np.array(loop) for loop in self.islands], self.corner_radius)
