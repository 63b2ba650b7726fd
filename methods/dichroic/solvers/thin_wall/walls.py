"""The walls of one cell: the centre lines of the metal between a hole and its neighbours."""

import numpy as np

from dichroic.errors import InputError
from dichroic.messages import Message
from dichroic.numerics import Array, cross, dot
from dichroic.structure.curves import Curves
from dichroic.structure.lattice import Lattice, require_no_overlap, translations
from dichroic.structure.outline import Outline
from dichroic.structure.polygons import polygon_outline

# Relative to the hole's radius: published dimensions are rounded, so they tile no better than this.
SAME_PLACE = 1e-4
THICKEST = 0.5


def _refusal(cause: str) -> InputError:
    return InputError(
        "method", Message("thin-wall needs a hole that tiles the lattice with straight walls, and {}", cause)
    )


def centre_lines(hole: Outline, lattice: Lattice) -> tuple[Curves, float]:
    """Each wall of the cell once, cut at every junction, and the thickness of the thickest real wall."""
    if hole.islands or hole.curves.curvature.any():
        raise _refusal("this one has arcs or islands")
    edges, shifts = hole.curves, translations(lattice, 3 * hole.radius)[1:]
    gaps = np.array([_gap(edges, index, shifts) for index in edges.indices])
    if not np.isfinite(gaps).all():
        raise _refusal("an edge of this one faces no parallel edge of a neighbour")
    if gaps.max() > THICKEST * hole.radius:
        raise _refusal(Message("this one leaves metal {:.3g} across, which is no thin wall", gaps.max()))
    starts = edges.start - 0.5j * edges.heading * gaps
    before, heading_before = np.roll(starts, 1), np.roll(edges.heading, 1)
    corners = starts + edges.heading * cross(heading_before, before - starts) / cross(heading_before, edges.heading)
    try:
        cell = polygon_outline(np.c_[corners.real, corners.imag, np.zeros(len(corners))])
        require_no_overlap(lattice, [cell])
    except InputError:
        raise _refusal("the centre lines of these walls do not join up") from None
    if abs(cell.area / lattice.area - 1) > SAME_PLACE:
        raise _refusal(f"this one, grown to the middle of its walls, fills {cell.area / lattice.area:.1%} of the cell")
    return _distinct_walls(cell, shifts), float(gaps.max())


def _gap(edges: Curves, index: int, shifts: Array) -> float:
    """The distance to the nearest edge of a neighbour that faces this one."""
    heading, length = edges.heading[index], edges.length[index]
    local = (edges.start + shifts[:, None] - edges.start[index]) / heading
    shared = np.minimum(local.real, length) - np.maximum(local.real - edges.length, 0)
    facing = (
        (abs(edges.heading + heading) < SAME_PLACE)
        & (shared > SAME_PLACE * length)
        & (local.imag < SAME_PLACE * length)
    )
    return float(np.where(facing, -local.imag, np.inf).min(initial=np.inf))


def _distinct_walls(cell: Outline, shifts: Array) -> Curves:
    """Every wall bounds two cells, which run along it in opposite directions; one direction is kept."""
    edges, tolerance = cell.curves, 10 * SAME_PLACE * cell.radius
    corners, cuts = (edges.start + shifts[:, None]).ravel(), []
    for index, length in enumerate(edges.length):
        along = np.sort(edges.nearest(index, corners[edges.distance(index, corners) < tolerance]))
        cuts.append(along[(np.diff(along, prepend=0) * length > tolerance) & ((1 - along) * length > tolerance)])
    walls = cell.split(cuts).curves
    return walls[dot(walls.heading, edges.heading[0] * np.exp(0.4567j)) > 0]


def junctions(walls: Curves, lattice: Lattice, tolerance: float) -> tuple[Array, Array]:
    """For the starts and then the ends of the walls: the junction each is at, and its lattice vector from there."""
    ends, basis = np.r_[walls.start, walls.point(walls.indices, 1)], np.array([lattice.a1, lattice.a2])
    apart = ends[:, None] - ends
    steps = np.round(np.stack([apart.real, apart.imag], axis=-1) @ np.linalg.inv(basis)) @ basis @ np.array([1, 1j])
    junction = (abs(apart - steps) < tolerance).argmax(axis=1)
    return junction, steps[np.arange(len(ends)), junction]
