"""Coarse triangles that fill one wedge of a hole, by Delaunay refinement.

Only wide angles are refined away. Thin triangles do no harm, and a narrow slot then needs no more than a wide one.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, KDTree

from dichroic.errors import TooLarge
from dichroic.numerics import Array, ceiling, cross, dot, ragged_ranges, to_pairs
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.structure.curves import Curves
from dichroic.structure.mirrors import FLIP_X, FLIP_Y, Mirrors
from dichroic.structure.outline import Outline

# Points nearer each other than this share of the hole's radius are one.
SAME_VERTEX = 3e-8
# The hole's middle is this many radii from the corners of the box that keeps its rim off the convex hull.
BOX = 3 * (1 + 1j) * 1j ** np.arange(4)


@dataclass(frozen=True)
class Triangulation:
    """The (triangles, 3) anticlockwise `triangles` on some (vertices,) `points`. Side k runs from corner k to the next.

    Attributes:
        curves: (triangles, 3) the curve of the outline that each side lies on, or -1.
        fractions: (triangles, 3, 2) where on that curve it starts and ends.
    """

    points: Array
    triangles: Array
    curves: Array
    fractions: Array


@dataclass(frozen=True)
class Sizing:
    """No side is longer than the `longest`, or near one of some `features` than its own of the `sizes`.

    Sides grow by `growth` times the distance from a short one, and an arc turns through at most `sweep` radians.
    An arc of more curvature than `fillet` only rounds off a corner of the hole.
    """

    longest: float
    features: Array
    sizes: Array
    growth: float
    sweep: float
    fillet: float

    def at(self, distances: Array) -> Array:
        """The (places,) limits, from the (features, places) `distances`."""
        return (self.sizes[:, None] + self.growth * distances).min(axis=0, initial=self.longest)


@dataclass(frozen=True)
class _Segments:
    """Pieces of a `boundary`: each is on the curve of its `index`, from the fraction `low` to `high`."""

    boundary: Curves
    index: Array
    low: Array
    high: Array

    @property
    def curves(self) -> Curves:
        return self.boundary.pieces(self.index, self.low, self.high)

    @property
    def ends(self) -> Array:
        """(segments, 2) points."""
        return self.boundary.point(self.index[:, None], np.c_[self.low, self.high])

    def split(self, chosen: Array, shares: Array | float = 0.5) -> "_Segments":
        cuts = self.low[chosen] + shares * (self.high[chosen] - self.low[chosen])
        high = self.high.copy()
        high[chosen] = cuts
        index = np.r_[self.index, self.index[chosen]]
        return _Segments(self.boundary, index, np.r_[self.low, cuts], np.r_[high, self.high[chosen]])


def mirror_directions(mirrors: Mirrors) -> dict[int, complex]:
    """By the index of each mirror among the elements, the direction of its line that has the wedge on the left."""
    directions = {FLIP_X: -1j * mirrors.axis, FLIP_Y: complex(mirrors.axis)}
    return {index: directions[flip] for index, flip in enumerate(mirrors.flips) if flip in directions}


def triangulate(outline: Outline, mirrors: Mirrors, sizing: Sizing) -> Triangulation:
    """That of the wedge of an `outline` which is cut at its `mirrors`. They include no half turn alone."""
    own = np.flatnonzero(mirrors.in_wedge(outline.curves.point(outline.curves.indices, 0.5)))
    boundary = Curves.join([outline.curves[own], *_mirror_lines(outline, outline.curves[own], mirrors)])
    segments = _divided(boundary, outline, sizing)
    joints = segments.curves
    graded = replace(sizing, features=joints.point(joints.indices, 0.5), sizes=_felt(joints, sizing))
    inner = np.zeros(0, complex)
    while len(segments.index) + len(inner) < tuned.MAX_COARSE_VERTICES:
        points, ends = _merged(segments.ends, SAME_VERTEX * outline.radius)
        points = np.r_[points, inner]
        triangles, lying_on = _delaunay(points, ends, outline)
        is_lost = ~np.isin(np.arange(len(ends)), lying_on) | _is_crowded(segments.curves, points, ends)
        if is_lost.any():
            segments = segments.split(np.flatnonzero(is_lost))
            continue
        is_inside = _is_inside(triangles, lying_on)
        triangles, lying_on = triangles[is_inside], lying_on[is_inside]
        splits, more = _refinements(points[triangles], lying_on, segments, graded)
        if not (splits or len(more)):
            used, triangles = np.unique(triangles, return_inverse=True)
            curve_of = np.r_[own, np.full(len(boundary) - len(own), -1)][segments.index]
            curves = np.where(lying_on < 0, -1, curve_of[lying_on])
            fractions = np.c_[segments.low, segments.high][lying_on]
            return Triangulation(points[used], triangles.reshape(-1, 3), curves, fractions)
        segments = segments.split(np.array([*splits], int), np.array([*splits.values()]))
        inner = np.r_[inner, more]
    raise TooLarge("layer", f"a sloping wall would need a mesh of more than {tuned.MAX_COARSE_VERTICES} vertices")


def _mirror_lines(outline: Outline, wall: Curves, mirrors: Mirrors) -> list[Curves]:
    """The stretches of the wedge's straight sides that lie in the hole."""
    directions, tolerance = mirror_directions(mirrors), SAME_VERTEX * outline.radius
    joints = np.r_[wall.start, wall.point(wall.indices, 1), [mirrors.centre] * (len(directions) - 1)]
    lines = []
    for direction in directions.values():
        local = (joints - mirrors.centre) / direction
        stops = mirrors.centre + direction * np.sort(local.real[abs(local.imag) < tolerance])
        for start, end in pairwise(stops):
            if abs(end - start) > tolerance and outline.contains(to_pairs(np.array([start + end]) / 2))[0]:
                lines.append(Curves.line(start, end))
    return lines


