"""The pieces of a GDSII library, through gdstk. Their lengths are in micrometres."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dichroic.toolkit import Array, to_complex
from dichroic_validation.drawings.arcs import Path
from dichroic_validation.drawings.pieces import MAX_EDGES, MAX_NESTING, Piece, widened
from dichroic_validation.drawings.records import require_whole
from dichroic_validation.errors import BadInput
from dichroic_validation.files.blocks import Source
from dichroic_validation.files.reading import MAX_DATA_BYTES, read_bytes

MICROMETRE = 1e-6
# KLayout keeps the parameters of its library cells in a top cell of this name.
CONTEXT_CELL = "$$$CONTEXT_INFO$$$"


def read_pieces(source: Source, layers: Sequence[str]) -> list[Piece]:
    """Those of the top cell on the chosen `layers`, each a number or "number/datatype"; or on all, if none is."""
    library = _library(source)
    drawn = {_layer_of(shape) for cell in library.cells for shape in (*cell.polygons, *cell.paths)}
    wanted = {name for layer in layers for name in _matching(source, layer, drawn)} or drawn
    cells = _Cells(source, wanted)
    tops = [cell for cell in library.top_level() if cell.name != CONTEXT_CELL]
    if not tops:
        raise source.error("has no top cell: it is empty, or its cells hold each other")
    shown = [cell for cell in tops if cells.edges(cell)]
    if not shown:
        raise source.error("has no polygon or path")
    if len(shown) > 1:
        names = ", ".join(sorted(f"'{cell.name}'" for cell in shown)[:8])
        raise source.error(f"has {len(shown)} top cells, such as {names}; save only the one that is wanted")
    if cells.edges(shown[0]) > MAX_EDGES:
        count = f"{cells.edges(shown[0]):,} edges once its arrays are laid out"
        raise source.error(f"has {count}, and the limit is {MAX_EDGES:,}; save one cell, or a smaller array")
    pieces = cells.pieces(shown[0])
    if not pieces:
        raise source.error("has no polygon, and no path with a width")
    left_out = [f"layer {name}" for name in sorted(drawn - wanted)]
    left_out += [f"{count} {what}" for what, count in cells.left_out.items() if count]
    if left_out:
        source.note(f"left out {', '.join(left_out)}")
    return pieces


def _library(source: Source) -> Any:
    try:
        import gdstk
    except ImportError:
        raise BadInput(source.path, "", "GDSII needs gdstk: install dichroic with the extra [gds]") from None
    require_whole(source, read_bytes(source.path, MAX_DATA_BYTES))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            library = gdstk.read_gds(str(source.path), unit=MICROMETRE)
        except (OSError, RuntimeError) as error:
            raise source.error(f"is not valid GDSII: {error}") from None
    for warning in caught:
        source.note(f"gdstk passed over part of it ({str(warning.message).rstrip('.')})")
    return library


def _layer_of(shape: Any) -> str:
    if hasattr(shape, "layers"):
        return f"{shape.layers[0]}/{shape.datatypes[0]}"
    return f"{shape.layer}/{shape.datatype}"


def _matching(source: Source, layer: str, drawn: set[str]) -> list[str]:
    found = re.fullmatch(r"\s*(\d{1,5})\s*(?:/\s*(\d{1,5})\s*)?", layer)
    listed = ", ".join(f'"{name}"' for name in sorted(drawn)) or "none"
    if not found:
        cause = f"'{layer}' is not a layer's number, or a number and a datatype such as \"1/0\""
        raise BadInput(source.path, "layer", f"{cause}; the file has {listed}")
    if found[2]:
        names = [name for name in drawn if name == f"{int(found[1])}/{int(found[2])}"]
    else:
        names = [name for name in drawn if name.startswith(f"{int(found[1])}/")]
    if not names:
        raise BadInput(source.path, "layer", f"nothing is drawn on '{layer}'; the file has {listed}")
    return names


class _Cells:
    """Counts and flattens cells, each once, keeping only what is on the `wanted` layers."""

    def __init__(self, source: Source, wanted: set[str]) -> None:
        self._source = source
        self._wanted = wanted
        self._edges: dict[str, int] = {}
        self._pieces: dict[str, list[Piece]] = {}
        self._with_fixed_widths: set[str] = set()
        self.left_out = Counter[str]()

    def edges(self, cell: Any, depth: int = 0) -> int:
        """How many it would have if it were flattened."""
        if isinstance(cell, str):
            raise self._source.error(f"the cell '{cell}' is placed, but the library does not define it")
        if depth > MAX_NESTING:
            raise self._source.error(f"cells are nested more than {MAX_NESTING} deep, or one holds itself")
        if cell.name not in self._edges:
            count = sum(polygon.size for polygon in self._chosen(cell.polygons))
            count += sum(2 * len(path.spine()) for path in self._chosen(cell.paths))
            for reference in cell.references:
                count += max(1, reference.repetition.size) * self.edges(reference.cell, depth + 1)
            self._edges[cell.name] = count
        return self._edges[cell.name]

    def pieces(self, cell: Any) -> list[Piece]:
        if cell.name not in self._pieces:
            self.left_out["labels"] += len(cell.labels)
            pieces = [_polygon(polygon) for polygon in self._chosen(cell.polygons)]
            for path in self._chosen(cell.paths):
                own = _path(path)
                pieces += own
                self.left_out["paths of no width or no length"] += not own
                if not path.scale_width:
                    self._with_fixed_widths.add(cell.name)
            for reference in cell.references:
                # An array of nothing may be of any size.
                if self.edges(reference.cell):
                    pieces += self._placed(cell, reference)
            self._pieces[cell.name] = pieces
        return self._pieces[cell.name]

    def _chosen(self, shapes: list[Any]) -> list[Any]:
        return [shape for shape in shapes if _layer_of(shape) in self._wanted]

    def _placed(self, cell: Any, reference: Any) -> list[Piece]:
        inner = self.pieces(reference.cell)
        if not 1e-9 < abs(reference.magnification) < 1e9:
            raise self._source.error(f"the cell '{reference.cell.name}' is magnified by {reference.magnification:g}")
        if reference.cell.name in self._with_fixed_widths:
            if reference.magnification != 1:
                cause = f"the cell '{reference.cell.name}' is magnified, and has a path of absolute width"
                raise self._source.error(f"{cause}; convert its paths to polygons")
            self._with_fixed_widths.add(cell.name)
        factor = reference.magnification * np.exp(1j * reference.rotation).round(15)
        turned = [
            Piece([_turned(loop, factor, reference.x_reflection) for loop in piece.loops], is_filled=True)
            for piece in inner
        ]
        offsets = to_complex(reference.repetition.get_offsets()) if reference.repetition.size else np.zeros(1)
        return [piece.moved(complex(*reference.origin) + offset) for offset in offsets for piece in turned]


def _turned(loop: Path, factor: complex, is_mirrored: bool) -> Path:
    """It is mirrored in the x axis first."""
    if is_mirrored:
        return Path(factor * loop.corners.conj(), -loop.bulges, loop.layer)
    return replace(loop, corners=factor * loop.corners)


def _polygon(polygon: Any) -> Piece:
    corners = to_complex(polygon.points)
    return Piece([Path(np.r_[corners, corners[:1]], np.zeros(len(corners)), _layer_of(polygon))], is_filled=True)


def _path(path: Any) -> list[Piece]:
    """Its round ends are half discs, so that they stay arcs."""
    spine: Array = to_complex(path.spine())
    spine = spine[np.r_[True, np.diff(spine) != 0]]
    width = float(path.widths().max())
    layer = _layer_of(path)
    (ends,) = path.ends
    if not width or len(spine) < 2:
        return []
    extensions = ends if isinstance(ends, tuple) else [width / 2 * (ends == "extended")] * 2
    for end, inner, extension in zip((0, -1), (1, -2), extensions, strict=True):
        spine[end] += extension * (spine[end] - spine[inner]) / abs(spine[end] - spine[inner])
    pieces = [widened(Path(spine, np.zeros(len(spine) - 1), layer), width, is_loop=False)]
    if ends == "round":
        for end, inner in ((0, 1), (-1, -2)):
            across = 0.5j * width * (spine[end] - spine[inner]) / abs(spine[end] - spine[inner])
            pieces.append(Piece([Path(spine[end] + across * np.array([-1, 1, -1]), np.array([1.0, 0]), layer)], True))
    return [piece for piece in pieces if piece.loops]
