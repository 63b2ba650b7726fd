"""The points at which a field is wanted: a table headed x, y and z, or the axes of a grid."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from dichroic.toolkit import MAX_FIELD_POINTS, UNITS, Array
from dichroic_validation.cases.coordinates import columns_headed, length_units
from dichroic_validation.cases.tables import Context, quantity
from dichroic_validation.files.blocks import Block, Source
from dichroic_validation.files.ledger import caution, tell
from dichroic_validation.files.quantities import COORDINATES, read_heading
from dichroic_validation.files.tables import read_blocks

HEAD_IT = 'head three columns x, y and z, with any unit as in "x (mm)"'


def read_points(path: Path, unit: str) -> Array:
    """(points, 3) in metres, in the order of the file. A column is in the case's `unit`, unless the file names one."""
    source = Source(path)
    table = np.concatenate([_positions(block, unit) for block in read_blocks(source)])
    for note in dict.fromkeys(source.notes):
        caution(path, note)
    spans = (
        f"{name} {own.min():.6g} to {own.max():.6g}"
        for name, own in zip("xyz", table.T / UNITS["length"][unit], strict=True)
    )
    tell(f"Read {path}: {len(table)} points, with {', '.join(spans)} {unit}.")
    return table


def _positions(block: Block, unit: str) -> Array:
    if len(block.headings) == 3 and not any(block.headings):
        block = replace(block, headings=[*"xyz"])
    headings = {}
    for name in "xyz":
        own = columns_headed(block, name)
        if len(own) != 1:
            raise block.source.error(
                f"has {'several columns' if own else 'no column of numbers'} for {name}; {HEAD_IT}", block.lines[0]
            )
        (index,) = own
        for line in block.lines[~np.isfinite(block.columns[index]) | (block.columns[index].imag != 0)][:1]:
            raise block.source.error(f"{name} is missing, or is no finite real number", line)
        headings[index] = read_heading(block.headings[index], COORDINATES)
    units = zip(headings, length_units(block, headings, unit), strict=True)
    return np.column_stack([block.columns[index].real * own.size for index, own in units])


def axis_of(text: str, units: Context) -> Array:
    """In metres, from one length or from START:STOP:POINTS. Raises `ValueError` if it is neither."""
    *ends, last = text.split(":")
    if not ends:
        return np.array([quantity("length", last, units)])
    if len(ends) != 2 or not re.fullmatch(r"\s*[0-9]{1,9}\s*", last) or not 2 <= int(last) <= MAX_FIELD_POINTS:
        raise ValueError(
            f"must be one length, or START:STOP:POINTS with 2 to {MAX_FIELD_POINTS:,} points, not '{text[:40]}'"
        )
    return np.linspace(quantity("length", ends[0], units), quantity("length", ends[1], units), int(last))
