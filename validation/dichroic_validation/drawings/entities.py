"""The pieces that a DXF drawing shows. Every entity is part of one, or is counted among those left out."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np

from dichroic.toolkit import Array, suggest, to_complex, to_pairs
from dichroic_validation.drawings import splines
from dichroic_validation.drawings.arcs import Path, fitted
from dichroic_validation.drawings.fills import Fill, boundaries, shapes_among
from dichroic_validation.drawings.loops import closed_loops
from dichroic_validation.drawings.pieces import CURVE_TOLERANCE, MAX_EDGES, MAX_NESTING, Piece, widened
from dichroic_validation.drawings.reading import Reading
from dichroic_validation.errors import BadInput
from dichroic_validation.files.blocks import Source

# Sloping by less than this, a curve is flat.
FLAT = 1e-6
CURVES = ("LINE", "ARC", "CIRCLE", "LWPOLYLINE", "POLYLINE", "ELLIPSE", "SPLINE")
FILLS = ("HATCH", "SOLID", "TRACE")
# By a hatch's style, the most boundaries that one of its own may lie within. The usual style has no limit.
DEEPEST = {1: 1, 2: 0}
BROKEN_LINETYPE = re.compile(r"cent|dash|hidden|phantom|dot|border|divide|acad_iso(?!01)", re.IGNORECASE)
# A vertex with this flag is a control point of a smoothed polyline, which does not pass through it.
CONTROL_POINT = 16
# Two curves are one shape if points along them agree to so many decimals of their size.
SAME_SHAPE_DECIMALS = 7
# The arcs that have been fitted to each shape of ellipse or spline, moved so as to start at the origin.
Fits = dict[tuple[str, str, bytes], Path]


@dataclass(frozen=True)
class _Context:
    """What a block's entities inherit from where it is inserted. `placings` are matrices, the innermost first."""

    layer: str = "0"
    linetype: str = "continuous"
    is_frozen: bool = False
    depth: int = 0
    placings: tuple[Any, ...] = ()


def drawn_pieces(source: Source, document: Any, layers: Sequence[str], reading: Reading) -> list[Piece]:
    """Those on the chosen `layers`; or if none is chosen, all that are visible. Broken lines are not outlines."""
    wanted, left_out, seen = {layer.casefold() for layer in layers}, Counter[str](), dict[str, str]()
    strokes: dict[bool, list[Path | Piece]] = {True: [], False: []}
    fills: list[Fill] = []
    edges, heights = 0, set[float]()
    # A block's entities come round again with each copy of it.
    fits: Fits = {}
    unplaced = cache(partial(_strokes, source, fits))
    try:
        for entity, context in _flattened(source, document, document.modelspace(), _Context()):
            seen[context.layer.casefold()], kind = context.layer, entity.dxftype()
            if reason := _reason_to_leave_out(document, entity, context, wanted):
                left_out[f"{kind} {reason}".strip()] += 1
                count = 0
            elif kind in FILLS:
                fills.append(_fill(source, fits, entity, context))
                count = _edges_in(fills[-1].piece)
            else:
                own = [_placed_stroke(source, one, context.placings) for one in unplaced(entity, context.layer)]
                heights.add(_height(entity))
                strokes[bool(BROKEN_LINETYPE.search(context.linetype))] += own
                count = sum(map(_edges_in, own))
            if (edges := edges + max(1, count)) > MAX_EDGES:
                raise source.error(f"has more than {MAX_EDGES:,} lines and arcs; draw fewer holes")
    except (BadInput, MemoryError):
        raise
    except Exception as error:  # the library raises whatever a damaged entity leads to
        raise source.error(f"is not valid DXF: {error}") from None
    for layer in (layer for layer in layers if layer.casefold() not in seen):
        raise BadInput(source.path, "layer", f"nothing is drawn on '{layer}'; {suggest(layer, seen.values())}")
    is_continuous = bool(strokes[False]) or any(not fill.is_marking for fill in fills)
    if is_continuous:
        left_out.update(f"centre or dashed line on layer {stroke.layer}" for stroke in strokes[True])
    on_paper = (entity for layout in document.layouts if layout.is_any_paperspace for entity in layout)
    left_out.update(f"{entity.dxftype()} in paper space" for entity in on_paper if entity.dxftype() != "VIEWPORT")
    if len(heights) > 1:
        source.note("it is drawn at several values of z, and was read as it looks from the front")
    if left_out:
        source.note(f"left out {', '.join(f'{count} {what}' for what, count in left_out.items())}")
    return _pieces(source, strokes[not is_continuous], fills, reading)


