"""Causal models of a permittivity or a permeability (docs/dispersion.md). Frequencies are in hertz."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from inspect import signature
from typing import Any, ClassVar

import numpy as np

from dichroic.errors import InputError, suggest
from dichroic.numerics import Array, wavenumber
from dichroic.units import as_array

MAX_TERMS = 50
# Beyond this, the squares in a model could overflow.
MAX_PARAMETER = 1e30
# Past these, in seconds and in hertz, a value is a slip of the unit: slower than in any tissue, or among X-rays.
MOST = {"time": (0.05, "s"), "frequency": (1e17, "Hz")}
# The corners of Djordjevic and Sarkar's model, as scikit-rf and KiCad have them.
LOW_CORNER, HIGH_CORNER = 1e3, 1e12
# The band of a model that has not yet been given a sweep.
WIDEST_BAND = (1.0, 1e16)
# So many samples of the band, and of each resonance, find a model's extremes to a few parts in 10,000.
SAMPLES = 129
# A lossless constant passes through zero, where a line has no impedance. This is under its rounding error.
NEARLY_ZERO = 1e-16


@dataclass(frozen=True)
class Model(ABC):
    """A constant that tends to `at_infinity`, and is wanted in a `band`. Its imaginary part is never positive."""

    name: ClassVar[str]
    at_infinity: float
    band: tuple[float, float] = field(default=WIDEST_BAND, kw_only=True)

    @abstractmethod
    def excess(self, frequency: Array) -> Array:
        """What it has over `at_infinity`."""

    def at(self, k0: Any) -> Array:
        """For any shape of `k0` in rad/m."""
        value = self.at_infinity + self.excess(np.asarray(k0) / wavenumber(1.0))
        return np.where(value == 0, NEARLY_ZERO, value)[()]

    def within(self, key: str, band: tuple[float, float]) -> "Model":
        """For use in a `band`. Raises `InputError` under this `key` if it is not finite there."""
        return replace(self, band=band)

    @cached_property
    def samples(self) -> Array:
        """Frequencies in its band at which it comes close to each of its extremes."""
        return np.geomspace(*self.band, SAMPLES)

    @property
    def lines(self) -> list[tuple[float, float]]:
        """The centre and the width of each of its resonances."""
        return []


@dataclass(frozen=True)
class Debye(Model):
    """Each of its `terms` is the step of a relaxation and its frequency."""

    name = "Debye"
    terms: tuple[tuple[float, ...], ...]

    def excess(self, frequency: Array) -> Array:
        return np.sum([delta / (1 + 1j * frequency / corner) for delta, corner in self.terms], axis=0)


@dataclass(frozen=True)
class Lorentz(Model):
    """Each of its `terms` is the step of a resonance, its frequency and its full width."""

    name = "Lorentz"
    terms: tuple[tuple[float, ...], ...]

    def excess(self, frequency: Array) -> Array:
        total = np.zeros(frequency.shape, complex)
        for delta, centre, width in self.terms:
            detuning = (centre - frequency) * (centre + frequency)
            total += delta * centre**2 / (detuning + 1j * width * frequency)
        return total

    def within(self, key: str, band: tuple[float, float]) -> Model:
        for centre, width in self.lines:
            if not width and band[0] <= centre <= band[1]:
                cause = f"is 0, so the model is infinite at {centre / 1e9:.9g} GHz, which is within the sweep"
                raise InputError(f"{key}.linewidth", cause)
        return super().within(key, band)

    @cached_property
    def samples(self) -> Array:
        # Near a resonance the value runs round a circle, and these offsets are even steps round it.
        offsets = np.tan(np.linspace(-np.pi / 2, np.pi / 2, SAMPLES)[1:-1]) / 2
        near = [centre + width * offsets for centre, width in self.lines if width]
        found = np.clip(np.concatenate([np.geomspace(*self.band, SAMPLES), *near]), *self.band)
        return np.setdiff1d(found, [centre for centre, width in self.lines if not width])

    @property
    def lines(self) -> list[tuple[float, float]]:
        return [(centre, width) for _, centre, width in self.terms]


@dataclass(frozen=True)
class DjordjevicSarkar(Model):
    """Relaxations spread evenly in log f from `low` to `high`. The real part falls by `slope` for each factor of e."""

    name = "Djordjevic–Sarkar"
    slope: float
    low: float
    high: float

    def excess(self, frequency: Array) -> Array:
        return self.slope * np.log((self.high + 1j * frequency) / (self.low + 1j * frequency))


def _debye(at_infinity: Any, delta: Any, frequency: Any = None, relaxation_time: Any = None) -> Model:
    if (frequency is None) == (relaxation_time is None):
        raise InputError("", "a Debye model needs either frequency or relaxation_time, and not both")
    steps = _numbers("delta", delta, "number", may_be_zero=True)
    if frequency is None:
        times = _numbers("relaxation_time", relaxation_time, "time")
        terms = _terms(steps, relaxation_time=1 / (2 * np.pi * times))
    else:
        terms = _terms(steps, frequency=_numbers("frequency", frequency, "frequency"))
    return Debye(_number("at_infinity", at_infinity, "number"), terms)


def _lorentz(at_infinity: Any, delta: Any, frequency: Any, linewidth: Any) -> Model:
    steps = _numbers("delta", delta, "number", may_be_zero=True)
    centres = _numbers("frequency", frequency, "frequency")
    widths = _numbers("linewidth", linewidth, "frequency", may_be_zero=True)
    return Lorentz(_number("at_infinity", at_infinity, "number"), _terms(steps, frequency=centres, linewidth=widths))


def _djordjevic_sarkar(
    value: Any, loss_tangent: Any, frequency: Any, low: Any = LOW_CORNER, high: Any = HIGH_CORNER
) -> Model:
    value = _number("value", value, "number")
    loss_tangent = _number("loss_tangent", loss_tangent, "number", may_be_zero=True)
    frequency = _number("frequency", frequency, "frequency")
    low = _number("low", low, "frequency")
    high = _number("high", high, "frequency")
    if not low < frequency < high:
        corners = f"the model's corners, low and high, which are {low / 1e9:.9g} and {high / 1e9:.9g} GHz"
        raise InputError("frequency", f"must lie between {corners}, and is {frequency / 1e9:.9g} GHz")
    shape = complex(DjordjevicSarkar(0, 1, low, high).excess(np.array(frequency)))
    slope = -value * loss_tangent / shape.imag
    return DjordjevicSarkar(value - slope * shape.real, slope, low, high)


# The arguments of each are the keys of its table.
MODELS: dict[str, Callable[..., Model]] = {
    "debye": _debye,
    "lorentz": _lorentz,
    "djordjevic-sarkar": _djordjevic_sarkar,
}


def as_model(key: str, given: Mapping[str, Any]) -> Model:
    """From a user's mapping of `model` and its parameters, for the constant of this `key`."""
    name = re.sub(r"[\s_\u2013-]+", "-", str(given["model"]).strip().lower())
    if name not in MODELS:
        raise InputError(f"{key}.model", f"'{given['model']}' is not known; {suggest(name, MODELS)}")
    parameters = signature(MODELS[name]).parameters
    values = {own: value for own, value in given.items() if own != "model"}
    for own in values:
        if own not in parameters:
            raise InputError(f"{key}.{own}", f"is not a known key; {suggest(str(own), parameters)}")
    for own, parameter in parameters.items():
        if parameter.default is parameter.empty and own not in values:
            raise InputError(f"{key}.{own}", "is missing")
    try:
        return MODELS[name](**values)
    except InputError as error:
        raise InputError(f"{key}.{error.key}".rstrip("."), error.cause) from None


