"""Loops of lines and arcs laid over each other, and the rim of what they cover.

Every edge is cut into parts wherever another meets it. A part is on the rim if the winding number says that just one
side of it is covered. Shapely has no arcs, so here it only finds which edges are near each other.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from dichroic.toolkit import Array
from dichroic_validation.drawings.arcs import Path
from dichroic_validation.drawings.edges import Edges, batches, meetings, windings
from dichroic_validation.drawings.loops import labels, near_pairs

# An arc with a smaller bulge is a line.
STRAIGHT = 1e-9
# The left of an edge is sampled this share of the tolerance away, askew so as to miss the chords of arcs.
ASIDE = 1e-3 * np.exp(1.3j)
# Curves that touch are not one edge if their curvatures differ by more than this, over the longer one's length.
SAME_CURVE = 0.05
# A common stretch of fewer tolerances than this may be only two corners that overlap by rounding.
SHORTEST_SHARED = 4
# A turn is a true corner if it moves the far end of the shorter edge by so many tolerances.
SHARP = 8
# Curves that are tangent at a node are told apart at this share of the shortest edge from it.
JUST_OFF = 1e-3
# A whole circle needs two edges, and one of more than three quarters is ill-conditioned.
LONGEST_SWEEP = 1.5 * np.pi
# Each pair of edges whose boxes meet takes some 400 bytes.
MAX_EDGE_PAIRS = 2_000_000


class Tangled(Exception):
    """Edges are too near to tell apart at a `point`, so that the rim does not close."""

    def __init__(self, point: complex) -> None:
        super().__init__(point)
        self.point = point


class Crowded(Exception):
    """More than `MAX_EDGE_PAIRS` pairs of edges would have to be compared."""


class _Cuts(NamedTuple):
    """For each cut, the index of its `edge`, its `share` of the way along that, and its `point`."""

    edge: Array
    share: Array
    point: Array


class Overlay:
    """The edges of some `loops`, cut into parts where they meet. Points within the `tolerance` are one node.

    Attributes:
        has_crossings: Whether any two edges cross, and do not just end on each other.
    """

    def __init__(self, loops: Sequence[Path], tolerance: float) -> None:
        self._tolerance = tolerance
        self._layer = loops[0].layer
        edges, loop_of_edge = _edges_of(loops)
        pairs = _neighbours(edges, tolerance)
        crossings = list(_at_crossings(edges, pairs, tolerance))
        self.has_crossings = any(len(cuts.edge) for cuts in crossings)
        # The ends come first, so that a corner which was drawn stands for any crossing beside it.
        found = [*_at_own_ends(edges), *_at_other_ends(edges, pairs, tolerance), *crossings]
        cuts = _Cuts(*map(np.concatenate, zip(*found, strict=True)))
        nodes, self._places = _nodes(cuts.point, tolerance)
        before, after = _successive(cuts, nodes)
        edge_of_part = cuts.edge[before]
        self._wholes = edges[edge_of_part]
        self._loop_of_part = loop_of_edge[edge_of_part]
        # Each part is turned to run from its lower node, so that those which coincide look alike.
        self._senses = np.where(nodes[before] < nodes[after], 1, -1)
        self._ends = np.sort(np.c_[nodes[before], nodes[after]])
        sweeps = self._wholes.sweep * (cuts.share[after] - cuts.share[before])
        self._parts = self._between(self._ends, self._senses * np.tan(sweeps / 4))
        self._twins = self._coinciding()

    def sharing(self) -> Array:
        """(pairs, 2) indices of the loops that have a stretch of edge in common, and not just a point."""
        curvatures = (self._senses * self._wholes.curvature)[self._twins]
        lengths = abs(self._wholes.chord)[self._twins].max(axis=1)
        is_same_curve = abs(curvatures[:, 0] - curvatures[:, 1]) * lengths < SAME_CURVE
        is_long = abs(self._parts.chord[self._twins[:, 0]]) > SHORTEST_SHARED * self._tolerance
        return self._loop_of_part[self._twins[is_same_curve & is_long]]

    def rim(self, is_covered: Callable[[Array], Array]) -> list[Path]:
        """The loops round the points whose winding numbers pass the test. What is covered lies to their left."""
        distinct, counts = self._uncancelled()
        if not len(distinct):
            return []
        parts = self._parts[distinct]
        on_left = windings(parts, counts, parts.middle + ASIDE * self._tolerance * parts.direction)
        on_right = on_left - counts
        senses = is_covered(on_left).astype(int) - is_covered(on_right)
        kept = distinct[senses != 0]
        senses = senses[senses != 0]
        ends = np.where(senses[:, None] > 0, self._ends[kept], self._ends[kept, ::-1])
        rim = self._between(ends, senses * self._parts.bulge[kept])
        return [_simplified(rim[cycle], self._tolerance, self._layer) for cycle in _cycles(rim, ends)]

    def _between(self, ends: Array, bulges: Array) -> Edges:
        """From the (edges, 2) nodes at their `ends`."""
        return Edges(self._places[ends[:, 0]], self._places[ends[:, 1]], bulges)

    def _coinciding(self) -> Array:
        """(pairs, 2) indices of the parts that have the same ends and the same middle."""
        pairs = near_pairs(self._parts.middle, 2 * self._tolerance)
        has_same_ends = (self._ends[pairs[:, 0]] == self._ends[pairs[:, 1]]).all(axis=1)
        return pairs[has_same_ends]

    def _uncancelled(self) -> tuple[Array, Array]:
        """One of each set of parts that coincide, and how many more of the set run its way than against it.

        Shared edges and cut lines run both ways, and so are not among them.
        """
        sets = labels(len(self._parts), self._twins)
        firsts = np.unique(sets, return_index=True)[1]
        counts = np.bincount(sets, self._senses).astype(int)
        return firsts[counts != 0], counts[counts != 0]


def _edges_of(loops: Sequence[Path]) -> tuple[Edges, Array]:
    """Those that have a length, and the index of each one's loop."""
    starts = np.concatenate([loop.corners[:-1] for loop in loops])
    ends = np.concatenate([loop.corners[1:] for loop in loops])
    bulges = np.concatenate([loop.bulges for loop in loops])
    owners = np.repeat(np.arange(len(loops)), [len(loop.bulges) for loop in loops])
    edges = Edges(starts, ends, np.where(abs(bulges) > STRAIGHT, bulges, 0.0))
    has_length = starts != ends
    return edges[has_length], owners[has_length]


