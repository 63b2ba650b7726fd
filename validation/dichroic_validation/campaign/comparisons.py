"""A result beside a reference, point by point: each curve, each resonance and each Q."""

from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from dichroic.toolkit import Array
from dichroic_validation.campaign.checks import differences, floored_db, wrapped
from dichroic_validation.campaign.results import at_direction, entry, entry_error, is_cavity, resonances_of
from dichroic_validation.campaign.targets import ReferenceTable, Target
from dichroic_validation.references.model import FORM_UNITS, Curve, in_form, magnitude_of

DB_PER_NEPER = 20 / np.log(10)
RESONANCE, QUALITY = "resonance", "quality"


@dataclass(frozen=True)
class Compared:
    """One quantity of a reference and of our result, as (points,) arrays. A resonance that we lack is NaN.

    Attributes:
        name: The quantity's.
        form: One of `FORM_UNITS`; or `RESONANCE` or `QUALITY`, whose differences are in percent.
        frequency: In hertz.
        ours: Our values.
        theirs: The reference's.
        difference: Ours less theirs.
        limit: The most that passes.
        tolerance: The part of that which the user chose.
        uncertainty: The largest of the reference's own, in the unit of the difference.
        error: Our error bar, in that unit.
        metrics: The largest differences in other forms.
        floor_db: In a curve of decibels, anything lower counts as this.
        size: In a curve, our |S|.
    """

    name: str
    form: str
    frequency: Array
    ours: Array
    theirs: Array
    difference: Array
    limit: Array
    tolerance: Array | float
    uncertainty: float
    error: Array
    metrics: dict[str, float] = field(default_factory=dict)
    floor_db: float = -np.inf
    size: Array = field(default_factory=lambda: np.ones(1))

    @property
    def unit(self) -> str:
        return FORM_UNITS.get(self.form, "%").replace("1", "")

    @property
    def is_floored(self) -> Array:
        """(points,) whether the floor hides both values, so that their difference is not seen."""
        if self.form != "db":
            return np.zeros(len(self.frequency), bool)
        return np.maximum(self.ours, self.theirs) <= self.floor_db


def compare_all(target: Target, result: xr.Dataset) -> list[Compared]:
    """The curves of a `target` in order, and then its resonances."""
    curves = [compare_curve(curve, target.table, result) for curve in target.reference.curves]
    return curves + _compare_resonances(target, at_direction(result, target.table.theta, target.table.phi))


def compare_curve(curve: Curve, table: ReferenceTable, result: xr.Dataset) -> Compared:
    block = result[[name for name in (curve.parameter, f"{curve.parameter}_error", "error_estimate") if name in result]]
    cut = at_direction(block, curve.theta, curve.phi).sel(frequency=curve.frequency, method="nearest")
    if curve.form == "differential_phase":
        te, tm = (entry(cut, curve.parameter, wave, wave) for wave in ("TE", "TM"))
        # Sources differ on which polarization is taken from which, so only the size is compared.
        ours, theirs = abs(np.degrees(np.angle(te * tm.conj()))), abs(wrapped(curve.values))
        form, size, waves = "phase", np.minimum(abs(te), abs(tm)), [("TE", "TE"), ("TM", "TM")]
    else:
        s, waves = entry(cut, curve.parameter, curve.wave_out, curve.wave_in), [(curve.wave_out, curve.wave_in)]
        form = "magnitude" if curve.form == "complex" and table.compare == "magnitude" else curve.form
        ours, theirs = in_form(s, form), in_form(curve.values, form) if curve.form == "complex" else curve.values
        size = abs(s)
    if form == "phase":
        difference, slope, tolerance = (
            wrapped(ours - theirs),
            np.degrees(1 / np.maximum(size, 1e-300)),
            table.tolerance_deg,
        )
        metrics = {"phase_error_deg": float(abs(difference).max())}
    else:
        metrics = differences(
            s, curve.values if curve.form == "complex" else magnitude_of(theirs, form), table.floor_db
        )
        difference, slope, tolerance = ours - theirs, 2 * size if form == "power" else 1, table.tolerance
    counted = theirs
    if form == "db":
        counted = np.maximum(theirs, table.floor_db)
        difference = floored_db(s, table.floor_db) - counted
        slope, tolerance = DB_PER_NEPER / np.maximum(size, 10 ** (table.floor_db / 20)), table.tolerance_db
    bars = np.array([entry_error(cut, curve.parameter, *pair) for pair in waves])
    # A bar counts for no more than was asked for: a wide one must not excuse a wrong result.
    allowed = tolerance + slope * np.minimum(bars, result.attrs["tolerance"]).sum(axis=0)
    chosen = np.full(len(ours), tolerance)
    if table.tolerance_relative is not None:
        chosen = allowed = table.tolerance_relative * abs(counted)
    if form == "phase":
        allowed = allowed + chosen * _null_excess(size, table.floor_db)
    sizes = allowed + curve.uncertainties, chosen, curve.uncertainty, slope * bars.sum(axis=0)
    return Compared(curve.name, form, curve.frequency, ours, theirs, difference, *sizes, metrics, table.floor_db, size)


