"""DXF's filled areas: the boundaries of a hatch, and whether a fill is a shape or only shades one."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from ezdxf.entities import Arc, Ellipse, Line, LWPolyline, Spline
from ezdxf.entities.boundary_paths import ArcEdge, EllipseEdge, LineEdge, PolylinePath

from dichroic.toolkit import to_pairs
from dichroic_validation.drawings.arcs import COARSE, Path
from dichroic_validation.drawings.loops import ROUNDING
from dichroic_validation.drawings.periods import ON_LATTICE, cell_area
from dichroic_validation.drawings.pieces import ALIKE, Piece
from dichroic_validation.drawings.reading import FRAME_LAYER, Reading
from dichroic_validation.drawings.repeats import FEWEST_IN_ARRAY
from dichroic_validation.errors import BadInput
from dichroic_validation.files.blocks import Source

# A boundary with this flag only keeps the hatching clear of some text.
TEXT_BOX = 8
# A hatch may follow a curve by chords, which sag by up to this share of its size. Those of a dodecagon do.
CHORD_SAG = 0.02


@dataclass(frozen=True, eq=False)
class Fill:
    """An entity of some `kind` on a `layer`, as a `piece` or as the error that prevents one.

    It `is_marking` if it looks like an annotation: a pattern of lines, or the head of an arrow.
    """

    kind: str
    layer: str
    piece: Piece | BadInput
    is_marking: bool


def boundaries(hatch: Any) -> list[list[Any]]:
    """Each boundary as entities, in the hatch's own plane."""
    return [
        [_polyline(path)] if isinstance(path, PolylinePath) else [_edge(edge) for edge in path.edges]
        for path in hatch.paths
        if not path.path_type_flags & TEXT_BOX
    ]


def _polyline(path: Any) -> Any:
    polyline = LWPolyline.new()
    polyline.set_points(path.vertices, "xyb")
    polyline.closed = True
    return polyline


def _edge(edge: Any) -> Any:
    if isinstance(edge, LineEdge):
        return Line.new(dxfattribs={"start": edge.start, "end": edge.end})
    # The library has already turned clockwise arcs round.
    if isinstance(edge, ArcEdge):
        return Arc.new(dxfattribs={key: getattr(edge, key) for key in ("center", "radius", "start_angle", "end_angle")})
    if isinstance(edge, EllipseEdge):
        return Ellipse.new(dxfattribs=edge.construction_tool().dxfattribs())
    spline = Spline.new(dxfattribs={"degree": edge.degree})
    spline.control_points = [point.vec3 for point in edge.control_points]
    spline.fit_points = [point.vec3 for point in edge.fit_points]
    spline.knots = edge.knot_values
    spline.weights = edge.weights
    spline.closed = bool(edge.periodic)
    return spline


def shapes_among(source: Source, fills: list[Fill], others: list[Piece], reading: Reading) -> list[Piece]:
    """The fills that are shapes. The rest shade or annotate the `others`, and are noted as left out."""
    if not fills:
        return []
    outlines = _outlines(others, fills, reading)
    if outlines:
        shapes = _beside_outlines(fills, outlines, reading)
    else:
        shapes = _without_outlines(fills, has_slots=any(piece.is_filled for piece in others))
    left_out = Counter(
        f"{fill.kind} that cannot be read" if isinstance(fill.piece, BadInput) else f"{fill.kind} on layer {fill.layer}"
        for fill in fills
        if fill not in shapes
    )
    if left_out:
        source.note(f"left out {_listed(left_out)}, as shading")
    if outlines and shapes:
        taken = Counter(f"{fill.kind} on layer {fill.layer}" for fill in shapes)
        source.note(f"beside its outlines, took {_listed(taken)} for shapes, and not for shading")
    return list(shapes.values())


def _listed(counts: Counter[str]) -> str:
    return ", ".join(f"{count} {what}" for what, count in counts.items())


def _outlines(others: list[Piece], fills: list[Fill], reading: Reading) -> list[Piece]:
    """Those that a fill could be shading. A frame is not among them, since the fills may be all that it holds."""
    outlines = [piece for piece in others if not piece.is_filled]
    if not reading.is_chosen:
        outlines = [piece for piece in outlines if not FRAME_LAYER.search(piece.layer)]
    if reading.is_guide or not outlines:
        return outlines
    loops = [loop for fill in fills if isinstance(fill.piece, Piece) for loop in fill.piece.loops]
    corners = shapely.points(to_pairs(np.array([loop.corners[0] for loop in loops], complex)))
    outer, inner = shapely.STRtree(corners).query([piece.polygon for piece in outlines], "contains")
    areas = np.array([piece.area for piece in outlines])
    is_smaller = np.array([loop.area for loop in loops])[inner] < (1 - ALIKE) * areas[outer]
    held = np.bincount(outer[is_smaller], minlength=len(outlines))
    if reading.lattice:
        is_frame = (held > 0) & (areas > (1 - ON_LATTICE) * cell_area(reading.lattice))
    else:
        is_frame = held >= FEWEST_IN_ARRAY
    return [outlines[index] for index in np.flatnonzero(~is_frame)]


def _without_outlines(fills: list[Fill], has_slots: bool) -> dict[Fill, Piece]:
    """All are shapes, but for a pattern on a layer of its own where wide lines already draw something."""
    solid_layers = {fill.layer for fill in fills if not fill.is_marking}
    shapes = {}
    for fill in fills:
        if has_slots and fill.kind == "HATCH" and fill.layer not in solid_layers:
            continue
        if isinstance(fill.piece, BadInput):
            raise fill.piece
        shapes[fill] = fill.piece
    return shapes


def _beside_outlines(fills: list[Fill], outlines: list[Piece], reading: Reading) -> dict[Fill, Piece]:
    """Those that are solid, and add something of their own to the `outlines`."""
    solid = {fill: fill.piece for fill in fills if isinstance(fill.piece, Piece) and not fill.is_marking}
    rims = shapely.STRtree([shapely.linestrings(to_pairs(piece.loops[0].points(2 * COARSE))) for piece in outlines])
    insides = shapely.STRtree([piece.polygon for piece in outlines])
    shapes = {
        fill: piece
        for fill, piece in solid.items()
        if not any(_follows(loop, rims) for loop in piece.loops) and not len(insides.query(piece.polygon, "covered_by"))
    }
    if not reading.is_chosen:
        # A layer of nothing but fills is taken for annotation, unless it has most of what is drawn.
        counts = Counter(fill.layer for fill in shapes)
        layers = {piece.layer for piece in outlines} | {layer for layer in counts if counts[layer] > len(outlines)}
        shapes = {fill: piece for fill, piece in shapes.items() if fill.layer in layers}
    if reading.lattice:
        # One that is a period clear of everything else is no part of a cell or of a pattern.
        everything = shapely.STRtree([piece.polygon for piece in (*outlines, *shapes.values())])
        period = max(map(abs, reading.lattice))
        shapes = {
            fill: piece for fill, piece in shapes.items() if len(everything.query(piece.polygon, "dwithin", period)) > 1
        }
    return shapes


def _follows(loop: Path, rims: shapely.STRtree) -> bool:
    for points, share in ((loop.corners, ROUNDING), (loop.middles, CHORD_SAG)):
        near = rims.query(shapely.points(to_pairs(points)), "dwithin", share * loop.size)[0]
        if len(np.unique(near)) < len(points):
            return False
    return True
