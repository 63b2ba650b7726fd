"""Finding the names of a table's columns in the lines above it."""

import csv
import re
from dataclasses import dataclass

from dichroic_validation.files.quantities import AXES, COORDINATES, is_only_unit, quantity_named, read_heading, scale_in

COMMENT = re.compile(r"\s*\"?(#(?!n/a|num!|div/0!)|!|%|//)+", re.IGNORECASE)
NAME = re.compile(r"freq|hz\b|\bdb\b|\bs\d,?\d|^\W*[fx]\b|wave|lambda|theta|stimulus", re.IGNORECASE)
CONDITIONS = re.compile(
    r"(?:[\s,]*(?:t[em]\b(?: pol\w*)?|(?:theta|phi|θ|φ) ?=? ?-?[\d.]+(?: ?(?:°|deg\w*))?|-?[\d.]+ ?(?:°|deg\w*)))+",
    re.IGNORECASE,
)
S_PARAMETER = re.compile(r"\|?s\d,?\d\|?|transmission|reflection", re.IGNORECASE)
KEYS = AXES | COORDINATES
# Headings, with their units and merged cells, stand within so many lines of the numbers.
NEAREST_LINES = 6
# In words.
LONGEST_DATASET = 4
# COMSOL leaves one blank after a long name.
AFTER_BRACKET = r"\s{2,}|(?<=\))\s"


@dataclass(frozen=True)
class Header:
    """The columns' `names`, which `lines` of the preamble gave them, and any rows under those that are `unread`."""

    names: list[str]
    lines: frozenset[int] = frozenset()
    unread: tuple[str, ...] = ()


def header_of(preamble: list[str], delimiter: str | None, used: list[int], width: int) -> Header:
    """A name for each of `width` columns, of which those `used` hold numbers; they are empty if the file has none."""
    listed = [
        match[1].strip()
        for line in preamble
        if (match := re.match(r"\s*#\s*(?:x-)?column\b[\s\d:]*(.*)", line, re.IGNORECASE))
    ]
    for names in (listed, _listed_by_fieldfox(preamble)):
        if len(names) == width:
            return Header(names, frozenset(n for n, line in enumerate(preamble) if "column" in line.lower()))
    texts = {index: _uncommented(line, delimiter) for index, line in enumerate(preamble)}
    places = [index for index, line in texts.items() if re.search(r'[^-=_#*\s,;"]', line)][-NEAREST_LINES:]
    rows = {index: _split(texts[index] if delimiter else texts[index].strip(), delimiter) for index in places}
    for position, place in reversed(list(enumerate(places))):
        line, commented = texts[place], bool(COMMENT.match(preamble[place]))
        above, below = places[:position][::-1], places[position + 1 :]
        cells = _cells(line, delimiter, used, width, commented)
        if cells is None and delimiter and below and len(rows[below[0]]) >= width > len(rows[place]) > 1:
            # A merged cell at the end of a row leaves it short.
            cells = _padded(rows[place], width) if _names_key(rows[place][0]) else None
        if (
            cells
            and above
            and _is_digitized(cells)
            and _names_datasets(preamble[above[0]], rows[above[0]], width, below)
        ):
            # WebPlotDigitizer has each dataset's name over its X alone.
            names = _padded(rows[above[0]], width)
            return Header([f"y {names[n - 1]}".strip() if n % 2 else "x" for n in range(width)], frozenset({place}))
        if cells is None or (above and (_is_conditions(cells) or _is_units(cells, rows[above[0]]))):
            continue
        if len(above) > 1 and _is_remarks(cells, rows[above[0]], rows[above[1]]):
            continue
        if commented and not NAME.search(line):
            continue
        return _stacked(cells, place, above, below, rows, preamble, delimiter)
    return Header([""] * width)


