"""Finding the names of a table's columns in the lines above it."""

import csv
import re
from dataclasses import dataclass, replace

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
# Those that no unit follows.
BLANKS = r"\s+(?![\s(\[/]|(?:[kmgt]?hz|db|deg|rad)\b)(?<!/ )"
# Quotes, brackets to a depth of three, and the comma of S2,1.
ENCLOSED = re.compile(r'"[^"]*"|\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\)|\[[^\]]*\]|(?<=\b[sS]\d),(?=\d)')


@dataclass(frozen=True)
class Header:
    """The columns' `names`, which `lines` of the preamble gave them, and any rows under those that are `unread`."""

    names: list[str]
    lines: frozenset[int] = frozenset()
    unread: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Line:
    """The one at this `index` of the preamble: as `written`, as `text` with no mark of a comment, and in `cells`."""

    index: int
    written: str
    text: str
    cells: list[str]

    @property
    def is_comment(self) -> bool:
        return bool(COMMENT.match(self.written))


def header_of(preamble: list[str], delimiter: str | None, used: list[int], width: int) -> Header:
    """A name for each of `width` columns, of which those `used` hold numbers; they are empty if the file has none."""
    for names in (_listed_by_column(preamble), _listed_by_fieldfox(preamble)):
        if len(names) == width:
            return Header(names, frozenset(n for n, line in enumerate(preamble) if "column" in line.lower()))
    lines = _nearest_lines(preamble, delimiter)
    for position in reversed(range(len(lines))):
        line = lines[position]
        above = lines[:position][::-1]
        below = lines[position + 1 :]
        cells = _cells(line.text, delimiter, used, width, line.is_comment)
        if cells is None and delimiter and below and _is_short_heading(line, below[0], width):
            cells = _padded(line.cells, width)
        if cells is None:
            continue
        if above and _is_digitized(cells) and _names_datasets(above[0], width, below):
            return Header(_digitized_names(above[0], width), frozenset({line.index}))
        if _is_heading(line, cells, above):
            return _stacked(line, cells, above, below, delimiter)
    return Header([""] * width)


def _nearest_lines(preamble: list[str], delimiter: str | None) -> list[_Line]:
    """The last few that are more than a rule."""
    texts = {index: _uncommented(line, delimiter) for index, line in enumerate(preamble)}
    places = [index for index, text in texts.items() if re.search(r'[^-=_#*\s,;"]', text)]
    lines = []
    for index in places[-NEAREST_LINES:]:
        text = texts[index]
        cells = _split(text if delimiter else text.strip(), delimiter)
        lines.append(_Line(index, preamble[index], text, cells))
    return lines


def _is_short_heading(line: _Line, below: _Line, width: int) -> bool:
    """A merged cell at the end of a row leaves it short."""
    return len(below.cells) >= width > len(line.cells) > 1 and _names_key(line.cells[0])


def _is_heading(line: _Line, cells: list[str], above: list[_Line]) -> bool:
    """Whether these `cells` of a `line` are the names, and do not just add to some names `above` them."""
    if above and (_is_conditions(cells) or _is_units(cells, above[0].cells)):
        return False
    if len(above) > 1 and _is_remarks(cells, above[0].cells, above[1].cells):
        return False
    return not line.is_comment or bool(NAME.search(line.text))


def _stacked(line: _Line, cells: list[str], above: list[_Line], below: list[_Line], delimiter: str | None) -> Header:
    """The `cells` of a `line`, with what the rows `above` and `below` it add to each column."""
    header = _with_rows_below(line, cells, below, delimiter)
    if delimiter:
        header = _with_rows_above(header, above)
    return replace(header, names=_grid(header.names))


def _with_rows_below(heading: _Line, names: list[str], below: list[_Line], delimiter: str | None) -> Header:
    """Those are units, waves and angles, or else remarks."""
    width = len(names)
    cells, taken, unread, has_units = names, {heading.index}, list[str](), False
    for line in below:
        if not _fills_columns(line, width, delimiter):
            continue
        row = _padded(line.cells, width)
        may_be_remark = has_units or (line.is_comment and not heading.is_comment) or _is_wordy(row)
        gives_units = _has_scale(row) if may_be_remark else _is_units(row, names)
        if _is_conditions(row) and any(row[1:]):
            cells = _joined(_spread(cells, row), _spread(row))
            taken.add(line.index)
        elif gives_units and not _is_conditions(row):
            cells = _with_units(cells, row)
            has_units = True
            taken.add(line.index)
        elif has_units or not row[0] or (_is_wordy(row) and not line.is_comment):
            unread.append(line.written)
    return Header(cells, frozenset(taken), tuple(unread))


