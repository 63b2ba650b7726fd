"""What a given power does: the heat on each surface, and the peak field against the breakdown of air."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from dichroic.api.fields.crest import crest
from dichroic.api.fields.singularities import Singularity
from dichroic.api.fields.solution import FieldSolution
from dichroic.core.near_field import Absorber, Heat
from dichroic.numerics import Array
from dichroic.structure.locating import beside_plane, faces_of
from dichroic.structure.stack import Structure

# The peak field in V/m at which dry air at sea level breaks down, at microwave frequencies and over millimetres.
AIR_BREAKDOWN = 3e6
# The factors that round an edge are good to this share, and to the second times the square of the radius over the
# finest detail. That is 0.16 where the radius takes a whole wall.
ROUNDING_ERROR, WIDE_ROUNDING = 0.02, 0.65
# The share of the heat round a hole that no step between levels shows, since it crowds into the edges.
HEAT_ERROR = 0.02
ROUND_OFF = 1e-10
NO_SURFACE = {Absorber.MEDIA: "dielectrics and films", Absorber.ALL: "all surfaces and media"}

Variables = dict[str, tuple[Any, ...]]


def heat_variables(solution: FieldSolution, column: str) -> tuple[Variables, list[str]]:
    """The variables of a result over (surface, `column`), and the surfaces."""
    power, structure = solution.lighting.power or 0.0, solution.structure
    rough, shares = (_by_surface(structure, solution.heat[end], solution.incident_power) for end in (0, -1))
    values = np.array([*shares.values()]).reshape(len(shares), len(solution.labels))
    steps = np.array([abs(own - rough.get(name, 0)) for name, own in shares.items()]).reshape(values.shape)
    share = 2 * solution.error + HEAT_ERROR * bool(structure.patterned) + solution.skin_share
    dims, watts = ("surface", column), {"units": "W"}
    found: Variables = {
        "absorbed_power": (column, values.sum(axis=0)),
        "heat": (dims, power * values, watts),
        "heat_error": (dims, power * (steps + share * values), watts),
    }
    if structure.lattice:
        found["cell_heat"] = dims, solution.lighting.cell_power(structure, solution.grid) * values, watts
    return found, [*shares]


def _by_surface(structure: Structure, parts: Sequence[Heat], incident: Array) -> dict[str, Array]:
    """The shares of the power. Media that cannot absorb are left out."""
    has_media = any(one.medium.is_lossy or one.resistance for one in structure.strata)
    # A solid film may have been solved as a medium.
    has_media |= any(part.absorber == Absorber.MEDIA and (part.power > ROUND_OFF * incident).any() for part in parts)
    found = defaultdict[str, Array](lambda: np.zeros(len(incident)))
    for part in sorted(
        parts, key=lambda part: (part.absorber in NO_SURFACE, part.depth, part.absorber != Absorber.BACK)
    ):
        if has_media or part.absorber != Absorber.MEDIA:
            found[NO_SURFACE.get(part.absorber) or _surface(structure, part)] += part.power / incident
    return dict(found)


def _surface(structure: Structure, part: Heat) -> str:
    """A ledge within a layer is part of its wall."""
    faces, step = faces_of(structure), beside_plane(structure)
    way = {Absorber.FRONT: 1, Absorber.BACK: -1}.get(part.absorber, 0)
    index = int(np.searchsorted(faces, part.depth + way * step)) - 1
    if not 0 <= index < len(structure.strata):
        end = structure.strata[-(index > 0)]
        return f"{end.key} short" if end.has_short else f"{end.key} face toward side {1 if way > 0 else 2}"
    is_face = way and abs(faces[index + (way < 0)] - part.depth) < step
    return f"{structure.strata[index].key} " + (f"face toward side {1 if way > 0 else 2}" if is_face else "wall")


def peak_variables(
    solution: FieldSolution,
    edges: Sequence[Singularity],
    radius: float,
    detail: float,
    reach: float,
    breakdown: float,
    column: str,
) -> Variables:
    """The variables of a result for the `edges`, rounded to a `radius`, and for the highest field in air.

    Args:
        solution: What has been solved.
        edges: Its singularities.
        radius: In metres.
        detail: The least size of anything at an edge, in metres.
        reach: How far beyond the structure a standing wave's crest may be, in metres.
        breakdown: The field at which air breaks down, in V/m.
        column: The name of the last dimension.
    """
    shape, field = (len(edges), len(solution.labels)), {"units": "V/m"}
    strengths, shares = (np.array([getattr(one, key) for one in edges]).reshape(shape) for key in ("strength", "error"))
    exponents, factors = (np.array([getattr(one, key) for one in edges], float) for key in ("exponent", "factor"))
    peaks = strengths * (factors * radius**-exponents)[:, None]
    errors = peaks * (shares + ROUNDING_ERROR + WIDE_ROUNDING * (radius / detail) ** 2)
    positions = np.array([one.position for one in edges]).reshape(*shape, 3)
    in_air = np.array([one.is_in_air for one in edges], bool)
    elsewhere = crest(solution, reach, radius if edges else 0.0, peaks[in_air].max(axis=0, initial=0))
    rivals = zip((peaks[in_air], errors[in_air], positions[in_air]), elsewhere, strict=True)
    highest, error, position = (np.concatenate([at_edges, away[None]]) for at_edges, away in rivals)
    best, dims = (highest.argmax(axis=0), np.arange(shape[1])), ("edge", column)
    with np.errstate(divide="ignore"):
        margin = 20 * np.log10(breakdown / highest[best])
    return {
        "edge_exponent": ("edge", exponents),
        "edge_strength": (dims, strengths, {"units": "V/m times m to the edge_exponent"}),
        "edge_strength_error": (dims, strengths * shares),
        "edge_peak_field": (dims, peaks, field),
        "edge_position": ((*dims, "component"), positions, {"units": "m"}),
        "peak_field": (column, highest[best], field),
        "peak_field_error": (column, (highest + error).max(axis=0) - highest[best], field),
        "peak_position": ((column, "component"), position[best], {"units": "m"}),
        "breakdown_margin": (column, margin, {"units": "dB"}),
    }
