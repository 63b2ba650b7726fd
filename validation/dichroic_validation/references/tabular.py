"""Curves from tables of numbers: spreadsheets, WebPlotDigitizer, simulators' exports, commented columns, CITIfile."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from dichroic.toolkit import UNITS, Array
from dichroic_validation.cases.spectral import AXIS_KINDS, SPECTRAL_UNITS, quantity_of, to_hertz
from dichroic_validation.files.blocks import Block, Source
from dichroic_validation.files.quantities import AXES
from dichroic_validation.files.stated_units import stated_unit
from dichroic_validation.files.tables import read_blocks
from dichroic_validation.files.topics import AXIS_UNIT
from dichroic_validation.references.conditions import conditions_above, settings_above
from dichroic_validation.references.layout import ANGLES, Layout
from dichroic_validation.references.model import Curve, magnitude_of
from dichroic_validation.references.options import ImportOptions, ask

MAX_CURVES = 2000
HIGHEST_FREQUENCY = 1e18
SIZES = ("magnitude", "db", "power")
# A passive structure's |S| is not typically above this, whatever the noise.
GAIN = 1.1
# The user is warned if the largest uncertainty of a curve is this many times its median, which widens a budget.
UNEVEN = 2
# The columns of one quantity, by their forms.
Group = dict[str, int]


def read_table(source: Source, options: ImportOptions) -> list[Curve]:
    blocks, curves = read_blocks(source, options.encoding, options.decimal), list[Curve]()
    for block, label in zip(blocks, _labels(blocks), strict=True):
        for curve in _Table(block, options).curves(label):
            curves.append(curve)
            if len(curves) > MAX_CURVES:
                raise source.error(f"its tables and swept variables split it into more than {MAX_CURVES} curves")
    if not curves:
        advice = "if one holds S, " + ask("columns", 'with a name for each, such as "frequency UNIT,s21 db"')
        raise source.error("; ".join(["has no column of values beside the frequency", *source.notes, advice]))
    return curves


def _labels(blocks: list[Block]) -> list[str]:
    """What tells each block from the others: its sheet, and the settings above it that are not the same in all."""
    settings = [settings_above(block.preamble) | {"": block.source.sheet} for block in blocks]
    varying = {
        name
        for own in settings
        for name in own
        if any(own[name] != other.get(name) for other in (settings[0], settings[-1]))
    }
    return [
        "_".join(f"{name}_{value}".strip("_") for name, value in own.items() if name in varying) for own in settings
    ]


class _Table:
    def __init__(self, block: Block, options: ImportOptions) -> None:
        self._block, self._options, self._source = block, options, block.source
        self._layout = Layout(block, options)
        self._columns = self._layout.columns

    def curves(self, label: str) -> Iterator[Curve]:
        quantities = []
        for axis, members in self._layout.served.items():
            for group in self._groups(members):
                frequency, parts = self._frequencies(axis, group), self._combined(group)
                self._note_gaps(group, frequency, np.any([~np.isnan(values) for _, values in parts], axis=0))
                column = self._columns[min(group.values())]
                quantities += [(column, frequency, *part, self._uncertainty(group, *part)) for part in parts]
        for rows, setting, swept_angles in self._settings():
            for column, frequency, form, values, uncertainty in quantities:
                known = rows[~np.isnan(values[rows])]
                if len(known := known[np.argsort(frequency[known], kind="stable")]):
                    name = "_".join(filter(None, [column.label, label, setting]))
                    angles = self._layout.angles | column.angles | swept_angles
                    where = column.wave_in, column.wave_out, angles.get("theta"), angles.get("phi")
                    curve = Curve(name, column.parameter, form, frequency[known], values[known], *where)
                    yield curve.with_uncertainty(self._known(uncertainty[known], column.heading))

    def _uncertainty(self, group: Group, form: str, values: Array) -> Array:
        """(rows,) that of `values` in this `form`, from the columns of the `group` that have one. Otherwise zero."""
        parts = {}
        for role, index in group.items():
            if (own := self._layout.uncertainties.get(index)) is not None:
                column = self._columns[index]
                parts[role] = self._block.columns[own] / (100 if column.is_percent and role != "db" else 1)
                if role == "phase":
                    parts[role] *= UNITS["angle"][
                        self._columns[own].unit or column.unit or self._options.phase_unit or "deg"
                    ]
        if form != "complex":
            return parts.get(form, np.zeros(len(values)))
        size = abs(values)
        in_s = {
            "db": lambda part: size * (magnitude_of(part, "db") - 1),
            "power": lambda part: np.sqrt(size**2 + part) - size,
            "phase": lambda part: size * np.radians(part),
        }
        # Where the group has both, the real and imaginary parts give the values.
        used = ("complex", "re", "im") if {"complex", "re"} & parts.keys() else (*SIZES, "phase")
        squares = (in_s.get(role, abs)(part) ** 2 for role, part in parts.items() if role in used)
        return np.sqrt(sum(squares, np.zeros(len(values))))

    def _known(self, uncertainty: Array, heading: str) -> Array:
        """A point whose uncertainty is missing has none, so that it excuses nothing."""
        is_known = np.isfinite(uncertainty)
        sizes = np.where(is_known, uncertainty, 0.0)
        if self._options.uncertainty is None and not is_known.all():
            self._source.note(f"'{heading[:60]}' has no uncertainty at some points, so none is allowed for there")
        if self._options.uncertainty is None and sizes.max() > UNEVEN * np.median(sizes):
            spans = f"runs from {sizes.min():.3g} to {sizes.max():.3g}"
            self._source.note(f"the uncertainty of '{heading[:60]}' {spans}; budgets and fits take the largest")
        return sizes

    def _settings(self) -> Iterator[tuple[Array, str, dict[str, float]]]:
        """For each setting of the swept variables: its rows, its label, and its angles."""
        swept, count = self._layout.swept, len(self._block.lines)
        if not swept:
            yield np.arange(count), "", {}
            return
        table = np.array([self._layout.swept_values(index) for index in swept]).T
        settings, which, counts = np.unique(table, axis=0, return_inverse=True, return_counts=True)
        columns = [self._columns[index] for index in swept]
        names = ["_".join(re.findall(r"[^\W_]+", column.heading.lower())) for column in columns]
        varies, groups = (
            np.ptp(settings, axis=0) > 0,
            np.split(np.argsort(which.ravel(), kind="stable"), np.cumsum(counts)[:-1]),
        )
        for setting, rows in zip(settings, groups, strict=True):
            label = "_".join(f"{names[n]}_{setting[n]:g}" for n in np.flatnonzero(varies))
            yield (
                rows,
                label,
                {c.role: float(value) for c, value in zip(columns, setting, strict=True) if c.role in ANGLES},
            )

    def _groups(self, members: list[int]) -> list[Group]:
        """A bare "phase" or "im" belongs to the column before it."""
        groups: dict[tuple[str, ...], Group] = defaultdict(dict)
        key: tuple[str, ...] = ()
        for index in members:
            column = self._columns[index]
            role = column.role or self._options.form
            if not role:
                cause = f"{self._block.name_of(index)} could be dB, magnitude or power"
                forms = "magnitude|power" if column.is_percent else "db|magnitude|power|phase"
                raise self._source.error(f"{cause}; {ask('form', forms)}, or name every column with --columns")
            if not (key and role in ("phase", "im") and not column.parameter and not column.label):
                key = (column.parameter, column.wave_in, column.wave_out, column.label)
            while role in groups[key]:
                key = (*key, "again")
            groups[key][role] = index
        return list(groups.values())

    def _frequencies(self, axis: int | None, group: Group) -> Array:
        """(rows,) in hertz."""
        if axis is None:
            first = min(group.values())
            if not (frequency := self._columns[first].frequency or self._layout.frequency):
                cause = f"{self._block.name_of(first)} is against angle, and its frequency is not stated"
                raise self._layout.needs_columns(
                    cause, first, f"{self._block.headings[first].replace(',', '')} at 10 GHz"
                )
            return np.full(len(self._block.lines), frequency)
        column, given = self._columns[axis], self._options.frequency_unit
        if given and column.quantity and quantity_of(given) != column.quantity:
            raise self._source.error(f"'{column.heading}' is a {column.quantity}, but frequency_unit says {given}")
        choices = "|".join(SPECTRAL_UNITS[column.quantity or "frequency"])
        choices += "|cm-1|um" * (not self._block.headings[axis] or column.heading.lower() == "x")
        kinds = AXES[column.quantity].kinds if column.quantity else AXIS_KINDS[:-1]
        stated = None if column.unit or given else stated_unit(self._block, AXIS_UNIT, kinds)
        unit = self._unit(
            stated.name if stated else column.unit,
            given,
            "frequency_unit",
            f"the {column.quantity or 'frequency'}",
            choices,
        )
        hertz = to_hertz(self._block.columns[axis], unit)
        for line in self._block.lines[np.isfinite(hertz) & (hertz > HIGHEST_FREQUENCY)][:1]:
            raise self._source.error(f"in {unit}, this would be far beyond the ultraviolet; is the unit right?", line)
        return hertz

    def _note_gaps(self, group: Group, frequency: Array, has_value: Array) -> None:
        lines = self._block.lines
        for line in lines[has_value & ~((frequency >= 0) & np.isfinite(frequency))][:1]:
            raise self._source.error("the frequency is missing or negative, or the wavelength is zero", line)
        if len(empty := lines[~has_value & ~np.isnan(frequency)]):
            self._source.note(f"{self._block.name_of(min(group.values()))} has no value", empty)

    def _combined(self, group: Group) -> list[tuple[str, Array]]:
        """Complex values where the columns give them; and what is left where a cell that they need is empty."""
        size = next((form for form in SIZES if form in group), None)
        if "complex" in group or {"re", "im"} <= set(group):
            used = ["complex"] if "complex" in group else ["re", "im"]
        else:
            used = [form for form in (size, "phase") if form and form in group]
        if not used:
            raise self._source.error(
                f"{self._block.name_of(min(group.values()))} is half of a complex number, and the other half is missing"
            )
        if spare := [self._block.name_of(index) for form, index in group.items() if form not in used]:
            self._source.note(f"{', '.join(spare)}: left out, since other columns give the same quantity")
        parts = {form: self._values(form, group[form]) for form in used}
        if used[0] in ("complex", "re"):
            values = parts["complex"] if "complex" in parts else parts["re"] + 1j * parts["im"]
            return [("complex", values if self._time_sign(group) > 0 else values.conj())]
        if "phase" not in parts:
            return list(parts.items())
        column = self._columns[group["phase"]]
        unit = self._unit(column.unit, self._options.phase_unit, "phase_unit", f"'{column.heading}'", "deg|rad")
        phase = parts["phase"] * UNITS["angle"][unit] * self._time_sign(group)
        if size is None:
            return [("phase", phase)]
        magnitude = magnitude_of(parts[size], size)
        alone = np.where(np.isnan(phase), parts[size], np.nan), np.where(np.isnan(magnitude), phase, np.nan)
        return [("complex", magnitude * np.exp(1j * np.radians(phase))), (size, alone[0]), ("phase", alone[1])]

    def _values(self, form: str, index: int) -> Array:
        """Those of a column in this `form`, as a level and not a loss or a percentage."""
        column, values, name = self._columns[index], self._block.columns[index], self._block.name_of(index)
        known = values[~np.isnan(values)].real
        # Noise may take a few small values below zero, but not most of them.
        is_negative = 2 * np.count_nonzero(known < 0) > len(known)
        if form == "db" and column.is_loss:
            values = values if is_negative else -values
            if is_negative:
                self._source.note(f"{name} is negative, so it was taken as a level and not as a loss")
        elif column.is_percent and form != "db":
            values = values / 100
        for line in self._block.lines[np.isinf(values) & ~((values.real < 0) & (form == "db"))][:1]:
            raise self._source.error(f"{name} is infinite, which only a null in dB may be", line)
        if form in SIZES and form != "db" and is_negative:
            raise self._layout.needs_columns(
                f"{name} is a {form}, which cannot be negative. If it is in dB",
                index,
                f"{column.parameter or 's21'} db",
            )
        is_s = column.parameter or self._options.parameter or not column.heading
        if form in SIZES and is_s and len(known) and np.nanmedian(magnitude_of(values, form)) > GAIN:
            self._source.note(
                f"{name} is mostly a gain, which no plate has; is it a loss, a percentage, or in another form?"
            )
        return values

    def _unit(self, stated: str, given: str | None, key: str, what: str, example: str) -> str:
        if stated and given and stated != given:
            raise self._source.error(f"the heading gives {what} in {stated}, but {key} says {given}")
        if not (stated or given):
            raise self._source.error(f"the unit of {what} is not stated; {ask(key, example)}")
        return stated or str(given)

    def _time_sign(self, group: Group) -> int:
        """Columns named as S-parameters are in exp(+jωt), unless the text above them or the user says otherwise."""
        if self._options.time_convention:
            return -1 if self._options.time_convention.startswith("-") else 1
        lines = [*self._block.titles, *(self._block.headings[index] for index in group.values())]
        sign = conditions_above(self._source, lines, ["time convention"]).time_sign
        if sign is None or not (sign or any(self._columns[index].names_s for index in group.values())):
            cause = "the sign of the phase depends on the time convention, which is not stated"
            raise self._source.error(f"{cause}; {ask('time_convention', '+jwt|-iwt')}")
        return sign or 1
