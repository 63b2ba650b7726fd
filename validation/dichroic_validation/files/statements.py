"""The units that the text above a table states for its own numbers, as in "Units: inch" or "all in mm"."""

import re
from collections.abc import Sequence

from dichroic_validation.files.blocks import Block
from dichroic_validation.files.headings import COMMENT
from dichroic_validation.files.ledger import tell
from dichroic_validation.files.quantities import read_heading
from dichroic_validation.files.unit_words import FOREIGN, Unit, plain_units, unit_of, usual_unit

# What a statement of the table's own unit may be about. A tolerance, a step or an original drawing is something else.
SUBJECT = (
    r"(?:(?:all|the|of|and|are|is|given|here|below|[xyz]|data|values?|numbers|everything|lengths?|dimensions?|dims|sizes?"
    r"|coord\w*|positions?|points?|corners?|vertices|outline|polygon|profile|contour|hole|slot|aperture|patch|cross|shape"
    r"|probes?|freq\w*|wavelength|axis)\b[\s_/&-]*)*"
)
KEYED = re.compile(
    rf"{SUBJECT}units?\b\s*{SUBJECT}(?:(?P<sign>[=:])|in\b(?=\s*\w)|\s|(?=[(\[]))(?P<unit>.+)", re.IGNORECASE
)
# Whatever words stand before these, as in "Jerusalem cross in inches", they are the table's own numbers.
FIGURE = (
    r"(?:dimensions?|dims|coord\w*|points|corners|vertices|outlines?|polygon|profile|contour|shape|geometry|hole|slot"
    r"|aperture|patch|cross|[dt]r?ipole|loop|ring|hexagon|rectangle|square|element)"
)
LENGTH = r"(?:inch(?:es)?|in|mils?|thou|[cmunµμ]?m|microns?|[a-z]*met(?:er|re)s?)"
DESCRIBED = re.compile(
    rf"(?:(?:.*\b)?{FIGURE}(?: of [\w -]+?)?,? {SUBJECT}|(?:note:? )?{SUBJECT}"
    r"|(?:measured|exported|drawn|digiti[sz]ed)\b[\w ]*?)"
    rf"(?:[(\[]?\bin |[(\[]|: ?|^)(?P<unit>{LENGTH})[)\]]?"
    # A remark may follow. A number may not, since the unit is then that number's.
    r"(?: (?:unless|from|relative|about|with|throughout)\b.*|[,.](?![\s,;]*[-\d.]).*)?"
    rf"|[\w -]+ units?\s*[=:]\s*(?P<keyed>{LENGTH})\.?",
    re.IGNORECASE,
)
# These make a description one of some other length, or of the numbers as they once were.
OTHER_LENGTH = re.compile(
    r"\b(toleran\w*|steps?|thick\w*|depth|height|rough\w*|kerf|grid|resolution|accuracy|precision|errors?|offsets?|tool"
    r"|wavelength|original\w*|source|old|previous\w*|was|were|not|nominal)\b",
    re.IGNORECASE,
)
CONVERTED = re.compile(r"\b(conver[st]\w*|(re)?scaled)\b", re.IGNORECASE)
LONGEST_DESCRIPTION = 200
PHRASED = re.compile(rf"{SUBJECT}[(\[]?\bin\s+(?P<unit>[^\W\d_]+)[)\]]?", re.IGNORECASE)


def stated_unit(block: Block, kinds: Sequence[str]) -> Unit | None:
    """The one of these `kinds` that the titles of a `block` state, which the user is told of."""
    stated = {unit: line for line in block.titles for unit in _units_in(block, line, kinds)}
    if len(stated) > 1:
        names = " and ".join(sorted(unit.name for unit in stated))
        raise block.source.error(f"the text above the table names {names}; keep one of them")
    for unit, line in stated.items():
        tell(f"{block.source.path}: the unit {unit.name} was taken from '{line.strip()[:60]}'.")
    return next(iter(stated), None)


def mentioned_units(block: Block, kind: str) -> set[str]:
    """The names of those of this `kind` that the titles have anywhere, and that a reader might expect to count."""
    words = re.findall(r"[^\W\d_]{2,}", plain_units(" ".join(block.titles)))
    units = (usual_unit(word) for word in words if word.lower() != "in")
    return {unit.name for unit in units if unit and unit.kind == kind}


def _units_in(block: Block, line: str, kinds: Sequence[str]) -> list[Unit]:
    text = COMMENT.sub("", line, 1) if COMMENT.match(line) else line
    # A spreadsheet has the key in one cell, and its value in the next.
    text = re.sub(r"(?i)(\bunits?):?[,;\t]+(?=\s*\w)", r"\1:", text.replace('"', ""))
    clauses = [clause.strip(" .") for clause in re.split(r"[,;\t]|\.\s|\s-\s", text)]
    found = []
    for clause in filter(None, clauses):
        aside = re.search(r"[(\[]([^()\[\]]*\bunits?\b[^()\[\]]*)[)\]]", clause, re.IGNORECASE)
        if keyed := KEYED.fullmatch(aside[1] if aside else clause):
            # A remark may follow, as in "Units: mm (converted from inches)".
            heading = read_heading(f"({re.sub(r'(?<=[a-zA-Z]) +[(].*', '', keyed['unit'])})", {}, kinds)
            is_other_column = heading.unit and heading.unit.kind not in (*kinds, FOREIGN)
            if heading.doubt and keyed["sign"] and not is_other_column:
                raise block.source.error(f"'{clause[:60]}' {heading.doubt}; give the unit in each heading")
            if heading.unit and not heading.doubt and (keyed["sign"] or not heading.rest):
                found.append(heading.unit)
        elif "length" in kinds and (phrased := PHRASED.fullmatch(clause)):
            unit = unit_of(plain_units(phrased["unit"]))
            # In "Tolerance 20, in microns", the phrase belongs to what comes before it.
            is_whole = not clause.lower().startswith("in ") or re.fullmatch(SUBJECT, clauses[0] + " ", re.IGNORECASE)
            if unit and unit.kind in kinds and (is_whole or clause == clauses[0]):
                found.append(unit)
    return found or (_described(block, " ".join(text.split())) if list(kinds) == ["length"] else [])


def _described(block: Block, text: str) -> list[Unit]:
    """The unit of a line that describes the figure itself, unless the titles say that it has been converted."""
    described = len(text) <= LONGEST_DESCRIPTION and DESCRIBED.fullmatch(text.strip(" ,;"))
    if not described or OTHER_LENGTH.search(text) or any(map(CONVERTED.search, block.titles)):
        return []
    unit = usual_unit(plain_units(described["unit"] or described["keyed"]))
    others = {usual_unit(word) for word in re.findall(r"[^\W\d_]{2,}", plain_units(text)) if word.lower() != "in"}
    return [unit] if unit and unit.kind == "length" and others <= {unit, None} else []
