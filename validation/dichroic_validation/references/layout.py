"""The part that each column of a table plays: an axis, a swept variable, values, or none."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from dichroic.toolkit import UNITS, Array
from dichroic_validation.errors import BadInput
from dichroic_validation.files.blocks import Block
from dichroic_validation.references.columns import ANGLE, AXIS, OTHER, TIME, Column, describe
from dichroic_validation.references.conditions import conditions_above
from dichroic_validation.references.model import CROSS
from dichroic_validation.references.options import ImportOptions, ask
from dichroic_validation.references.waves import UNORDERED

SKIPPED = ("-", "skip", "")
ANGLES = ("theta", "phi")


class Layout:
    """That of a `block`, given the user's `options`. A column that plays no part is noted in the block's source.

    Attributes:
        columns: What each column that is not skipped holds, by its index.
        swept: The columns whose values sort the rows into curves.
        served: For each axis, its columns of values. A table against angle alone has None for an axis.
        angles: θ and φ as the text above states them.
        frequency: Likewise, in hertz.
        uncertainties: For a column of values, the column of its uncertainty.
    """

    def __init__(self, block: Block, options: ImportOptions) -> None:
        self._block, self._options, context = block, options, describe(block.label)
        if context.wave_out == UNORDERED:
            raise block.source.error(
                f"'{block.label}' is cross-polar; head the column of incident waves 'in', or write out<-in"
            )
        described = self._described()
        stated = conditions_above(block.source, block.titles, self._unstated(described, context), block.decimal)
        wave = context.wave_in or stated.polarization
        self.columns = {index: self._completed(index, column, context, wave) for index, column in described.items()}
        self.angles = stated.angles | context.angles
        self.frequency = context.frequency or stated.frequency
        axes = self._axes()
        if options.columns is None:
            self._require_clear(axes)
        self._repeats = not axes or pd.Series(block.columns[axes[0]]).dropna().duplicated().any()
        self._settle_angles(axes)
        self.swept = [index for index in self.columns if self._is_swept(index, axes)]
        values = [index for index in self.columns if index not in (*axes, *self.swept) and self._is_value(index, axes)]
        self.served: dict[int | None, list[int]] = {}
        for index in values:
            # An axis serves the columns up to the next one, and the first serves any before it too.
            axis = max((axis for axis in axes if axis < index), default=next(iter(axes), None))
            self.served.setdefault(axis, []).append(index)
            self._require_ordered(self.columns[index])
        self._require_spectrum(axes)
        self.uncertainties = self._uncertainties(values)
        used = (*self.served, *self.swept, *values, *self.uncertainties.values())
        if unused := [index for index in self.columns if index not in used]:
            block.source.note(f"{', '.join(map(block.name_of, unused))}: left out, as no part of a curve")

    def swept_values(self, index: int) -> Array:
        """Angles are in degrees. An empty cell repeats the one above, as a merged cell does."""
        block, column, values = self._block, self.columns[index], self._block.columns[index].real
        if np.isnan(values).any() and not np.isnan(values[0]):
            block.source.note(
                f"{block.name_of(index)} is empty, and was taken from the row above", block.lines[np.isnan(values)]
            )
            values = pd.Series(values).ffill().to_numpy()
        for line in block.lines[~np.isfinite(values)][:1]:
            raise block.source.error(f"{block.name_of(index)} has no value", line)
        if column.role not in ANGLES:
            if not np.ptp(values):
                block.source.note(f"{block.name_of(index)}: left out, since it is {values[0]:g} throughout")
            return values
        if not column.unit and 0 < abs(values).max() < 2 * np.pi and (values != values.round(1)).any():
            raise self.needs_columns(
                f"{block.name_of(index)} could be in degrees or radians", index, f"{column.role} rad"
            )
        return values * UNITS["angle"][column.unit or "deg"]

    def needs_columns(self, cause: str, index: int | None = None, name: str = "") -> BadInput:
        """An error that asks for the columns' names, with an example in which column `index` has this `name`."""
        names = [re.sub(r'[,"]', "", heading) for heading in self._block.headings]
        if index is None:
            names = ["frequency UNIT", "s21 db", *["-"] * len(names)][: len(names)]
        else:
            names[index] = name
        example = '"' + ",".join(names[:8]) + ',..."' * (len(names) > 8) + '"' * (len(names) <= 8)
        return self._block.source.error(f"{cause}; {ask('columns', f'with a name for each, such as {example}')}")

    def _described(self) -> dict[int, Column]:
        headings, given = self._block.headings, self._options.columns
        if given is None:
            if not any(headings) and len(headings) != 2:
                raise self.needs_columns(f"the {len(headings)} columns have no headings")
            return {
                n: describe(text, self._block.decimal)
                for n, text in enumerate(headings if any(headings) else ["frequency", ""])
            }
        names = [name.strip() for name in re.split(r",(?![^(]*\))", given)]
        if len(names) != len(headings):
            raise self._block.source.error(
                f"columns names {len(names)}, and the table has {len(headings)} columns of numbers"
            )
        return {
            n: self._renamed(describe(headings[n]), describe(name))
            for n, name in enumerate(names)
            if name.lower() not in SKIPPED
        }

    def _renamed(self, stated: Column, given: Column) -> Column:
        """The user's name stands, but what it leaves unsaid is still the heading's."""
        if given.role == AXIS and stated.role == TIME:
            return stated
        if given.role == AXIS and stated.quantity and stated.quantity != (given.quantity or stated.quantity):
            raise self._block.source.error(
                f"'{stated.heading}' is a {stated.quantity}, but columns calls it '{given.heading}'"
            )
        same_kind = (given.role == AXIS) == (stated.role == AXIS)
        waves = given if given.wave_out or stated.wave_out == UNORDERED else stated
        return replace(
            given,
            role="phase" if given.role == ANGLE else given.role,
            unit=given.unit or stated.unit * same_kind,
            quantity=given.quantity or stated.quantity * same_kind,
            wave_out=UNORDERED if stated.wave_out == UNORDERED and not given.wave_out else waves.wave_out,
            wave_in=waves.wave_in,
            is_loss=given.is_loss or stated.is_loss,
            is_percent=given.is_percent or stated.is_percent,
            angles=stated.angles | given.angles,
            frequency=given.frequency or stated.frequency,
        )

    def _completed(self, index: int, column: Column, context: Column, wave: str) -> Column:
        """With what its cells, the other headings, the block's own `context` and its `wave` add."""
        block = self._block
        if np.iscomplexobj(block.columns[index]) and column.role != OTHER:
            if column.role not in ("", "magnitude") or "|" in column.heading:
                raise block.source.error(f"{block.name_of(index)} holds complex numbers, which its name does not allow")
            column = replace(column, role="complex")
        if column.role in (AXIS, TIME, OTHER, *ANGLES):
            return column
        has_partner = any(re.search(r"(?<![a-z])co(pol\w*)?(?![a-z])", heading.lower()) for heading in block.headings)
        return replace(
            column,
            parameter=column.parameter or context.parameter * context.names_s,
            wave_in=column.wave_in or wave,
            wave_out=CROSS
            if has_partner and "cross" in column.label.split("_")
            else column.wave_out or context.wave_out or wave,
        )

    def _unstated(self, columns: dict[int, Column], context: Column) -> list[str]:
        """The conditions that only the text above the table could give."""
        own = [context, *columns.values()]
        names = [name for name in ANGLES if not any(name in c.angles or c.role == name for c in own)]
        if not any(column.role == AXIS or column.frequency for column in own):
            names.append("frequency")
        if not any(column.wave_in for column in own):
            names.append("polarization")
        return names

    def _require_clear(self, axes: list[int]) -> None:
        """Every word in the heading of a column that will be used must be accounted for."""
        for index, column in self.columns.items():
            name = self._block.name_of(index)
            if column.role == OTHER or self._is_stray(column) or (column.role == AXIS and index not in axes):
                continue
            plain = _plain_name(column)
            if column.doubt:
                raise self.needs_columns(f"{name} {column.doubt}. Convert it, or say what it holds", index, plain)
            if column.foreign_unit and column.parameter and not (self._options.form or self._options.divide_by):
                cause = f"{name} is in {column.foreign_unit}, which is no unit of an S-parameter"
                raise self.needs_columns(f"{cause}. Convert it, or say what it holds", index, plain)
            if column.names:
                self._block.source.note(f"in {name}, '{column.names}' was taken as a name")

    def _require_spectrum(self, axes: list[int]) -> None:
        """An analyser that sweeps in time may write its one frequency on every row."""
        has_time = any(column.role == TIME for column in self.columns.values())
        has_angle = any(self.columns[index].role in ANGLES for index in self.swept)
        is_fixed = axes and len(self._block.lines) > 1 and np.ptp(self._block.columns[axes[0]].real) == 0
        if has_time and is_fixed and not has_angle:
            raise self._block.source.error("is a sweep in time at one frequency; save a frequency sweep")

    def _uncertainties(self, values: list[int]) -> dict[int, int]:
        """Each belongs to the nearest column of `values` before it that agrees with all that its heading says."""
        found: dict[int, int] = {}
        for index, column in self.columns.items():
            of, sizes = column.uncertain, self._block.columns[index]
            if of is None or index in self.swept or of.doubt or np.iscomplexobj(sizes) or (sizes < 0).any():
                continue
            owners = [n for n in values if n < index and n not in found and _agrees(of, self.columns[n])]
            is_beside = owners and (owners[-1] == index - 1 or of.parameter or of.role)
            if is_beside and np.isfinite(sizes).any():
                found[owners[-1]] = index
        return found

    def _axes(self) -> list[int]:
        """Where there is a true frequency, a wavelength or wavenumber only says the same again."""
        axes = [index for index, column in self.columns.items() if column.role == AXIS]
        roles, source = [column.role for column in self.columns.values()], self._block.source
        if axes:
            return [index for index in axes if self.columns[index].quantity in ("", "frequency")] or axes
        if TIME in roles:
            raise source.error(
                "is a time trace, not a spectrum; transform it, and divide by a reference trace's spectrum"
            )
        if {ANGLE, *ANGLES} & set(roles):
            return []
        listed = ", ".join(map(self._block.name_of, self.columns))[:200]
        raise self.needs_columns(f"none of {listed} is headed as a frequency, wavelength or wavenumber. If one is that")

    def _settle_angles(self, axes: list[int]) -> None:
        """After a size, an angle could be its phase. It is one of incidence if the table repeats its frequencies."""
        first_axis = next(iter(axes), min(self.columns) + 1)
        for index, column in self.columns.items():
            name, before = self._block.name_of(index), self.columns.get(index - 1, Column("", AXIS))
            if column.role == ANGLE and index < first_axis:
                self.columns[index] = replace(column, role="theta")
                self._block.source.note(f"{name} was taken as theta")
                continue
            follows_size = before.role in ("db", "magnitude", "power", "") and index > first_axis
            is_few = self._repeats or np.ptp(self._block.columns[index].real) == 0
            is_doubtful = column.role in ANGLES and follows_size and not is_few and self._options.columns is None
            if column.role == ANGLE or is_doubtful:
                cause = f"{name} could be a phase or an angle of incidence, which would be named theta or phi"
                raise self.needs_columns(cause, index, f"phase {column.unit or 'deg'}")

    def _is_swept(self, index: int, axes: list[int]) -> bool:
        """Another variable is swept if it is before the axis or has no form, and the rows fall into groups by it."""
        column, values = self.columns[index], self._block.columns[index]
        if column.role in ANGLES:
            return True
        is_before = bool(axes) and index < axes[0]
        if column.parameter or column.role in (AXIS, "complex") or not (is_before or self._is_stray(column)):
            return False
        counts_rows = len(values) > 1 and (np.diff(values) == 1).all()
        is_grouped = len(pd.unique(values)) < len(values) or (self._repeats and bool(axes) and not counts_rows)
        return bool(is_grouped and (self._repeats or (is_before and np.ptp(values) == 0)))

    def _is_stray(self, column: Column) -> bool:
        """Whether it is plainly something else, beside columns that are plainly S."""
        has_s = any(other.parameter and other.role != OTHER for other in self.columns.values())
        return has_s and not (column.role or column.parameter or self._options.form) and bool(column.heading)

    def _is_value(self, index: int, axes: list[int]) -> bool:
        column = self.columns[index]
        if column.role in (AXIS, TIME, OTHER) or self._is_stray(column):
            return False
        return not axes or index > axes[0] or bool(column.parameter)

    def _require_ordered(self, column: Column) -> None:
        if column.wave_out == UNORDERED:
            index = next(index for index, other in self.columns.items() if other is column)
            cause = f"{self._block.name_of(index)} is cross-polar, but does not say which wave is incident"
            raise self.needs_columns(
                f"{cause}. Write that as out<-in", index, f"{column.parameter or 's21'} TM<-TE {column.role}"
            )


def _plain_name(column: Column) -> str:
    """One that the user could give it, if its numbers are what they seem."""
    if column.role == AXIS:
        return f"{column.quantity or 'frequency'} UNIT"
    if column.role in (ANGLE, *ANGLES):
        return "theta UNIT" if column.role == ANGLE else f"{column.role} UNIT"
    return f"{column.parameter or 's21'} {column.role or 'FORM'}"


def _agrees(said: Column, column: Column) -> bool:
    """Whether all that the heading of an uncertainty has `said` holds for a `column`. A relative one never does."""
    keys = ("role", "parameter", "wave_in", "wave_out", "label", "frequency")
    is_relative = said.is_percent and not column.is_percent
    return not is_relative and all(getattr(said, key) in ("", None, getattr(column, key)) for key in keys)
