"""Outlines kept in files of their own: columns of x and y, DXF or GDSII."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dichroic import InputError, Lattice
from dichroic.toolkit import UNITS, to_pairs
from dichroic_validation.cases.outline_tables import read_corners
from dichroic_validation.files.blocks import Source
from dichroic_validation.files.ledger import caution, tell

if TYPE_CHECKING:
    from dichroic_validation.drawings.reading import Reading

DXF_SUFFIXES, GDS_SUFFIXES = (".dxf", ".dwg"), (".gds", ".gds2", ".gdsii", ".oas")
Keys = dict[str, Any]
# The keys that take one shape, with those that take several.
PLURALS = {"hole": "holes", "patch": "patches"}


class OutlineFiles:
    """Reads those of a case in a `folder`, whose `unit` of length and `lattice` are given.

    Attributes:
        lattice: The case's, or else that which a drawing of a whole plate has shown.
        names: The files that were read, as the case names them.
        notes: What was left out of them, or was read in a way that the user should check.
    """

    def __init__(self, folder: Path, unit: str, lattice: Lattice | None) -> None:
        self._folder, self._unit, self.lattice, self.names = folder, unit, lattice, list[str]()
        self.notes: list[str] = []

    def inlined(self, document: Keys) -> Keys:
        """The `document` with each polygon's `file` replaced by its points, and with any lattice that was found."""
        document = self._inlined(document, "")
        if self.lattice and "lattice" not in document and "layer" in document:
            vectors = np.array([self.lattice.a1, self.lattice.a2]) / UNITS["length"][self._unit]
            document["lattice"] = dict(zip(("a1", "a2"), vectors.tolist(), strict=True))
        return document

    def _inlined(self, value: Any, key: str) -> Any:
        if isinstance(value, list):
            parts = (
                self._polygons(item, f"{key}[{n}]") or [self._inlined(item, f"{key}[{n}]")]
                for n, item in enumerate(value, 1)
            )
            return [part for own in parts for part in own]
        if not isinstance(value, dict):
            return value
        table: Keys = {}
        for name, item in value.items():
            polygons = self._polygons(item, path := f"{key}.{name}".lstrip("."))
            if len(polygons) > 1 and (name not in PLURALS or PLURALS[name] in value):
                raise InputError(path, f"its drawing has {len(polygons)} separate outlines, and only one will do here")
            table |= (
                {PLURALS[name]: polygons}
                if len(polygons) > 1
                else {name: polygons[0] if polygons else self._inlined(item, path)}
            )
        return table

    def _polygons(self, table: Any, key: str) -> list[Keys]:
        """One for each hole in the file; none if the `table` names no file."""
        is_polygon = isinstance(table, dict) and str(table.get("shape")).strip().lower() == "polygon"
        if not is_polygon or not isinstance(table.get("file"), str):
            return []
        if "points" in table:
            raise InputError(f"{key}.file", "give either points or file")
        self.names.append(table["file"].replace("\\", "/"))
        source, layers = Source(self._folder / self.names[-1]), table.get("layer", [])
        layers = layers if isinstance(layers, list) else [layers]
        if source.path.suffix.lower() in DXF_SUFFIXES + GDS_SUFFIXES:
            holes = self._drawing(source, [str(layer) for layer in layers], key)
        elif layers:
            raise InputError(f"{key}.layer", "only a DXF or GDSII drawing has layers")
        else:
            holes = [[read_corners(source, self._unit, self.lattice)]]
        for note in dict.fromkeys(source.notes):
            caution(source.path, note)
            self.notes.append(f"{self.names[-1]}: {note}")
        others = {name: item for name, item in table.items() if name not in ("file", "layer")}
        given = others.get("islands", [])
        return [
            others | {"points": outer} | ({"islands": islands + given} if islands and isinstance(given, list) else {})
            for outer, *islands in holes
        ]

    def _drawing(self, source: Source, layers: list[str], key: str) -> list[list[list[list[float]]]]:
        """For each hole, its outer loop and then its islands, as [x, y, bulge] in the case's unit."""
        from dichroic_validation.drawings import dxf, gds, holes

        if source.path.suffix.lower() in GDS_SUFFIXES:
            name, metres = "the library's", gds.MICROMETRE
            reading = self._reading(metres, layers, key)
            pieces = gds.read_pieces(source, layers)
        else:
            document = dxf.read_document(source)
            # This needs ezdxf, which by now is known to be installed.
            from dichroic_validation.drawings import entities

            ours = f"{self._unit}, the case's, since it states none", UNITS["length"][self._unit]
            name, metres = dxf.unit_of(source, document) or ours
            reading = self._reading(metres, layers, key)
            pieces = entities.drawn_pieces(source, document, layers, reading)
        cell = holes.find_cell(source, pieces, reading)
        scale = metres / UNITS["length"][self._unit]
        if cell.lattice and not self.lattice:
            self.lattice = Lattice(*map(tuple, to_pairs(np.array(cell.lattice) * metres).tolist()))
        tell(f"Read {source.path}: {cell.summary(scale, self._unit)} Its unit is {name}.")
        return [[one.loop.rows(scale) for one in (hole, *hole.inside)] for hole in cell.holes]

    def _reading(self, metres: float, layers: list[str], key: str) -> "Reading":
        """For the shape at this `key`, in a drawing whose unit is so many `metres`."""
        from dichroic_validation.drawings.reading import Reading

        given = (complex(*self.lattice.a1) / metres, complex(*self.lattice.a2) / metres) if self.lattice else None
        return Reading(given, bool(layers), is_guide=key.startswith("section"), is_patch=".patch" in key)