def _pieces(source: Source, strokes: list[Path | Piece], fills: list[Fill], reading: Reading) -> list[Piece]:
    paths = [stroke for stroke in strokes if isinstance(stroke, Path)]
    pieces = [Piece([loop], is_filled=False) for loop in closed_loops(source, paths)]
    pieces += [stroke for stroke in strokes if isinstance(stroke, Piece)]
    pieces += shapes_among(source, fills, pieces, reading)
    if not pieces:
        cause = "has no closed outline of lines, arcs, polylines, ellipses or splines, and no hatch"
        raise source.error("; ".join([cause, *source.notes]))
    return pieces


def _edges_in(drawn: Path | Piece | BadInput) -> int:
    if isinstance(drawn, Piece):
        return sum(map(_edges_in, drawn.loops))
    return len(drawn.bulges) if isinstance(drawn, Path) else 0


def _fill(source: Source, fits: Fits, entity: Any, context: _Context) -> Fill:
    """A damaged one may be only shading, so its error waits until it is known to be needed."""
    kind = entity.dxftype()
    is_marking = not entity.dxf.solid_fill if kind == "HATCH" else len(entity.vertices()) < 4
    try:
        if kind == "HATCH":
            loops = _hatch(source, fits, entity, context.layer)
        else:
            corners = _flat(source, kind, entity.wcs_vertices())
            loops = [Path(np.r_[corners, corners[0]], np.zeros(len(corners)), context.layer)]
        piece = Piece([_placed(source, loop, context.placings) for loop in loops], is_filled=True)
    except BadInput as error:
        return Fill(kind, context.layer, error, is_marking)
    except (ArithmeticError, IndexError, ValueError) as error:
        return Fill(kind, context.layer, source.error(f"a {kind} is damaged: {error}"), is_marking)
    return Fill(kind, context.layer, piece, is_marking)


def _hatch(source: Source, fits: Fits, hatch: Any, layer: str) -> list[Path]:
    if abs(hatch.dxf.extrusion.normalize().z) < 1 - FLAT:
        raise source.error("a HATCH does not lie in the xy plane; draw the plate's face there")
    loops = []
    for boundary in boundaries(hatch):
        strokes = [stroke for edge in boundary for stroke in _strokes(source, fits, edge, layer)]
        own = closed_loops(Source(source.path), [stroke for stroke in strokes if isinstance(stroke, Path)])
        if not own:
            raise source.error(f"a HATCH on layer {layer} has a boundary that is not closed")
        loops += own
    if not loops:
        raise source.error(f"a HATCH on layer {layer} has no boundary")
    if hatch.dxf.hatch_style in DEEPEST:
        depths = Piece(loops, is_filled=True).depths
        loops = [loop for loop, depth in zip(loops, depths, strict=True) if depth <= DEEPEST[hatch.dxf.hatch_style]]
    ocs = hatch.ocs()
    return [_placed(source, loop, [ocs.matrix] if ocs.transform else []) for loop in loops]


def _placed_stroke(source: Source, stroke: Path | Piece, placings: Sequence[Any]) -> Path | Piece:
    if isinstance(stroke, Path):
        return _placed(source, stroke, placings)
    return replace(stroke, loops=[_placed(source, loop, placings) for loop in stroke.loops])


