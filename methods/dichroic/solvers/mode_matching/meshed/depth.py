"""Elements along a meshed section, graded toward the corners of its wall."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from dichroic.numerics import Array, ceiling, gauss
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.slope import Slope


@dataclass(frozen=True)
class Tables:
    """Sparse (points, functions) values of the `continuous` functions, their `slopes`, and the `broken` ones.

    Element by element, the first are a hat and then bubbles, and the others are polynomials of one degree less.
    """

    continuous: Any
    slopes: Any
    broken: Any


@dataclass(frozen=True)
class Depth:
    """Elements of these (elements,) `degrees`. At the (elements + 1,) `joints`, the wall has these `offsets`."""

    joints: Array
    offsets: Array
    degrees: Array

    @cached_property
    def firsts(self) -> Array:
        """(elements + 1,) the number of each one's first function, and then how many broken ones there are."""
        return np.r_[0, np.cumsum(self.degrees)]

    @property
    def wall_slopes(self) -> Array:
        return np.diff(self.offsets) / np.diff(self.joints)

    @cached_property
    def rule(self) -> tuple[Array, Array, Array]:
        """The element of each Gauss node, its depth and its weight."""
        rules = [gauss(degree + 2) for degree in self.degrees]
        elements = np.repeat(np.arange(len(rules)), self.degrees + 2)
        shares, weights = map(np.concatenate, zip(*rules, strict=True))
        lengths = np.diff(self.joints)[elements]
        return elements, self.joints[elements] + lengths * shares, lengths * weights

    @cached_property
    def at_nodes(self) -> Tables:
        return self.tables(*self.rule[:2])

    def wall_at(self, elements: Array, depths: Array) -> tuple[Array, Array]:
        """The offset and the slope of the wall at some `depths`, which are in these `elements`."""
        slopes = self.wall_slopes[elements]
        return self.offsets[elements] + slopes * (depths - self.joints[elements]), slopes

    def tables(self, elements: Array, depths: Array) -> Tables:
        """At some `depths`, which are in these rising `elements`."""
        parts: list[list[Any]] = [[], [], []]
        for element in np.unique(elements):
            degree, length = int(self.degrees[element]), np.diff(self.joints)[element]
            values = legendre.legvander(2 * (depths[elements == element] - self.joints[element]) / length - 1, degree)
            shapes = np.roll(np.eye(degree + 1) - np.eye(degree + 1, k=2), -1, axis=1)
            shapes[:2, [0, -1]] = [[0.5, 0.5], [-0.5, 0.5]]
            slopes = values[:, :-1] @ legendre.legder(shapes, scl=2 / length)
            for index, table in enumerate((values @ shapes, slopes, values[:, :-1] / length)):
                rows, columns = np.indices(table.shape).reshape(2, -1)
                shape = len(table), self.firsts[-1] + (index < 2)
                parts[index].append(sparse.csr_array((table.ravel(), (rows, columns + self.firsts[element])), shape))
        return Tables(*(sparse.vstack(own, format="csr") for own in parts))


def graded_depth(slope: Slope, breaks: Array, finest: float, ratio: float, degree: int, wavenumber: float) -> Depth:
    """The elements along a `slope`.

    Args:
        slope: The wall.
        breaks: Offsets in metres at which the mesh's motion has a kink.
        finest: The length of wall in metres that an element spans at a sharp edge.
        ratio: That of an element's far end to its near one, as seen from such an edge.
        degree: That of a short element.
        wavenumber: The most radians or nepers a metre of any wave that must be followed.
    """
    depths, offsets = np.array(slope.wall).T
    along = np.r_[0, np.cumsum(np.hypot(np.diff(depths), np.diff(offsets)))]
    # A wall that turns away from the hole, or only a little, is hardly singular.
    strengths = np.clip(abs(slope.turns) * np.where(slope.turns > 0, 1, tuned.CONCAVE_SHARE) / tuned.FULL_TURN, 1e-9, 1)
    strengths[[0, -1]] = 1
    at_corners = finest * strengths**-tuned.TURN_EXPONENT
    sizes = (at_corners + (ratio - 1) * abs(along[:, None] - along)).min(axis=1)
    places = [along[:1]]
    for part, (start, end) in enumerate(pairwise(along)):
        cuts = _graded(end - start, sizes[part], sizes[part + 1], ratio)
        if move := offsets[part + 1] - offsets[part]:
            kinks = (breaks - offsets[part]) / move * (end - start)
            is_new = abs(kinks[:, None] - cuts).min(axis=1) > tuned.DISTINCT_OFFSET * (end - start)
            cuts = np.sort(np.r_[cuts, kinks[is_new & (kinks > 0) & (kinks < end - start)]])
        for low, high in pairwise(start + cuts):
            count = max(1, ceiling(wavenumber * (high - low) / tuned.ELEMENT_PHASE))
            places.append(np.linspace(low, high, count + 1)[1:])
    joints = np.concatenate(places)
    degrees = degree + (wavenumber * np.diff(joints) / tuned.PHASE_PER_DEGREE + tuned.DEGREE_ROUNDING).astype(int)
    return Depth(np.interp(joints, along, depths), np.interp(joints, along, offsets), degrees)


def _graded(length: float, first: float, last: float, ratio: float) -> Array:
    """Cuts from 0 to a `length`, for elements that grow from no more than the size `first` and the size `last`."""
    if length <= min(first, last):
        return np.array([0, length])
    halves = []
    for size in (first, last):
        count = max(0, ceiling(np.log(length / 2 / size) / np.log(ratio)))
        halves.append(np.r_[0, length / 2 * ratio ** -np.arange(count, 0, -1.0)])
    return np.r_[halves[0], length / 2, length - halves[1][::-1]]
