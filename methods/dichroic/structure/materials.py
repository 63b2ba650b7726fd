"""Media whose constants may vary with frequency, and real metal."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from dichroic.errors import InputError
from dichroic.numerics import Array, wavenumber
from dichroic.structure.dispersion import Model, as_model
from dichroic.units import as_array, as_number, without_units

MAX_TABLE_ROWS = 100_000
# A sweep may pass the end of a table by this share of the frequency, which allows for a change of unit and no more.
TABLE_MARGIN = 1e-12


@dataclass(frozen=True)
class Table:
    """The `values` of a constant at rising `frequency` in hertz. It is linear between them."""

    frequency: tuple[float, ...]
    values: tuple[complex, ...]

    def at(self, k0: Any) -> Array:
        """For any shape of `k0` in rad/m."""
        return np.interp(k0, *self._columns)

    def within(self, key: str, band: tuple[float, float]) -> "Table":
        """The rows that a `band` in hertz needs. Raises `InputError` with this `key` if they do not cover it."""
        low, high = self.frequency[0], self.frequency[-1]
        if band[0] < low * (1 - TABLE_MARGIN) or band[1] > high * (1 + TABLE_MARGIN):
            spans = f"its table runs from {low / 1e9:.9g} to {high / 1e9:.9g} GHz"
            reach = f"the sweep reaches {(band[0] if band[0] < low else band[1]) / 1e9:.9g} GHz"
            raise InputError(key, f"{spans}, but {reach}; a table is never extrapolated")
        first = max(int(np.searchsorted(self.frequency, band[0], "right")) - 1, 0)
        rows = slice(first, int(np.searchsorted(self.frequency, band[1])) + 1)
        return Table(self.frequency[rows], self.values[rows])

    @property
    def samples(self) -> Array:
        """The frequencies at which it can have an extreme."""
        return np.array(self.frequency)

    @cached_property
    def _columns(self) -> tuple[Array, Array]:
        return wavenumber(np.array(self.frequency)), np.array(self.values)


Varying = Table | Model
Constant = complex | Varying


def as_constant(key: str, given: Any) -> Any:
    """A user's number, model or table. A table is `frequency` and `values`, or an xarray array over `frequency`."""
    if getattr(given, "dims", None) == ("frequency",) and "frequency" in given.coords:
        given = {"frequency": given.frequency, "values": given}
    if not isinstance(given, Mapping):
        return as_number(key, given, "number")
    if "model" in given:
        return as_model(key, given)
    if set(given) != {"frequency", "values"}:
        keys = ", ".join(map(str, given)) or "none"
        raise InputError(key, f"a table has the keys frequency and values, not {keys}; a model has the key model")
    frequency = as_array(f"{key}.frequency", given["frequency"], "frequency")
    try:
        values = np.asarray(without_units(f"{key}.values", given["values"], "number"), complex)
    except (TypeError, ValueError):
        raise InputError(f"{key}.values", "must be a list of numbers") from None
    if frequency.ndim != 1 or values.shape != frequency.shape:
        raise InputError(key, f"needs one value for each frequency, but has {values.size} for {frequency.size}")
    if not 2 <= len(values) <= MAX_TABLE_ROWS:
        raise InputError(key, f"a table must have from 2 to {MAX_TABLE_ROWS} rows, not {len(values)}")
    if not (np.isfinite(values).all() and np.isfinite(frequency).all() and frequency.min() >= 0):
        raise InputError(key, "every value must be finite, and every frequency finite and not negative")
    order = np.argsort(frequency)
    for repeated in frequency[order][1:][np.diff(frequency[order]) == 0]:
        raise InputError(f"{key}.frequency", f"has {repeated / 1e9:.9g} GHz twice")
    return Table(
        tuple(frequency[order].tolist()), tuple((values if values.imag.any() else values.real)[order].tolist())
    )


def values_of(constant: Any) -> tuple[Any, ...]:
    """All the values of a table, or the one of a number."""
    return constant.values if isinstance(constant, Table) else (constant,)


@dataclass(frozen=True)
class Medium:
    """A linear, isotropic medium. Each of its relative constants is a number, a table or a model."""

    eps_r: Constant = 1.0
    loss_tangent: Constant = 0.0
    mu_r: Constant = 1.0
    magnetic_loss_tangent: Constant = 0.0

    def permittivity(self, k0: Any) -> Any:
        """The complex value at `k0` in rad/m. It has the shape of `k0` only if it varies."""
        return _at(self.eps_r, k0) * (1 - 1j * _at(self.loss_tangent, k0))

    def permeability(self, k0: Any) -> Any:
        """As `permittivity`."""
        return _at(self.mu_r, k0) * (1 - 1j * _at(self.magnetic_loss_tangent, k0))

    @cached_property
    def varying(self) -> dict[str, Varying]:
        """The constants that vary with frequency, by name."""
        return {one.name: value for one in fields(self) if isinstance(value := getattr(self, one.name), Varying)}

    @cached_property
    def index(self) -> float:
        """The greatest size of its refractive index."""
        return float(np.max(abs(self.permittivity(self._rows) * self.permeability(self._rows)))) ** 0.5

    @property
    def phase_index(self) -> float:
        """The greatest that it would have without its loss."""
        squares = np.real(self.permittivity(self._rows)) * np.real(self.permeability(self._rows))
        return float(np.max(squares, initial=0)) ** 0.5

    @cached_property
    def is_lossy(self) -> bool:
        return bool(np.any(np.imag(self.permittivity(self._rows))) or np.any(np.imag(self.permeability(self._rows))))

    @property
    def is_dispersive(self) -> bool:
        return bool(self.varying)

    @property
    def is_magnetic(self) -> bool:
        return bool(np.any(self.permeability(self._rows) != 1))

    @property
    def without_loss(self) -> "Medium":
        """That of a medium that does not vary."""
        return Medium(self.eps_r, mu_r=self.mu_r)

    def within(self, key: str, band: tuple[float, float]) -> "Medium":
        """For use in a `band` in hertz. Raises `InputError`, under this `key`, if a constant does not cover it."""
        return replace(self, **{name: one.within(f"{key}.{name}", band) for name, one in self.varying.items()})

    @property
    def _rows(self) -> Array:
        """The wavenumbers at which its constants have their extremes, or any one."""
        return wavenumber(np.concatenate([one.samples for one in self.varying.values()] or [np.ones(1)]))


VACUUM = Medium()


def _at(constant: Constant, k0: Any) -> Any:
    return constant.at(k0) if isinstance(constant, Varying) else constant


@dataclass(frozen=True)
class Conductor:
    """Metal of this `conductivity` in S/m, whose surface has this rms `roughness` in metres."""

    conductivity: float
    roughness: float = 0.0