def _flattened(
    source: Source, document: Any, entities: Iterable[Any], outer: _Context
) -> Iterator[tuple[Any, _Context]]:
    """With every block, and every copy in an array of blocks, in its place."""
    if outer.depth > MAX_NESTING:
        raise source.error(f"blocks are nested more than {MAX_NESTING} deep, or one holds itself")
    for entity in entities:
        own = _context_of(document, entity, outer)
        if entity.dxftype() != "INSERT" or entity.dxf.invisible:
            yield entity, own
            continue
        if (block := entity.block()) is None or block.block.is_xref:
            raise source.error(f"the block '{entity.dxf.name}' is inserted, but the drawing does not define it")
        if entity.mcount > MAX_EDGES:
            raise source.error(f"has more than {MAX_EDGES:,} lines and arcs; draw fewer holes")
        if entity.has_extension_dict and "ACAD_FILTER" in entity.get_extension_dict():
            raise source.error(f"the block '{entity.dxf.name}' is clipped; explode it, and trim it")
        # The library's own placing scales neither the pitch of an array within a block nor a width unevenly.
        for copy in entity.multi_insert() if entity.mcount > 1 and len(block) else [entity]:
            yield from _flattened(source, document, block, replace(own, placings=(copy.matrix44(), *own.placings)))


def _placed(source: Source, path: Path, placings: Sequence[Any]) -> Path:
    """A path in a block, where the block is inserted. An arc that is scaled unevenly is fitted by several."""
    for matrix in placings:
        origin, along_x, along_y = (complex(*vector.vec2) for vector in (matrix.origin, matrix.ux, matrix.uy))
        if max(abs(matrix.ux.z), abs(matrix.uy.z)) > np.sqrt(FLAT) * abs(along_x) or not along_x * along_y:
            raise source.error("a block does not lie in the xy plane; draw the plate's face there")
        sense = np.sign((along_y / along_x).imag)
        if abs(along_y / along_x - 1j * sense) < 1e-9 or not path.is_curved:
            path = Path(origin + to_pairs(path.corners) @ [along_x, along_y], sense * path.bulges, path.layer)
        else:
            path = _stretched(path, along_x, along_y).moved(origin)
    return path


@lru_cache(maxsize=64)
def _stretched(path: Path, along_x: complex, along_y: complex) -> Path:
    """Each copy in an array of blocks asks for the same again."""
    size = path.size * max(abs(along_x), abs(along_y))
    return fitted(to_pairs(path.points()) @ [along_x, along_y], CURVE_TOLERANCE * size / 2, path.layer)


def _height(entity: Any) -> float:
    """Its z, or zero if it has no one value."""
    if entity.dxftype() == "LINE":
        return round(entity.dxf.start.z, 6)
    if entity.dxftype() in ("ARC", "CIRCLE", "LWPOLYLINE"):
        height = entity.dxf.elevation if entity.dxftype() == "LWPOLYLINE" else entity.dxf.center.z
        return round(height * np.sign(entity.dxf.extrusion.z), 6)
    return 0.0


def _context_of(document: Any, entity: Any, outer: _Context) -> _Context:
    # An entity of a kind that the library does not know has no attributes.
    layer, linetype = (getattr(entity.dxf, *pair) for pair in (("layer", "0"), ("linetype", "bylayer")))
    layer = outer.layer if layer == "0" else layer
    entry = document.layers.get(layer) if layer in document.layers else None
    inherited = {"byblock": outer.linetype, "bylayer": entry.dxf.linetype if entry else "continuous"}
    is_frozen = outer.is_frozen or bool(entry and entry.is_frozen())
    return _Context(layer, inherited.get(linetype.lower(), linetype), is_frozen, outer.depth + 1, outer.placings)


def _reason_to_leave_out(document: Any, entity: Any, context: _Context, wanted: set[str]) -> str:
    layer, kind = context.layer, entity.dxftype()
    is_off = layer.casefold() == "defpoints" or (layer in document.layers and document.layers.get(layer).is_off())
    if wanted and layer.casefold() not in wanted:
        return f"on layer {layer}"
    if not wanted and (is_off or context.is_frozen):
        return f"hidden on layer {layer}"
    if getattr(entity.dxf, "invisible", 0):
        return "made invisible"
    is_mesh = kind == "POLYLINE" and not (entity.is_2d_polyline or entity.is_3d_polyline)
    return "(no outline)" if kind not in CURVES + FILLS or is_mesh else ""


