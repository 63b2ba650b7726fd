"""Values that carry units, from pint, astropy or an xarray attribute, as plain numbers in ours."""

import math
from typing import Any

import numpy as np

from dichroic.errors import InputError
from dichroic.messages import LENGTH_UNITS
from dichroic.numerics import Array

# For each kind of quantity, its units in terms of ours, which comes first.
UNITS: dict[str, dict[str, float]] = {
    "length": LENGTH_UNITS,
    "frequency": {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12},
    "time": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "fs": 1e-15},
    "angle": {"deg": 1.0, "rad": 180 / math.pi},
    "conductivity": {"S/m": 1.0},
    "resistance": {"ohm": 1.0, "kohm": 1e3},
    "temperature": {"K": 1.0},
    "power": {"W": 1.0, "mW": 1e-3, "kW": 1e3, "MW": 1e6},
    "field": {"V/m": 1.0, "mV/m": 1e-3, "kV/m": 1e3, "MV/m": 1e6, "kV/cm": 1e5, "kV/mm": 1e6},
    "level": {"dB": 1.0},
    "number": {},
}
_SPELT_OUT = {
    "m": ("metre", "meter"),
    "cm": ("centimetre", "centimeter"),
    "mm": ("millimetre", "millimeter"),
    "um": ("micrometre", "micrometer", "micron", "µm", "\u03bcm"),
    "in": ("inch", "inche"),
    "mil": ("mil",),
    "hz": ("hertz",),
    "khz": ("kilohertz",),
    "mhz": ("megahertz",),
    "ghz": ("gigahertz",),
    "thz": ("terahertz",),
    "deg": ("degree", "°"),
    "rad": ("radian",),
    "s/m": ("s m-1",),
    "ohm": ("ohm", "\u03c9", "ohm/sq", "ohms/sq", "\u03c9/sq", "\u03c9/\u25a1"),
    "kohm": ("kohm", "k\u03c9", "kohm/sq", "k\u03c9/sq"),
    "k": ("kelvin",),
    "w": ("watt",),
    "kw": ("kilowatt",),
}
ALIASES = {word + plural: unit for unit, words in _SPELT_OUT.items() for word in words for plural in ("", "s")}


def unit_name(kind: str, text: Any) -> str:
    """The proper spelling of a unit, whatever its letter case. Raises ValueError if it is none of this kind."""
    word = str(text).strip().lower()
    found = [name for name in UNITS[kind] if name.lower() == ALIASES.get(word, word)]
    # Only the letter case tells milli from mega.
    for name in found if len(found) == 1 else {str(text).strip()} & {*found}:
        return name
    raise ValueError(f"'{text}' is not a unit of {kind}; choose from {', '.join(UNITS[kind]) or 'none'}")


def has_units(value: Any) -> bool:
    return _stated_unit(value) is not None


def without_units(key: str, value: Any, kind: str) -> Any:
    """`value` in our unit for this `kind`, through any nested lists. What has no units is left as it is."""
    if isinstance(value, list | tuple) or (type(value) is np.ndarray and value.dtype == object and value.ndim):
        return [item if type(item) is float else without_units(key, item, kind) for item in value]
    if hasattr(value, "attrs") and has_units(getattr(value, "data", None)):
        value = value.data
    if np.ma.is_masked(value):
        raise InputError(key, "has masked values")
    unit = _stated_unit(value)
    if unit is None:
        return value
    try:
        return _converted(value, unit, kind)
    except (TypeError, ValueError):
        wanted = f"a unit of {kind}, such as {next(iter(UNITS[kind]))}" if UNITS[kind] else "a plain number"
        raise InputError(key, f"is in '{str(unit) or 'no unit'}', which is not {wanted}") from None


def as_number(key: str, value: Any, kind: str) -> Any:
    """As `without_units`, with a NumPy scalar or an array of no dimensions as a Python number."""
    value = without_units(key, value, kind)
    return value.item() if getattr(value, "shape", None) == () else value


def as_array(key: str, value: Any, kind: str) -> Array:
    """As `without_units`, as an array of real numbers."""
    plain = without_units(key, value, kind)
    try:
        if not np.iscomplexobj(plain):
            return np.asarray(plain, dtype=float)
    except (TypeError, ValueError):
        pass
    raise InputError(key, f"must be a real number or a list of them, not {value!r}")


def convert_fields(instance: Any, **kinds: str) -> None:
    """Replace these fields of a frozen dataclass by plain numbers, as it is being made."""
    for key, kind in kinds.items():
        object.__setattr__(instance, key, as_number(key, getattr(instance, key), kind))


def _stated_unit(value: Any) -> Any:
    if hasattr(value, "attrs"):
        stated = value.attrs.get("units", value.attrs.get("unit")) or None
        return _stated_unit(getattr(value, "data", None)) if stated is None else stated
    return getattr(value, "units", getattr(value, "unit", None))


def _converted(value: Any, unit: Any, kind: str) -> Any:
    ours = next(iter(UNITS[kind]), "")
    if hasattr(value, "m_as"):
        # To pint a radian is a plain number, so it would take rad/s for Hz, and any ratio for an angle.
        radians = dict((1.0 * unit).to_root_units().unit_items()).get("radian", 0)
        if kind == "frequency" and radians == 1:
            return value.m_as("rad/s") / (2 * math.pi)
        if radians != (kind == "angle"):
            raise ValueError(unit)
        return value.m_as(ours)
    if hasattr(unit, "is_equivalent"):
        if kind == "frequency" and unit.is_equivalent("rad/s"):
            return unit.to("rad/s", np.asarray(value)) / (2 * math.pi)
        return unit.to(ours, np.asarray(value))
    if kind == "number" and str(unit).strip() in ("1", "dimensionless"):
        return np.asarray(value)
    return np.asarray(value).astype(np.result_type(np.asarray(value), float)) * UNITS[kind][unit_name(kind, unit)]
