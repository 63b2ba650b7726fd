"""The records of a GDSII stream, checked first since gdstk trusts their order, and can crash if it is wrong."""

import struct

from dichroic_validation.files.blocks import Source

HEADER, UNITS, ENDLIB, BGNSTR, STRNAME, ENDSTR = 0x00, 0x03, 0x04, 0x05, 0x06, 0x07
BOUNDARY, PATH, SREF, AREF, TEXT, XY, ENDEL = 0x08, 0x09, 0x0A, 0x0B, 0x0C, 0x10, 0x11
SNAME, COLROW, NODE, STRING, BOX = 0x12, 0x13, 0x15, 0x19, 0x2D
# The records that each kind of element must have, and the fewest points.
ELEMENTS = {
    BOUNDARY: ({XY}, 2),
    BOX: ({XY}, 2),
    PATH: ({XY}, 1),
    NODE: ({XY}, 1),
    TEXT: ({XY, STRING}, 1),
    SREF: ({XY, SNAME}, 1),
    AREF: ({XY, SNAME, COLROW}, 3),
}
# The code for the type of a record's data, where it matters to the size of that data.
DATA_TYPES = {UNITS: 5, STRNAME: 6, XY: 3, SNAME: 6, COLROW: 2, STRING: 6}


def require_whole(source: Source, content: bytes) -> None:
    if content[:4] != b"\x00\x06\x00\x02":
        raise source.error("is not GDSII; if it is compressed or is OASIS, save it as plain GDSII")
    start = 0
    seen: set[int] = set()
    names: set[bytes] = set()
    # The kinds of the records that are open: a cell, and an element within it.
    opened: list[int] = []
    previous = HEADER
    while start + 4 <= len(content):
        length, kind, data_type = struct.unpack_from(">HBB", content, start)
        data = content[start + 4 : start + length]
        is_valid = len(data) == length - 4 and data_type == DATA_TYPES.get(kind, data_type)
        is_valid &= (previous == BGNSTR) == (kind == STRNAME) and bool(data or kind not in DATA_TYPES)
        if kind == UNITS:
            is_valid &= not opened and len(data) == 16 and all(0 < data[at] < 0x80 and data[at + 1] for at in (0, 8))
        elif kind == BGNSTR:
            is_valid &= not opened and (UNITS in seen or bool(names))
            opened.append(kind)
        elif kind == STRNAME:
            if data in names:
                raise source.error(f"has two cells named '{data.rstrip(bytes(1)).decode(errors='replace')}'")
            names.add(data)
        elif kind in ELEMENTS:
            is_valid &= opened == [BGNSTR]
            opened.append(kind)
            seen = set()
        elif kind == XY:
            is_valid &= (
                len(opened) == 2 and not len(data) % 8 and (XY in seen or len(data) >= 8 * ELEMENTS[opened[1]][1])
            )
        elif kind == COLROW:
            is_valid &= len(data) == 4 and min(struct.unpack(">hh", data)) > 0
        elif kind == ENDEL:
            is_valid &= len(opened) == 2 and ELEMENTS[opened.pop()][0] <= seen
        elif kind == ENDSTR:
            is_valid &= opened == [BGNSTR]
            opened = []
        if kind in (STRNAME, SNAME):
            is_valid &= data.isascii()
        if not is_valid or (kind == ENDLIB and opened):
            raise source.error(f"is not valid GDSII, or is cut short: the record at byte {start} is damaged")
        if kind == ENDLIB:
            return
        seen.add(kind)
        previous = kind
        start += length
    raise source.error("is not valid GDSII, or is cut short: it does not end with ENDLIB")