def _numbers(key: str, given: Any, kind: str, may_be_zero: bool = False) -> Array:
    """One for each term, from a number or a list."""
    values = np.atleast_1d(as_array(key, given, kind))
    if values.ndim > 1 or not 1 <= len(values) <= MAX_TERMS:
        raise InputError(key, f"must be a number, or a flat list of 1 to {MAX_TERMS}")
    if may_be_zero and values.min() < 0:
        raise InputError(key, "must not be negative, which would give gain")
    if not may_be_zero and values.min() <= 0:
        raise InputError(key, "must be positive")
    if kind in MOST and values.max() > MOST[kind][0]:
        most, unit = MOST[kind]
        raise InputError(key, f"{values.max():g} {unit} is past the limit of {most:g} {unit}; is its unit right?")
    sizes = values[values != 0]
    if not np.all((sizes > 1 / MAX_PARAMETER) & (sizes < MAX_PARAMETER)):
        raise InputError(key, f"must be a finite number from {1 / MAX_PARAMETER:g} to {MAX_PARAMETER:g}")
    return values


def _number(key: str, given: Any, kind: str, may_be_zero: bool = False) -> float:
    values = _numbers(key, given, kind, may_be_zero)
    if len(values) > 1:
        raise InputError(key, "must be one number")
    return float(values[0])


def _terms(steps: Array, **columns: Array) -> tuple[tuple[float, ...], ...]:
    for key, column in columns.items():
        if len(column) != len(steps):
            raise InputError(key, f"needs one value for each delta, but has {len(column)} for {len(steps)}")
    return tuple(map(tuple, np.column_stack([steps, *columns.values()]).tolist()))
