"""A case's `[beam]` table: the feed that lights it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from dichroic import GaussianBeam, InputError, TabulatedBeam
from dichroic.toolkit import MAX_BEAM_FREQUENCIES, Array, Feed, beam_through, in_unit, make_grid
from dichroic_validation.cases.case import Case, keys_in_place
from dichroic_validation.cases.schema import OPTIONAL
from dichroic_validation.cases.tables import (
    Angle,
    Count,
    Frequency,
    Length,
    Several,
    Table,
    as_written,
    in_file,
    parse,
    under,
)
from dichroic_validation.errors import BadInput
from dichroic_validation.files.cuts import read_patterns

# What a goal can limit, in the order of `beam_figures`.
FIGURES = ("gain_loss", "squint", "lateral_shift", "cross_polar")
# Where there is no beam, these stand for its amplitude, its squint, its shift and its cross-polar amplitude.
NO_BEAM = (0.0, 90.0, 1e3, 1.0)
# What a message about a cut file calls each argument of `TabulatedBeam`.
PATTERN_PARTS = {"theta": "its θ", "phi": "its pattern", "field": "its field"}


class BeamTable(Table):
    waist: Length = OPTIONAL
    polarization: str = OPTIONAL
    file: str = OPTIONAL
    set: Count = OPTIONAL
    rotation: Angle = 0.0
    frequency: Several[Frequency] = []


@dataclass(frozen=True)
class Beam:
    """A `feed`, and the `frequencies` in hertz at which a report shows it."""

    feed: Feed
    frequencies: Array

    def through(
        self, case: Case, frequencies: Array, direction: tuple[float, float], rough: bool = False
    ) -> xr.Dataset:
        """As `dichroic.solve_beam`, with its axis in a `direction`."""
        with in_file(case.path), as_written(case.document), keys_in_place():
            try:
                return beam_through(case.structure, make_grid(frequencies, *direction), self.feed, case.settings, rough)
            except InputError as error:
                is_own = error.key == "waist" or (error.key == "frequency" and self._lists(case, frequencies))
                raise InputError(f"beam.{error.key}" if is_own else error.key, error.cause) from None

    def _lists(self, case: Case, frequencies: Array) -> bool:
        """Whether these are the `frequencies` that the case's `[beam]` table lists."""
        return "frequency" in case.top.beam and np.array_equal(frequencies, self.frequencies)


def read_beam(case: Case) -> Beam:
    with in_file(case.path), under("beam"), in_unit(case.units["length"]):
        if case.top.beam is None:
            raise InputError("", 'is missing; add [beam] with, for example, waist = 60 and polarization = "TE"')
        table = parse(BeamTable, case.top.beam, case.units | {"dimensions": case.top.dimensions})
        given, keys = set(table.given()) - {"frequency"}, {"waist", "polarization"}
        if given != keys and ("file" not in given or given & keys):
            raise InputError("", "give either waist and polarization, or a file with any set and rotation")
        feed = GaussianBeam(table.waist, table.polarization) if given == keys else _tabulated(case, table)
        return Beam(feed, np.array(table.frequency) if table.frequency else np.unique(np.linspace(*case.grid.band, 3)))


def pattern_file(case: Case) -> Path | None:
    name = case.top.beam.get("file") if isinstance(case.top.beam, dict) else None
    return case.path.parent / name.replace("\\", "/") if isinstance(name, str) else None


def _tabulated(case: Case, table: BeamTable) -> TabulatedBeam:
    path = pattern_file(case) or Path()
    patterns = read_patterns(path)
    number = 1 if table.set is None and len(patterns) == 1 else table.set
    if number is None or not 1 <= number <= len(patterns):
        raise InputError("set", f"{path.name} has {len(patterns)} sets of cuts; choose one, counting from 1")
    pattern = patterns[number - 1]
    try:
        return TabulatedBeam(pattern.theta, pattern.phi, pattern.field, rotation=table.rotation)
    except InputError as error:
        raise BadInput(path, "", f"{PATTERN_PARTS[error.key]} {error.cause}") from None


def with_beam(result: xr.Dataset, case: Case, frequencies: Sequence[float], rough: bool = False) -> xr.Dataset:
    """A `result` with `beam_figures` and `beam_errors` at some of its `frequencies`."""
    if not len(frequencies):
        return result
    rows = np.isin(case.grid.frequency, frequencies)
    figures = np.zeros((len(rows), len(case.grid.directions), len(FIGURES), 2), complex)
    errors = np.zeros(figures.shape)
    figures[rows], errors[rows] = beam_figures(case, case.grid.frequency[rows], rough)
    dims = "frequency", "direction", "figure", "wave"
    return result.assign(beam_figures=(dims, figures), beam_errors=(dims, errors))


def beam_figures(case: Case, frequencies: Array, rough: bool) -> tuple[Array, Array]:
    """The (frequencies, directions, figures, waves) figures of a beam along each direction, and their errors.

    They are a co-polar amplitude, the squint and the shift as x + jy, and a cross-polar amplitude. These vary
    nearly linearly with the dimensions.
    """
    beam = read_beam(case)
    figures = np.zeros((len(frequencies), len(case.grid.directions), len(FIGURES), 2), complex)
    errors = np.zeros(figures.shape)
    for index, direction in enumerate(case.grid.directions):
        for start in range(0, len(frequencies), MAX_BEAM_FREQUENCIES):
            rows = slice(start, start + MAX_BEAM_FREQUENCIES)
            found = beam.through(case, frequencies[rows], direction, rough)
            gain, cross = (10 ** (values / 20) for values in (-found.gain_loss.values, found.cross_polar.values))
            squint, shift = found.squint.values @ [1, 1j], found.lateral_shift.values @ [1, 1j]
            values = np.stack([gain, squint, shift, cross], axis=1)
            figures[rows, index] = np.where(np.isnan(values), np.array(NO_BEAM)[:, None], values)
            bars = {name: found[f"{name}_error"].values for name in FIGURES}
            # A level that could be nothing has no bar downward in dB, and only a rise can break a limit.
            rise = 20 * np.log10(1 + found.error_estimate.values / (gain * cross))
            bars["cross_polar"] = np.where(np.isinf(bars["cross_polar"]), rise, bars["cross_polar"])
            errors[rows, index] = np.stack(list(bars.values()), axis=1)
    return figures, errors
