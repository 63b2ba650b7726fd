"""Cutting coarse triangles into layers, which grow thinner toward the corners and the wall.

The cuts are straight in each coarse triangle's own weights. So they follow its arcs, move with it, and cannot fold.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from dichroic.numerics import Array
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.meshed.curved import map_shapes
from dichroic.solvers.mode_matching.meshed.triangulation import Triangulation
from dichroic.structure.curves import Curves

# A triangle's coarse parent, and by vertex, the weights of that vertex in the parent.
Triangle = tuple[int, dict[int, Array]]


@dataclass(frozen=True)
class Mesh:
    """Triangles, each within one of the (triangles,) coarse `parents`.

    Attributes:
        vertices: (triangles, 3) rising, so that two triangles run along a side that they share in the same way.
        weights: (triangles, 3, 3) those of each vertex in the parent.
    """

    parents: Array
    vertices: Array
    weights: Array

    def lying_on(self, is_side: Array) -> tuple[Array, Array]:
        """Each triangle with a side along one of the parents' that (parents, 3) `is_side` marks, and its corners."""
        triangles, corners = [], []
        # Along side k of a parent, the weight of the corner opposite is zero.
        is_on = (np.roll(self.weights, -2, axis=2) == 0) & is_side[self.parents, None]
        for pair in combinations(range(3), 2):
            triangles.append(np.flatnonzero(is_on[:, pair].all(axis=1).any(axis=1)))
            corners.append(np.tile(pair, (len(triangles[-1]), 1)))
        return np.concatenate(triangles), np.concatenate(corners)


@dataclass(frozen=True)
class Grading:
    """Layers down to the `thinnest`, in metres. The outermost ends this `ratio` times as far out as it starts.

    The inner ones hold less energy, so their ratios are greater. Within a distance `beside` a steep wall, an edge is
    nearer to a face than to the rim of that face, so those ratios are brought nearer to 1 by the `crowding`.
    """

    thinnest: float
    ratio: float
    beside: float = 0.0
    crowding: float = 1.0

    def cuts(self, longest: float) -> Array:
        """The rising distances at which sides are cut, if none spans more than the `longest`."""
        ends = [longest]
        while ends[-1] > tuned.CLEAR_OF_CUT * self.thinnest:
            ratio = min(self.ratio * (longest / ends[-1]) ** tuned.RATIO_GROWTH, tuned.RATIO_RANGE * self.ratio)
            if ends[-1] / ratio < self.beside:
                ratio = 1 + (ratio - 1) / self.crowding
            ends.append(ends[-1] / ratio)
        depths = np.log(longest / np.array(ends[:0:-1]))
        shares = depths / depths.max(initial=1e-300)
        return longest * (self.thinnest / longest) ** shares


def layered(
    coarse: Triangulation, controls: Array, corners: Mapping[int, Grading], wall: Curves, layers: Grading
) -> Mesh:
    """The `coarse` triangles with these `controls`, cut round some `corners` and along the `wall`."""
    cutter = _Cutter(coarse, controls)
    for vertex, grading in corners.items():
        cutter.cut({vertex}, abs(cutter.points() - coarse.points[vertex]), grading)
    mesh = cutter.mesh()
    triangles, ends = mesh.lying_on(coarse.curves >= 0)
    sides = set(map(tuple, mesh.vertices[triangles[:, None], ends].tolist()))
    on_wall = {vertex for side in sides for vertex in side}
    every = {side for own in mesh.vertices.tolist() for side in combinations(own, 2)}
    for chord in sorted(side for side in every - sides if on_wall.issuperset(side)):
        cutter.bisect(*chord)
    cutter.cut(on_wall, wall.distances(cutter.points()).min(axis=1), layers)
    return cutter.mesh()


class _Cutter:
    def __init__(self, coarse: Triangulation, controls: Array) -> None:
        self._controls, self._points = controls, coarse.points.tolist()
        self._triangles = [
            (parent, dict(zip(own, np.eye(3), strict=True))) for parent, own in enumerate(coarse.triangles.tolist())
        ]

    def points(self) -> Array:
        return np.array(self._points)

    def mesh(self) -> Mesh:
        parents = [parent for parent, _ in self._triangles]
        vertices = [sorted(own) for _, own in self._triangles]
        weights = [[own[vertex] for vertex in sorted(own)] for _, own in self._triangles]
        return Mesh(np.array(parents), np.array(vertices), np.array(weights))

    def bisect(self, first: int, second: int) -> None:
        """Halves the side between two vertices, so that it can be cut toward both."""
        triangles, vertex = list[Triangle](), None
        for parent, own in self._triangles:
            if first not in own or second not in own:
                triangles.append((parent, own))
                continue
            middle = (own[first] + own[second]) / 2
            vertex = vertex or self._added(parent, middle)
            for gone in (first, second):
                triangles.append((parent, {kept: own[kept] for kept in own if kept != gone} | {vertex: middle}))
        self._triangles = triangles

    def cut(self, targets: set[int], distances: Array, grading: Grading) -> None:
        """Cuts each side that leaves the `targets`, whose other end is at one of the (vertices,) `distances`."""
        touching = [vertex for _, own in self._triangles if targets.intersection(own) for vertex in own]
        cuts = grading.cuts(distances[touching].max(initial=0))
        made: dict[tuple[int, int, float], int] = {}
        triangles = list[Triangle]()
        for parent, given in self._triangles:
            own, rails = dict(given), []
            for near, far in ((a, b) for a in given if a in targets for b in given if b not in targets):
                rail = [near]
                for share in cuts[tuned.CLEAR_OF_CUT * cuts < distances[far] * (1 - tuned.TIE)] / distances[far]:
                    weights = own[near] + share * (own[far] - own[near])
                    if (near, far, share) not in made:
                        made[near, far, share] = self._added(parent, weights)
                    rail.append(made[near, far, share])
                    own[rail[-1]] = weights
                rails.append([*rail, far])
            rungs = self._ladder(*rails) if rails else [tuple(own)]
            triangles += [(parent, {vertex: own[vertex] for vertex in rung}) for rung in rungs]
        self._triangles = triangles

    def _added(self, parent: int, weights: Array) -> int:
        self._points.append(complex(map_shapes(weights)[0] @ self._controls[parent]))
        return len(self._points) - 1

    def _ladder(self, left: list[int], right: list[int]) -> Iterator[tuple[int, ...]]:
        """The triangles between two rails of vertices that meet at one end, layer by layer."""
        if left[0] == right[0]:
            yield left[0], left[1], right[1]
            left, right = left[1:], right[1:]
        else:
            yield left[-1], left[-2], right[-2]
            left, right = left[:-1], right[:-1]
        while len(left) > 1 and len(right) > 1:
            if self._apart(left[1], right[0]) > self._apart(left[0], right[1]):
                left, right = right, left
            yield left[0], right[0], left[1]
            yield left[1], right[0], right[1]
            left, right = left[1:], right[1:]
        (apex,), rest = sorted((left, right), key=len)
        for start, end in pairwise(rest):
            yield apex, start, end

    def _apart(self, first: int, second: int) -> float:
        return abs(self._points[first] - self._points[second])