def _stacked(
    cells: list[str],
    place: int,
    above: list[int],
    below: list[int],
    rows: dict[int, list[str]],
    preamble: list[str],
    delimiter: str | None,
) -> Header:
    """The row of `cells` at a `place`, with what the rows `above` and `below` it add to each column."""
    width, taken, unread, names = len(cells), {place}, list[str](), cells
    has_units = False
    for index in below:
        row = _padded(rows[index], width)
        is_cells = len(rows[index]) > 1 and not any(rows[index][width:]) and (delimiter or len(rows[index]) == width)
        is_remark = has_units or (COMMENT.match(preamble[index]) and not COMMENT.match(preamble[place]))
        is_scale = is_remark and (all(map(is_only_unit, row)) or any(map(scale_in, row)))
        if is_cells and _is_conditions(row) and any(row[1:]):
            cells = _joined(_spread(cells, row), _spread(row))
        elif is_cells and not _is_conditions(row) and (is_scale if is_remark else _is_units(row, names)):
            cells, has_units = _with_units(cells, row), True
        else:
            unread += [preamble[index]] * bool(is_cells and (has_units or not row[0]))
            continue
        taken.add(index)
    for index in above if delimiter else ():
        row = _padded(rows[index], width)
        if not row[0] and all(_is_conditions([S_PARAMETER.sub("TE", cell)]) for cell in row if cell):
            cells = _joined(cells, _spread(row))
        elif _is_conditions(row):
            # Over a table with one axis, "θ = 45°, TE" is a title, and its commas divide no columns.
            is_title = row[0] and row[1] and not any(quantity_named(cell, KEYS) for cell in cells[1:])
            if is_title or not any(row[1:]):
                continue
            cells = _joined(cells, _spread(row))
        elif any(row[1:]) and _names_key(row[0]) and is_only_unit(cells[0]) and not _names_key(cells[0]):
            cells = _joined(_spread(row), cells)
        else:
            break
        taken.add(index)
    return Header(_grid(cells), frozenset(taken), tuple(unread))


def _is_units(cells: list[str], above: list[str]) -> bool:
    """Whether a row gives the units of the names `above` it. Right under plain names, unknown words count too."""
    if any(quantity_named(cell, KEYS) for cell in cells if not re.match(r"\W*x ?\d", cell, re.IGNORECASE)):
        return False
    has_names = len(above) == len(cells) and all(above) and _names_key(above[0])
    # A row such as "Frequency,10 GHz" is a statement.
    has_names = has_names and not any(cell[0].isdigit() for cell in above)
    if has_names and cells[0]:
        return True
    return (has_names or sum(map(bool, above)) >= 2 or not cells[0]) and all(map(is_only_unit, cells))


def _is_remarks(cells: list[str], units: list[str], names: list[str]) -> bool:
    """Whether a row is one of remarks, as Origin writes them under the `names` and their `units`."""
    has_units = len(units) == len(names) == len(cells) and any(units) and all(map(is_only_unit, units))
    return has_units and _names_key(names[0]) and not any(map(_names_key, [units[0], *cells]))


def _names_key(cell: str) -> bool:
    """Whether it is the name of an axis or a coordinate, and no more."""
    return bool(quantity_named(cell, KEYS)) and not read_heading(cell, KEYS).rest


