"""How a mesh follows its wall. The vertices on the wall keep their shares of their curves, and the rest follow them."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from dichroic.numerics import Array, cross, dot
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.meshed.curved import controls_of, map_shapes
from dichroic.solvers.mode_matching.meshed.triangulation import SAME_VERTEX, Triangulation, mirror_directions
from dichroic.structure.mirrors import Mirrors
from dichroic.structure.offsets import offset_with_origins, vanishing_offsets
from dichroic.structure.outline import Outline

# The corners of a triangle, the middles of its sides and its centre, where its map is looked at.
WATCHED = np.r_[np.eye(3), (1 - np.eye(3)) / 2, np.full((1, 3), 1 / 3)]


class MovingWall:
    """An outline at every offset from `low` to `high`, in metres.

    The `base` is the outline at the one of those that is nearest to zero, where it has all its curves.

    Attributes:
        breaks: The two ends, and between them the offsets at which curves vanish.
        whole: The least and the greatest offset between which none has.
    """

    def __init__(self, base: Outline, low: float, high: float) -> None:
        self.base, self._origin = base, float(np.clip(0, low, high))
        least = tuned.DISTINCT_OFFSET * (high - low)
        inward, outward = (self._origin + np.array(self._events(end)) for end in (low, high))
        events = np.unique(np.r_[inward, outward])
        events = events[(np.diff(events, prepend=low) > least) & (events < high - least)]
        self.breaks = np.r_[low, events, high]
        self.whole = inward.max(initial=low), outward.min(initial=high)

    @cached_property
    def collapsed(self) -> tuple[float, ...]:
        """Those of its two ends at which some curve has vanished."""
        return tuple(end for end in self.breaks[[0, -1]].tolist() if len(self.at(end)[1]) < len(self.base.curves))

    def at(self, offset: float) -> tuple[Outline, Array]:
        """The outline, and the index in the `base` of each of its curves."""
        return offset_with_origins(self.base, offset - self._origin)

    def places(self, offset: float, curves: Array, fractions: Array) -> tuple[Array, Array]:
        """The points at these `fractions` of some `curves` of the base, and the sweeps of those curves in radians.

        A curve that has vanished lies at the start of the next, and its sweep is NaN.
        """
        moved, origins = self.at(offset)
        heirs = self._heirs(origins)[curves]
        is_gone = origins[heirs] != curves
        sweeps = np.where(is_gone, np.nan, (moved.curves.curvature * moved.curves.length)[heirs])
        return moved.curves.point(heirs, np.where(is_gone, 0, fractions)), sweeps

    def sharpest_turns(self) -> Array:
        """At the start of each curve of the base, the most re-entrant turn that it comes to."""
        turns = self.base.turns
        for offset in self.breaks[[0, -1]]:
            moved, origins = self.at(offset)
            turns = np.minimum(turns, moved.turns[self._heirs(origins)])
        return turns

    def _events(self, offset: float) -> list[float]:
        return vanishing_offsets(self.base, offset - self._origin) if offset != self._origin else []

    def _heirs(self, origins: Array) -> Array:
        """For each curve of the base, the place among the `origins` of itself, or else of the next that is left."""
        curves = self.base.curves.indices
        while not (is_left := np.isin(curves, origins)).all():
            curves = np.where(is_left, curves, self.base.following[curves])
        return np.searchsorted(origins, curves)


class Motion:
    """The maps of the `coarse` triangles of a `wall` with these `mirrors`, at any of its offsets.

    The triangles were made at the offset `reference`.
    A triangle resists being deformed as the inverse of its area to the power `stiffening`.

    Attributes:
        on_mirrors: By the index of each mirror, whether each vertex is on it.
        distortion: The greatest ratio of one triangle's Jacobians; infinite if any folds.
    """

    def __init__(
        self, wall: MovingWall, coarse: Triangulation, reference: float, mirrors: Mirrors, stiffening: float
    ) -> None:
        self._wall, self._coarse, self._mirrors, self._stiffening = wall, coarse, mirrors, stiffening
        self.reference = reference
        self._is_wall = coarse.curves >= 0
        self._ends = np.stack([coarse.triangles, np.roll(coarse.triangles, -1, axis=1)], axis=2)[self._is_wall]
        self._curves, self._fractions = coarse.curves[self._is_wall], coarse.fractions[self._is_wall]
        self.on_mirrors = {
            index: abs(cross(direction, coarse.points - mirrors.centre)) < SAME_VERTEX * wall.base.radius
            for index, direction in mirror_directions(mirrors).items()
        }
        self._sweeps = wall.places(reference, self._curves, self._fractions[:, 0])[1]
        self._remnants = list(self._remnants_of_vanishing_curves())
        nodes = np.cos(np.linspace(np.pi, 0, tuned.MOTION_NODES))
        offsets = [np.interp(nodes, (-1, 1), ends) for ends in pairwise(wall.breaks)]
        known = self._followed(np.unique(offsets))
        inverse = np.linalg.inv(chebyshev.chebvander(nodes, len(nodes) - 1))
        self._series = [np.tensordot(inverse, [known[offset] for offset in own], 1) for own in offsets]
        between = [np.linspace(*ends, 3 * tuned.MOTION_NODES) for ends in pairwise(wall.breaks)]
        self.distortion = max(_distortion(self.at(offset)[0]) for offset in np.concatenate(between))

    def at(self, offset: float) -> tuple[Array, Array]:
        """The (triangles, controls) controls at an `offset`, and their derivatives by it."""
        breaks = self._wall.breaks
        piece = int(np.clip(np.searchsorted(breaks, offset) - 1, 0, len(self._series) - 1))
        half = (breaks[piece + 1] - breaks[piece]) / 2
        place, series = (offset - breaks[piece]) / half - 1, self._series[piece]
        values = chebyshev.chebvander(place, len(series) - 1)[0]
        slopes = values[:-1] @ chebyshev.chebder(np.eye(len(series))) / half
        return np.tensordot(values, series, 1), np.tensordot(slopes, series, 1)

    def _remnants_of_vanishing_curves(self) -> Iterator[Array]:
        """For each of the wall's breaks, (vertices,) shifts that leave a tiny copy of each run of curves that is gone.

        So no triangle is ever lost.
        """
        points, wall = self._coarse.points, self._wall
        for offset in wall.breaks:
            is_gone = np.isnan(wall.places(offset, self._curves, self._fractions[:, 0])[1])
            starts, ends = self._ends[is_gone].T
            links = sparse.csr_array((np.ones(len(starts)), (starts, ends)), shape=(len(points),) * 2)
            runs = connected_components(links, directed=False)[1]
            remnants = np.zeros(len(points), complex)
            for run in np.unique(runs[starts]):
                own = runs == run
                on_mirror = [points[own & is_on] for is_on in self.on_mirrors.values() if (own & is_on).any()]
                centre = on_mirror[0][0] if on_mirror else points[own].mean()
                remnants[own] = tuned.REMNANT * (points[own] - centre)
            yield remnants

    def _remnant(self, offset: float) -> Array:
        """Each appears only just before it is needed, where it changes the hole least."""
        breaks = self._wall.breaks
        piece = int(np.clip(np.searchsorted(breaks, offset) - 1, 0, len(breaks) - 2))
        share = (offset - breaks[piece]) / (breaks[piece + 1] - breaks[piece])
        low, high = self._remnants[piece : piece + 2]
        if np.count_nonzero(low) > np.count_nonzero(high):
            low, high, share = high, low, 1 - share
        return low + (high - low) * share ** (tuned.MOTION_NODES - 1)

    def _followed(self, offsets: Array) -> dict[float, Array]:
        """The controls at each of some rising `offsets`, reached in turn from the reference."""
        reference, known = self.reference, {}
        for path in (offsets[offsets >= reference], offsets[offsets < reference][::-1]):
            points = self._coarse.points
            for offset in path:
                on_wall, sweeps = self._on_wall(offset)
                moves = on_wall - points
                halfway = points + self._spread(points, moves) / 2
                points = points + self._spread(halfway, moves)
                known[offset] = controls_of(points[self._coarse.triangles], sweeps)
        return known

    def _on_wall(self, offset: float) -> tuple[Array, Array]:
        """The (vertices,) points, of which only those on the wall count; and the (triangles, 3) sweeps."""
        places, whole_sweeps = self._wall.places(offset, self._curves[:, None], self._fractions)
        points, sweeps = self._coarse.points.copy(), np.zeros(self._is_wall.shape)
        points[self._ends] = places
        whole_sweeps = np.where(np.isnan(whole_sweeps[:, 0]), self._sweeps, whole_sweeps[:, 0])
        sweeps[self._is_wall] = whole_sweeps * np.diff(self._fractions)[:, 0]
        return points + self._remnant(offset), sweeps

    def _spread(self, points: Array, moves: Array) -> Array:
        """The `moves` of the wall's vertices, continued harmonically over triangles on these `points`."""
        triangles, axis = self._coarse.triangles, self._mirrors.axis
        sides = np.roll(points[triangles], -2, axis=1) - np.roll(points[triangles], -1, axis=1)
        areas = abs(cross(sides[:, 0], sides[:, 1]))
        local = dot(sides[:, :, None], sides[:, None]) / areas[:, None, None] ** (1 + self._stiffening)
        rows, columns = np.broadcast_arrays(triangles[:, :, None], triangles[:, None])
        stiffness = sparse.csr_array((local.ravel(), (rows.ravel(), columns.ravel())))
        is_wall = np.isin(np.arange(len(points)), self._ends)
        spread = np.zeros(len(points), complex)
        for unit in (axis, 1j * axis):
            is_fixed = is_wall.copy()
            for index, direction in mirror_directions(self._mirrors).items():
                is_fixed |= self.on_mirrors[index] & (abs(dot(direction, unit)) < 0.5)
            values, free = dot(moves, unit) * is_wall, np.flatnonzero(~is_fixed)
            if len(free):
                values[free] = spsolve(sparse.csc_array(stiffness[free][:, free]), -stiffness[free] @ values)
            spread += unit * values
        return spread


def _distortion(controls: Array) -> float:
    _, *by = map_shapes(WATCHED) @ controls.T
    jacobians = cross(by[1] - by[0], by[2] - by[0])
    return float((jacobians.max(axis=0) / jacobians.min(axis=0)).max()) if jacobians.min() > 0 else np.inf