def _with_rows_above(header: Header, above: list[_Line]) -> Header:
    """Those are merged cells. The first row that is none ends them."""
    cells, taken = header.names, set(header.lines)
    for line in above:
        row = _padded(line.cells, len(cells))
        if _groups_columns(row):
            cells = _joined(cells, _spread(row))
        elif _is_conditions(row):
            if _is_title(row, cells):
                continue
            cells = _joined(cells, _spread(row))
        elif _names_units(row, cells):
            cells = _joined(_spread(row), cells)
        else:
            break
        taken.add(line.index)
    return replace(header, names=cells, lines=frozenset(taken))


def _fills_columns(line: _Line, width: int, delimiter: str | None) -> bool:
    """Between blanks, nothing shows which cell a short row lacks."""
    if len(line.cells) < 2 or any(line.cells[width:]):
        return False
    return bool(delimiter) or len(line.cells) == width


def _is_wordy(row: list[str]) -> bool:
    """Whether each cell has words of its own, and none a unit. An unknown unit would be in brackets, or be repeated."""
    is_distinct = all(row) and len(set(row)) == len(row)
    if not is_distinct or not all(re.fullmatch(r"[^\W\d_]{3,}(?: [^\W\d_]+)*", cell) for cell in row):
        return False
    return not any(read_heading(cell, {}, ["length"]).unit for cell in row)


def _has_scale(row: list[str]) -> bool:
    """Whether a row of remarks must be accounted for after all."""
    return all(map(is_only_unit, row)) or any(map(scale_in, row))


def _groups_columns(row: list[str]) -> bool:
    """Whether it has only S-parameters, waves and angles, and nothing over the axis."""
    return not row[0] and all(_is_conditions([S_PARAMETER.sub("TE", cell)]) for cell in row if cell)


def _is_title(row: list[str], names: list[str]) -> bool:
    """Over a table with one axis, "θ = 45°, TE" is a title, and its commas divide no columns."""
    has_one_axis = not any(quantity_named(cell, KEYS) for cell in names[1:])
    return not any(row[1:]) or bool(row[0] and row[1] and has_one_axis)


def _names_units(row: list[str], cells: list[str]) -> bool:
    """Whether it has the names, and the `cells` under it start with a unit alone."""
    return any(row[1:]) and _names_key(row[0]) and is_only_unit(cells[0]) and not _names_key(cells[0])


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


def _names_datasets(line: _Line, width: int, below: list[_Line]) -> bool:
    """Over one pair of x and y, a comment or a sentence is a title."""
    is_short = not any(line.cells[1::2]) and len(line.cells[0].split()) <= LONGEST_DATASET
    return width > 2 or (is_short and not line.is_comment and not below)


def _digitized_names(datasets: _Line, width: int) -> list[str]:
    """WebPlotDigitizer has each dataset's name over its X alone."""
    names = []
    for dataset in _padded(datasets.cells, width)[::2]:
        names += ["x", f"y {dataset}".strip()]
    return names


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


def _listed_by_column(preamble: list[str]) -> list[str]:
    """As in "# column 2: S21 (dB)"."""
    found = (re.match(r"\s*#\s*(?:x-)?column\b[\s\d:]*(.*)", line, re.IGNORECASE) for line in preamble)
    return [match[1].strip() for match in found if match]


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
    separators = (delimiter, *others) if delimiter else others
    needed = max(used, default=0) + 1
    for separator in separators:
        cells = _split(line.strip() if separator in others else line, separator)
        while len(cells) > width and not cells[-1]:
            cells.pop()
        # A plain heading may name more columns than hold numbers, or leave out the last ones that are text.
        is_plain = bool(delimiter) and separator == delimiter and not commented
        fits = len(cells) in (width, needed) or (is_plain and len(cells) > needed)
        if fits and sum(map(bool, cells)) >= 2:
            return _padded(cells, width)
    return None


def _split(line: str, separator: str | None) -> list[str]:
    """Never inside quotes or brackets. With no separator, at blanks, keeping a unit with the name before it."""
    pattern = BLANKS if separator is None else {"|": r"\|", ", ": ","}.get(separator, separator)
    cells, start = [], 0
    for cut in re.finditer(pattern, ENCLOSED.sub(_masked, line), re.IGNORECASE):
        cells.append(line[start : cut.start()])
        start = cut.end()
    cells.append(line[start:])
    return [cell.strip().strip('"').strip() for cell in cells]


def _masked(match: re.Match[str]) -> str:
    """As long as the text, and with only its quotes or brackets left."""
    text = match[0]
    return "_" if len(text) == 1 else text[0] + "_" * (len(text) - 2) + text[-1]
