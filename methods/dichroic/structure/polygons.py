"""From lists of corner points to valid outlines, with sharp or rounded corners."""

import re
from collections.abc import Sequence

import numpy as np
import shapely

from dichroic.errors import InputError
from dichroic.messages import Message
from dichroic.numerics import Array, ceiling, cross, dot, ragged_ranges, to_complex
from dichroic.structure.curves import Curves
from dichroic.structure.outline import Outline

MAX_CORNERS = 5000
MAX_POINTS = 100_000
# Points closer than this, relative to the loop's size, are one point.
COINCIDENT = 1e-7
# An arc with no more bulge than this is a line whose coordinates were rounded.
LEAST_BULGE = 1e-6


def polygon_outline(outer: Array, islands: Sequence[Array] = (), corner_radius: float = 0) -> Outline:
    """Each loop is (corners, 3): x, y, and the bulge of the edge that starts there (tan of a quarter of its arc)."""
    loops = [_corners("points", outer, 1), *(_corners("islands", island, -1) for island in islands)]
    count = sum(len(corners) for corners, _ in loops)
    if count > MAX_CORNERS:
        raise InputError("points", f"the outline has {count} corners, and the limit is {MAX_CORNERS}")
    outline = Outline.of_loops([_edges(*loop) for loop in loops])
    _require_separate_loops("islands", outline)
    if corner_radius:
        if outline.curves.curvature.any():
            raise InputError("corner_radius", "cannot round an outline that already has arcs")
        outline = Outline.of_loops([_rounded(corners, corner_radius) for corners, _ in loops])
        _require_separate_loops("corner_radius", outline)
    return outline


def _corners(key: str, loop: Array, sense: int) -> tuple[Array, Array]:
    """The true corners and their bulges, without repeated points or points along an edge; `sense` 1 runs left."""
    points, bulges = to_complex(loop), np.where(abs(loop[:, 2]) > LEAST_BULGE, loop[:, 2], 0)
    distinct = abs(points - np.roll(points, -1)) > COINCIDENT * abs(points - points[0]).max()
    points, bulges = points[distinct], bulges[distinct]
    before, after = points - np.roll(points, 1), np.roll(points, -1) - points
    straight = (abs(cross(before, after)) <= 1e-9 * abs(before * after)) & (dot(before, after) > 0)
    needed = ~straight | (bulges != 0) | (np.roll(bulges, 1) != 0)
    points, bulges = points[needed], bulges[needed]
    if len(points) < (2 if bulges.any() else 3):
        raise InputError(key, "an outline needs at least three corners that are not in one line")
    if len(points) > MAX_CORNERS:
        raise InputError(key, f"the outline has {len(points)} corners, and the limit is {MAX_CORNERS}")
    ring = shapely.LinearRing(Outline.of_loops([_edges(points, bulges)]).loops()[0])
    if not ring.is_simple:
        raise InputError(key, _with_place("the outline crosses or touches itself", shapely.Polygon(ring)))
    return (points, bulges) if ring.is_ccw == (sense > 0) else (points[::-1], -np.roll(bulges, 1)[::-1])


def _edges(corners: Array, bulges: Array) -> Curves:
    """Long arcs are cut into parts of at most a quarter turn."""
    chords, sweeps = np.roll(corners, -1) - corners, 4 * np.arctan(bulges)
    lengths = abs(chords) / np.sinc(sweeps / (2 * np.pi))
    whole = Curves(corners, chords / abs(chords) * np.exp(-0.5j * sweeps), lengths, sweeps / lengths)
    counts = np.maximum(1, ceiling(abs(sweeps) / (np.pi / 2)))
    index, part = ragged_ranges(counts)
    return whole.pieces(index, part / counts[index], (part + 1) / counts[index])


def _require_separate_loops(key: str, outline: Outline) -> None:
    polygon = outline.polygon
    if not (polygon.is_valid and polygon.boundary.is_simple):
        cause = "each island must lie inside the hole, clear of its rim and of the other islands"
        raise InputError(key, _with_place(cause if outline.islands else "the outline crosses itself", polygon))


def _with_place(cause: str, polygon: shapely.Polygon) -> str:
    place = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(polygon))
    return Message("{} (at x = {:.4g}, y = {:.4g})", cause, float(place[1]), float(place[2])) if place else cause


def _rounded(corners: Array, radius: float) -> Curves:
    edges = np.roll(corners, -1) - corners
    leaving = edges / abs(edges)
    arriving = np.roll(leaving, 1)
    turns = np.angle(leaving / arriving)
    setback_per_radius = np.tan(abs(turns) / 2)
    largest = (abs(edges) / (setback_per_radius + np.roll(setback_per_radius, -1))).min()
    if radius > largest * (1 + COINCIDENT):
        raise InputError("corner_radius", Message("{} does not fit; the edges allow {}", radius, largest))
    setback = radius * setback_per_radius
    arc_starts, arc_ends = corners - setback * arriving, corners + setback * leaving
    parts = []
    for index, line_end in enumerate(np.roll(arc_starts, -1)):
        inward = 1j * np.sign(turns[index]) * arriving[index]
        parts.append(Curves.arc(arc_starts[index] + radius * inward, radius, float(np.angle(-inward)), turns[index]))
        if abs(line_end - arc_ends[index]) > 10 * COINCIDENT * abs(edges[index]):
            parts.append(Curves.line(arc_ends[index], line_end))
    return Curves.join(parts)
