"""The quantities that stand for frequency in a spectrum: wavelength in free space, wavenumber and photon energy."""

from dataclasses import replace

import numpy as np

from dichroic.toolkit import SPEED_OF_LIGHT, UNITS, Array
from dichroic_validation.files.quantities import AXES, OPERATIONS, SPECTRAL_KINDS, Heading, read_heading
from dichroic_validation.files.unit_words import Unit, plain_units, unit_of

HERTZ_PER_ELECTRONVOLT = 1.602176634e-19 / 6.62607015e-34
HERTZ = {"frequency": 1.0, "wavenumber": SPEED_OF_LIGHT, "energy": HERTZ_PER_ELECTRONVOLT}
AXIS_KINDS = (*SPECTRAL_KINDS, "length")
# Those that a message offers.
SPECTRAL_UNITS = {
    "frequency": [*UNITS["frequency"]],
    "wavelength": [*UNITS["length"], "nm"],
    "wavenumber": ["cm-1", "mm-1", "m-1", "rad/m"],
    "energy": ["eV", "meV"],
}
# Any other word beside a wavelength or a wavenumber may put it in a guide or a medium.
IN_FREE_SPACE = {
    *("free", "space", "freespace", "vacuum", "vac", "air", "0", "o", "x", "k", "angular", "photon"),
    *("incident", "light", "optical", "laser", "source", "excitation", "illumination", "probe", "signal", "input"),
    *("center", "centre", "central", "operating", "test", "scan", "sweep", "ir", "ftir", "fir", "nir", "uv", "vis"),
}


def read_axis(text: str) -> Heading:
    """The heading of a column that may stand for frequency. With a unit, its quantity is the one that the unit has.

    A frequency is the same in every medium, so other words beside it are left as its `rest`, which the user is told of.
    """
    heading = read_heading(text, AXES, AXIS_KINDS)
    names = [word for word in heading.rest if not word.isdigit() and not read_heading(word, AXES).quantity]
    quantity = quantity_of(heading.unit.name) if heading.unit and not heading.doubt else heading.quantity
    is_angular = any(word in text.lower() for word in ("angular", "omega", "ω"))
    if heading.doubt:
        return heading
    if not OPERATIONS.isdisjoint(names) or {"f", "0"} <= set(heading.rest):
        return replace(heading, doubt="is scaled or shifted")
    if is_angular and not (heading.unit and heading.unit.name.startswith("rad/")):
        return replace(heading, doubt="may be in radians or in cycles")
    if quantity in ("wavelength", "wavenumber") and set(names) - IN_FREE_SPACE:
        return replace(heading, doubt=f"may not be the {quantity} in free space")
    rest = tuple(word for word in names if word not in IN_FREE_SPACE)
    return replace(heading, quantity=quantity if heading.quantity else "", rest=rest)


def spectral_unit(text: object) -> str:
    """The proper spelling. Raises ValueError if it is none of them."""
    return _unit(str(text)).name


def quantity_of(unit: str) -> str:
    kind = _unit(unit).kind
    return "wavelength" if kind == "length" else kind


def to_hertz(values: Array, unit: str) -> Array:
    """A wavelength of zero gives infinity."""
    own = _unit(unit)
    with np.errstate(all="ignore"):
        if own.kind == "length":
            return SPEED_OF_LIGHT / (values * own.size)
        return values * (own.size * HERTZ[own.kind])


def _unit(text: str) -> Unit:
    unit = unit_of(plain_units(text).strip())
    if unit is None or unit.kind not in AXIS_KINDS:
        names = ", ".join(name for units in SPECTRAL_UNITS.values() for name in units)
        raise ValueError(f"'{text}' is not a unit of frequency, wavelength or wavenumber; choose from {names}")
    return unit