def _null_excess(size: Array, floor_db: float) -> Array:
    """(points,) how much further one error in S turns a phase there than at the floor, as a share.

    The floor is taken from the peak of the `size`, so that a curve that is weak throughout is still judged.
    """
    floor = size.max() * 10 ** (floor_db / 20)
    return np.maximum(floor / np.maximum(size, 1e-300) - 1, 0)


def _compare_resonances(target: Target, result: xr.Dataset) -> list[Compared]:
    listed, table, compared = target.reference.resonances, target.table, []
    for number, (frequency, wave) in enumerate(zip(listed.frequency, listed.wave, strict=True)):
        found, _, errors = resonances_of(result, wave)
        # Those of one wave are paired together, so that one of ours cannot answer for two of theirs.
        rivals = [other for other, its_wave in enumerate(listed.wave) if is_cavity(result) or its_wave == wave]
        partners = _partners(listed.frequency[rivals], found)
        if len(listed.quality):
            partners = _matched_in_quality(partners, listed.quality, result)
        index = partners[rivals.index(number)]
        label = "" if is_cavity(result) else f"mode {wave} " if wave.isdecimal() else f"{wave} "
        name, stated = f"{label}resonance near {frequency / 1e9:.4g} GHz", 100 * listed.uncertainty / frequency
        ours = np.array([np.r_[found, np.nan][index], np.r_[errors, np.nan][index]])
        compared.append(_in_percent(name, RESONANCE, frequency, ours, frequency, table.tolerance_percent, stated))
        if len(listed.quality):
            ours = np.array([np.r_[result[key].values, np.nan][index] for key in ("quality_factor", "quality_error")])
            theirs, tolerance = listed.quality[number], 100 * table.tolerance
            compared.append(_in_percent(f"Q of the {name}", QUALITY, frequency, ours, theirs, tolerance, 0))
    return compared


def _partners(listed: Array, found: Array) -> Array:
    """For each of the `listed` frequencies, the index of the one `found` for it, or −1. None serves twice."""
    from scipy.optimize import linear_sum_assignment

    partners = np.full(len(listed), -1)
    rows, columns = linear_sum_assignment((listed[:, None] - found) ** 2)
    partners[rows] = columns
    return partners


def _matched_in_quality(partners: Array, listed: Array, result: xr.Dataset) -> Array:
    """The `partners` again. Frequency cannot tell apart modes that overlap, so among those the `listed` Q decides."""
    from scipy.optimize import linear_sum_assignment

    found, quality = result.resonance_frequency.values, result.quality_factor.values
    reach = found / (2 * quality) + result.resonance_error.values
    paired = np.flatnonzero(partners >= 0)
    first = partners[paired, None]
    overlaps = abs(found[first] - found) <= reach[first] + reach
    mismatch = (1 / listed[paired, None] - 1 / quality) ** 2
    rows, columns = linear_sum_assignment(np.where(overlaps, mismatch, np.inf))
    matched = partners.copy()
    matched[paired[rows]] = columns
    return matched


def _in_percent(
    name: str, form: str, frequency: float, ours: Array, theirs: float, tolerance: float, uncertainty: float
) -> Compared:
    """`ours` is a value and its error."""
    shift, error = 100 * (ours[:1] / theirs - 1), 100 * ours[1:] / theirs
    limit = tolerance + uncertainty + np.minimum(error, tolerance / 2)
    metrics = {"resonance_shift_percent": float(shift[0])} if form == RESONANCE and np.isfinite(shift[0]) else {}
    values = np.array([frequency]), ours[:1], np.array([theirs])
    return Compared(name, form, *values, shift, limit, tolerance, uncertainty, error, metrics)