def _divided(boundary: Curves, outline: Outline, sizing: Sizing) -> _Segments:
    longest = min(sizing.longest, outline.perimeter / tuned.LEAST_SIDES)
    sweeps = sizing.sweep * np.where(boundary.curvature > sizing.fillet, 2, 1)
    counts = ceiling(np.maximum(boundary.length / longest, abs(boundary.curvature) * boundary.length / sweeps))
    index, step = ragged_ranges(np.maximum(counts, 1))
    counts = np.maximum(counts, 1)[index]
    segments = _Segments(boundary, index, step / counts, (step + 1) / counts)
    while len(segments.index) < tuned.MAX_COARSE_VERTICES:
        curves = segments.curves
        apart = curves.distances(curves.point(curves.indices, 0.5))
        by_others = (_felt(curves, sizing)[:, None] * (1 + sizing.growth / 2) + sizing.growth * apart).min(axis=0)
        allowed = np.minimum(by_others, sizing.at(curves.distances(sizing.features)))
        too_long = np.flatnonzero(curves.length > allowed * (1 + tuned.TIE))
        if not len(too_long):
            break
        segments = segments.split(too_long)
    return segments


def _felt(curves: Curves, sizing: Sizing) -> Array:
    """The size that each side asks of those round it. The field is smooth in a corner that is rounded outward."""
    return curves.length * np.where(curves.curvature > sizing.fillet, tuned.FILLET_RELIEF, 1)


def _merged(ends: Array, tolerance: float) -> tuple[Array, Array]:
    """The distinct points among some `ends`, and the index of each among those."""
    pairs = to_pairs(ends.ravel())
    first = [min(group) for group in KDTree(pairs).query_ball_point(pairs, tolerance)]
    kept, index = np.unique(first, return_inverse=True)
    return ends.ravel()[kept], index.reshape(ends.shape)


def _delaunay(points: Array, ends: Array, outline: Outline) -> tuple[Array, Array]:
    """Anticlockwise triangles, and the segment that each side runs along: -1 if none, and -2 if against one."""
    scaled = np.r_[(points - outline.centroid) / outline.radius, BOX]
    triangles = Delaunay(to_pairs(scaled)).simplices
    number = {(start, end): index for index, (start, end) in enumerate(ends.tolist())}
    number |= {(end, start): -2 for start, end in ends.tolist()}
    sides = zip(triangles.ravel().tolist(), np.roll(triangles, -1, axis=1).ravel().tolist(), strict=True)
    return triangles, np.array([number.get(side, -1) for side in sides]).reshape(-1, 3)


