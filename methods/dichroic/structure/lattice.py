"""The lattice of holes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
import shapely.affinity

from dichroic.errors import InputError, require_finite, require_positive
from dichroic.messages import Message
from dichroic.numerics import Array, cross, dot
from dichroic.structure.outline import Outline
from dichroic.structure.shapes import SIZE_RANGE, Point, as_point
from dichroic.structure.sketches import lattice_sketch
from dichroic.units import as_number

# Vectors are parallel if the sine of the angle between them is no more than this.
PARALLEL = 1e-9
MAX_CELL_ASPECT = 100
MIN_HOLE_SIZE = 2e-3
# Holes that overlap by less than this fraction of their radius are taken to touch.
TOUCHING = 2e-5


@dataclass(frozen=True)
class Lattice:
    """The lattice on which holes repeat. Any two vectors that span it will do.

    Args:
        a1: The first vector, (x, y) in metres.
        a2: The second.
    """

    a1: Point
    a2: Point

    def __post_init__(self) -> None:
        for key in ("a1", "a2"):
            object.__setattr__(self, key, as_point(key, getattr(self, key)))
            if abs(complex(*getattr(self, key))) < SIZE_RANGE[0]:
                raise InputError(key, "must not be zero")
        if self.area <= PARALLEL * abs(complex(*self.a1) * complex(*self.a2)):
            raise InputError("a2", "is parallel to a1")
        short, long = map(abs, shortest_basis(self))
        if long > MAX_CELL_ASPECT * short:
            cause = f"the cell is {long / short:.0f} times as long as it is wide (limit {MAX_CELL_ASPECT})"
            raise InputError("lattice", f"{cause}; is one length in the wrong unit?")

    @classmethod
    def from_spacing(cls, d1: float, d2: float, angle: float = 90.0) -> "Lattice":
        """The lattice with a1 = (d1, 0) and a2 = d2 (cos angle, sin angle).

        Args:
            d1: The length of the first vector, in metres.
            d2: That of the second, in metres.
            angle: The angle between them in degrees: 90 for a rectangular lattice, and 60 for a hexagonal one.
        """
        d1, d2, angle = as_number("d1", d1, "length"), as_number("d2", d2, "length"), as_number("angle", angle, "angle")
        require_positive("d1", d1)
        require_positive("d2", d2)
        require_finite("angle", angle)
        if not 0 < angle < 180:
            raise InputError("angle", f"must be between 0 and 180 degrees, not {angle:g}")
        for key, length in (("d1", d1), ("d2", d2)):
            if not SIZE_RANGE[0] <= length <= SIZE_RANGE[1]:
                raise InputError(key, Message("{} is outside {} to {}", length, *SIZE_RANGE))
        if np.sin(np.radians(angle)) <= PARALLEL:
            raise InputError("angle", "leaves the two vectors parallel")
        return cls((d1, 0.0), (d2 * np.cos(np.radians(angle)), d2 * np.sin(np.radians(angle))))

    @property
    def area(self) -> float:
        return abs(cross(complex(*self.a1), complex(*self.a2)))

    def _repr_svg_(self) -> str:
        return lattice_sketch(complex(*self.a1), complex(*self.a2))


def shortest_basis(lattice: Lattice) -> tuple[complex, complex]:
    """Lagrange's reduction: the same lattice from its two shortest vectors."""
    short, long = sorted([complex(*lattice.a1), complex(*lattice.a2)], key=abs)
    while True:
        long -= round(dot(short, long) / abs(short) ** 2) * short
        if abs(long) >= abs(short):
            return short, long
        short, long = long, short


def has_mirror(lattice: Lattice, axis: complex) -> bool:
    """Whether a `lattice` is its own image in a mirror along the `axis`."""
    short, long = shortest_basis(lattice)
    images = (axis / abs(axis)) ** 2 * np.conj([short, long])
    counts = np.r_[cross(images, long), cross(short, images)] / cross(short, long)
    return bool(abs(counts - counts.round()).max() < 1e-10)


def translations(lattice: Lattice, radius: float, around: complex = 0) -> Array:
    """The lattice vectors within `radius` of the point `around`, nearest first."""
    short, long = shortest_basis(lattice)
    signed_area = cross(short, long)
    ranges = []
    for centre, other in ((cross(around, long), long), (cross(short, around), short)):
        count = int(radius * abs(other) / lattice.area) + 2
        ranges.append(round(centre / signed_area) + np.arange(-count, count + 1))
    vectors = (ranges[0][:, None] * short + ranges[1] * long).ravel()
    vectors = vectors[abs(vectors - around) <= radius * (1 + 1e-9)]
    return vectors[np.argsort(abs(vectors - around), kind="stable")]


def half_translations(lattice: Lattice, radius: float) -> Array:
    """One of each pair ±R of non-zero lattice vectors within `radius`."""
    short, long = shortest_basis(lattice)
    shifts = translations(lattice, radius)
    # No lattice vector lies on a line of irrational slope.
    return shifts[cross(short + long / np.e, shifts) > 0]


def reciprocal_vectors(lattice: Lattice, radius: float) -> Array:
    """The reciprocal lattice vectors no longer than `radius` (rad/m), shortest (zero) first."""
    scale = 2 * np.pi / lattice.area
    return 1j * scale * translations(lattice, radius / scale)


def neighbours(lattice: Lattice, holes: Sequence[Outline], reach: float) -> Iterator[tuple[int, int, complex]]:
    """Each distinct pair of holes that may come within `reach`: two indices, and the shift of the second."""
    for (first, ours), (second, theirs) in combinations_with_replacement(enumerate(holes), 2):
        within = ours.radius + theirs.radius + reach
        shifts = (
            half_translations(lattice, within)
            if first == second
            else translations(lattice, within, ours.centroid - theirs.centroid)
        )
        yield from ((first, second, complex(shift)) for shift in shifts)


def require_no_overlap(lattice: Lattice, holes: Sequence[Outline]) -> None:
    """Holes may interlock or touch, but not overlap."""
    key, width = "hole" if len(holes) == 1 else "holes", np.sqrt(lattice.area)
    ratio = sum(hole.area for hole in holes) / lattice.area
    if ratio > 1 + 10 * TOUCHING:
        raise InputError(key, f"overlaps its neighbours: its area is {ratio:.4g} times the cell's")
    if any(not MIN_HOLE_SIZE < hole.radius / width < 20 for hole in holes):
        limits = f"{MIN_HOLE_SIZE:g} to 20 times the square root of the cell's area"
        raise InputError(key, f"its radius must be {limits}; is one length in the wrong unit?")
    cores = [hole.polygon.buffer(-TOUCHING * hole.radius / 2, quad_segs=2) for hole in holes]
    shapely.prepare(cores)
    for first, second, shift in neighbours(lattice, holes, 0):
        if cores[first].intersects(shapely.affinity.translate(cores[second], shift.real, shift.imag)):
            neighbour = Message("overlaps its neighbour at ({:.6g}, {:.6g})", shift.real, shift.imag)
            raise InputError(key, neighbour if shift else "overlaps another in the cell")
