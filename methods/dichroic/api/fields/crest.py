"""The highest field in air away from the edges: the crest of a standing wave, or a place on a face or a wall.

Air holds no sources, so a peak that is much narrower than a wavelength lies on its boundary, and near a rim. A coarse
grid and the rims therefore come near every peak, and a local search climbs the rest of the way.
"""

from itertools import product

import numpy as np

from dichroic.api.fields.sampling import along_rim, crest_depths, crest_places
from dichroic.api.fields.singularities import THINNEST_COVER, layers_of_air
from dichroic.api.fields.solution import FieldSolution
from dichroic.numerics import Array
from dichroic.structure.edges import walls_of
from dichroic.structure.locating import beside_plane, faces_of, in_metal, nearest_holes, planes_of
from dichroic.structure.stack import Structure

# It is sought at so many places round each hole, besides a grid; and may be missed by this share.
WALL_PLACES, CREST_ERROR = 48, 0.02
# A standing wave repeats itself, so of the crests that are within this share of the highest, the nearest is named.
SAME_CREST = 0.01
# A climb gains under a third, so it starts only from points that have this share of the highest field.
CONTENDER = 0.7
# Peaks may be nearly equal, so there are up to so many starts on each face and within each layer.
STARTS = 3
# A climb halves its step so many times, from half the grid's to under the width of any peak that is resolved.
HALVINGS = 5
MOVES = np.array([*product((0, -1, 1), repeat=3)])


def greatest_in_time(vectors: Array) -> Array:
    """The greatest length over a cycle of (points, 3, columns) phasors."""
    return np.sqrt(((abs(vectors) ** 2).sum(axis=1) + abs((vectors**2).sum(axis=1))) / 2)


def crest(solution: FieldSolution, reach: float, radius: float, at_edges: Array) -> tuple[Array, Array, Array]:
    """Its (columns,) size, its error, and its (columns, 3) position, out to a `reach` in metres from the structure.

    Within their `radius`, edges have their own (columns,) peak `at_edges`. A crest that is far lower is left rough.
    """
    search, count = _Search(solution, reach, radius), len(solution.labels)
    points = search.candidates()
    if not len(points):
        return np.zeros(count), np.zeros(count), np.full((count, 3), np.nan)
    sizes = search.sizes(points)
    for_column = np.maximum(sizes.max(axis=0), at_edges)
    starts, columns = search.starts(points, np.where(sizes > CONTENDER * for_column, sizes, 0))
    if len(starts):
        tops, at_tops = search.climb(points[starts], columns)
        points, sizes = np.r_[points, tops], np.r_[sizes, at_tops]
    highest, depths = sizes.max(axis=0), points[:, 2]
    beyond = np.maximum(0, np.maximum(-depths, depths - solution.structure.thickness))
    distances = np.where(sizes >= (1 - SAME_CREST) * highest, beyond[:, None], np.inf)
    best = points[np.where(distances == distances.min(axis=0), sizes, -1).argmax(axis=0)]
    errors = np.diag(solution.at(_places(best), best[:, 2], clearance=search.clearance).errors[:, 0])
    return highest, errors + CREST_ERROR * highest, best


