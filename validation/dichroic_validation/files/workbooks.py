"""The sheets of an Excel workbook, as text with tabs between the cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from dichroic_validation.errors import BadInput
from dichroic_validation.files.blocks import MAX_CELLS, MAX_COLUMNS, Source
from dichroic_validation.files.reading import MAX_DATA_BYTES

MAX_UNPACKED_BYTES = 8 * MAX_DATA_BYTES


def sheets(source: Source, content: bytes) -> list[tuple[Source, str]]:
    """Each visible sheet of the workbook with this `content`, with its text."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            if "xl/workbook.xml" not in archive.namelist():
                raise source.error("is a spreadsheet or archive that is not .xlsx; save it as .xlsx or CSV")
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise source.error(f"unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes")
            # The library warns of every style and extension that it passes over.
            warnings.simplefilter("ignore")
            return list(_sheets(source, content))
    except (BadInput, MemoryError):
        raise
    except Exception as error:  # the parser raises whatever the damage leads to
        raise source.error(f"is a spreadsheet or archive that cannot be read: {error}") from None


def _sheets(source: Source, content: bytes) -> Iterator[tuple[Source, str]]:
    from openpyxl import load_workbook

    values, formulas = (load_workbook(io.BytesIO(content), read_only=True, data_only=only) for only in (True, False))
    room = MAX_CELLS
    for sheet, written in zip(values.worksheets, formulas.worksheets, strict=True):
        own, lines = replace(source, sheet=sheet.title), []
        if sheet.sheet_state != "visible":
            own.note("left out, since it is hidden")
            continue
        # Some programs state the size of a sheet wrongly.
        sheet.reset_dimensions()
        written.reset_dimensions()
        for number, (row, raw) in enumerate(zip(sheet.iter_rows(), written.iter_rows(), strict=True), 1):
            if (room := room - len(row) - 1) < 0:
                raise own.error(f"is past the limit of {MAX_CELLS:,} cells and {MAX_COLUMNS} columns")
            if any(
                cell.value is None and cell.data_type == "n" and one.data_type == "f"
                for cell, one in zip(row, raw, strict=True)
            ):
                raise own.error("a formula has no stored value; open the workbook and save it again", number)
            lines.append("\t".join(map(_text, row)).rstrip("\t"))
        yield own, "\n".join(_without_margin(lines))


def _without_margin(lines: list[str]) -> list[str]:
    """A table need not start in the first column."""
    margin = min((len(line) - len(line.lstrip("\t")) for line in lines if line), default=0)
    return [line[margin:] for line in lines]


def _text(cell: Any) -> str:
    if isinstance(cell.value, int | float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return f"{100 * cell.value:.15g}%"
    return "" if cell.value is None else " ".join(str(cell.value).replace('"', "").split())
