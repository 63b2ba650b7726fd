"""Mirrors at right angles that several outlines share, and the classes into which they sort fields.

A field is even or odd under each, and no operator with the same mirrors mixes two such *classes*.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dichroic.numerics import Array
from dichroic.structure.curves import Curves
from dichroic.structure.intersection import cut_by
from dichroic.structure.outline import Outline
from dichroic.structure.symmetry import EXACT, Symmetry, find_symmetry, lies_on, probes_of

# The coordinates that an element reverses, along the axis and across it. Both together are a half turn.
FLIP_X, FLIP_Y, HALF_TURN = 1, 2, 3
# A cut may leave no piece shorter than this share of the outline's shortest curve.
LEAST_PIECE = 1e-3


@dataclass(frozen=True)
class Mirrors:
    """A group of one, two or four elements about a `centre`, each of which `flips` coordinates along an `axis`.

    There are as many classes as elements. The product of two of either has the exclusive or of their indices.
    """

    flips: tuple[int, ...] = (0,)
    centre: complex = 0j
    axis: complex = 1

    def __len__(self) -> int:
        return len(self.flips)

    @cached_property
    def signs(self) -> Array:
        """(classes, elements): the factor by which each element multiplies a field of each class."""
        indices = range(len(self))
        return np.array([[(-1.0) ** (one & other).bit_count() for one in indices] for other in indices])

    @cached_property
    def handedness(self) -> int:
        """The class that is odd under mirrors. Times that of a field, it gives the class of its curl."""
        return self._class_with([flip in (FLIP_X, FLIP_Y) for flip in self.flips])

    @property
    def uniform_classes(self) -> list[int]:
        """Those of a uniform field along the axis, and of one across it."""
        return [self._class_with([bool(flip & own) for flip in self.flips]) for own in (FLIP_X, FLIP_Y)]

    def turned(self, vectors: Array) -> Array:
        """The (elements, ...) images of some `vectors`."""
        across = self.axis**2 * np.conj(vectors)
        return np.array([(vectors, -across, across, -vectors)[flip] for flip in self.flips])

    def images(self, points: Array) -> Array:
        """The (elements, ...) images of some `points`, the first being the points themselves."""
        return np.array([points, *(self.turned(points - self.centre)[1:] + self.centre)])

    def copies(self, curves: Curves) -> list[Curves]:
        """The image of some `curves` under each element. Each starts at the image of the start."""
        parts = zip(self.images(curves.start), self.turned(curves.heading), self.signs[self.handedness], strict=True)
        return [Curves(start, heading, curves.length, sense * curves.curvature) for start, heading, sense in parts]

    def in_wedge(self, points: Array) -> Array:
        """Whether each of the `points` is in the half or the quarter of the plane whose images cover the rest."""
        local = (self.images(points) - self.centre) / self.axis
        # No point of interest lies on a line of irrational slope.
        return (local.real + local.imag / np.e).argmax(axis=0) == 0

    def subspace(self, orbits: Array, parity: int) -> Any:
        """The sparse (values, functions) basis of the scalars of one class, from the (elements, values) `orbits`.

        Those give, for the place of each value, a number for the place of each of its images.
        """
        lowest = orbits.min(axis=0)
        # A place on a mirror is its own image, so an odd function is zero there.
        values = np.sign(self.signs[parity] @ (orbits == lowest))
        rows = np.flatnonzero(values)
        distinct, columns = np.unique(lowest[rows], return_inverse=True)
        # Older scipy loads all its linear algebra with this, and a closed form needs none.
        from scipy import sparse

        return sparse.csr_array((values[rows], (rows, columns)), shape=(len(values), len(distinct)))

    def with_even_joints(self, outline: Outline) -> Outline | None:
        """The `outline`, cut at the mirrors and at the images of its joints; or None if that would leave a sliver."""
        curves, tolerance = outline.curves, EXACT * outline.radius
        reach = 2 * (outline.radius + abs(outline.centroid - self.centre)) * self.axis
        arms = [reach * (1j if flip == FLIP_X else 1) for flip in self.flips if flip in (FLIP_X, FLIP_Y)]
        lines = [Curves.line(self.centre - arm, self.centre + arm) for arm in arms]
        joints = self.images((cut_by(outline, Curves.join(lines), tolerance) if lines else curves).start).ravel()
        joints = joints[abs(joints[:, None] - curves.start).min(axis=1) > 10 * tolerance]
        owners, cuts = curves.distances(joints).argmin(axis=1), list[Array]([np.zeros(0)] * len(curves))
        for index in set(owners):
            fractions = np.sort(curves.nearest(index, joints[owners == index]))
            cuts[index] = fractions[np.diff(fractions, prepend=0) * curves.length[index] > 10 * tolerance]
        cut = outline.split(cuts)
        return cut if cut.curves.length.min() > LEAST_PIECE * curves.length.min() else None

    def _class_with(self, is_odd: Sequence[bool]) -> int:
        return int((self.signs @ np.where(is_odd, -1, 1)).argmax())


NO_MIRRORS = Mirrors()


def mirrors_within(symmetry: Symmetry) -> Mirrors:
    """The largest such group within a `symmetry` about the origin."""
    if symmetry.axis is None:
        return NO_MIRRORS if symmetry.rotations % 2 else Mirrors((0, HALF_TURN))
    return Mirrors((0, FLIP_Y) if symmetry.rotations % 2 else (0, FLIP_X, FLIP_Y, HALF_TURN), 0j, symmetry.axis)


def common_mirrors(outlines: Sequence[Outline], preferred: Sequence[complex]) -> Mirrors:
    """The largest group that leaves each of the `outlines` as it is. The `preferred` axes are tried first."""
    if not outlines:
        return NO_MIRRORS
    centre = outlines[0].centroid

    def holds(flip: int, axis: complex) -> bool:
        group = Mirrors((0, flip), centre, axis)
        return all(lies_on(outline, group.images(probes_of(outline))[1]) for outline in outlines)

    has_half_turn = holds(HALF_TURN, 1)
    for axis in _axes(outlines, preferred):
        if has_half_turn and holds(FLIP_Y, axis):
            return Mirrors((0, FLIP_X, FLIP_Y, HALF_TURN), centre, axis)
        if not has_half_turn and (flip := next((flip for flip in (FLIP_Y, FLIP_X) if holds(flip, axis)), 0)):
            return Mirrors((0, flip), centre, axis)
    return Mirrors((0, HALF_TURN), centre) if has_half_turn else NO_MIRRORS


def _axes(outlines: Sequence[Outline], preferred: Sequence[complex]) -> Iterator[complex]:
    """Any common mirror joins the centroids, and is one of those of the least round outline."""
    apart = max((outline.centroid - outlines[0].centroid for outline in outlines), key=abs)
    if abs(apart) > EXACT * outlines[0].radius:
        yield apart / abs(apart)
        return
    yield from (direction / abs(direction) for direction in preferred)
    uneven = max(outlines, key=lambda outline: np.ptp(abs(probes_of(outline) - outline.centroid)))
    own = find_symmetry(uneven.moved(shift=-uneven.centroid))
    if own.axis is not None:
        yield from own.axis * np.exp(1j * np.pi * np.arange(own.rotations) / own.rotations)
