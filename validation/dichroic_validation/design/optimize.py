"""Making the worst goal as good as it can be, within bounds and machining limits.

S is linearised in the dimensions, scipy's SLSQP solves the minimax problem on that cheap model within
a trust region, and the step is kept only if a full solution confirms it. Each design is judged where its
goals are worst, so those frequencies move with the search.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import minimize

from dichroic import InputError, SolverError
from dichroic.toolkit import (
    SPEED_OF_LIGHT,
    Array,
    least_corner_radius,
    offset_outline,
    wall_thicknesses,
)
from dichroic_validation.campaign.checks import PASS
from dichroic_validation.cases.case import Case, build_case
from dichroic_validation.cases.dimensions import Dimension, find_dimensions, in_file_units, sets_key
from dichroic_validation.cases.tables import Count, Length, Table, in_file, parse, under
from dichroic_validation.design.goals import Goal, all_ratios, amplitudes, read_goals
from dichroic_validation.design.margins import Margin, margins_of, pass_on_notes, solve_for_goals, solve_roughly
from dichroic_validation.errors import BadInput

# In units of each dimension's range.
FIRST_RADIUS, LEAST_RADIUS = 0.25, 1e-3
# A finite-difference step, relative to the cell: far above the solver's noise, and still linear.
STEP = 1.5e-3
# That of a draft, in degrees. It moves the far edge of a plate a third of the cell thick by about as much.
DRAFT_STEP = 0.25
# What a shortfall in a machining limit, relative to the cell, costs in the merit.
PENALTY = 1e4
ROUNDING = 1e-6


class OptimizeTable(Table):
    bounds: dict[str, Any]
    min_wall: Length = 0.0
    min_corner_radius: Length = 0.0
    max_evaluations: Count = 120


@dataclass(frozen=True)
class Design:
    """A case, its result and margins for the goals, and its thinnest wall and tightest corner in metres."""

    case: Case
    result: xr.Dataset
    margins: list[Margin]
    wall: float
    corner_radius: float


@dataclass(frozen=True)
class Optimization:
    table: OptimizeTable
    goals: list[Goal]
    dimensions: list[tuple[Dimension, float, float]]
    before: Design
    after: Design
    history: list[float]

    def shortfalls(self) -> list[str]:
        """What the best design still misses."""
        case = self.after.case
        missed = [margin.sentence(case) for margin in self.after.margins if margin.verdict != PASS]
        scale, unit = case.scale("length"), case.units["length"]
        limits = (
            ("thinnest wall", self.after.wall, self.table.min_wall),
            ("corner radius", self.after.corner_radius, self.table.min_corner_radius),
        )
        return missed + [
            f"the {name} is {v / scale:.4g} {unit} against {least / scale:.4g}"
            for name, v, least in limits
            if v < least * (1 - 1e-4)
        ]


def optimize(case: Case, progress: Callable[[str], None]) -> Optimization:
    goals, frequencies = read_goals(case)
    table, dimensions = read_bounds(case)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        search = _Search(case, table, goals, frequencies, dimensions, progress)
        before = _design(case, goals)
        best = search.case_at(search.run(), digits=6)
        # The references were for the old dimensions.
        document = {
            key: value for key, value in best.document.items() if key not in ("reference", "source", "assumptions")
        }
        after = build_case(case.path, document | {"title": f"{case.title}, optimised"})
        tuned = _design(after, goals)
    pass_on_notes(case, tuned.result)
    return Optimization(table, goals, dimensions, before, tuned, search.history)


def read_bounds(case: Case) -> tuple[OptimizeTable, list[tuple[Dimension, float, float]]]:
    """The `[optimize]` table of a `case`, and each dimension with its least and greatest value."""
    with in_file(case.path), under("optimize"):
        if case.top.optimize is None:
            raise InputError("", 'is missing; add [optimize.bounds] with, for example, "layer[1].thickness" = [30, 40]')
        table = parse(OptimizeTable, case.top.optimize, case.units | {"dimensions": case.top.dimensions})
        with under("bounds"):
            dimensions = [
                (dimension, *_bounds(case, dimension, entry))
                for dimension, entry in find_dimensions(case, table.bounds)
            ]
        if not 1 <= table.max_evaluations <= 10_000:
            raise InputError("max_evaluations", f"must be from 1 to 10000, not {table.max_evaluations}")
    return table, dimensions


def _bounds(case: Case, dimension: Dimension, entry: Any) -> tuple[float, float]:
    if not isinstance(entry, list) or len(entry) != 2:
        raise InputError(dimension.name, "must be [least, greatest]")
    low, high = (in_file_units(case, dimension.name, end) for end in entry)
    if low > high:
        raise InputError(dimension.name, f"must be [least, greatest], not [{low:g}, {high:g}]")
    return low, high


def _clearances(case: Case) -> tuple[Array, Array]:
    """All the walls or gaps where the shapes are widest, and each one's tightest corner where it is narrowest."""
    lattice, walls, radii = case.structure.lattice, [np.zeros(0)], []
    for plate in case.structure.patterned:
        holes, offsets = [hole.outline() for hole in plate.holes], [offset for _, offset in plate.profile] or [0.0]
        walls += [wall_thicknesses(lattice, [offset_outline(hole, max(offsets)) for hole in holes])] if lattice else []
        radii += [least_corner_radius(offset_outline(hole, min(offsets))) for hole in holes]
    return np.concatenate(walls), np.array(radii)


