"""Which of a whole plate's holes repeat on its lattice, and which are odd ones such as bolt holes."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from dichroic.toolkit import Array, to_pairs
from dichroic_validation.drawings.periods import LEAST_FILLED, ON_LATTICE, Basis, find_lattice, is_period, remainders
from dichroic_validation.drawings.regions import MAX_KINDS, Region, kinds_of

# Holes with this share of the commonest's count belong to the pattern. Rarer ones must show that they repeat with it.
COMMON = 0.45


def centres_of(holes: list[Region]) -> Array:
    return np.array([hole.centre for hole in holes])


def lattice_of(holes: list[Region]) -> Basis | None:
    """That of the common holes, if they have one."""
    kinds = kinds_of(holes)
    return find_lattice(_common(kinds)) if kinds else None


def pattern_of(kinds: list[list[Region]]) -> tuple[list[Array], Basis | None]:
    """The centres of each kind that settles the lattice, and that lattice. A rare kind may make the cell larger."""
    families = _common(kinds)
    basis = find_lattice(families)
    for kind in kinds[len(families) :]:
        centres = centres_of(kind)
        own = find_lattice([centres])
        if own and _repeats_throughout(centres, own, families):
            families.append(centres)
            basis = find_lattice([centres, *families])
    return families, basis


def repeating(kinds: list[list[Region]], basis: Basis) -> list[list[Region]]:
    """For each hole of the cell, all its copies."""
    common = _common(kinds)
    tolerance = 2 * ON_LATTICE * abs(basis[0])
    extent = _hull(np.concatenate(common), tolerance)
    cells = common[0][max(_groups(common[0], basis), key=len)]
    found = []
    for rank, kind in enumerate(kinds):
        centres = centres_of(kind)
        groups = _groups(centres, basis)
        most = max(map(len, groups))
        for group in groups:
            own = centres[group]
            is_common = rank < len(common) and len(own) >= COMMON * most
            is_in_most_cells = len(own) >= COMMON * len(cells) and _are_neighbours(own, basis)
            # Holes between the others are fewer than they are: four among nine, for one.
            places = cells + remainders(own[:1] - cells[0], basis)
            if is_common or is_in_most_cells or _fills(own, places[_within(extent, places)], 2 * tolerance):
                found.append([kind[index] for index in group])
    return found


def _common(kinds: list[list[Region]]) -> list[Array]:
    return [centres_of(kind) for kind in kinds if len(kind) >= COMMON * len(kinds[0])]


def _repeats_throughout(centres: Array, basis: Basis, families: list[Array]) -> bool:
    """Whether the `centres` lie among the `families`, one in each cell of a lattice that those have too."""
    tolerance = ON_LATTICE * abs(basis[0])
    if _within(_hull(np.concatenate(families), tolerance), centres).mean() < COMMON:
        return False
    if not all(is_period(family, move, tolerance) for family in families for move in basis):
        return False
    cells = np.mean([len(group) for group in _groups(families[0], basis)])
    copies = max(map(len, _groups(centres, basis)))
    # There may be a row and a column more of the others, but four bolts at the corners are no repeat of anything.
    return bool(LEAST_FILLED * copies <= cells <= (np.sqrt(copies) + 1) ** 2)


def _are_neighbours(centres: Array, basis: Basis) -> bool:
    """Whether they lie in cells that are side by side, as bolts that happen to be whole periods apart do not."""
    if len(centres) == 1:
        return True
    nearest = KDTree(to_pairs(centres)).query(to_pairs(centres), 2)[0][:, 1]
    return bool(np.median(nearest) < (1 + 4 * ON_LATTICE) * max(map(abs, basis)))


def _fills(centres: Array, places: Array, tolerance: float) -> bool:
    if not len(places) or len(centres) < LEAST_FILLED * len(places):
        return False
    distances = KDTree(to_pairs(centres)).query(to_pairs(places))[0]
    return bool((distances < tolerance).mean() >= LEAST_FILLED)


def _hull(points: Array, margin: float) -> shapely.Geometry:
    return shapely.MultiPoint(to_pairs(points)).convex_hull.buffer(margin)


def _within(area: shapely.Geometry, points: Array) -> Array:
    return shapely.contains_xy(area, points.real, points.imag)


def _groups(centres: Array, basis: Basis) -> list[Array]:
    """The indices of the centres, in groups that the lattice takes into each other."""
    left, groups = np.arange(len(centres)), list[Array]()
    while len(left) and len(groups) <= MAX_KINDS:
        is_repeat = abs(remainders(centres[left] - centres[left[0]], basis)) < 2 * ON_LATTICE * abs(basis[0])
        groups.append(left[is_repeat])
        left = left[~is_repeat]
    return groups
