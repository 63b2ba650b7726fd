"""Curves and resonance lists, and their layout as a dataset (docs/references.md)."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from dichroic.toolkit import Array

KINDS = ("measured", "published computation", "exact", "independent computation", "unspecified")
S_PARAMETERS = ("s11", "s21", "s12", "s22")
POLARIZATIONS = ("TE", "TM")
# The outgoing wave of a cross-polar curve whose incident one is not stated; and the start of a grating lobe's name.
CROSS, LOBE = "cross", "floquet"
# A raw curve has the name of the treated one, after this.
RAW = "raw_"
# So has the variable of a curve's uncertainty at each point.
BY_POINT = "uncertainty_of_"
FORM_UNITS = {
    "complex": "1",
    "magnitude": "1",
    "power": "1",
    "db": "dB",
    "phase": "degree",
    "differential_phase": "degree",
}


@dataclass(frozen=True)
class Curve:
    """One quantity against rising frequency, in exp(+jωt). A spot value is a curve of one point.

    `parameter` is empty if the file did not say. `wave_in` and `wave_out` are "TE" or "TM", or in a
    waveguide the number of a mode; see also `CROSS` and `LOBE`. In dB, a null may be −inf.
    `uncertainty` is in the units of the values. If it differs from point to point, `by_point` has each one's, and
    `uncertainty` is the largest. A curve that `is_ratio` has been divided by a run of the empty fixture.
    """

    name: str
    parameter: str
    form: str
    frequency: Array
    values: Array
    wave_in: str = ""
    wave_out: str = ""
    theta: float | None = None
    phi: float | None = None
    uncertainty: float = 0.0
    is_ratio: bool = False
    by_point: Array | None = None

    @property
    def uncertainties(self) -> Array:
        """(points,) that of each."""
        return np.full(len(self.values), self.uncertainty) if self.by_point is None else self.by_point

    def with_uncertainty(self, uncertainty: Array | float) -> "Curve":
        """With one for all its points, or one for each."""
        sizes = np.asarray(uncertainty, float)
        return replace(self, uncertainty=float(sizes.max()), by_point=sizes if np.ptp(sizes) else None)

    def only(self, chosen: Array) -> "Curve":
        """With only the `chosen` points."""
        curve = replace(self, frequency=self.frequency[chosen], values=self.values[chosen])
        return curve if self.by_point is None else curve.with_uncertainty(self.by_point[chosen])


@dataclass(frozen=True)
class Resonances:
    """Minima of the co-polar |S11|, with an `uncertainty` in hertz. A closed structure's may have a `quality`."""

    frequency: Array = field(default_factory=lambda: np.zeros(0))
    wave: Sequence[str] = ()
    uncertainty: float = 0.0
    quality: Array = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class Reference:
    """If its `curves` have been treated, those that were measured are kept as `raw`."""

    title: str
    kind: str
    citation: str
    curves: Sequence[Curve] = ()
    resonances: Resonances = field(default_factory=Resonances)
    notes: str = ""
    raw: Sequence[Curve] = ()

    @property
    def frequencies(self) -> Array:
        return np.concatenate([self.resonances.frequency, *(curve.frequency for curve in self.curves)])

    def within(self, low: float, high: float) -> "Reference":
        """With only the points in this band."""
        curves = []
        for curve in self.curves:
            inside = (curve.frequency >= low) & (curve.frequency <= high)
            if inside.any():
                curves.append(curve.only(inside))
        listed = self.resonances
        inside = (listed.frequency >= low) & (listed.frequency <= high)
        waves, quality = np.array(listed.wave)[inside].tolist(), listed.quality[inside[: len(listed.quality)]]
        resonances = Resonances(listed.frequency[inside], waves, listed.uncertainty, quality)
        return replace(self, curves=curves, resonances=resonances)

    def to_dataset(self) -> xr.Dataset:
        """Curves share one frequency axis, and are NaN where they have no point."""
        curves = [*self.curves, *(replace(curve, name=RAW + curve.name) for curve in self.raw)]
        # Complex numbers sort by their real parts, and then by their imaginary ones.
        keys = [curve.frequency + 1j * _repeats(curve.frequency) for curve in curves]
        axis = np.unique(np.concatenate([np.zeros(0, complex), *{own.tobytes(): own for own in keys}.values()]))
        variables: dict[str, Any] = {}
        for number, (curve, own) in enumerate(zip(curves, keys, strict=True)):
            places = np.searchsorted(axis, own)
            attrs = {
                "quantity": curve.parameter,
                "form": curve.form,
                "units": FORM_UNITS[curve.form],
                "uncertainty": curve.uncertainty,
            }
            where = {key: getattr(curve, key) for key in ("wave_in", "wave_out", "theta", "phi")}
            where["treatment"] = "raw" if number >= len(self.curves) else "ratio" * curve.is_ratio
            attrs |= {key: value for key, value in where.items() if value not in (None, "")}
            variables[curve.name] = ("frequency", _spread(curve.values, places, len(axis)), attrs)
            if curve.by_point is not None:
                sizes = _spread(curve.by_point, places, len(axis))
                variables[BY_POINT + curve.name] = ("frequency", sizes, {"units": attrs["units"]})
        if len(self.resonances.frequency):
            attrs = {
                "quantity": "minimum of the co-polar |S11|",
                "units": "Hz",
                "uncertainty": self.resonances.uncertainty,
            }
            variables["resonance_frequency"] = ("resonance", self.resonances.frequency, attrs)
            variables["resonance_wave"] = ("resonance", list(self.resonances.wave))
        if len(self.resonances.quality):
            variables["quality_factor"] = ("resonance", self.resonances.quality)
        coords = {"frequency": ("frequency", axis.real, {"units": "Hz"})} if len(axis) else {}
        attrs = {
            "content": "reference",
            "title": self.title,
            "kind": self.kind,
            "citation": self.citation,
            "notes": self.notes,
        }
        return xr.Dataset(variables, coords, attrs | {"time_convention": "exp(+jwt)"})

    @staticmethod
    def from_dataset(dataset: xr.Dataset) -> "Reference":
        curves, raw = list[Curve](), list[Curve]()
        for name, variable in ((str(name), one) for name, one in dataset.data_vars.items() if "form" in one.attrs):
            attrs, known, treatment = variable.attrs, ~np.isnan(variable.values), variable.attrs.get("treatment")
            where = {key: attrs[key] for key in ("wave_in", "wave_out", "theta", "phi", "uncertainty") if key in attrs}
            points = dataset.frequency.values[known], variable.values[known]
            curve = Curve(name, attrs["quantity"], attrs["form"], *points, **where, is_ratio=treatment == "ratio")
            if BY_POINT + name in dataset and "form" not in dataset[BY_POINT + name].attrs:
                curve = curve.with_uncertainty(dataset[BY_POINT + name].values[known])
            if treatment == "raw":
                raw.append(replace(curve, name=name.removeprefix(RAW)))
            else:
                curves.append(curve)
        resonances = Resonances()
        if "resonance_frequency" in dataset:
            listed = dataset.resonance_frequency
            waves, quality = dataset.resonance_wave.values.tolist(), np.asarray(dataset.get("quality_factor", []))
            resonances = Resonances(listed.values, waves, listed.attrs["uncertainty"], quality)
        attrs = dataset.attrs
        return Reference(attrs["title"], attrs["kind"], attrs["citation"], curves, resonances, attrs["notes"], raw)


def _spread(values: Array, places: Array, count: int) -> Array:
    """(count,) with the `values` at their `places`, and NaN elsewhere."""
    spread = np.full(count, np.nan, values.dtype)
    spread[places] = values
    return spread


def _repeats(rising: Array) -> Array:
    """How many equal frequencies come before each: a digitized curve can have two points at one."""
    return np.arange(len(rising)) - np.searchsorted(rising, rising)


def in_form(values: Array, form: str) -> Array:
    """Complex S as a curve of this form holds it."""
    if form == "db":
        return 20 * np.log10(np.maximum(abs(values), 1e-300))
    if form.endswith("phase"):
        return np.degrees(np.angle(values))
    return {"complex": values, "magnitude": abs(values), "power": abs(values) ** 2}[form]


def magnitude_of(values: Array, form: str) -> Array:
    return (
        10 ** (np.minimum(values, 2000) / 20)
        if form == "db"
        else np.sqrt(np.maximum(values, 0))
        if form == "power"
        else abs(values)
    )
