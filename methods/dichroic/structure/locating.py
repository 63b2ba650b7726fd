"""Where points lie: in which hole of which cell, and whether in metal."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from dichroic.numerics import Array, cross, to_pairs
from dichroic.structure.lattice import Lattice, shortest_basis, translations
from dichroic.structure.offsets import offset_outline
from dichroic.structure.outline import Outline
from dichroic.structure.stack import Structure
from dichroic.structure.strata import Stratum

# A point within this share of a hole's radius from its rim is on the rim. The chords of an arc are nearer than that.
ON_RIM = 4e-6
# A point within this share of the structure's size from a plane is on it. No layer that counts is so thin.
ON_PLANE = 4e-9
# Along a sloping wall, the rim is drawn at up to so many offsets.
WALL_OFFSETS = 400
# Points times curves that are measured at once, to bound the memory.
PAIRS_PER_BATCH = 1_000_000


def images(lattice: Lattice | None, outline: Outline, places: Array, reach: float) -> Iterator[tuple[Array, Array]]:
    """The indices of the `places` that a lattice vector may bring within `reach` of an `outline`, and those vectors."""
    if lattice is None:
        yield np.arange(len(places)), np.zeros(len(places), complex)
        return
    (first, second), arms = shortest_basis(lattice), places - outline.centroid
    area = cross(first, second)
    cells = np.round(cross(arms, second) / area) * first + np.round(cross(first, arms) / area) * second
    for shift in translations(lattice, outline.radius + reach + (abs(first) + abs(second)) / 2):
        near = np.flatnonzero(abs(arms - cells - shift) <= outline.radius * (1 + 2 * ON_RIM) + reach)
        if len(near):
            yield near, cells[near] + shift


def in_holes(lattice: Lattice | None, holes: Sequence[Outline], places: Array) -> Array:
    """Whether each of the (points,) `places` lies in one of some `holes` in any cell, or on its rim."""
    found = np.zeros(len(places), bool)
    for hole in holes:
        grown = hole.polygon.buffer(ON_RIM * hole.radius, quad_segs=2)
        for near, shifts in images(lattice, hole, places, 0):
            found[near] |= shapely.contains_xy(grown, to_pairs(places[near] - shifts))
    return found


def rim_feet(outline: Outline, places: Array) -> tuple[Array, Array]:
    """For each of the (points,) `places`, the nearest point on the rim of an `outline`, and the inward normal there."""
    curves = outline.curves
    parts = np.array_split(places, len(places) * len(curves) // PAIRS_PER_BATCH + 1)
    nearest = np.concatenate([curves.distances(part).argmin(axis=1) for part in parts])
    fractions = curves.nearest(nearest, places)
    # At a corner the normal is midway between those of its two curves.
    turns = np.select(
        [fractions == 0, fractions == 1], [-outline.turns[nearest], outline.turns[outline.following[nearest]]]
    )
    return curves.point(nearest, fractions), 1j * curves.tangent(nearest, fractions) * np.exp(0.5j * turns)


def nearest_holes(
    lattice: Lattice | None, holes: Sequence[Outline], places: Array, clearance: float
) -> tuple[Array, Array, Array]:
    """For each of the (points,) `places`: its hole, the lattice vector of its cell, and its place in the hole itself.

    One that is outside them all, or nearer a rim than the share `clearance` of the radius, is moved that far inside.
    """
    distinct, place_of = np.unique(places, return_inverse=True)
    depths, hole_of = np.full(len(distinct), -np.inf), np.zeros(len(distinct), int)
    cells, inside = np.zeros((2, len(distinct)), complex)
    for number, hole in enumerate(holes):
        core = hole.polygon.buffer(-2 * (clearance + ON_RIM) * hole.radius, quad_segs=2)
        for near, shifts in images(lattice, hole, distinct, 0):
            is_deep = shapely.contains_xy(core, to_pairs(distinct[near] - shifts))
            own = near[is_deep]
            depths[own], hole_of[own], cells[own], inside[own] = (
                np.inf,
                number,
                shifts[is_deep],
                distinct[own] - shifts[is_deep],
            )
    others = np.flatnonzero(depths < 0)
    for number, hole in enumerate(holes):
        for near, shifts in images(lattice, hole, distinct[others], hole.radius):
            local = distinct[others[near]] - shifts
            depth, moved = _clear_of_rim(hole, local, clearance * hole.radius)
            # In a corner, a point that has left one wall may still be on the other.
            _, moved = _clear_of_rim(hole, moved, clearance * hole.radius / 2)
            better = depth > depths[others[near]]
            own = others[near[better]]
            depths[own], hole_of[own], cells[own], inside[own] = depth[better], number, shifts[better], moved[better]
    return hole_of[place_of], cells[place_of], inside[place_of]


def _clear_of_rim(hole: Outline, places: Array, distance: float) -> tuple[Array, Array]:
    """How deep each of the `places` is in a `hole`, and that place at least a `distance` inside the nearest wall."""
    feet, inward = rim_feet(hole, places)
    depths = abs(places - feet) * np.sign(((places - feet) / inward).real)
    return depths, np.where(depths > distance, places, feet + distance * inward)


def faces_of(structure: Structure) -> Array:
    """The (strata + 1,) depths in metres of the planes before, between and after the strata of a `structure`."""
    return np.cumsum([0.0, *(stratum.thickness for stratum in structure.strata)])


def planes_of(structure: Structure) -> Array:
    """The distinct depths in metres of its faces, and of the steps and bends in its walls."""
    faces = faces_of(structure)
    bends = [face + depth for face, one in zip(faces, structure.strata, strict=False) for depth, _ in one.profile]
    return np.unique([*faces, *bends])


def beside_plane(structure: Structure) -> float:
    """A distance in metres from a plane that is clear of any point on it, and within any layer that counts."""
    return 3 * _on_plane(structure)


def _on_plane(structure: Structure) -> float:
    return ON_PLANE * max(structure.width, structure.thickness)


def in_metal(structure: Structure, places: Array, depths: Array) -> Array:
    """Whether each point is within the metal of a `structure`. Metal of no thickness holds none."""
    faces, found = faces_of(structure), np.zeros(len(places), bool)
    stratum_of = np.searchsorted(faces, depths, "right") - 1
    if structure.is_waveguide:
        found = ((depths < 0) & structure.shorts[0]) | ((depths >= faces[-1]) & structure.shorts[1])
        stratum_of = stratum_of.clip(0, len(structure.strata) - 1)
    for index, stratum in enumerate(structure.strata):
        own = np.flatnonzero((stratum_of == index) & stratum.is_metal)
        for chosen, holes in _cross_sections(stratum, depths[own] - faces[index]):
            found[own[chosen]] |= ~in_holes(structure.lattice, holes, places[own[chosen]])
    return found


def _cross_sections(stratum: Stratum, depths: Array) -> Iterator[tuple[Array, list[Outline]]]:
    """The indices of some of the `depths` into a `stratum`, with its holes there."""
    offsets = np.interp(depths, *np.array(stratum.profile or [(0, 0)]).T)
    if len(np.unique(offsets)) > WALL_OFFSETS:
        step = np.ptp(offsets) / WALL_OFFSETS
        offsets = offsets.min() + np.round((offsets - offsets.min()) / step) * step
    for offset in np.unique(offsets):
        yield np.flatnonzero(offsets == offset), [offset_outline(hole.outline(), offset) for hole in stratum.holes]


def off_the_planes(structure: Structure, places: Array, depths: Array) -> Array:
    """The `depths`, with each that lies on a face moved just off it: out of a plate, or else toward side 1."""
    faces, step = faces_of(structure), _on_plane(structure)
    planes = planes_of(structure)
    after = np.searchsorted(planes, depths - step).clip(max=len(planes) - 1)
    on = np.flatnonzero(abs(planes[after] - depths) <= step)
    before, beyond = planes[after[on]] - step, planes[after[on]] + step
    is_metal = np.array([structure.is_waveguide, *(one.is_metal for one in structure.strata), structure.is_waveguide])
    leaves_plate = is_metal[np.searchsorted(faces, before)] & ~is_metal[np.searchsorted(faces, beyond)]
    moved = depths.copy()
    moved[on] = np.where(leaves_plate | in_metal(structure, places[on], before), beyond, before)
    return moved
