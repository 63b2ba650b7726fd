"""Tables of numbers in text: any usual delimiter and decimal mark, under titles, comments and headings."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from dichroic.toolkit import Array
from dichroic_validation.files.blocks import MAX_COLUMNS, Block, Source
from dichroic_validation.files.headings import COMMENT, header_of
from dichroic_validation.files.numerals import EMPTY, Numerals, is_numeral, with_tight_signs
from dichroic_validation.files.rows import DELIMITERS, SAMPLED_LINES, Lines, Run

LOOK_ALIKES = str.maketrans("\u2212\u2013\u2012\u00a0\u202f\u2009\u3000\v\f", "---      ", "\u200b") | {
    wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)
}
# Before 3.1, pandas gets the last digit of a number wrong unless it is asked not to.
EXACTLY = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}
# What SCPI instruments send for not-a-number.
NOT_MEASURED = 9.91e37
# A column of these sorts the rows into curves.
ROW_LABEL = re.compile(r"te|tm|s\d\d", re.IGNORECASE)
INCIDENT = re.compile(r"(?<![a-z])(in|inc|incident|input|tx|source)(?![a-z])", re.IGNORECASE)
RULE_OR_END = re.compile(r"[\W_]*(end\w*)?[\W_]*", re.IGNORECASE)


def delimited_blocks(
    source: Source, text: str, decimal: str | None = None, delimiters: Iterable[str | None] = DELIMITERS
) -> list[Block]:
    """One block for each table in a `text`. Whatever is left out is noted in the `source`."""
    lines = Lines(source, with_tight_signs(text.translate(LOOK_ALIKES)), delimiters)
    runs = _rejoined(source, lines, lines.runs())
    if runs:
        _note_unused(source, lines, range(runs[-1].rows[-1] + 1, len(lines.texts)))
    blocks: list[Block] = []
    for run in runs:
        own = list(_blocks(source, lines, run, decimal))
        # Below a line such as "theta = 30", a table may go on under the headings before.
        if blocks and not any(own[0].headings) and len(own[0].headings) == len(blocks[-1].headings):
            own = [replace(block, headings=blocks[-1].headings) for block in own]
        blocks += own
    return blocks


def _text_above(lines: Lines, run: Run) -> list[str]:
    return [lines.texts[index] for index in run.above if lines.texts[index].strip(' \t,;"')]


def _rejoined(source: Source, lines: Lines, runs: list[Run]) -> list[Run]:
    """A table only goes on after a break if the lines there say nothing new of it."""
    joined = runs[:1]
    for run in runs[1:]:
        above, known, widths = _text_above(lines, run), _text_above(lines, joined[-1]), _widths(lines, run, joined[-1])
        repeats = above == known[len(known) - len(above) :]
        is_headed = any(header_of(above, lines.delimiter, [0], widths[0]).names)
        is_aside = not is_headed and not any(
            re.search(r"[=:]\W*\w|\d ?(°|deg)|\bT[EM]\b|(?i:theta|phi\b|angle)", line) for line in above
        )
        if widths[0] == widths[1] and (repeats or is_aside):
            _note_unused(source, lines, () if repeats else run.above)
            joined[-1].rows.extend(run.rows)
        else:
            joined.append(run)
    return joined


def _widths(lines: Lines, *runs: Run) -> list[int]:
    """By their first rows, without any text or empty cells at the end."""
    return [lines.kind(run.rows[0]).numbers[-1] + 1 for run in runs]


def _note_unused(source: Source, lines: Lines, indices: Iterable[int]) -> None:
    if unused := [index for index in indices if not RULE_OR_END.fullmatch(lines.texts[index])]:
        source.note(f"left out as text, such as '{lines.texts[unused[0]].strip()[:40]}'", [n + 1 for n in unused])


def _blocks(source: Source, lines: Lines, run: Run, decimal: str | None) -> Iterator[Block]:
    """One; or if a column names the wave or parameter of each row, one for each of those."""
    numbers, width, preamble = np.array(run.rows) + 1, _width(source, lines, run), _text_above(lines, run)
    numeric, textual = _sorted_columns(lines, run)
    header = header_of(preamble, lines.delimiter, numeric, width)
    names = header.names
    for line in header.unread:
        source.note(f"'{line.strip()[:40]}', under the headings, is left out")
    numerals = _numerals(source, lines, run, decimal, could_be_split=width >= 4 and not any(names))
    table, columns, suffixes = _parsed(source, lines, run, width, numerals), {}, {}
    for index in numeric:
        is_text = table[index].dtype == object
        values, suffixes[index] = numerals.column(table[index], numbers) if is_text else (table[index], "")
        columns[index] = np.where(values == NOT_MEASURED, np.nan, values)
    if empty := [f"'{name[:40]}'" for index, name in enumerate(names) if name and index not in numeric + textual]:
        source.note(f"{', '.join(empty)}: left out, as empty")
    _note_numbers_above(source, lines, run, names)
    kept = _without_padding(source, lines, preamble, columns, names)
    headings = [f"{name} {suffixes[index]}".strip() for index, name in kept.items()]
    whole = Block(
        source, headings, [columns[index] for index in kept], numbers, preamble, "", header.lines, numerals.mark
    )
    if (labels := _row_labels(source, {index: table[index] for index in textual}, names)) is None:
        yield whole
    else:
        yield from (replace(whole.rows(labels == label), label=label) for label in pd.unique(labels))


def _sorted_columns(lines: Lines, run: Run) -> tuple[list[int], list[int]]:
    """Those that hold mostly numbers, and the others that are not empty."""
    tallies = Counter[int]()
    for kind, count in lines.kinds_among(run.rows):
        tallies.update(dict.fromkeys(kind.numbers, count))
        tallies.subtract(dict.fromkeys(kind.text, count))
    return sorted(+tallies), sorted(tallies.keys() - +tallies)


def _numerals(source: Source, lines: Lines, run: Run, decimal: str | None, could_be_split: bool) -> Numerals:
    """A wide table with no headings `could_be_split` at its decimal commas."""
    sampled = map(lines.cells, run.rows[:: len(run.rows) // SAMPLED_LINES + 1])
    sample = [cell for cells in (*(kind.cells for kind, _ in lines.kinds_among(run.rows)), *sampled) for cell in cells]
    if could_be_split and lines.delimiter == "," and decimal != "." and "." not in "".join(sample):
        advice = "save it with semicolons, or " + (
            "give --decimal . if they are whole numbers" if source.takes_flags else "with decimal points"
        )
        raise source.error(f"commas seem to be both the delimiter and the decimal mark; {advice}", run.rows[0] + 1)
    return Numerals(source, sample, lines.delimiter, decimal)


def _width(source: Source, lines: Lines, run: Run) -> int:
    widths = {len(kind.cells) for kind, _ in lines.kinds_among(run.rows)}
    if max(widths) > MAX_COLUMNS:
        raise source.error(f"has {max(widths)} columns, and the limit is {MAX_COLUMNS}", run.rows[0] + 1)
    if lines.delimiter is None and len(widths - {1}) > 1:
        index = next(index for index in run.rows if 1 < len(lines.kind(index).cells) < max(widths))
        cause = f"has {len(lines.cells(index))} values where others have {max(widths)}"
        raise source.error(f"{cause}, and nothing shows which is missing", index + 1)
    return max(widths)


def _parsed(source: Source, lines: Lines, run: Run, width: int, numerals: Numerals) -> list[Array]:
    """Each column, as numbers if all its cells are plain, and otherwise as text."""
    cells = {pair for kind, _ in lines.kinds_among(run.rows) for pair in enumerate(kind.cells)}
    plain = set(range(width)) - {index for index, cell in cells if not numerals.is_plain(cell)}
    empties = ["", *(cell for _, cell in cells if cell.lower() in EMPTY)]
    with io.BytesIO() as stream:
        stream.writelines(f"{lines.texts[index]}\n".encode(errors="replace") for index in run.rows)
        content, separator = stream.getvalue(), lines.delimiter or r"\s+"
    if separator == ", ":
        content, separator = content.replace(b", ", b"\0").replace(b"\t", b" ").replace(b"\0", b"\t"), "\t"
    elif lines.delimiter is None:
        content = content.replace(b'""', b"-").replace(b'"', b"")
    # Quotes group cells here only where they did when the lines were sorted.
    quoting = csv.QUOTE_NONE if lines.delimiter == ", " else csv.QUOTE_MINIMAL
    # An empty marker with blanks after it defeats the quick parser.
    for numeric in (plain, set()):
        try:
            frame = pd.read_csv(
                io.BytesIO(content),
                sep=separator,
                names=range(width),
                index_col=False,
                dtype={index: float if index in numeric else object for index in range(width)},
                decimal=numerals.mark,
                skipinitialspace=True,
                quoting=quoting,
                keep_default_na=False,
                na_values=dict.fromkeys(numeric, empties),
                **EXACTLY,
            )
        except ValueError:
            continue
        if len(frame) == len(run.rows):
            return [
                frame[index].to_numpy() if index in numeric else frame[index].fillna("").to_numpy(object)
                for index in frame
            ]
    odd = next((index for index in run.rows if lines.texts[index].count('"') % 2), run.rows[0])
    raise source.error("cannot be split into cells; is a quotation mark left open?", odd + 1)


def _without_padding(
    source: Source, lines: Lines, preamble: list[str], columns: dict[int, Array], names: list[str]
) -> dict[int, str]:
    """The name of each column that is kept. Some analysers follow each value with a zero that they do not name."""
    kept = [index for index, column in columns.items() if names[index] or column.any()]
    own = [names[index] for index in kept]
    if len(kept) < len(columns) and not any(own):
        own = header_of(preamble, lines.delimiter, list(range(len(kept))), len(kept)).names
    if len(kept) == len(columns) or not any(own):
        return {index: names[index] for index in columns}
    source.note("columns of zeros that have no heading were left out")
    return dict(zip(kept, own, strict=True))


def _note_numbers_above(source: Source, lines: Lines, run: Run, names: list[str]) -> None:
    """A title that has a number for a cell, or a comment that is all numbers, might have been meant as a row."""

    def looks_like_a_row(index: int) -> bool:
        if COMMENT.match(line := lines.texts[index]):
            cells = COMMENT.sub("", line, 1).split(lines.delimiter)
            return len(cells) > 1 and all(is_numeral(cell.strip()) for cell in cells)
        return lines.kind(index).numbers[:1] == [0] and lines.cells(index)[0] != names[0]

    _note_unused(source, lines, filter(looks_like_a_row, run.above))


def _row_labels(source: Source, text_columns: dict[int, Array], names: list[str]) -> Array | None:
    """What the columns of text say of each row, if they name its wave or parameter. Other text is left out."""
    labels = None
    # The outgoing wave goes first, as in TM<-TE.
    for index, cells in sorted(text_columns.items(), key=lambda item: bool(INCIDENT.search(names[item[0]]))):
        distinct = [cell.strip() for cell in pd.unique(cells)]
        if all(map(ROW_LABEL.fullmatch, distinct)):
            labels = cells if labels is None else labels + ("<-" if INCIDENT.search(names[index]) else " ") + cells
        else:
            name = f"'{names[index][:40]}'" if names[index] else index + 1
            source.note(f"column {name} was left out, since it holds text such as '{max(distinct, key=bool)[:40]}'")
    return labels