def _is_crowded(curves: Curves, points: Array, ends: Array) -> Array:
    """Whether a vertex lies so near each arc that its chord could pass on the wrong side."""
    distances = curves.distances(points)
    distances[ends.T, np.arange(len(ends))] = np.inf
    sagittas = abs(curves.curvature) * curves.length**2 / 8
    return distances.min(axis=0) < tuned.CLEAR_SAGITTAS * sagittas


def _is_inside(triangles: Array, lying_on: Array) -> Array:
    """Whether each can be reached from the inner side of a segment without crossing one."""
    sides = np.sort(np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2), axis=2)
    owners, corners = np.nonzero(lying_on == -1)
    side_of = np.unique(sides[owners, corners], axis=0, return_inverse=True)[1].ravel()
    incidence = sparse.csr_array((np.ones(len(owners)), (owners, side_of)), shape=(len(triangles), len(owners) + 1))
    labels = connected_components(incidence @ incidence.T)[1]
    return np.isin(labels, labels[(lying_on >= 0).any(axis=1)])


def _refinements(
    corners: Array, lying_on: Array, segments: _Segments, sizing: Sizing
) -> tuple[dict[int, float], Array]:
    """For triangles with these (triangles, 3) `corners`: where to split which segments, and the points to add."""
    curves = segments.curves
    sides = np.roll(corners, -1, axis=1) - corners
    angles = np.angle(-np.roll(sides, 1, axis=1) / sides)
    # An arc takes half its sweep from the angles at its ends if it bulges inward, and adds that if outward.
    sweeps = np.where(lying_on < 0, 0, (curves.curvature * curves.length)[lying_on])
    needed = abs(sweeps) * np.where(sweeps < 0, tuned.ANGLE_PER_SWEEP, tuned.ANGLE_PER_SWEEP / 2)
    is_pinched = np.minimum(angles, np.roll(angles, -1, axis=1)) < needed
    splits = dict.fromkeys(lying_on[is_pinched].tolist(), 0.5)
    allowed = tuned.DIAGONAL * sizing.at(abs(sizing.features[:, None] - corners.mean(axis=1)))
    is_wide = (angles + (sweeps + np.roll(sweeps, 1, axis=1)) / 2).max(axis=1) > tuned.WIDEST_ANGLE
    is_bad = is_wide | (abs(sides).max(axis=1) > allowed)
    more: list[complex] = []
    for index in np.flatnonzero(is_bad & ~is_pinched.any(axis=1)):
        longest = int(abs(sides[index]).argmax())
        if is_wide[index] and lying_on[index, longest] >= 0:
            foot = ((corners[index, longest - 1] - corners[index, longest]) / sides[index, longest]).real
            splits[int(lying_on[index, longest])] = float(np.clip(foot, tuned.LEAST_SPLIT, 1 - tuned.LEAST_SPLIT))
            continue
        centre = _circumcentre(corners[index])
        blocking = _blocking(corners[index].mean(), centre, segments.ends)
        if blocking is not None:
            splits.setdefault(blocking, 0.5)
        elif all(abs(centre - other) > abs(centre - corners[index, 0]) for other in more):
            more.append(centre)
    return splits, np.array(more, complex)


def _circumcentre(corners: Array) -> complex:
    first, second = corners[1:] - corners[0]
    return corners[0] + 1j * (abs(second) ** 2 * first - abs(first) ** 2 * second) / (2 * cross(first, second))


def _blocking(start: complex, end: complex, ends: Array) -> int | None:
    """The first chord, by its (segments, 2) `ends`, that the way from `start` to `end` crosses or stops just before."""
    chords = ends[:, 1] - ends[:, 0]
    first, last = ((point - ends[:, 0]) / chords for point in (start, end))
    approaches = (first.imag > 0) & (last.imag <= 0)
    shares = np.where(approaches, first.imag, 0) / np.where(approaches, first.imag - last.imag, 1)
    crosses = approaches & (abs((first + shares * (last - first)).real - 0.5) <= 0.5 + tuned.TIE)
    if crosses.any():
        return int(np.where(crosses, shares, np.inf).argmin())
    clearances = np.where(last.imag > 0, abs(last - np.clip(dot(last, 1), 0, 1)), np.inf)
    return int(clearances.argmin()) if clearances.min() < tuned.CLEAR_OF_SEGMENT else None
