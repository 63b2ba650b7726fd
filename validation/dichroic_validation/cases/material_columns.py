"""What the columns of a material's table hold."""

import re
from dataclasses import dataclass

import numpy as np

from dichroic.toolkit import UNITS, Array
from dichroic_validation.cases.spectral import AXIS_KINDS, read_axis, to_hertz
from dichroic_validation.files.blocks import Block
from dichroic_validation.files.ledger import tell
from dichroic_validation.files.quantities import AXES, Quantity, quantity_named, read_heading, scale_in
from dichroic_validation.files.stated_units import mentioned_units, stated_unit
from dichroic_validation.files.statements import quoted
from dichroic_validation.files.topics import AXIS_UNIT

Band = tuple[float, float]
_EPSILON = r"(?:relative|rel)?(?:eps(?:ilon)?|ε|e|permittivity)(?:r|rel|relative)?"
_MU = r"(?:relative|rel)?(?:mu|μ|u|permeability)(?:r|rel|relative)?"
_TANGENT = r"(?:losstan(?:gent)?|tand(?:elta)?|tanδ)"
_REAL, _IMAGINARY = r"re(?:al)?(?:part(?:of)?)?", r"im(?:ag(?:inary)?)?(?:part(?:of)?)?"
# The imaginary parts, n and k are not keys, but give some.
CONSTANTS = {
    name: Quantity(names, ("ratio",))
    for name, names in {
        "eps_r": rf"{_EPSILON}(?:'|{_REAL})?|{_REAL}{_EPSILON}|dk|(?:relative)?dielectricconstant",
        "loss_tangent": rf"(?:dielectric)?{_TANGENT}e?|df|dissipationfactor",
        "mu_r": rf"{_MU}(?:'|{_REAL})?|{_REAL}{_MU}",
        "magnetic_loss_tangent": rf"magnetic{_TANGENT}|{_TANGENT}(?:m|mu|μ)",
        "eps_r''": rf"{_EPSILON}(?:''|{_IMAGINARY})|{_IMAGINARY}{_EPSILON}",
        "mu_r''": rf"{_MU}(?:''|{_IMAGINARY})|{_IMAGINARY}{_MU}",
        "n": rf"n(?:'|{_REAL})?|{_REAL}n|(?:refractiveindex|indexofrefraction)n?",
        "k": rf"k|kappa|κ|n(?:''|{_IMAGINARY})|{_IMAGINARY}n|extinctioncoefficient[kκ]?",
    }.items()
}
# In a title, a multiplier as against a value: "Df x 1e-4", and not "Df 1e-4".
MULTIPLIER = re.compile(r"(?:\bx|[×*]|\bunits of|\btimes) ?\(?(?:10|1e)", re.IGNORECASE)
HEAD_IT = 'head it as in "frequency (GHz)"'
# With only two columns, the second may be unnamed or be named one of these.
NAMELESS = ("", "y", "value", "values")
# A unit that was not stated is asked about if it puts the rows this many times above or below the sweep. Units of
# frequency are a thousand apart, and a table seldom reaches ten times past the band that it is used for.
FAR_FROM_SWEEP = 100


@dataclass(frozen=True)
class Series:
    """The `values` of one column at rising `frequency` in hertz, and the `lines` that they stand on."""

    frequency: Array
    values: Array
    lines: Array


def read_columns(block: Block, wanted: str, unit: str, band: Band | None) -> dict[str, Series]:
    """All that a `block` gives, by name. A lone column with no name is the one that is `wanted`."""
    axis = next((n for n, text in enumerate(block.headings) if _is_axis(text)), 0)
    frequency = _frequency(block, axis, unit, band)
    for title in block.titles:
        if MULTIPLIER.search(title) and quantity_named(title, CONSTANTS) and scale_in(title):
            block.source.note(f"no multiplier was taken from {quoted(title)}; the columns must hold the plain values")
    order = np.argsort(frequency, kind="stable")
    others, found = [index for index in range(len(block.columns)) if index != axis], dict[str, Array]()
    for index in others:
        name, size = _constant(block, index, wanted, is_alone=len(others) == 1)
        values = block.columns[index]
        if not name:
            block.source.note(f"{block.name_of(index)} is left out, since its heading names no constant")
        if not name and abs(np.sign(np.diff(block.columns[axis].real)).sum()) < len(values) - 1:
            swept = f"as if {block.name_of(index)} were swept too"
            raise block.source.error(f"its frequencies are out of order, {swept}; keep one of its values")
        if name in found:
            raise block.source.error(f"{block.name_of(index)} is a second column of {name}")
        if name:
            found[name] = values.real * size
        if name and values.imag.any():
            found["k" if name == "n" else f"{name}''"] = values.imag * size
    return {name: Series(frequency[order], values[order], block.lines[order]) for name, values in found.items()}


