"""DXF's filled areas: the boundaries of a hatch, and whether a fill is a shape or only shades one."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from ezdxf.entities import Arc, Ellipse, Line, LWPolyline, Spline
from ezdxf.entities.boundary_paths import ArcEdge, EllipseEdge, LineEdge, PolylinePath

from dichroic.toolkit import to_pairs
from dichroic_validation.drawings.arcs import Path
from dichroic_validation.drawings.holes import FRAME_LAYER
from dichroic_validation.drawings.loops import ROUNDING
from dichroic_validation.drawings.pieces import COARSE, Piece
from dichroic_validation.errors import BadInput
from dichroic_validation.files.blocks import Source

# A boundary with this flag only keeps the hatching clear of some text.
TEXT_BOX = 8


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


def shapes_among(source: Source, fills: list[Fill], others: list[Piece], is_chosen: bool) -> list[Piece]:
    """The fills that are shapes. The rest shade or annotate the `others`, and are noted as left out."""
    outlines = [loop for piece in others if not piece.is_filled for loop in piece.loops]
    layers = {loop.layer for loop in outlines if is_chosen or not FRAME_LAYER.search(loop.layer)}
    is_alone = not layers and not any(piece.is_filled for piece in others)
    solid_layers = {fill.layer for fill in fills if not fill.is_marking}
    rims = shapely.STRtree([shapely.LineString(to_pairs(loop.points(2 * COARSE))) for loop in outlines if fills])
    shapes = []
    left_out = Counter[str]()
    for fill in fills:
        if layers:
            is_shape = not fill.is_marking and (is_chosen or fill.layer in layers)
        else:
            is_shape = is_alone or fill.layer in solid_layers or fill.kind != "HATCH"
        if isinstance(fill.piece, BadInput):
            if is_shape and not layers:
                raise fill.piece
            left_out[f"{fill.kind} that cannot be read"] += 1
        elif is_shape and not (layers and any(_follows(loop, rims) for loop in fill.piece.loops)):
            shapes.append(fill.piece)
        else:
            left_out[f"{fill.kind} on layer {fill.layer}"] += 1
    if left_out:
        source.note(f"left out {', '.join(f'{count} {what}' for what, count in left_out.items())}, as shading")
    return shapes


def _follows(loop: Path, rims: shapely.STRtree) -> bool:
    points = shapely.points(to_pairs(np.r_[loop.corners, loop.middles]))
    near = rims.query(points, "dwithin", ROUNDING * loop.size)[0]
    return len(np.unique(near)) == len(points)
