"""Loops of lines and arcs laid over each other, and the rim of what they cover.

Every edge is cut wherever another meets it. A part is on the rim if the winding number says that just one side of it
is covered. Shapely has no arcs, so here it only finds which edges are near each other.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from dichroic.toolkit import Array, to_pairs
from dichroic_validation.drawings.arcs import Path
from dichroic_validation.drawings.loops import labels, near_pairs

# An arc with a smaller bulge is a line.
STRAIGHT = 1e-9
# The sides of an edge are sampled this share of the tolerance away, askew so as to miss the chords of arcs.
ASIDE = 1e-3 * np.exp(1.3j)
# Curves that touch are not one edge if their curvatures differ by more than this, over the longer one's length.
SAME_CURVE = 0.05
# So many points have their winding numbers found at once, which bounds the memory.
BATCH = 2000


class Tangled(Exception):
    """The rim does not close at a `point`, where edges are too near to tell apart."""

    def __init__(self, point: complex) -> None:
        super().__init__(point)
        self.point = point


@dataclass(frozen=True, eq=False)
class Edges:
    """Lines and arcs, each from a `start` to an `end`."""

    start: Array
    end: Array
    bulge: Array

    def __getitem__(self, index: Array) -> "Edges":
        return Edges(self.start[index], self.end[index], self.bulge[index])

    @cached_property
    def chord(self) -> Array:
        return self.end - self.start

    @cached_property
    def middle(self) -> Array:
        return self.start + self.chord * (1 - 1j * self.bulge) / 2

    @cached_property
    def curvature(self) -> Array:
        return 4 * self.bulge / (1 + self.bulge**2) / abs(self.chord)

    @cached_property
    def heading(self) -> Array:
        """The unit tangent at the start."""
        return self.chord / abs(self.chord) * np.exp(-2j * np.arctan(self.bulge))

    def boxes(self, margin: float) -> Array:
        reach = margin + abs(self.bulge * self.chord) * np.where(abs(self.bulge) > 1, 1, 0.5)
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
        return (2 * local.imag - self.curvature * abs(local) ** 2) / (1 + abs(1 + 1j * self.curvature * local))

    def share(self, points: Array) -> Array:
        """How far along its edge each point is, from 0 to 1. Beyond its ends, it is outside that range."""
        from_middle = (points - self.middle) / self.chord * abs(self.chord)
        turned = np.angle(1 + 1j * self.curvature * from_middle)
        sweep = 4 * np.arctan(np.where(self.bulge == 0, 1, self.bulge))
        return 0.5 + np.where(self.bulge == 0, from_middle.real / abs(self.chord), turned / sweep)


class Overlay:
    """The edges of some `loops`, cut where they meet. Points within the `tolerance` are one."""

    def __init__(self, loops: Sequence[Path], tolerance: float) -> None:
        self._tolerance = tolerance
        self._layer = loops[0].layer
        whole, owners = _edges_of(loops)
        edge, share, points, self.crossings = _cuts(whole, tolerance)
        nodes, self._places = _nodes(points, tolerance)
        order = np.lexsort((share, edge))
        before, after = order[:-1], order[1:]
        is_part = (edge[before] == edge[after]) & (nodes[before] != nodes[after])
        before, after = before[is_part], after[is_part]
        source = edge[before]
        # Each part is turned to run from its lower node, so that those which coincide look alike.
        self._senses = np.where(nodes[before] < nodes[after], 1, -1)
        self._ends = np.sort(np.c_[nodes[before], nodes[after]])
        bulges = np.tan(np.arctan(whole.bulge[source]) * (share[after] - share[before]))
        self._parts = Edges(self._places[self._ends[:, 0]], self._places[self._ends[:, 1]], self._senses * bulges)
        self._owners = owners[source]
        self._sources = whole[source]
        pairs = near_pairs(self._parts.middle, 2 * tolerance)
        self._twins = pairs[(self._ends[pairs[:, 0]] == self._ends[pairs[:, 1]]).all(axis=1)]

    def sharing(self) -> Array:
        """(pairs, 2) indices of the loops that have a stretch of edge in common, and not just a point."""
        curvatures = (self._senses * self._sources.curvature)[self._twins]
        lengths = abs(self._sources.chord)[self._twins].max(axis=1)
        is_same_curve = abs(curvatures[:, 0] - curvatures[:, 1]) * lengths < SAME_CURVE
        is_long = abs(self._parts.chord[self._twins[:, 0]]) > 4 * self._tolerance
        return self._owners[self._twins[is_same_curve & is_long]]

    def rim(self, is_covered: Callable[[Array], Array]) -> list[Path]:
        """The loops round the points whose winding numbers pass the test. What is covered lies to their left."""
        groups = labels(len(self._ends), self._twins)
        counts = np.bincount(groups, self._senses).astype(int)
        # Shared edges and cut lines run both ways, and cancel.
        kept = np.unique(groups, return_index=True)[1][counts != 0]
        counts = counts[counts != 0]
        if not len(kept):
            return []
        parts = self._parts[kept]
        beside = parts.middle + ASIDE * self._tolerance * parts.chord / abs(parts.chord)
        left = _windings(parts, counts, beside)
        senses = is_covered(left).astype(int) - is_covered(left - counts)
        kept, senses = kept[senses != 0], senses[senses != 0]
        ends = np.where(senses[:, None] > 0, self._ends[kept], self._ends[kept, ::-1])
        rim = Edges(self._places[ends[:, 0]], self._places[ends[:, 1]], senses * self._parts.bulge[kept])
        return [_simplified(rim[cycle], self._tolerance, self._layer) for cycle in _cycles(rim, ends)]


def _edges_of(loops: Sequence[Path]) -> tuple[Edges, Array]:
    """Those that have a length, and the index of each one's loop."""
    starts = np.concatenate([loop.corners[:-1] for loop in loops])
    ends = np.concatenate([loop.corners[1:] for loop in loops])
    bulges = np.concatenate([loop.bulges for loop in loops])
    owners = np.repeat(np.arange(len(loops)), [len(loop.bulges) for loop in loops])
    edges = Edges(starts, ends, np.where(abs(bulges) > STRAIGHT, bulges, 0.0))
    return edges[starts != ends], owners[starts != ends]