def _neighbours(edges: Edges, tolerance: float) -> Array:
    """(2, pairs) indices of the edges that may meet, each pair once."""
    boxes = edges.boxes(tolerance)
    tree = shapely.STRtree(boxes)
    found = []
    count = 0
    for batch in batches(len(edges)):
        own, other = tree.query(boxes[batch])
        pairs = np.array([batch[own], other])
        found.append(pairs[:, pairs[0] < pairs[1]])
        count += found[-1].shape[1]
        if count > MAX_EDGE_PAIRS:
            raise Crowded
    return np.concatenate(found, axis=1)


def _at_own_ends(edges: Edges) -> Iterator[_Cuts]:
    every = np.arange(len(edges))
    yield _Cuts(every, np.zeros(len(edges)), edges.start)
    yield _Cuts(every, np.ones(len(edges)), edges.end)


def _at_other_ends(edges: Edges, pairs: Array, tolerance: float) -> Iterator[_Cuts]:
    """Where one edge of a pair ends on the other."""
    for index, other in (pairs, pairs[::-1]):
        own = edges[index]
        for corner in (edges.start[other], edges.end[other]):
            share = own.share(corner)
            is_on = (abs(own.offset(corner)) <= tolerance) & (share > 0) & (share < 1)
            yield _Cuts(index[is_on], share[is_on], corner[is_on])


def _at_crossings(edges: Edges, pairs: Array, tolerance: float) -> Iterator[_Cuts]:
    for met, points in meetings(edges[pairs[0]], edges[pairs[1]], tolerance):
        indices = pairs[:, met]
        first = edges[indices[0]]
        second = edges[indices[1]]
        shares = np.array([first.share(points), second.share(points)])
        is_crossing = ((shares > 0) & (shares < 1)).all(axis=0)
        is_crossing &= ~_trails(first, second, points, tolerance)
        is_crossing &= ~_trails(second, first, points, tolerance)
        for index, share in zip(indices, shares, strict=True):
            yield _Cuts(index[is_crossing], share[is_crossing], points[is_crossing])