def _design(case: Case, goals: list[Goal]) -> Design:
    walls, radii = _clearances(case)
    result = solve_for_goals(case)
    return Design(case, result, margins_of(goals, result), walls.min(initial=np.inf), radii.min(initial=np.inf))


@dataclass(frozen=True)
class _State:
    """The `waves` are at the `frequencies`. `margins` are the clearances less their limits, relative to the cell."""

    frequencies: Array
    waves: Array
    margins: Array


class _Search:
    """Works in x, each free dimension as a share of its range."""

    def __init__(
        self,
        case: Case,
        table: OptimizeTable,
        goals: list[Goal],
        frequencies: Array,
        dimensions: list[tuple[Dimension, float, float]],
        progress: Callable[[str], None],
    ) -> None:
        self._case, self._table, self._goals, self._frequencies, self._progress = (
            case,
            table,
            goals,
            frequencies,
            progress,
        )
        self._paths, self.history = [dimension.path for dimension, *_ in dimensions], list[float]()
        given, self._low, self._high = np.array([(dimension.value, low, high) for dimension, low, high in dimensions]).T
        self._free, self._start = self._high > self._low, np.clip(given, self._low, self._high)
        self._cell = np.sqrt(case.lattice.area) if case.lattice else SPEED_OF_LIGHT / frequencies.max()
        self.case_at(self._share(self._start)).on_grid(frequencies).plan()

    def case_at(self, x: Array, digits: int = 14) -> Case:
        values = self._start.copy()
        values[self._free] = self._low[self._free] + (self._high - self._low)[self._free] * x
        rounded = np.clip([float(f"{value:.{digits}g}") for value in values], self._low, self._high)
        return self._case.with_values(dict(zip(self._paths, rounded.tolist(), strict=True)))

    def run(self) -> Array:
        x, radius = self._share(self._start), FIRST_RADIUS
        state = self._evaluate(x)
        if state is None:
            raise BadInput(
                self._case.path, "optimize.bounds", "the starting design, moved within its bounds, cannot be solved"
            )
        while len(x) and radius > LEAST_RADIUS and len(self.history) + len(x) < self._table.max_evaluations:
            slopes, improved = self._slopes(x, state), False
            while not improved and radius > LEAST_RADIUS and len(self.history) < self._table.max_evaluations:
                step, predicted = self._best_step(x, state, slopes, radius)
                promise = self._merit(state) - predicted
                if promise <= 3e-3 * self._merit(state):
                    return x
                trial = self._evaluate(x + step)
                agreement = (self._merit(state) - self._merit(trial)) / promise if trial else -1
                radius = (
                    min(2 * radius, 0.5)
                    if agreement > 0.7
                    else radius
                    if agreement > 0.25
                    else min(radius, abs(step).max()) / 2.5
                )
                if trial and agreement > 0:
                    x, state, improved = x + step, trial, True
        return x

    def _share(self, values: Array) -> Array:
        return (values - self._low)[self._free] / (self._high - self._low)[self._free]

    def _ratios(self, state: _State) -> Array:
        return all_ratios(self._goals, state.frequencies, state.waves)

    def _merit(self, state: _State) -> float:
        return float(self._ratios(state).max() + PENALTY * max(0, -state.margins.min(initial=0) - ROUNDING))

    def _evaluate(self, x: Array, frequencies: Array | None = None) -> _State | None:
        """At these `frequencies`, or else at the goals' points and peaks.

        None for a design that is no valid plate, such as one whose holes overlap.
        """
        try:
            case = self.case_at(x).on_grid(self._frequencies if frequencies is None else frequencies)
            result = solve_roughly(case, self._goals, seeks_peaks=frequencies is None)
            walls, radii = _clearances(case)
        except (BadInput, InputError, SolverError):
            self.history.append(np.nan)
            return None
        margins = np.r_[
            walls - self._table.min_wall,
            (radii - self._table.min_corner_radius)[: len(radii) * bool(self._table.min_corner_radius)],
        ]
        state = _State(result.frequency.values, amplitudes(result), margins / self._cell)
        self.history.append(float(self._ratios(state).max()))
        self._progress(
            f"{len(self.history)} solutions; the worst goal is at {np.nanmin(self.history):.3g} of its limit"
        )
        return state

    def _slopes(self, x: Array, state: _State) -> _State:
        """At the `state`'s own frequencies: a peak is flat, so its height does not depend at first on its moving."""
        is_draft = np.array([sets_key(self._case, path, "draft") for path in self._paths])
        sizes = np.where(is_draft, DRAFT_STEP, STEP * self._cell / self._case.scale("length"))
        steps = np.minimum(sizes[self._free] / (self._high - self._low)[self._free], 0.05)
        waves, margins = np.zeros((*state.waves.shape, len(x)), complex), np.zeros((len(state.margins), len(x)))
        for index, size in enumerate(steps):
            for step in (size, -size) if x[index] < 0.5 else (-size, size):
                beside = x + step * np.eye(len(x))[index]
                if 0 <= beside[index] <= 1 and (moved := self._evaluate(beside, state.frequencies)):
                    waves[..., index], margins[:, index] = (
                        (moved.waves - state.waves) / step,
                        (moved.margins - state.margins) / step,
                    )
                    break
        return _State(state.frequencies, waves, margins)

    def _best_step(self, x: Array, state: _State, slopes: _State, radius: float) -> tuple[Array, float]:
        # The phase of a wave that is nearly whole turns; it does not move off along its tangent.
        whole = abs(state.waves) > 0.7
        rates = slopes.waves / np.where(whole, state.waves, 1)[..., None]

        def model(step: Array) -> _State:
            change = rates @ step
            return _State(
                state.frequencies,
                np.where(whole, state.waves * np.exp(change * whole), state.waves + change),
                state.margins + slopes.margins @ step,
            )

        scale = self._ratios(state).max()

        def slack(variables: Array) -> Array:
            """The last two variables bound the worst ratio, over `scale`, and the worst shortfall."""
            predicted = model(variables[:-2])
            return np.r_[
                variables[-2] - self._ratios(predicted) / scale,
                variables[-1] + PENALTY / scale * (predicted.margins + ROUNDING / 2),
            ]

        bounds = [*zip(np.maximum(-x, -radius), np.minimum(1 - x, radius), strict=True), (0, None), (0, None)]
        start = np.r_[np.zeros(len(x)), 1, self._merit(state) / scale - 1]
        found = minimize(
            lambda v: v[-2] + v[-1],
            start,
            method="SLSQP",
            bounds=bounds,
            constraints={"type": "ineq", "fun": slack},
            options={"maxiter": 200},
        )
        return found.x[:-2], self._merit(model(found.x[:-2]))
