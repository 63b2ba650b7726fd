"""DXF documents, through ezdxf."""

import io
import math
import re
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from dichroic.modes import Outline
from dichroic.toolkit import UNITS
from dichroic_validation.errors import BadInput
from dichroic_validation.files.blocks import Source
from dichroic_validation.files.reading import MAX_DATA_BYTES, decoded, read_bytes
from dichroic_validation.files.writing import atomic_path

# $INSUNITS, as the DXF reference numbers them.
UNIT_CODES = {"in": 1, "mm": 4, "cm": 5, "m": 6, "mil": 9, "um": 13}
DRAWING_UNITS = {code: (name, UNITS["length"][name]) for name, code in UNIT_CODES.items()} | {
    2: ("ft", 0.3048),
    8: ("microinches", 2.54e-8),
    12: ("nm", 1e-9),
    14: ("dm", 0.1),
}
# The group codes of coordinates, sizes and angles.
REAL_CODES = {str(code) for code in (*range(10, 60), *range(210, 240))}
# The entities that are newer than R12, and the codes of what any entity may have: its layer, its linetype and so on.
SUBCLASSES = {"LWPOLYLINE": "AcDbPolyline", "HATCH": "AcDbHatch", "SPLINE": "AcDbSpline", "ELLIPSE": "AcDbEllipse"}
FIRST_WITH_HATCHES = "AC1015"
COMMON_CODES = ("6", "8", "48", "60", "62", "67", "370")


def _ezdxf(path: Path) -> Any:
    try:
        import ezdxf.recover
    except ImportError:
        raise BadInput(path, "", "DXF needs ezdxf: install dichroic with the extra [dxf]") from None
    return ezdxf


def read_document(source: Source) -> Any:
    ezdxf, content = _ezdxf(source.path), read_bytes(source.path, MAX_DATA_BYTES)
    if re.match(rb"AC10\d\d\0", content):
        raise source.error("is a DWG drawing; save it as DXF")
    text = None if content.startswith(b"AutoCAD Binary DXF") else _tidied(source, decoded(source.path, content))
    try:
        if text is None:
            return ezdxf.readfile(source.path)
        document, auditor = ezdxf.recover.read(io.BytesIO(text))
    except MemoryError:
        raise
    except Exception as error:  # the parser raises whatever the bad line leads to
        raise source.error(f"is not valid DXF: {error}") from None
    # Its repairs delete what they cannot mend.
    for repair in auditor.fixes:
        if repair.code == ezdxf.audit.AuditError.UNDEFINED_BLOCK:
            raise source.error("a block is inserted that the drawing does not define")
        if re.match("Deleted|Removed", repair.message) and re.search(
            "ARC|CIRCLE|ELLIPSE|SPLINE|LINE|INSERT", repair.message
        ):
            source.note(f"a damaged entity was left out ({repair.message.rstrip('.')})")
    return document


def _tidied(source: Source, text: str) -> bytes:
    """The parser takes padding for part of a name, and reads as much of a bad number as it can."""
    lines, first = (
        [line.strip() for line in text.strip().split("\n")],
        text[: len(text) - len(text.lstrip())].count("\n"),
    )
    for index in range(1, len(lines), 2):
        if lines[index - 1] in REAL_CODES:
            try:
                is_finite = math.isfinite(float(number := lines[index].replace(",", ".")))
            except ValueError:
                is_finite = False
            if not is_finite:
                raise source.error(f"'{lines[index][:40]}' is not a finite number", first + index + 1)
            lines[index] = number
    if "EOF" not in lines[-6:]:
        raise source.error("is not valid DXF, or is cut short: it does not end with EOF")
    lines = _with_subclasses(lines)
    # Escapes mean the same in every version and code page.
    return re.sub("[\x80-\uffff]", lambda match: f"\\U+{ord(match[0]):04X}", "\n".join([*lines, ""])).encode()


def _with_subclasses(lines: list[str]) -> list[str]:
    """KLayout writes newer entities in the oldest manner, without the markers that the parser needs for them."""
    starts = [index for index in range(0, len(lines) - 1, 2) if lines[index] == "0"]
    marked = lines[: starts[0]] if starts else lines
    for start, end in pairwise([*starts, len(lines)]):
        entity = lines[start:end]
        if entity[1] in SUBCLASSES and "100" not in entity[::2]:
            tags = list(zip(entity[2::2], entity[3::2], strict=False))
            identity = [tag for tag in tags if tag[0] == "5"]
            common = [tag for tag in tags if tag[0] in COMMON_CODES]
            own = [tag for tag in tags if tag[0] not in (*COMMON_CODES, "5")]
            tags = [*identity, ("100", "AcDbEntity"), *common, ("100", SUBCLASSES[entity[1]]), *own]
            entity = [*entity[:2], *(line for tag in tags for line in tag)]
        marked += entity
    return _as_newer_version(marked) if len(marked) > len(lines) else lines


def _as_newer_version(lines: list[str]) -> list[str]:
    """The parser strips the markers from a drawing that states R12 or older, or no version."""
    if "$ACADVER" not in lines:
        return ["0", "SECTION", "2", "HEADER", "9", "$ACADVER", "1", FIRST_WITH_HATCHES, "0", "ENDSEC", *lines]
    at = lines.index("$ACADVER") + 2
    return [*lines[:at], max(lines[at], FIRST_WITH_HATCHES), *lines[at + 1 :]]


def unit_of(source: Source, document: Any) -> tuple[str, float] | None:
    """Its name and its metres, if the drawing has one."""
    if document.units and document.units not in DRAWING_UNITS:
        raise BadInput(
            source.path, "$INSUNITS", f"the unit with code {document.units} is not supported; draw in mm or inches"
        )
    return DRAWING_UNITS.get(document.units)


def write_outlines(path: Path, layers: dict[str, list[Outline]], unit: str) -> None:
    """One closed polyline for each loop, on the named layers."""
    document, scale = _ezdxf(path).new(units=UNIT_CODES[unit]), UNITS["length"][unit]
    for name, outlines in layers.items():
        document.layers.add(name)
        for outline in outlines:
            curves = outline.curves
            corners = np.c_[
                curves.start.real / scale, curves.start.imag / scale, np.tan(curves.curvature * curves.length / 4)
            ]
            for loop in range(outline.islands + 1):
                document.modelspace().add_lwpolyline(
                    corners[outline.loop == loop].tolist(), "xyb", close=True, dxfattribs={"layer": name}
                )
    with atomic_path(path) as temporary:
        document.saveas(temporary)