def _trails(own: Edges, other: Edges, points: Array, tolerance: float) -> Array:
    """Whether each edge ends on the other, and stays beside it as far as the point. Only rounding has crossed them."""
    trails = np.zeros(len(points), bool)
    curvature = np.maximum(abs(own.curvature), abs(other.curvature))
    for corner in (own.start, own.end):
        is_on_curve = abs(other.offset(corner)) <= tolerance
        is_between_ends = abs(other.share(corner) - 0.5) <= 0.5 + tolerance / abs(other.chord)
        halfway = (corner + points) / 2
        is_beside = abs(abs(own.offset(halfway)) - abs(other.offset(halfway))) <= tolerance
        # Further round a circle than its radius, the halfway point says little about the arcs.
        is_near = abs(corner - points) * curvature < 1
        trails |= is_on_curve & is_between_ends & is_beside & is_near
    return trails


def _nodes(points: Array, tolerance: float) -> tuple[Array, Array]:
    """The node of each point, and the place of each node, which is that of its first point."""
    distinct, inverse = np.unique(points, return_inverse=True)
    nodes = labels(len(distinct), near_pairs(distinct, tolerance))[inverse]
    firsts = np.unique(nodes, return_index=True)[1]
    return nodes, points[firsts]


def _successive(cuts: _Cuts, nodes: Array) -> tuple[Array, Array]:
    """For each part, the index of the cut before it and of the cut after it."""
    order = np.lexsort((cuts.share, cuts.edge))
    before, after = order[:-1], order[1:]
    is_part = (cuts.edge[before] == cuts.edge[after]) & (nodes[before] != nodes[after])
    return before[is_part], after[is_part]


def _cycles(edges: Edges, ends: Array) -> list[Array]:
    """The indices of each loop's edges, given the (edges, 2) nodes at their `ends`."""
    following = _following(edges, ends)
    is_used = np.zeros(len(edges), bool)
    cycles = []
    for first in range(len(edges)):
        cycle = []
        index = first
        while not is_used[index]:
            is_used[index] = True
            cycle.append(index)
            index = following[index]
        if index != first:
            raise Tangled(edges.start[index])
        if cycle:
            cycles.append(np.array(cycle))
    return cycles


def _following(edges: Edges, ends: Array) -> list[int]:
    """The edge after each. Where loops touch, it is the sharpest turn left, so that each keeps to its own side."""
    leaving = defaultdict(list)
    for index, node in enumerate(ends[:, 0].tolist()):
        leaving[node].append(index)
    bend = np.exp(1j * JUST_OFF * abs(edges.chord).min(initial=np.inf) * edges.curvature)
    outward = edges.heading * bend
    backward = -edges.final_heading / bend
    following = []
    for index, node in enumerate(ends[:, 1].tolist()):
        choices = leaving[node]
        if not choices:
            raise Tangled(edges.end[index])
        clockwise = np.angle(backward[index] / outward[choices]) % (2 * np.pi)
        following.append(choices[clockwise.argmin()])
    return following


def _simplified(loop: Edges, tolerance: float, layer: str) -> Path:
    """With the parts of one line or one arc joined again."""
    lengths = abs(loop.chord)
    turns = abs(np.angle(loop.heading / np.roll(loop.final_heading, 1)))
    is_corner = turns * np.minimum(lengths, np.roll(lengths, 1)) > SHARP * tolerance
    # It starts where it changes most, since no edge runs through there.
    changes = turns + abs(loop.curvature - np.roll(loop.curvature, 1)) * lengths.min()
    order = np.roll(np.arange(len(loop)), -changes.argmax())
    firsts = [0]
    for index in range(1, len(loop)):
        if is_corner[order[index]] or not _is_one_edge(loop[order[firsts[-1] : index + 1]], tolerance):
            firsts.append(index)
    corners = loop.start[order[[*firsts, 0]]]
    sweeps = np.add.reduceat(loop.sweep[order], firsts)
    return Path(corners, np.tan(sweeps / 4), layer)


def _is_one_edge(run: Edges, tolerance: float) -> bool:
    sweep = run.sweep.sum()
    bends_one_way = not np.ptp(np.sign(run.bulge))
    if not bends_one_way or abs(sweep) > LONGEST_SWEEP or run.start[0] == run.end[-1]:
        return False
    whole = Edges(run.start[:1], run.end[-1:], np.tan([sweep / 4]))
    if np.ptp(run.curvature) > SAME_CURVE * abs(whole.curvature[0]):
        return False
    return bool(abs(whole.offset(np.r_[run.start, run.middle])).max() <= tolerance)