def _is_axis(text: str) -> bool:
    return bool(quantity_named(text, AXES)) and not read_heading(text, AXES).place


def _constant(block: Block, index: int, wanted: str, is_alone: bool) -> tuple[str, float]:
    """The name of the one in a column, if any, and the size of its unit."""
    text = block.headings[index]
    if is_alone and re.sub(r"[\W_]", "", text.lower()) in NAMELESS and "refract" not in str(block.preamble).lower():
        return wanted, 0.01 if "%" in text else 1.0
    # In e', e" the last mark is taken for a quote.
    if index and block.headings[index - 1].replace("\u2032", "'").replace("\u2019", "'") == f"{text}'":
        text += "''"
    heading = read_heading(text, CONSTANTS)
    rest = [word for word in heading.rest if word not in ("relative", "rel")]
    if not heading.quantity or heading.place:
        return "", 1.0
    is_needed = heading.quantity in (wanted, "n", "k") or wanted.endswith("tangent")
    if is_needed and heading.doubt.startswith("is scaled") and not (heading.unit and heading.unit.kind != "ratio"):
        raise block.source.error(f"{block.name_of(index)} {heading.doubt}; give the plain values, with no multiplier")
    if heading.doubt or rest:
        return "", 1.0
    return heading.quantity, heading.unit.size if heading.unit else 1.0


def _frequency(block: Block, axis: int, usual: str, band: Band | None) -> Array:
    """(rows,) in hertz. With no unit stated, they are in the `usual` one, unless that is far from the `band`."""
    heading, name, values = read_axis(block.headings[axis]), block.name_of(axis), block.columns[axis]
    if not heading.quantity and (heading.rest or heading.doubt):
        cause = f"has no column of frequency, and the first is {name}"
        raise block.source.error("; ".join([cause, *dict.fromkeys(block.source.notes), HEAD_IT]))
    if heading.doubt:
        raise block.source.error(f"{name} {heading.doubt}; {HEAD_IT}")
    for line in block.lines[np.isnan(values) | (values.imag != 0)][:1]:
        raise block.source.error("the frequency is missing, or is no real number", line)
    kinds = AXES[heading.quantity].kinds if heading.quantity else AXIS_KINDS
    if stated := heading.unit or stated_unit(block, AXIS_UNIT, kinds):
        if heading.rest:
            block.source.note(f"in {name}, '{' '.join(heading.rest)}' was taken as a name")
        return to_hertz(values.real, stated.name)
    if block.headings[axis] == "wl" and set(block.headings) <= {"wl", "n", "k"}:
        usual = "um"
        tell(f"{block.source.path}: 'wl' was taken to be in um, as refractiveindex.info has it.")
    elif heading.quantity not in ("", "frequency") or mentioned_units(block, "frequency") - {usual}:
        raise block.source.error(f"{name} has no known unit; {HEAD_IT}")
    elif heading.rest:
        block.source.note(f"in {name}, '{' '.join(heading.rest)}' was taken as a name, and the unit as {usual}")
    frequency = to_hertz(values.real, usual)
    if band and _is_far(frequency[np.isfinite(frequency) & (frequency > 0)], band):
        advice = HEAD_IT if usual in UNITS["frequency"] else 'head it as in "wavelength (um)"'
        spans = f"from {values.real.min():.6g} to {values.real.max():.6g}"
        raise block.source.error(f"{name} has no unit, and its rows, {spans} {usual}, are far from the sweep; {advice}")
    return frequency


def _is_far(frequency: Array, band: Band) -> bool:
    """Most rows are far above it, or all are far below. A wide table of decades has most of its rows below."""
    if not len(frequency):
        return False
    return bool(np.median(frequency) > FAR_FROM_SWEEP * band[1] or frequency.max() < band[0] / FAR_FROM_SWEEP)
