"""Which of a whole plate's holes repeat on its lattice, and which are odd ones such as bolt holes."""

import numpy as np
from scipy.spatial import KDTree

from dichroic.toolkit import Array, to_pairs
from dichroic_validation.drawings.periods import (
    LEAST_FILLED,
    ON_LATTICE,
    Basis,
    coordinates,
    find_lattice,
    hull,
    is_period,
    remainders,
    within,
)
from dichroic_validation.drawings.regions import MAX_KINDS, Region, kinds_of

# Holes with this share of the commonest's count belong to the pattern. Rarer ones must show that they repeat with it.
COMMON = 0.45
# Any three like holes lie on some lattice.
FEWEST_IN_ARRAY = 4
# A ring of bolts is more than this share of a period outside the holes. Another hole of their cell may be less.
CLEAR = 0.9
# A pattern is searched for gaps only if the box round it has at most so many cells for each hole.
SPARSEST = 50


def centres_of(holes: list[Region]) -> Array:
    return np.array([hole.centre for hole in holes])


def lattice_of(holes: list[Region]) -> Basis | None:
    """That of the common holes, if they have one."""
    kinds = kinds_of(holes)
    return find_lattice(_common(without_bolt_rings(kinds))) if kinds else None


def without_bolt_rings(kinds: list[list[Region]]) -> list[list[Region]]:
    """Round a small array, the bolts may outnumber the holes. They lie in one ring, which is clear of it."""
    several = {rank: centres_of(kind) for rank, kind in enumerate(kinds) if len(kind) > FEWEST_IN_ARRAY}
    rings = {rank: centres for rank, centres in several.items() if _is_ring(centres)}
    if not rings:
        return kinds
    for array in (centres for rank, centres in several.items() if rank not in rings):
        if basis := find_lattice([array]):
            bolts = {rank for rank, ring in rings.items() if _surrounds(ring, array, abs(basis[0]))}
            return [kind for rank, kind in enumerate(kinds) if rank not in bolts]
    return kinds


def _is_ring(centres: Array) -> bool:
    """Whether they all lie on the edge of their hull."""
    extent = hull(centres)
    return extent.area > 0 and not within(extent.buffer(-ON_LATTICE * extent.length), centres).any()


def _surrounds(ring: Array, array: Array, period: float) -> bool:
    is_clear = not within(hull(array, CLEAR * period), ring).any()
    return is_clear and hull(ring).contains(hull(array).centroid)


def pattern_of(kinds: list[list[Region]]) -> tuple[list[Array], Basis | None]:
    """The centres of each kind that settles the lattice, and that lattice.

    A rare kind may make the cell larger, and so may gaps in the pattern.
    """
    families = _common(kinds)
    basis = find_lattice(families)
    for kind in kinds[len(families) :]:
        centres = centres_of(kind)
        own = find_lattice([centres])
        if own and _repeats_throughout(centres, own, families):
            families.append(centres)
            basis = find_lattice([centres, *families])
    if basis:
        gaps = empty_sites(families[0][max(_groups(families[0], basis), key=len)], basis)
        # Four may only have made room for bolts.
        own = find_lattice([gaps]) if len(gaps) > FEWEST_IN_ARRAY else None
        if own and _repeats_throughout(gaps, own, families):
            families.append(gaps)
            basis = find_lattice([gaps, *families])
    return families, basis


def empty_sites(centres: Array, basis: Basis) -> Array:
    """The places among some `centres`, which lie on one lattice, that have none."""
    steps = coordinates(centres - centres[0], basis).round().astype(int)
    lowest = steps.min(axis=0)
    counts = np.ptp(steps, axis=0) + 1
    if counts.prod(dtype=float) > SPARSEST * len(centres):
        return np.zeros(0, complex)
    is_empty = np.ones(counts, bool)
    is_empty[tuple((steps - lowest).T)] = False
    sites = centres[0] + (np.argwhere(is_empty) + lowest) @ np.array(basis)
    return sites[within(hull(centres, ON_LATTICE * abs(basis[0])), sites)]


def repeating(kinds: list[list[Region]], basis: Basis) -> list[list[Region]]:
    """For each hole of the cell, all its copies."""
    common = _common(kinds)
    tolerance = 2 * ON_LATTICE * abs(basis[0])
    extent = hull(np.concatenate(common), tolerance)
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
            if is_common or is_in_most_cells or _fills(own, places[within(extent, places)], 2 * tolerance):
                found.append([kind[index] for index in group])
    return found


def _common(kinds: list[list[Region]]) -> list[Array]:
    return [centres_of(kind) for kind in kinds if len(kind) >= COMMON * len(kinds[0])]


def _repeats_throughout(centres: Array, basis: Basis, families: list[Array]) -> bool:
    """Whether the `centres` lie among the `families`, one in each cell of a lattice that those have too."""
    tolerance = ON_LATTICE * abs(basis[0])
    if within(hull(np.concatenate(families), tolerance), centres).mean() < COMMON:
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


def _groups(centres: Array, basis: Basis) -> list[Array]:
    """The indices of the centres, in groups that the lattice takes into each other."""
    left, groups = np.arange(len(centres)), list[Array]()
    while len(left) and len(groups) <= MAX_KINDS:
        is_repeat = abs(remainders(centres[left] - centres[left[0]], basis)) < 2 * ON_LATTICE * abs(basis[0])
        groups.append(left[is_repeat])
        left = left[~is_repeat]
    return groups
