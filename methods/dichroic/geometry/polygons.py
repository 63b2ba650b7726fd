"""From lists of corner points to valid outlines, with sharp or rounded corners."""

import re
from collections.abc import Sequence

import numpy as np
import shapely

from dichroic.errors import InputError
from dichroic.geometry.curves import Curves
from dichroic.geometry.outline import Outline
from dichroic.numerics import Array, cross, dot, to_pairs

MAX_CORNERS = 400
MAX_POINTS = 100_000
# Points closer than this, relative to the loop's size, are one point.
COINCIDENT = 1e-7


def polygon_outline(outer: Array, islands: Sequence[Array] = (), corner_radius: float = 0) -> Outline:
    loops = [_corners("points", outer), *(_corners("islands", island)[::-1] for island in islands)]
    count = sum(map(len, loops))
    if count > MAX_CORNERS:
        raise InputError("points", f"the outline has {count} corners, and the limit is {MAX_CORNERS}")
    outline = Outline.of_loops([_rounded(loop, 0) for loop in loops])
    _require_separate_loops("islands", outline)
    if corner_radius:
        outline = Outline.of_loops([_rounded(loop, corner_radius) for loop in loops])
        _require_separate_loops("corner_radius", outline)
    return outline


def _corners(key: str, points: Array) -> Array:
    """The true corners, counter-clockwise: without repeated points or points along an edge."""
    tolerance = COINCIDENT * abs(points - points[0]).max() if len(points) else 0
    points = points[abs(points - np.roll(points, 1)) > tolerance]
    before, after = points - np.roll(points, 1), np.roll(points, -1) - points
    straight = (abs(cross(before, after)) <= 1e-9 * abs(before * after)) & (dot(before, after) > 0)
    points = points[~straight]
    if len(points) < 3:
        raise InputError(key, "an outline needs at least three corners that are not in one line")
    ring = shapely.LinearRing(to_pairs(points))
    if not ring.is_simple:
        raise InputError(key, f"the outline crosses or touches itself{_where(shapely.Polygon(ring))}")
    return points if ring.is_ccw else points[::-1]


def _require_separate_loops(key: str, outline: Outline) -> None:
    polygon = outline.polygon
    if not (polygon.is_valid and polygon.boundary.is_simple):
        cause = "each island must lie inside the hole, clear of its rim and of the other islands"
        raise InputError(key, (cause if outline.islands else "the outline crosses itself") + _where(polygon))


def _where(polygon: shapely.Polygon) -> str:
    place = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(polygon))
    return f" (at x = {float(place[1]):.4g} m, y = {float(place[2]):.4g} m)" if place else ""


def _rounded(corners: Array, radius: float) -> Curves:
    edges = np.roll(corners, -1) - corners
    leaving = edges / abs(edges)
    arriving = np.roll(leaving, 1)
    turns = np.angle(leaving / arriving)
    setback_per_radius = np.tan(abs(turns) / 2)
    largest = (abs(edges) / (setback_per_radius + np.roll(setback_per_radius, -1))).min()
    if radius > largest * (1 + COINCIDENT):
        raise InputError("corner_radius", f"{radius:g} m does not fit; the edges allow {largest:.6g} m")
    setback = radius * setback_per_radius
    arc_starts, arc_ends = corners - setback * arriving, corners + setback * leaving
    parts = []
    for index, line_end in enumerate(np.roll(arc_starts, -1)):
        if radius:
            inward = 1j * np.sign(turns[index]) * arriving[index]
            centre = arc_starts[index] + radius * inward
            parts.append(Curves.arc(centre, radius, float(np.angle(-inward)), turns[index]))
        if abs(line_end - arc_ends[index]) > 10 * COINCIDENT * abs(edges[index]):
            parts.append(Curves.line(arc_ends[index], line_end))
    return Curves.join(parts)