class _Search:
    """Through the air of a `solution`. Points are (points, 3) arrays in metres, and none lies on a plane."""

    def __init__(self, solution: FieldSolution, reach: float, radius: float) -> None:
        structure = solution.structure
        self._solution, self._structure = solution, structure
        self.clearance = max(radius, THINNEST_COVER * solution.finest.resolution)
        self._across, self._spacing = crest_places(structure, solution.grid)
        self._planes = planes_of(structure)
        # The field jumps at a plane, so each is two levels.
        self._before = self._planes - beside_plane(structure)
        self._after = self._planes + beside_plane(structure)
        self._levels = np.unique(np.r_[self._before, self._after, crest_depths(structure, solution.grid, reach)])

    def candidates(self) -> Array:
        """The grid at every level, and each rim along its wall and on both sides of every plane."""
        levels, parts = self._levels, [(self._across, self._levels)]
        for wall in walls_of(self._structure):
            curves = wall.hole.curves
            rim = np.r_[curves.point(*along_rim(wall.hole, WALL_PLACES)), curves.start[wall.corners]]
            on_wall = levels[(levels > wall.start) & (levels < wall.end)]
            parts.append((rim, np.unique(np.r_[on_wall, self._before, self._after])))
        places, depths = np.hstack([np.reshape(np.meshgrid(*part), (2, -1)) for part in parts])
        layers = np.searchsorted(faces_of(self._structure), depths.real)
        return np.c_[places.real, places.imag, depths.real][layers_of_air(self._structure)[layers]]

    def sizes(self, points: Array) -> Array:
        """The (points, columns) field, which is taken as nothing beside an edge."""
        sampled = self._solution.at(_places(points), points[:, 2], has_errors=False, clearance=self.clearance)
        return np.where(np.isfinite(sampled.errors[:, 0]), greatest_in_time(sampled.values[:, 0]), 0)

    def starts(self, points: Array, sizes: Array) -> tuple[Array, Array]:
        """The indices and the columns of the highest `sizes` that stand apart, on each face and within each layer."""
        places, depths, found = _places(points), points[:, 2], []
        side = np.isin(depths, self._before) + 2 * np.isin(depths, self._after)
        groups = 4 * np.searchsorted(self._planes, depths) + side
        for group, column in product(np.unique(groups), range(sizes.shape[1])):
            left = np.flatnonzero((groups == group) & (sizes[:, column] > 0))
            for _ in range(STARTS):
                if not len(left):
                    break
                best = left[sizes[left, column].argmax()]
                found.append((best, column))
                left = left[abs(places[left] - places[best]) > 2 * self._spacing]
        indices, columns = np.array(found, int).reshape(-1, 2).T
        return indices, columns

    def climb(self, points: Array, columns: Array) -> tuple[Array, Array]:
        """The tops that are reached from some `points`, each in its own layer and column, and the `sizes` there."""
        each, slabs = np.arange(len(points)), np.searchsorted(self._planes, points[:, 2])
        least = np.r_[self._levels[0], self._after][slabs, None]
        most = np.r_[self._before, self._levels[-1]][slabs, None]
        gaps = np.interp(points[:, 2], self._levels, np.gradient(self._levels))
        steps = np.c_[np.full((len(points), 2), self._spacing), gaps]
        for _ in range(HALVINGS):
            steps = steps / 2
            trials = points[:, None] + MOVES * steps[:, None]
            trials[..., 2] = trials[..., 2].clip(least, most)
            trials = _out_of_metal(self._structure, trials.reshape(-1, 3))
            distinct, index = np.unique(trials, axis=0, return_inverse=True)
            index = index.reshape(len(points), len(MOVES))
            sizes = self.sizes(distinct)
            best = index[each, sizes[index, columns[:, None]].argmax(axis=1)]
            points = distinct[best]
        return points, sizes[best]


def _places(points: Array) -> Array:
    return points[:, 0] + 1j * points[:, 1]


def _out_of_metal(structure: Structure, points: Array) -> Array:
    """Those in metal are moved to the nearest wall, so that a climb can follow one that curves."""
    places, depths = _places(points), points[:, 2]
    is_buried, walls = in_metal(structure, places, depths), walls_of(structure)
    for start, end in sorted({(wall.start, wall.end) for wall in walls}):
        own = is_buried & (depths > start) & (depths < end)
        if own.any():
            holes = [wall.hole for wall in walls if (wall.start, wall.end) == (start, end)]
            _, cells, on_wall = nearest_holes(structure.lattice, holes, places[own], 0)
            places[own] = cells + on_wall
    return np.c_[places.real, places.imag, depths]
