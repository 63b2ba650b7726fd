"""The strength of the field's singularity at each sharp edge, and the peak once that is rounded: equation (50)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from dichroic.api.fields.sampling import along_rim, depths_between, depths_outside, wavelength
from dichroic.api.fields.solution import FieldSolution
from dichroic.numerics import Array, to_pairs, wavenumber
from dichroic.structure.edges import Rim, Wall, rims_of
from dichroic.structure.locating import faces_of
from dichroic.structure.materials import Medium
from dichroic.structure.stack import Structure
from dichroic.structure.strata import PATCHES, SHEET

# The field on a wall is fitted at these shares of the finest detail from an edge. A sheet has no wall, and the field in
# its plane is smoothed, so that is fitted further out.
ON_WALL, IN_PLANE = np.geomspace(1 / 24, 1 / 6, 6), np.geomspace(1 / 7, 1 / 3, 6)
RIM_PLACES = 120
# Along an edge, the fit keeps this many times its greatest distance from any corner.
CLEAR_OF_CORNER = 2
# A medium of a lower index than this changes an edge's exponent by under 0.01.
AIR_INDEX = 1.05
# Straight over an edge, the harmonics that are left out have decayed at this share of the resolution. The field in air
# is not known over a dielectric that is thinner.
THINNEST_COVER = 0.25
THIN_COVER = "the dielectric between it and the air is too thin to resolve"
NO_THICKNESS, TOO_SHARP = "the metal has no thickness there", "it is sharper than 60 degrees"
# By the degrees through which the metal's surface turns at a straight edge: the peak on a radius ρ, over the sharp
# edge's field at the distance ρ. From boundary elements on rounded polygons.
TURNS, EDGE_FACTORS = (0, 10, 20, 30, 45, 60, 72, 90, 120), (1, 1.202, 1.331, 1.43, 1.544, 1.629, 1.683, 1.746, 1.82)
# By the turn of an upright edge where it meets a face: the exponent of the potential there, and the peak over the sharp
# corner's field on the wall, ρ from both edges. From finite elements on the sphere and round a filleted corner.
CORNER_TURNS = 0, 30, 60, 90, 120
CORNER_POWERS, CORNER_FACTORS = (2 / 3, 0.5858, 0.5154, 0.4542, 0.3999), (1.746, 2.17, 2.33, 2.49, 2.62)
# The next exponent at such a corner is about so much higher.
NEXT_AT_CORNER = 0.78
# What the fit itself may miss of a strength, at an edge and at a corner.
EDGE_ERROR, CORNER_ERROR = 0.02, 0.06


@dataclass(frozen=True)
class Singularity:
    """The field at a distance r from one kind of edge is at most `strength` × r^−`exponent`.

    Attributes:
        name: Which edge.
        exponent: NaN if it is not known.
        strength: (columns,) in SI units.
        error: (columns,) its bar, as a share of it.
        position: (columns, 3) where it is greatest, in metres.
        factor: The peak on a radius ρ over the field at r = ρ. It is NaN if that is not known, for this `reason`.
        is_in_air: Whether air touches it, or comes too near to tell.
    """

    name: str
    exponent: float
    strength: Array
    error: Array
    position: Array
    factor: float
    reason: str
    is_in_air: bool


@dataclass(frozen=True)
class _Probes:
    """At each of some places along an edge, the field is averaged over some sides and fitted against the distance.

    Attributes:
        anchors: The (places, 3) points on the edge.
        places: The (places, sides, distances) x + jy of the probes.
        depths: Their z, which is broadcast with those.
        normals: The unit vectors in the plane along which E is taken, likewise.
        powers: Those of the distance in the fit. The first is the singular one.
    """

    name: str
    anchors: Array
    places: Array
    depths: Array
    normals: Array
    distances: Array
    powers: tuple[float, ...]
    factor: float
    reason: str
    is_in_air: bool
    error: float = EDGE_ERROR


def singularities(solution: FieldSolution, detail: float, reach: float) -> list[Singularity]:
    """Those of a `solution` whose finest `detail` is so many metres. A port's edges are followed out to a `reach`."""
    rims = rims_of(solution.structure)
    probes = [one for rim in rims for one in _at_rim(solution, rim, detail)]
    probes += [one for wall in (rims[0].walls if rims else ()) for one in _upright(solution, wall, detail, reach)]
    found: dict[tuple[str, float, str], Singularity] = {}
    for one in (_fitted(solution, one) for one in probes if len(one.anchors)):
        key = one.name, round(np.nan_to_num(one.exponent), 6), one.reason
        found[key] = _greater(found[key], one) if key in found else one
    return list(found.values())


