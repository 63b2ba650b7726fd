"""The common part of two holes, and their union, with arcs kept exact."""

import numpy as np

from dichroic.numerics import Array, cross, dot, to_pairs
from dichroic.structure.curves import Curves
from dichroic.structure.outline import Outline

# Rims closer than this, relative to the smaller hole, coincide.
COINCIDENT = 1e-6


def same_outline(first: Outline, second: Outline) -> bool:
    tolerance = COINCIDENT * first.radius
    if abs(first.centroid - second.centroid) > tolerance or abs(first.area / second.area - 1) > 10 * COINCIDENT:
        return False
    probes = first.curves.point(first.curves.indices[:, None], np.array([0, 0.5])).ravel()
    return bool(second.curves.distances(probes).min(axis=1).max() < tolerance)


def intersect(first: Outline, second: Outline) -> list[Outline]:
    """The separate openings that both holes share. A hole inside the other is returned as it is."""
    if abs(first.centroid - second.centroid) >= first.radius + second.radius:
        return []
    return _combined(first, second, keep_inside=True)


def unite(first: Outline, second: Outline) -> list[Outline]:
    """The one hole that two overlapping holes make. A hole that holds the other is returned as it is."""
    return _combined(first, second, keep_inside=False)


def _combined(first: Outline, second: Outline, keep_inside: bool) -> list[Outline]:
    """The loops made of what the rims share, and of each one's pieces inside the other, or else outside it."""
    tolerance = COINCIDENT * min(first.radius, second.radius)
    ours, theirs = cut_by(first, second.curves, tolerance), cut_by(second, first.curves, tolerance)
    (our_kept, our_shared), (their_kept, their_shared) = (
        _side(ours, second, tolerance, keep_inside),
        _side(theirs, first, tolerance, keep_inside),
    )
    if (our_kept | our_shared).all() and not their_kept.any():
        return [first]
    if (their_kept | their_shared).all() and not our_kept.any():
        return [second]
    kept = Curves.join([ours[our_kept | our_shared], theirs[their_kept]])
    loops = [Outline.of_loops([loop]) for loop in _chain(kept, 30 * tolerance)]
    openings = []
    for outer in (loop for loop in loops if loop.area > 1e3 * tolerance * loop.perimeter):
        inside = (loop for loop in loops if loop.area < 0 and outer.polygon.covers(loop.polygon))
        openings.append(Outline.of_loops([outer.curves, *(loop.curves for loop in inside)]))
    return openings


def _crossings(curves: Curves, index: int, others: Curves) -> Array:
    """Points where curve `index` meets the whole line or circle of each of `others`."""
    # In the frame of the curve's middle, z(u) = u / (1 - j κ u / 2) traces it, and every line or circle
    # is κ' |z - p|² = 2 n.(z - p): together a quadratic in u.
    middle, heading, bend = curves.point(index, 0.5), curves.tangent(index, 0.5), curves.curvature[index]
    p, left, other_bend = (others.start - middle) / heading, 1j * others.heading / heading, others.curvature
    pull, constant = other_bend * p + left, other_bend * abs(p) ** 2 + 2 * dot(left, p)
    a, half_b = other_bend - bend * pull.imag + constant * bend**2 / 4, -pull.real
    # A root at infinity, or near it, is no crossing.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        q = -(half_b + np.copysign(np.sqrt(np.maximum(half_b**2 - a * constant, 0)), half_b))
        u = np.r_[q / a, constant / q]
    u = u[abs(u) < 1e3 * curves.length[index]]
    return middle + heading * u / (1 - 0.5j * bend * u)


def cut_by(outline: Outline, others: Curves, tolerance: float) -> Curves:
    """The outline's curves, cut wherever they meet the `others`."""
    curves, cuts = outline.curves, []
    for index in curves.indices:
        points = np.r_[others.start, _crossings(curves, index, others)]
        on_both = np.maximum(curves.distance(index, points), others.distances(points).min(axis=1)) < tolerance
        fractions, margin = np.sort(curves.nearest(index, points[on_both])), 10 * tolerance / curves.length[index]
        cuts.append(fractions[(np.diff(fractions, prepend=0) > margin) & (fractions < 1 - margin)])
    return outline.split(cuts).curves


def _side(pieces: Curves, other: Outline, tolerance: float, want_inside: bool) -> tuple[Array, Array]:
    """Which pieces are inside the other hole, or else outside it, and which run along its rim in the same direction."""
    probes = pieces.point(pieces.indices, 0.5)
    distances = other.curves.distances(probes)
    nearest, gap = distances.argmin(axis=1), distances.min(axis=1)
    fraction = other.curves.nearest(nearest, probes)
    tangent = other.curves.tangent(nearest, fraction)
    to_the_left = cross(tangent, probes - other.curves.point(nearest, fraction)) > 0
    # The side of the nearest curve is exact, but says nothing when the nearest place is a corner.
    inside = np.where(abs(fraction - 0.5) < 0.5, to_the_left, other.contains(to_pairs(probes)))
    shared = (gap < tolerance) & (dot(tangent, pieces.tangent(pieces.indices, 0.5)) > 0)
    return (inside == want_inside) & (gap >= tolerance), shared


def _chain(pieces: Curves, tolerance: float) -> list[Curves]:
    """Join pieces end to start into loops, turning as far left as possible where there is a choice."""
    ends, arriving = pieces.point(pieces.indices, 1), pieces.tangent(pieces.indices, 1)
    unused, loops = set(pieces.indices.tolist()), []
    while unused:
        loop = [min(unused)]
        while True:
            unused.discard(loop[-1])
            choices = [i for i in (*unused, loop[0]) if abs(pieces.start[i] - ends[loop[-1]]) < tolerance]
            following = max(choices, key=lambda i: np.angle(pieces.heading[i] / arriving[loop[-1]]), default=None)
            if following == loop[0]:
                loops.append(_merged(pieces[np.array(loop)]))
            if following is None or following == loop[0]:
                break
            loop.append(following)
    return loops


def _merged(loop: Curves) -> Curves:
    """The loop with each run of pieces along one line as a single line."""
    straight = loop.curvature == 0
    continues = straight & np.roll(straight, 1) & (abs(loop.heading - np.roll(loop.heading, 1)) < 1e-9)
    order = np.roll(loop.indices, -int(continues.argmin()))
    firsts = np.flatnonzero(~continues[order])
    kept = loop[order[firsts]]
    return Curves(kept.start, kept.heading, np.add.reduceat(loop.length[order], firsts), kept.curvature)
