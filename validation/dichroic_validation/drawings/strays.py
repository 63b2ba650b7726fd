"""The loops of a whole plate that are not of its pattern. Only those that are plainly no part of it are left out."""

import numpy as np
from scipy.spatial import KDTree
from shapely.affinity import translate

from dichroic.toolkit import Array, to_pairs
from dichroic_validation.drawings.periods import ON_LATTICE, Basis, find_lattice, hull, remainders, shortest, within
from dichroic_validation.drawings.pieces import ALIKE
from dichroic_validation.drawings.regions import Region, counted, kinds_of, written
from dichroic_validation.drawings.repeats import centres_of, empty_sites
from dichroic_validation.files.blocks import Source

# Within the pattern, a hole stands for another if its centre is this share of a period from where that one's would be.
IN_PLACE = 0.1
# Rounded corners can make one shape into two kinds, which differ by up to this share of their area.
NEARLY_ALIKE = 3 * ALIKE
# What a plate's edge has cut from a hole lies to one side of it, by more than this share of the hole's size.
TO_ONE_SIDE = 0.05
# Two holes belong to one cell only if this share of the copies of one have a copy of the other within a period.
MINGLED = 0.6
# A cell is at the edge of the pattern unless the eight round it have their holes.
AROUND = np.array([(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j])


def leave_out(source: Source, strays: list[Region], groups: list[list[Region]], basis: Basis, is_chosen: bool) -> None:
    """Notes the `strays`, or refuses one that takes the place of a hole. Each of the `groups` is a hole's copies."""
    basis = shortest(basis)
    _require_mingled(source, groups, basis)
    layers = {group[0].loop.layer for group in groups}
    # A layer of their own says that they are something else.
    suspects = [stray for stray in strays if is_chosen or stray.loop.layer in layers]
    if suspects:
        odd = [stray for group in groups for stray in _in_place_of(group, suspects, basis)]
        odd = odd or _on_finer_lattice(groups, suspects)
        if odd:
            cause = f"the hole at {written(odd[0].centre)} lies on the lattice but is unlike those that repeat there"
            advice = "if it is a bolt hole, put it on another layer; if it is meant, draw one cell and give [lattice]"
            raise source.error(f"{cause}, so the plate is not periodic; {advice}")
    if strays:
        which = f"{counted(len(strays), 'loop')}, as at {written(strays[0].centre)}"
        source.note(f"left out {which}; such loops are no part of the pattern, and may be bolt holes")
    empty = np.concatenate([empty_sites(centres_of(group), basis) for group in groups])
    if len(empty):
        which = f"{counted(len(empty), 'place')}, as at {written(empty[0])}"
        source.note(f"its pattern lacks a hole in {which}, and was taken to have one in every cell")


def _require_mingled(source: Source, groups: list[list[Region]], basis: Basis) -> None:
    """Two arrays that lie side by side have the same periods, and are still not the two holes of one cell."""
    first = to_pairs(centres_of(groups[0]))
    reach = (1 + IN_PLACE) * abs(basis[1])
    for group in groups[1:]:
        own = to_pairs(centres_of(group))
        shares = [(KDTree(one).query(other)[0] < reach).mean() for one, other in ((first, own), (own, first))]
        if max(shares) < MINGLED:
            places = f"{written(groups[0][0].centre)} and {written(group[0].centre)}"
            raise source.error(f"has different patterns side by side, as at {places}; keep one, or choose its layer")


def _in_place_of(group: list[Region], strays: list[Region], basis: Basis) -> list[Region]:
    """The `strays` that stand where one of the `group` should, within its pattern or next to it."""
    regular = centres_of(group)
    centres = centres_of(strays)
    tolerance = 2 * ON_LATTICE * abs(basis[0])
    misses = remainders(centres - regular[0], basis)
    sites = centres - misses
    tree = KDTree(to_pairs(regular))
    is_empty = tree.query(to_pairs(sites))[0] > 2 * tolerance
    is_inside = within(hull(regular, tolerance), sites) & (abs(misses) < IN_PLACE * abs(basis[0]))
    is_next = _carry_on(regular, strays, abs(misses) < tolerance, abs(basis[1]) + 2 * tolerance)
    odd = []
    for index in np.flatnonzero(is_empty & (is_inside | is_next)):
        around = sites[index] + AROUND @ np.array(basis)
        is_at_edge = tree.query(to_pairs(around))[0].max() > 2 * tolerance
        is_cut = is_at_edge and _is_cut_from(strays[index], group[0], sites[index])
        if not is_cut and not _is_like(strays[index], group[0]):
            odd.append(strays[index])
    return odd


def _carry_on(regular: Array, strays: list[Region], is_on_site: Array, reach: float) -> Array:
    """Whether each of the `strays` carries on the pattern of `regular` centres, which have neighbours within `reach`.

    A few like bolts may lie on the lattice just outside it, but each has only one neighbour.
    """
    centres = to_pairs(centres_of(strays))
    among_regular = KDTree(to_pairs(regular)).query_ball_point(centres, reach, return_length=True)
    among_strays = KDTree(centres[is_on_site]).query_ball_point(centres, reach, return_length=True) - 1
    lone = {kind[0] for kind in kinds_of(strays) if len(kind) == 1}
    is_lone = np.array([stray in lone for stray in strays])
    return is_on_site & (among_regular > 0) & (is_lone | (among_regular + among_strays > 1))


def _on_finer_lattice(groups: list[list[Region]], strays: list[Region]) -> list[Region]:
    """In a small pattern, an odd hole can hide the true lattice. The centres of all the holes still show it."""
    regular = np.concatenate([centres_of(group) for group in groups])
    extent = hull(regular, ON_LATTICE * groups[0][0].loop.size)
    inner = [stray for stray, is_in in zip(strays, within(extent, centres_of(strays)), strict=True) if is_in]
    if not inner:
        return []
    is_like = np.array([any(_is_like(stray, group[0]) for group in groups) for stray in inner])
    centres = np.r_[regular, centres_of(strays)]
    finer = find_lattice([centres])
    if not finer or abs(remainders(centres - regular[0], finer)).max() > 2 * ON_LATTICE * abs(finer[0]):
        return []
    return [inner[index] for index in np.flatnonzero(~is_like)]


def _is_like(stray: Region, regular: Region) -> bool:
    shift = stray.centre - regular.centre
    shape = translate(regular.shape, shift.real, shift.imag)
    return shape.symmetric_difference(stray.shape).area < NEARLY_ALIKE * regular.polygon.area


def _is_cut_from(stray: Region, regular: Region, site: complex) -> bool:
    """Whether it is what the plate's edge has left of the `regular` hole at this `site`."""
    shift = site - regular.centre
    whole = translate(regular.shape, shift.real, shift.imag)
    if stray.shape.difference(whole).area > NEARLY_ALIKE * regular.polygon.area:
        return False
    lost = whole.difference(stray.shape)
    return lost.is_empty or lost.centroid.distance(whole.centroid) > TO_ONE_SIDE * regular.loop.size