def is_air(medium: Medium) -> bool:
    """Whether a `medium` is taken for air, as a foam is."""
    return medium.index < AIR_INDEX


def layers_of_air(structure: Structure) -> Array:
    """(strata + 2,) whether there is air before the `structure`, in each stratum or its holes, and after it."""
    outer = [structure.strata[end].medium if structure.is_waveguide else structure.sides[end] for end in (0, -1)]
    media = [outer[0], *(stratum.medium for stratum in structure.strata), outer[1]]
    return np.array([*map(is_air, media)])


def _distance_to_air(rim: Rim) -> float:
    """Along z, in metres."""
    bounds = np.r_[-np.inf, faces_of(rim.structure), np.inf]
    starts, ends = bounds[:-1], bounds[1:]
    distances = np.maximum(starts - rim.depth, rim.depth - ends)
    return float(distances[layers_of_air(rim.structure) & (ends > starts)].min(initial=np.inf))


def _fitted(solution: FieldSolution, probes: _Probes) -> Singularity:
    columns, described = len(solution.labels), (probes.factor, probes.reason, probes.is_in_air)
    if not probes.powers:
        unknown = np.full(columns, np.nan)
        return Singularity(probes.name, np.nan, unknown, unknown, np.tile(probes.anchors[0], (columns, 1)), *described)
    places, depths, normals = np.broadcast_arrays(probes.places, probes.depths, probes.normals)
    sampled, scale = solution.at(places.ravel(), depths.ravel()), probes.distances[0]
    fit = np.linalg.pinv((probes.distances[:, None] / scale) ** np.array(probes.powers))[0] / scale ** probes.powers[0]

    def strengths(values: Array) -> Array:
        normal = np.einsum("pc,pcn->pn", to_pairs(normals.ravel()), values[:, 0, :2]).reshape(*places.shape, columns)
        return abs(np.einsum("d,pdn->pn", fit, normal.mean(axis=1)))

    fine, rough = strengths(sampled.values), strengths(sampled.rough)
    strength = fine.max(axis=0)
    error = probes.error + abs(strength - rough.max(axis=0)) / np.maximum(strength, 1e-300)
    return Singularity(probes.name, -probes.powers[0], strength, error, probes.anchors[fine.argmax(axis=0)], *described)


def _greater(first: Singularity, second: Singularity) -> Singularity:
    is_second = second.strength > first.strength
    parts = {
        key: np.where(is_second, getattr(second, key).T, getattr(first, key).T).T
        for key in ("strength", "error", "position")
    }
    return replace(first, **parts)


def _at_rim(solution: FieldSolution, rim: Rim, detail: float) -> Iterator[_Probes]:
    wall, curves, k0 = rim.wall, rim.outline.curves, wavenumber(solution.grid.frequency[0])
    index, fractions = along_rim(rim.outline, RIM_PLACES)
    feet, inward = curves.point(index, fractions), 1j * curves.tangent(index, fractions)
    shares = ON_WALL if rim.way else IN_PLANE
    clearances = abs(feet[:, None] - wall.hole.curves.start[wall.corners]).min(axis=1, initial=np.inf)
    is_sharp, name = rim.is_sharp(feet, inward), f"{wall.stratum.key} {_name_of(rim)}"
    # Toward a corner the strength grows without limit, so the corner has its own.
    is_kept = is_sharp & (clearances > CLEAR_OF_CORNER * detail * shares[-1])
    media = [_medium(rim, way) for way in (rim.way or 1, -rim.way or -1)]
    is_bare = any(map(is_air, media))
    is_thinly_covered = not is_bare and _distance_to_air(rim) < THINNEST_COVER * solution.finest.resolution

    def probes(chosen: Array, powers: tuple[float, ...], factor: float, reason: str) -> _Probes:
        distances, own = detail * shares, feet[chosen, None, None]
        normals = inward[chosen, None, None] * (-1 if wall.stratum.kind == PATCHES else 1)
        places = own + normals * distances * (rim.way == 0)
        anchors = np.c_[to_pairs(feet[chosen]), np.full(len(own), rim.depth)]
        depths = rim.depth + rim.way * distances
        reason = THIN_COVER if is_thinly_covered else reason
        is_in_air = is_bare or is_thinly_covered
        return _Probes(name, anchors, places, depths, normals, distances, powers, factor, reason, is_in_air)

    if any(one.slopes and rim.depth in (one.start, one.end) for one in rim.walls):
        yield probes(is_sharp | wall.slopes, (), np.nan, "a wall slopes there")
    elif any(one.kind == SHEET or one.resistance for one in rim.in_plane):
        yield probes(is_sharp, (), np.nan, "it is resistive, or a film touches it")
    elif not rim.way:
        is_resolved = detail * shares[0] > solution.finest.resolution
        yield probes(is_kept, (-0.5, 0.5) * bool(is_resolved), np.nan, NO_THICKNESS)
    else:
        is_blade, ratio = rim.is_blade(feet, inward), np.real(media[0].permittivity(k0) / media[1].permittivity(k0))
        power = 2 / np.pi * np.arctan(np.sqrt(1 + 2 * ratio))
        reason = "" if is_air(media[0]) and is_air(media[1]) else "a dielectric touches it"
        factor = np.nan if reason else np.interp(90, TURNS, EDGE_FACTORS)
        yield probes(is_kept & ~is_blade, (power - 1, 1 - power, 1), factor, reason)
        yield probes(is_kept & is_blade, (-0.5, 0, 0.5) * (not reason), np.nan, NO_THICKNESS)
        yield from () if reason else _at_corners(rim, detail)


