"""What a design must do in each band: the `[[goal]]` tables of a case."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
import xarray as xr

from dichroic import InputError
from dichroic.toolkit import WAVES, Array, axial_ratio_db, entry_errors
from dichroic_validation.cases.beam import FIGURES, read_beam
from dichroic_validation.cases.case import Case
from dichroic_validation.cases.tables import (
    Angle,
    Count,
    Frequency,
    Length,
    Number,
    Several,
    Table,
    in_file,
    one_of,
    parse,
    under,
)

MAX_BAND_POINTS = 200
QUANTITIES = {
    "max_loss_db": ("insertion loss", "dB"),
    "max_transmission_db": ("transmission", "dB"),
    "max_reflection_db": ("reflection", "dB"),
    "max_differential_phase_deg": ("differential phase", "°"),
    "max_axial_ratio_db": ("axial ratio", "dB"),
    "max_gain_loss_db": ("gain loss", "dB"),
    "max_squint_deg": ("squint", "°"),
    "max_shift": ("shift", ""),
    "max_cross_polar_db": ("cross-polar level", "dB"),
}
LEVELS = ("max_transmission_db", "max_reflection_db", "max_cross_polar_db")
# Those of the case's beam, in the order of its figures; and the rows of `amplitudes` before them.
OF_BEAM, PLANE_WAVE_ROWS = list(QUANTITIES)[-len(FIGURES) :], 5


class GoalTable(Table):
    band: Several[Frequency]
    points: Count = 5
    polarization: Annotated[str, one_of("TE", "TM")] | None = None
    max_loss_db: Number | None = None
    max_transmission_db: Number | None = None
    max_reflection_db: Number | None = None
    max_differential_phase_deg: Angle | None = None
    max_axial_ratio_db: Number | None = None
    wave: Annotated[str, one_of(*WAVES)] = WAVES[0]
    max_gain_loss_db: Number | None = None
    max_squint_deg: Angle | None = None
    max_shift: Length | None = None
    max_cross_polar_db: Number | None = None


def amplitudes(result: xr.Dataset) -> Array:
    """(frequency, direction, rows, 2): S11, S21, the root of the power that goes elsewhere, and any beam's figures.

    These vary nearly linearly with the dimensions, which loss in dB does not.
    """
    elsewhere = np.sqrt(np.maximum(result.diffracted_power.values + result.absorbed_power.values, 0))
    stacked = np.concatenate([result.s11.values, result.s21.values, elsewhere[..., None, :]], axis=-2)
    stacked = stacked.reshape(result.sizes["frequency"], -1, PLANE_WAVE_ROWS, 2)
    return np.concatenate([stacked, result.beam_figures.values], axis=2) if "beam_figures" in result else stacked


@dataclass(frozen=True)
class Goal:
    """One limit on one quantity, throughout a `band` and in all the sweep's directions.

    `rows` picks the frequencies of a result that are in the band.
    The limit and the values are in the `unit`. For a length that is the case's own, which is `scale` metres.
    """

    key: str
    limit: float
    band: tuple[float, float]
    rows: Array | slice
    polarization: str | None
    wave: str
    unit: str
    scale: float

    @property
    def is_of_beam(self) -> bool:
        return self.key in OF_BEAM

    def holds(self, frequencies: Array) -> Array:
        return (frequencies >= self.band[0]) & (frequencies <= self.band[1])

    def on(self, frequencies: Array) -> "Goal":
        """The same goal, for a result at these `frequencies`."""
        return replace(self, rows=np.flatnonzero(self.holds(frequencies)))

    def everywhere(self) -> "Goal":
        """The same goal, for a result that lies wholly in its band."""
        return replace(self, rows=slice(None))

    def label(self, case: Case) -> str:
        band = " to ".join(dict.fromkeys(f"{end / case.scale('frequency'):g}" for end in self.band))
        which = f"{self.wave} beam" if self.is_of_beam else self.polarization
        return ", ".join(filter(None, [QUANTITIES[self.key][0], which, f"{band} {case.units['frequency']}"]))

    def values(self, waves: Array) -> Array:
        """(points, directions, ...) from `amplitudes`."""
        if self.is_of_beam:
            size = abs(self._of_beam(waves[:, :, PLANE_WAVE_ROWS:]))
            sign = -1 if self.key == "max_gain_loss_db" else 1
            return sign * 20 * np.log10(np.maximum(size, 1e-15)) if self.unit == "dB" else size
        waves = waves[self.rows, :, :PLANE_WAVE_ROWS]
        power, chosen = abs(waves) ** 2, [("TE", "TM").index(self.polarization)] if self.polarization else [0, 1]
        # Where nothing passes, a goal for the wave that does is missed by as much as it can be.
        passes = power[..., 2:4, :].sum(axis=(-1, -2))[..., None] > 0
        if self.key == "max_differential_phase_deg":
            return np.where(passes, abs(np.degrees(np.angle(waves[..., 2, :1] * waves[..., 3, 1:].conj()))), 180)
        if self.key == "max_axial_ratio_db":
            return np.where(passes, axial_ratio_db(waves[..., 2:4, :]), 300)
        if self.key == "max_loss_db":
            # The same as -10 log |S21|² when power balances, and far more accurate when `waves` are only estimates.
            return 10 * np.log10(power.sum(axis=-2) / np.maximum(power[..., [2, 3], [0, 1]], 1e-30))[..., chosen]
        rows = slice(2, 4) if self.key == "max_transmission_db" else slice(0, 2)
        return 10 * np.log10(np.maximum(power[..., rows, :].sum(axis=-2), 1e-30))[..., chosen]

    def ratios(self, waves: Array) -> Array:
        """Each value over its limit, as powers where the limit is a level: the goal is met up to one."""
        values = self.values(waves).ravel()
        return 10 ** ((values - self.limit) / 10) if self.key in LEVELS else values / self.limit

    def worst(self, waves: Array) -> float:
        return float(self.values(waves).max())

    def raised(self, value: float, share: float) -> float:
        """A `value` whose ratio to the limit is greater by this `share`."""
        return value + (10 * np.log10(1 + share) if self.key in LEVELS else share * abs(value))

    def ceilings(self, result: xr.Dataset) -> Array:
        """The most that each of the `values` could be, given the error bars of a `result`."""
        waves = amplitudes(result)
        values = self.values(waves)
        if self.is_of_beam:
            return values + np.nan_to_num(self._of_beam(result.beam_errors.values))
        waves = waves[:, :, :PLANE_WAVE_ROWS]
        errors = np.concatenate([entry_errors(result, name).values for name in ("s11", "s21")], axis=-2)
        errors = np.pad(errors.reshape(*waves.shape[:2], 4, 2), ((0, 0), (0, 0), (0, 1), (0, 0)))
        steps = (np.eye(10)[index].reshape(5, 2) * errors * turn for index in range(8) for turn in (1, 1j))
        moved = np.array([self.values(waves + step) for step in steps])
        if self.key not in LEVELS:
            return values + np.linalg.norm(moved - values, axis=0)
        # Errors add as amplitudes. In dB, those at a null would be vast.
        sizes = 10 ** (values / 20)
        return 20 * np.log10(sizes + np.linalg.norm(10 ** (moved / 20) - sizes, axis=0))

    def _of_beam(self, figures: Array) -> Array:
        return figures[self.rows, :, OF_BEAM.index(self.key), WAVES.index(self.wave), None] / self.scale


def read_goals(case: Case) -> tuple[list[Goal], Array]:
    """The goals, and their points: the frequencies from which the search for their worst values starts."""
    with in_file(case.path):
        if not case.top.goal or case.sections:
            raise InputError(
                "goal",
                "needs a plate or stack with at least one [[goal]] table, "
                "such as band = [8.4, 8.5] and max_loss_db = 0.1",
            )
        listed = list(_limits(case))
    frequencies = np.unique(np.concatenate([points for *_, points in listed]))
    goals = []
    for table, key, points in listed:
        unit, scale = (QUANTITIES[key][1], 1.0) if QUANTITIES[key][1] else (case.units["length"], case.scale("length"))
        limit, band = getattr(table, key) / scale, (points[0], points[-1])
        goals.append(Goal(key, limit, band, slice(None), table.polarization, table.wave, unit, scale).on(frequencies))
    if beam_frequencies(goals, frequencies):
        read_beam(case)
    return goals, frequencies


def beam_frequencies(goals: Sequence[Goal], frequencies: Array) -> list[float]:
    """Those of the `frequencies` at which the `goals` need the case's beam."""
    needed = (frequencies[goal.holds(frequencies)].tolist() for goal in goals if goal.is_of_beam)
    return sorted({frequency for of_one_goal in needed for frequency in of_one_goal})