def _cuts(edges: Edges, tolerance: float) -> tuple[Array, Array, Array, Array]:
    """For each cut, its edge, its share of that edge, and its point; and then the points where edges cross.

    The ends of the edges come first, so that a corner which was drawn stands for any crossing beside it.
    """
    boxes = edges.boxes(tolerance)
    first, second = shapely.STRtree(boxes).query(boxes)
    first, second = first[first != second], second[first != second]
    every = np.arange(len(boxes))
    cuts = [(every, np.zeros(len(every)), edges.start), (every, np.ones(len(every)), edges.end)]
    own = edges[first]
    for corner in (edges.start[second], edges.end[second]):
        share = own.share(corner)
        is_on = (abs(own.offset(corner)) <= tolerance) & (share > 0) & (share < 1)
        cuts.append((first[is_on], share[is_on], corner[is_on]))
    first, second = first[first < second], second[first < second]
    crossings = []
    for pair, points in _meetings(edges[first], edges[second], tolerance):
        shares = np.array([edges[index[pair]].share(points) for index in (first, second)])
        is_on = (shares.min(axis=0) > 0) & (shares.max(axis=0) < 1)
        is_on[is_on] = _is_crossing(edges[first[pair[is_on]]], edges[second[pair[is_on]]], points[is_on], tolerance)
        cuts.append((first[pair[is_on]], shares[0, is_on], points[is_on]))
        cuts.append((second[pair[is_on]], shares[1, is_on], points[is_on]))
        crossings.append(points[is_on])
    edge, share, point = (np.concatenate(column) for column in zip(*cuts, strict=True))
    return edge, share, point, np.concatenate(crossings)


def _is_crossing(first: Edges, second: Edges, points: Array, tolerance: float) -> Array:
    """Where one edge ends on the other and stays beside it as far as the point, only rounding has made them cross."""
    is_crossing = np.ones(len(points), bool)
    for own, other in ((first, second), (second, first)):
        for corner in (own.start, own.end):
            is_on = abs(other.offset(corner)) <= tolerance
            is_on &= abs(other.share(corner) - 0.5) <= 0.5 + tolerance / abs(other.chord)
            between = (corner + points) / 2
            is_beside = abs(abs(own.offset(between)) - abs(other.offset(between))) <= tolerance
            is_near = abs(corner - points) * np.maximum(abs(own.curvature), abs(other.curvature)) < 1
            is_crossing &= ~(is_on & is_beside & is_near)
    return is_crossing


def _meetings(first: Edges, second: Edges, tolerance: float) -> list[tuple[Array, Array]]:
    """Where the whole lines or circles of pairs of edges cross: twice over, the indices of pairs and their points."""
    # Seen from its start, the first is z = t / (1 − jkt/2). The second is k|z − s|² = 2 Im((z − s) / h).
    start = first.local(second.start)
    heading = second.heading / first.heading
    half = first.curvature / 2
    slope = 1 + 1j * half * start
    a = second.curvature * abs(slope) ** 2 - 2 * (slope * 1j * half / heading).imag
    b = -2 * second.curvature * (slope * start.conj()).real - 2 * ((slope - 1j * half * start) / heading).imag
    c = second.curvature * abs(start) ** 2 + 2 * (start / heading).imag
    meetings = []
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        q = -(b + np.copysign(np.sqrt(b**2 - 4 * a * c), b)) / 2
        for top, bottom in ((c, q), (q, a)):
            local = top / (bottom - 1j * half * top)
            pair = np.flatnonzero(abs(local) < 2 * abs(first.chord) * (1 + abs(first.bulge)))
            points = first.start[pair] + first.heading[pair] * local[pair]
            is_true = abs(second[pair].offset(points)) <= tolerance
            meetings.append((pair[is_true], points[is_true]))
    return meetings


