"""Many lines and arcs at once: how a point lies to each, where pairs of them cross, and how they wind."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from dichroic.toolkit import Array, to_pairs

# So many edges or points are looked up at once, which bounds the memory.
BATCH = 200


@dataclass(frozen=True, eq=False)
class Edges:
    """Lines and arcs, each from a `start` to an `end`. A `bulge` is the tangent of a quarter of the turn."""

    start: Array
    end: Array
    bulge: Array

    def __getitem__(self, index: Array) -> "Edges":
        return Edges(self.start[index], self.end[index], self.bulge[index])

    def __len__(self) -> int:
        return len(self.start)

    @cached_property
    def chord(self) -> Array:
        return self.end - self.start

    @cached_property
    def direction(self) -> Array:
        """The unit tangent at the middle, which lies along the chord."""
        return self.chord / abs(self.chord)

    @cached_property
    def middle(self) -> Array:
        return self.start + self.chord * (1 - 1j * self.bulge) / 2

    @cached_property
    def sweep(self) -> Array:
        """The angle that it turns through, to the left."""
        return 4 * np.arctan(self.bulge)

    @cached_property
    def curvature(self) -> Array:
        return 4 * self.bulge / (1 + self.bulge**2) / abs(self.chord)

    @cached_property
    def heading(self) -> Array:
        """The unit tangent at the start."""
        return self.direction * np.exp(-0.5j * self.sweep)

    @cached_property
    def final_heading(self) -> Array:
        return self.direction * np.exp(0.5j * self.sweep)

    def boxes(self, margin: float) -> Array:
        """An upright box round each, with a `margin` to spare."""
        sagitta = abs(self.bulge * self.chord) / 2
        # More than a half turn also swells past its ends.
        reach = margin + np.where(abs(self.bulge) > 1, 2 * sagitta, sagitta)
        ends = np.array([to_pairs(self.start), to_pairs(self.end)])
        low = ends.min(axis=0) - reach[:, None]
        high = ends.max(axis=0) + reach[:, None]
        return shapely.box(*low.T, *high.T)

    def local(self, points: Array) -> Array:
        """One point for each edge, as seen from its start, looking along +x."""
        return (points - self.start) / self.heading

    def offset(self, points: Array) -> Array:
        """How far each point is to the left of its edge's whole line or circle."""
        local = self.local(points)
        # This is the radius less the distance from the centre, in a form that also holds for a line.
        from_centre_in_radii = abs(1 + 1j * self.curvature * local)
        return (2 * local.imag - self.curvature * abs(local) ** 2) / (1 + from_centre_in_radii)

    def share(self, points: Array) -> Array:
        """How far along its edge each point is, from 0 to 1. Beyond its ends, it is outside that range."""
        from_middle = (points - self.middle) / self.direction
        is_line = self.bulge == 0
        along_line = from_middle.real / abs(self.chord)
        along_arc = np.angle(1 + 1j * self.curvature * from_middle) / np.where(is_line, 1, self.sweep)
        return 0.5 + np.where(is_line, along_line, along_arc)


def batches(count: int) -> list[Array]:
    return np.array_split(np.arange(count), count // BATCH + 1)


def meetings(first: Edges, second: Edges, tolerance: float) -> Iterator[tuple[Array, Array]]:
    """Where the whole lines or circles of pairs of edges cross.

    A pair may cross twice, so this yields twice: the indices of some pairs, and a point for each.
    """
    # Seen from its start, the first is z = t / (1 − j half t), for real t. The second is k|z − s|² = 2 Im((z − s) / h),
    # with its own curvature, start and heading. Together they give a t² + b t + c = 0.
    half = first.curvature / 2
    k = second.curvature
    s = first.local(second.start)
    h = second.heading / first.heading
    slope = 1 + 1j * half * s
    a = k * abs(slope) ** 2 - 2 * (slope * 1j * half / h).imag
    b = -2 * k * (slope * s.conj()).real - 2 * ((slope - 1j * half * s) / h).imag
    c = k * abs(s) ** 2 + 2 * (s / h).imag
    # The roots are c/q and q/a, which keeps their digits. One that is missing is NaN or infinite, and is not near.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        q = -(b + np.copysign(np.sqrt(b**2 - 4 * a * c), b)) / 2
        roots = [top / (bottom - 1j * half * top) for top, bottom in ((c, q), (q, a))]
    reach = 2 * abs(first.chord) * (1 + abs(first.bulge))
    for local in roots:
        pairs = np.flatnonzero(abs(local) < reach)
        points = first.start[pairs] + first.heading[pairs] * local[pairs]
        # Where the two are one curve, the roots are noise.
        is_on_second = abs(second[pairs].offset(points)) <= tolerance
        yield pairs[is_on_second], points[is_on_second]


def windings(edges: Edges, counts: Array, points: Array) -> Array:
    """How often the edges, each taken so many times, wind round each point."""
    boxes = edges.boxes(0)
    tree = shapely.STRtree(boxes)
    far_right = max(shapely.total_bounds(boxes)[2], points.real.max())
    found = np.zeros(len(points), int)
    for batch in batches(len(points)):
        own = points[batch]
        rays = shapely.box(own.real, own.imag, far_right, own.imag)
        ray, edge = tree.query(rays)
        turns = _turns(edges[edge], own[ray])
        found[batch] = np.bincount(ray, turns * counts[edge], len(batch))
    return found


def _turns(edges: Edges, points: Array) -> Array:
    """What each edge adds to its point's winding number.

    Its chord counts if a ray from the point toward +x crosses it. So does the area between its chord and its arc.
    """
    is_left = ((points - edges.start) / edges.chord).imag > 0
    rise = (edges.end.imag > points.imag).astype(int) - (edges.start.imag > points.imag)
    is_ahead = is_left == (rise > 0)
    is_on_side_of_arc = is_left == (edges.bulge < 0)
    is_in_circle = edges.offset(points) * edges.bulge > 0
    return rise * is_ahead + np.sign(edges.bulge) * (is_on_side_of_arc & is_in_circle)