def _at_corners(rim: Rim, detail: float) -> Iterator[_Probes]:
    for turn, corner, places, normals in _beside_corners(rim.wall, detail):
        if (
            rim.is_sharp(places.ravel(), normals.ravel()).all()
            and not rim.is_blade(places.ravel(), normals.ravel()).any()
        ):
            power, factor = (
                np.interp(turn, CORNER_TURNS, table, right=np.nan) for table in (CORNER_POWERS, CORNER_FACTORS)
            )
            yield _Probes(
                f"{rim.wall.stratum.key} {_name_of(rim).replace('rim', 'corner')}",
                np.array([[corner.real, corner.imag, rim.depth]]),
                places[None],
                rim.depth + rim.way * detail * ON_WALL,
                normals,
                detail * ON_WALL,
                (power - 1, power - 1 + NEXT_AT_CORNER) * bool(np.isfinite(power)),
                factor,
                "" if np.isfinite(factor) else TOO_SHARP,
                True,
                CORNER_ERROR,
            )


def _upright(solution: FieldSolution, wall: Wall, detail: float, reach: float) -> Iterator[_Probes]:
    """The edges that run along the wall, from its corners."""
    clear, medium = CLEAR_OF_CORNER * detail * ON_WALL[-1], wall.stratum.medium
    structure, start, end = solution.structure, wall.start + clear, wall.end - clear
    within = max(start, 0), min(end, structure.thickness)
    depths = np.r_[
        depths_between(*within, wavelength(solution.grid) / medium.index) if within[0] < within[1] else [],
        depths_outside(structure, solution.grid, reach, [medium.index] * 2),
    ]
    depths = depths[(depths > start) & (depths < end)]
    if wall.slopes or not len(depths):
        return
    for turn, corner, places, normals in _beside_corners(wall, detail):
        power, factor = 180 / (180 + turn), np.interp(turn, TURNS, EDGE_FACTORS, right=np.nan)
        yield _Probes(
            f"{wall.stratum.key} upright edge",
            np.c_[np.tile(to_pairs(np.array(corner)), (len(depths), 1)), depths],
            places,
            depths[:, None, None],
            normals,
            detail * ON_WALL,
            # The term between these is odd, and the mean of the two sides has none of it.
            (power - 1, 3 * power - 1),
            factor,
            "" if np.isfinite(factor) else TOO_SHARP,
            is_air(medium),
        )


def _beside_corners(wall: Wall, detail: float) -> Iterator[tuple[float, complex, Array, Array]]:
    """Each corner's turn in degrees and its place, and the (2, distances) points and normals on its two sides."""
    curves, before = wall.hole.curves, np.argsort(wall.hole.following)
    for corner in wall.corners:
        index = np.array([[before[corner]], [corner]])
        fractions = abs(np.array([[1], [0]]) - detail * ON_WALL / curves.length[index])
        turn = round(-np.degrees(wall.hole.turns[corner]), 6)
        yield turn, curves.start[corner], curves.point(index, fractions), 1j * curves.tangent(index, fractions)


def _medium(rim: Rim, way: int) -> Medium:
    stratum = rim.stratum_at(way)
    return stratum.medium if stratum else rim.structure.sides[way > 0]


def _name_of(rim: Rim) -> str:
    if not rim.way:
        return "edge"
    is_within = rim.stratum_at(-rim.way) is rim.wall.stratum
    return "rim within the hole" if is_within else f"rim on side {1 if rim.way > 0 else 2}"
