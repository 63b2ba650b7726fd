"""A case in section, to scale, with its rays at their true angles."""

from typing import Any

import numpy as np
import shapely
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from shapely.geometry.polygon import orient

from dichroic.toolkit import VACUUM, MaterialModel, Medium, Stratum, Table
from dichroic_validation.cases.case import Case
from dichroic_validation.report.cutting import Plane, metal_of, sheet_metal
from dichroic_validation.report.style import COLOURS, DIELECTRIC, EDGE, FILM, METAL

# Beside a stack, the room for the rays; and beyond a waveguide, the length of each port: as shares of the half height.
RAY_ROOM, PORT_ROOM = 0.95, 0.5
# A drawing longer than this times its height would show nothing, so its z is compressed.
MAX_ASPECT = 10
# A layer is labelled if it takes this share of the drawing's length, which is about the height of the letters.
LABELLED_SHARE = 0.045
# A solid plate under this share of the drawing's length would not show, and is drawn as a sheet.
THIN_SHARE = 0.005


def polygon_path(geometry: shapely.Geometry, scale: float) -> Path:
    """The polygons of a `geometry` with their holes, in a unit of `scale` metres."""
    polygons = [orient(part) for part in shapely.get_parts(geometry) if part.area]
    rings = [np.array(ring.coords) / scale for polygon in polygons for ring in (polygon.exterior, *polygon.interiors)]
    return Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))


def draw_section(axes: Any, case: Case, plane: Plane) -> None:
    """Draw on the `axes` what the `plane` cuts, with z across and the distance along the cut upward."""
    structure, scale, unit = case.structure, case.scale("length"), case.units["length"]
    total, room = structure.thickness, plane.half * (PORT_ROOM if case.sections else RAY_ROOM)
    room = max(room, total / MAX_ASPECT / 2)
    length, bounds = total + 2 * room, np.cumsum([0, *(stratum.thickness for stratum in structure.strata)])
    if case.sections:
        axes.vlines(
            [0, total / scale], -plane.half / scale, plane.half / scale, COLOURS[0], ":", linewidth=0.8, zorder=4
        )
        bounds[[0, -1]] += np.where(structure.shorts, 0, [-room, room])
    ends = zip(structure.shorts, (-room, total), strict=True)
    metal = [shapely.box(z, -2 * plane.half, z + room, 2 * plane.half) for is_short, z in ends if is_short]
    for stratum, start, end in zip(structure.strata, bounds[:-1], bounds[1:], strict=True):
        if end == start or (stratum.is_metal and not stratum.holes and end - start < THIN_SHARE * length):
            pieces = sheet_metal(stratum, structure.lattice, plane) / scale
            axes.vlines(
                np.full(len(pieces), start / scale),
                *pieces.T,
                color=FILM if stratum.resistance else EDGE,
                linewidth=2,
                zorder=3,
            )
            continue
        if stratum.medium != VACUUM:
            axes.axvspan(start / scale, end / scale, facecolor=DIELECTRIC, edgecolor="white", linewidth=0.5)
        metal += [metal_of(stratum, start, end - start, structure.lattice, plane)] if stratum.is_metal else []
        if end - start > LABELLED_SHARE * length and stratum.thickness:
            _label(axes, stratum, (start + end) / 2 / scale, scale, unit if len(structure.strata) == 1 else "")
    for part in metal:
        axes.add_patch(PathPatch(polygon_path(part, scale), facecolor=METAL, edgecolor=EDGE, linewidth=0.5, zorder=2))
    if not case.sections:
        _draw_rays(axes, case, total / scale, room / scale, plane.half / scale)
    is_to_scale = length <= MAX_ASPECT * 2 * plane.half
    axes.set(xlim=(-room / scale, (total + room) / scale), ylim=(-plane.half / scale, plane.half / scale))
    axes.set(aspect="equal" if is_to_scale else "auto", ylabel=f"along the cut ({unit})")
    axes.set_xlabel(f"z ({unit})" + ", compressed" * (not is_to_scale))


def _constants(medium: Medium) -> str:
    """A line for each that is not 1. A table shows its least and its greatest value, and a model its name."""
    text = ""
    for symbol, constant in (("εr", medium.eps_r), ("μr", medium.mu_r)):
        if isinstance(constant, MaterialModel):
            text += f"\n{symbol} {constant.name}"
            continue
        values = np.real(constant.values if isinstance(constant, Table) else [constant])
        shown = dict.fromkeys(f"{value:.4g}" for value in (values.min(), values.max()))
        text += f"\n{symbol} {' to '.join(shown)}" * ([*shown] != ["1"])
    return text


def _label(axes: Any, stratum: Stratum, z: float, scale: float, unit: str) -> None:
    """Above the drawing, so that it hides no wall. Several layers leave no room for a `unit`."""
    text = f"{stratum.thickness / scale:.4g} {unit}".strip() + _constants(stratum.medium)
    axes.text(z, 1.02, text, transform=axes.get_xaxis_transform(), ha="center", va="bottom", fontsize=8)


def _draw_rays(axes: Any, case: Case, total: float, room: float, half: float) -> None:
    """At the most oblique θ of the sweep: the incident ray, and fainter, those reflected and refracted."""
    theta = float(case.grid.theta[abs(case.grid.theta).argmax()])
    ray = 0.85 * min(room, half) * np.exp(1j * np.radians(theta))
    sides, (first, last) = case.structure.sides, case.structure.indices
    sine = first / last * np.sin(np.radians(theta))
    passes = abs(sine) < 1 and all(plate.holes for plate in case.structure.metal)
    refracted = [(total, total + abs(ray) * np.exp(1j * np.arcsin(sine)), 0.45)] if passes else []
    for side, span in zip(sides, ((-room, 0), (total, total + room)), strict=True):
        if side != VACUUM:
            axes.axvspan(*span, facecolor=DIELECTRIC, edgecolor="white", linewidth=0.5, alpha=0.6)
    for tail, head, alpha in ((-ray, 0, 1), (0, -ray.conjugate(), 0.45), *refracted):
        arrow = {"arrowstyle": "-|>", "color": COLOURS[0], "alpha": alpha, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", (head.real, head.imag), (tail.real, tail.imag), arrowprops=arrow)
    angles = f"θ = {theta:g}°\nφ = {case.grid.phi[0]:g}°"
    axes.text(0.02, 0.02, angles, transform=axes.transAxes, fontsize=8, color=COLOURS[0])
    axes.text(0.02, 0.98, f"side 1{_constants(sides[0])}", transform=axes.transAxes, fontsize=9, va="top")
    axes.text(0.98, 0.98, f"side 2{_constants(sides[1])}", transform=axes.transAxes, fontsize=9, va="top", ha="right")