def _is_digitized(cells: list[str]) -> bool:
    return [cell.lower() for cell in cells] == ["x", "y"] * (len(cells) // 2)


def _names_datasets(line: str, row: list[str], width: int, below: list[int]) -> bool:
    """Over one pair of x and y, a comment or a sentence is a title."""
    is_name = not COMMENT.match(line) and not below and not any(row[1::2]) and len(row[0].split()) <= LONGEST_DATASET
    return width > 2 or is_name


def _with_units(names: list[str], units: list[str]) -> list[str]:
    """The brackets make each word of a unit be accounted for as one."""
    return _joined(_spread(names, units), [unit if unit[:1] in "([" else f"({unit})" for unit in units])


def _padded(row: list[str], width: int) -> list[str]:
    return (row + [""] * width)[:width]


def _spread(row: list[str], under: list[str] | None = None) -> list[str]:
    """A merged cell stands in its first column alone. It spreads to the right, over any cells `under` it."""
    spread = list(row)
    for index in range(1, len(row)):
        if not row[index] and (under is None or (under[index] and index > 1)):
            spread[index] = spread[index - 1]
    return spread


def _joined(names: list[str], more: list[str]) -> list[str]:
    return [f"{name} {extra}".strip() for name, extra in zip(names, more, strict=True)]


def _listed_by_fieldfox(preamble: list[str]) -> list[str]:
    """Its names and units stand on lines of their own."""
    found = (re.match(r"!\s*(DATA UNIT|FREQ UNIT|DATA) +(.+)", line) for line in preamble)
    stated = {match[1]: match[2].strip() for match in found if match}
    names = stated["DATA"].split(",") if len(stated) == 3 else []
    return [f"{name} {stated['DATA UNIT' if index else 'FREQ UNIT']}" for index, name in enumerate(names)]


def _is_conditions(cells: list[str]) -> bool:
    """Whether a row only names waves and angles, for the headings above or below it."""
    return any(cells) and all(CONDITIONS.fullmatch(cell) for cell in cells if cell)


def _grid(cells: list[str]) -> list[str]:
    """A corner such as "f (GHz) \\ theta (deg)" says what the numbers that head the other columns are."""
    down, slash, across = cells[0].partition("\\")
    if not slash or not all(re.fullmatch(r"[-+\d.,]*", cell) for cell in cells[1:]):
        return cells
    unit = re.search("[kmgt]?hz", across, re.IGNORECASE)
    return [down, *(cell and (f"{cell} {unit[0]}" if unit else f"{across.strip()} = {cell}") for cell in cells[1:])]


def _uncommented(line: str, delimiter: str | None) -> str:
    """A spreadsheet that saves a comment again puts quotes around its cells, and doubles those within them."""
    if not COMMENT.match(line):
        return line
    if line.lstrip().startswith('"') and delimiter and len(delimiter) == 1:
        cells = (cell.replace('"', "") for cell in next(csv.reader([line.strip()], delimiter=delimiter)))
        return delimiter.join(f'"{COMMENT.sub("", cell, 1) if COMMENT.match(cell) else cell}"' for cell in cells)
    return COMMENT.sub("", line, 1)


def _cells(line: str, delimiter: str | None, used: list[int], width: int, commented: bool) -> list[str] | None:
    """The line cut into one name for each column, if some way of cutting it gives that."""
    others = ("\t", ";", r"\s{2,}", ",", AFTER_BRACKET, None) if commented or delimiter is None else ()
    for separator in (delimiter, *others) if delimiter else others:
        cells = _split(line.strip() if separator in others else line, separator)
        while len(cells) > width and not cells[-1]:
            cells.pop()
        # A plain heading may name more columns than hold numbers, or leave out the last ones that are text.
        fits = len(cells) in (width, max(used, default=0) + 1) or (
            separator == delimiter and delimiter and not commented and len(cells) > max(used, default=0)
        )
        if fits and sum(map(bool, cells)) >= 2:
            return (cells + [""] * width)[:width]
    return None


def _split(line: str, separator: str | None) -> list[str]:
    """Never inside quotes or brackets. With no separator, at blanks, keeping a unit with the name before it."""
    pattern = (
        r"\s+(?![\s(\[/]|(?:[kmgt]?hz|db|deg|rad)\b)(?<!/ )"
        if separator is None
        else {"|": r"\|", ", ": ","}.get(separator, separator)
    )
    masked = re.sub(
        r'"[^"]*"|\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)|\[[^\]]*\]|(?<=\b[sS]\d),(?=\d)',
        lambda m: "_" if len(m[0]) == 1 else m[0][0] + "_" * (len(m[0]) - 2) + m[0][-1],
        line,
    )
    cuts = [0, *(edge for match in re.finditer(pattern, masked, re.IGNORECASE) for edge in match.span()), len(line)]
    return [line[start:end].strip().strip('"').strip() for start, end in zip(cuts[::2], cuts[1::2], strict=True)]