def _nodes(points: Array, tolerance: float) -> tuple[Array, Array]:
    """The node of each point, and the place of each node, which is that of its first point."""
    distinct, inverse = np.unique(points, return_inverse=True)
    nodes = labels(len(distinct), near_pairs(distinct, tolerance))[inverse]
    return nodes, points[np.unique(nodes, return_index=True)[1]]


def _windings(edges: Edges, counts: Array, points: Array) -> Array:
    """How often the edges, each taken so many times, wind round each point. A ray toward +x counts their chords."""
    boxes = edges.boxes(0)
    tree = shapely.STRtree(boxes)
    far = max(shapely.total_bounds(boxes)[2], points.real.max())
    windings = []
    for batch in np.array_split(points, len(points) // BATCH + 1):
        ray, index = tree.query(shapely.box(batch.real, batch.imag, far, batch.imag))
        near, point = edges[index], batch[ray]
        is_left = ((point - near.start) / near.chord).imag > 0
        rise = (near.end.imag > point.imag).astype(int) - (near.start.imag > point.imag)
        crossed = rise * (is_left == (rise > 0))
        is_under_arc = (is_left == (near.bulge < 0)) & (near.offset(point) * near.bulge > 0)
        turns = crossed + np.sign(near.bulge) * is_under_arc
        windings.append(np.bincount(ray, turns * counts[index], len(batch)))
    return np.concatenate(windings).astype(int)


def _cycles(edges: Edges, ends: Array) -> list[Array]:
    """The indices of each loop's edges. Where loops touch at a point, each keeps to its own side."""
    leaving = defaultdict(list)
    for index, node in enumerate(ends[:, 0]):
        leaving[node].append(index)
    # Just off the node, so that curves which are tangent there differ.
    step = 1e-3 * abs(edges.chord).min()
    outward = edges.heading * np.exp(1j * step * edges.curvature)
    backward = -edges.heading * np.exp(4j * np.arctan(edges.bulge) - 1j * step * edges.curvature)
    is_used = np.zeros(len(ends), bool)
    cycles = []
    for first in range(len(ends)):
        cycle, index = [], first
        while not is_used[index]:
            is_used[index] = True
            cycle.append(index)
            choices = leaving[ends[index, 1]]
            if not choices:
                raise Tangled(edges.end[index])
            clockwise = np.angle(backward[index] / outward[choices]) % (2 * np.pi)
            index = choices[clockwise.argmin()]
        if index != first:
            raise Tangled(edges.start[index])
        if cycle:
            cycles.append(np.array(cycle))
    return cycles


def _simplified(loop: Edges, tolerance: float, layer: str) -> Path:
    """With the parts of one line or one arc joined again."""
    # It starts at its sharpest corner, which no edge runs through.
    arriving = np.roll(loop.heading * np.exp(4j * np.arctan(loop.bulge)), 1)
    sharpness = abs(np.angle(loop.heading / arriving))
    sharpness += abs(loop.curvature - np.roll(loop.curvature, 1)) * abs(loop.chord).min()
    loop = loop[np.roll(np.arange(len(sharpness)), -sharpness.argmax())]
    firsts = [0]
    for index in range(1, len(sharpness)):
        if not _is_one_edge(loop[np.arange(firsts[-1], index + 1)], tolerance):
            firsts.append(index)
    bulges = np.tan(np.add.reduceat(np.arctan(loop.bulge), firsts))
    return Path(np.r_[loop.start[firsts], loop.start[0]], bulges, layer)


def _is_one_edge(run: Edges, tolerance: float) -> bool:
    quarter_sweep = np.arctan(run.bulge).sum()
    # A whole circle needs two edges, and one of more than three quarters is ill-conditioned.
    if np.ptp(np.sign(run.bulge)) or abs(quarter_sweep) > 3 * np.pi / 8 or run.start[0] == run.end[-1]:
        return False
    whole = Edges(run.start[:1], run.end[-1:], np.tan([quarter_sweep]))
    if np.ptp(run.curvature) > SAME_CURVE * abs(whole.curvature[0]):
        return False
    return bool(abs(whole.offset(np.r_[run.start, run.middle])).max() <= tolerance)