def _strokes(source: Source, fits: Fits, entity: Any, layer: str) -> Sequence[Path | Piece]:
    """A line with a width is a piece by itself."""
    kind = entity.dxftype()
    if kind in ("ELLIPSE", "SPLINE"):
        return [_curve(source, fits, entity, layer)]
    if kind == "LINE":
        # One along z is the side of an extruded outline, and is a point from the front.
        ends = entity.dxf.start, entity.dxf.end
        is_upright = ends[0].vec2.isclose(ends[1].vec2)
        return [Path(_flat(source, kind, [ends[0], ends[not is_upright]]), np.zeros(1), layer)]
    normal = entity.dxf.extrusion.normalize()
    if abs(normal.z) < 1 - FLAT:
        raise source.error(f"a {kind} does not lie in the xy plane; draw the plate's face there")
    # A mirrored arc is stored as seen from below.
    sense = float(np.sign(normal.z))
    if kind in ("ARC", "CIRCLE"):
        start, end = (entity.dxf.start_angle, entity.dxf.end_angle) if kind == "ARC" else (0, 0)
        sweep = (end - start) % 360 or 360
        angles = np.linspace(start, start + sweep, 2 + (sweep > 180))
        bulges = np.full(len(angles) - 1, sense * np.tan(np.radians(angles[1] - angles[0]) / 4))
        return [Path(_flat(source, kind, entity.vertices(angles)), bulges, layer)]
    return _polyline(source, entity, layer, sense)


def _curve(source: Source, fits: Fits, entity: Any, layer: str) -> Path:
    """An ellipse or a spline as arcs. Fitting them is slow, and a whole plate has the same curve many times over."""
    kind = entity.dxftype()
    source.note(f"ellipses and splines became arcs, to within {CURVE_TOLERANCE:g} of their size")
    flattened = partial(splines.flattened, entity) if kind == "SPLINE" else entity.flattening
    rough = _flat(source, kind, flattened(1e99, 8))
    size = Path(rough, np.zeros(len(rough) - 1), layer).size
    if not size:
        return fitted(rough, 0, layer)
    shape = ((rough - rough[0]) / size).round(SAME_SHAPE_DECIMALS) + 0
    key = layer, f"{size:.{SAME_SHAPE_DECIMALS}e}", shape.tobytes()
    if key not in fits:
        points = _flat(source, kind, flattened(CURVE_TOLERANCE * size / 10, 8))
        fits[key] = fitted(points, 0.9 * CURVE_TOLERANCE * size, layer).moved(-rough[0])
    return fits[key].moved(rough[0])


def _polyline(source: Source, entity: Any, layer: str, sense: float) -> Sequence[Path | Piece]:
    if entity.dxftype() == "LWPOLYLINE":
        corners, rows = list(entity.vertices_in_wcs()), entity.get_points("seb")
        usual = (entity.dxf.const_width,) * 2
    else:
        shown = [vertex.dxf for vertex in entity.vertices if not vertex.dxf.flags & CONTROL_POINT]
        corners = [one.location if entity.is_3d_polyline else entity.ocs().to_wcs(one.location) for one in shown]
        rows = [(one.start_width, one.end_width, one.bulge) for one in shown]
        usual = entity.dxf.default_start_width, entity.dxf.default_end_width
    if len(corners) < 2:
        source.note("left out a polyline of one point")
        return []
    points = _flat(source, "polyline", corners + corners[: entity.is_closed])
    table = np.array(rows)[: len(points) - 1]
    path, widths = (
        Path(points, sense * table[:, 2], layer),
        np.where(table[:, :2].any(axis=1, keepdims=True), table[:, :2], usual),
    )
    if np.ptp(widths) > FLAT * widths.max():
        raise source.error("a polyline's width varies along it; draw the outline of the slot instead")
    if not widths.any():
        return [path]
    source.note(f"a polyline with a width of {widths.max():g} was read as a slot of that width")
    is_loop = len(path.points()) > 3 and abs(path.corners[0] - path.corners[-1]) < FLAT * path.size
    slot = widened(path, widths.max(), is_loop)
    return [slot] if slot.loops else []


def _flat(source: Source, kind: str, vertices: Iterable[Any]) -> Array:
    """As x + jy."""
    table = np.array([vertex.xyz for vertex in vertices])
    if not (abs(table) < 1e15).all():
        raise source.error(f"a {kind} has a coordinate that is not a finite number")
    if np.ptp(table[:, 2]) > np.sqrt(FLAT) * np.ptp(table[:, :2], axis=0).max():
        raise source.error(f"a {kind} does not lie in the xy plane; draw the plate's face there")
    return to_complex(table[:, :2])