def _limits(case: Case) -> Iterator[tuple[GoalTable, str, Array]]:
    for number, raw in enumerate(case.top.goal, 1):
        with under(f"goal[{number}]"):
            table = parse(GoalTable, raw, case.units)
            keys = [key for key in QUANTITIES if getattr(table, key) is not None]
            if not keys:
                raise InputError("", f"sets no limit; choose from {', '.join(QUANTITIES)}")
            if "wave" in table.given() and not {*keys} & {*OF_BEAM}:
                raise InputError("wave", f"applies only to the beam's limits, which are {', '.join(OF_BEAM)}")
            if table.polarization and {*keys} <= {*OF_BEAM}:
                raise InputError("polarization", "does not apply to the beam, whose own is given under [beam]")
            if len(table.band) not in (1, 2) or min(table.band) <= 0:
                raise InputError("band", "must be one positive frequency, or two")
            if not 2 <= table.points <= MAX_BAND_POINTS:
                raise InputError("points", f"must be from 2 to {MAX_BAND_POINTS}, not {table.points}")
            for key in (
                key
                for key in keys
                if not (-300 < getattr(table, key) < 0 if key in LEVELS else getattr(table, key) > 0)
            ):
                raise InputError(
                    key, f"must be {'negative' if key in LEVELS else 'positive'}, not {getattr(table, key):g}"
                )
        yield from (
            (table, key, np.unique(np.linspace(min(table.band), max(table.band), table.points))) for key in keys
        )


def all_ratios(goals: Sequence[Goal], frequencies: Array, waves: Array) -> Array:
    return np.concatenate([goal.on(frequencies).ratios(waves) for goal in goals])
