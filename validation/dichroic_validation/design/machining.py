"""How machining errors move a design's goals: sensitivities, and the yield by Monte Carlo."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy.stats import binomtest

from dichroic.toolkit import Array
from dichroic_validation.campaign.jobs import Job, Outcome
from dichroic_validation.cases.case import Case
from dichroic_validation.cases.dimensions import Dimension
from dichroic_validation.cases.machining import SIGMAS, MachiningTable, read_machining
from dichroic_validation.design.goals import PLANE_WAVE_ROWS, Goal, amplitudes, read_goals
from dichroic_validation.design.margins import margins_of, pass_on_notes, solve_for_goals
from dichroic_validation.errors import BadInput
from dichroic_validation.files.ledger import caution


@dataclass(frozen=True)
class Machining:
    """The last axis of `nominal`, `extremes` and `samples` is each goal's worst value, NaN where there is no plate.

    `extremes` is (dimensions, 2, goals), with one dimension at a time low and then high by its error.
    `movement` is, for each dimension, the most that this moves any entry of S at the goals' points.
    `sample_errors` are the error bars of the `samples`.
    """

    case: Case
    table: MachiningTable
    goals: list[Goal]
    errors: list[tuple[Dimension, float]]
    nominal: Array
    extremes: Array
    movement: Array
    offsets: Array
    samples: Array
    sample_errors: Array
    failures: list[str]

    @property
    def passed(self) -> Array:
        """(samples, goals) whether each is within its limit by its error bar or more."""
        return self.samples + self.sample_errors <= self._limits

    @property
    def undecided(self) -> int:
        """How many plates are within every limit, but within one by less than its error bar."""
        is_within = (self.samples <= self._limits).all(axis=1)
        return int(np.count_nonzero(is_within & ~self.passed.all(axis=1)))

    @property
    def _limits(self) -> Array:
        return np.array([goal.limit for goal in self.goals])

    @property
    def yield_with_interval(self) -> tuple[float, float, float]:
        """The share of plates that meet every goal, and Wilson's 95 % interval."""
        good = int(self.passed.all(axis=1).sum())
        low, high = binomtest(good, len(self.samples)).proportion_ci(method="wilson")
        return good / len(self.samples), low, high


def study_machining(
    case: Case, overrides: Mapping[str, Any], run: Callable[[Sequence[Job]], Mapping[str, Outcome]]
) -> Machining:
    goals, frequencies = read_goals(case)
    read = read_machining(case.on_grid(frequencies), overrides)
    read.case.plan()
    table, sizes, errors = read.table, read.limits, list(zip(read.dimensions, read.limits.tolist(), strict=True))
    random = np.random.default_rng(table.seed)
    shape = table.samples, len(errors)
    offsets = sizes * (
        random.standard_normal(shape) / SIGMAS if table.distribution == "normal" else random.uniform(-1, 1, shape)
    )
    named = {"nominal": 0 * sizes}
    named |= {
        f"dimension-{i + 1}-{end}": sign * np.diag(sizes)[i]
        for i in range(len(errors))
        for end, sign in (("low", -1), ("high", 1))
    }
    named |= {f"sample-{number}": offset for number, offset in enumerate(offsets, 1)}
    named = {name: np.maximum(offset, read.least) for name, offset in named.items()}
    offsets, jobs, failures = np.maximum(offsets, read.least), [], []
    for name, offset in named.items():
        try:
            jobs.append(Job.of(name, read.made(offset), solve=solve_for_goals))
        except BadInput as error:
            failures.append(f"{name}: {error.key}: {error.cause}")
    outcomes = run(jobs)
    failures += [f"{name}: {outcome.reason}" for name, outcome in outcomes.items() if outcome.result is None]
    results = {name: outcome.result for name, outcome in outcomes.items() if outcome.result is not None}
    if "nominal" not in results:
        raise BadInput(case.path, "", f"the nominal design cannot be solved: {failures[0]}")
    pass_on_notes(case, results["nominal"])
    _pass_on_other_notes(case, results)
    worst, bars = np.full((2, len(named), len(goals)), np.nan)
    for row, name in enumerate(named):
        if name in results:
            margins = margins_of(goals, results[name])
            worst[row] = [margin.worst for margin in margins]
            bars[row] = [margin.error for margin in margins]
    # Each plate has peaks of its own, so only the goals' points are common to them all.
    waves = {name: amplitudes(result.sel(frequency=frequencies)) for name, result in results.items()}
    moved = np.array(
        [
            abs(waves[name] - waves["nominal"])[:, :, :PLANE_WAVE_ROWS].max() if name in waves else np.nan
            for name in list(named)[1 : 1 + 2 * len(errors)]
        ]
    )
    extremes, samples = np.split(worst[1:], [2 * len(errors)])
    return Machining(
        case,
        table,
        goals,
        errors,
        worst[0],
        extremes.reshape(len(errors), 2, -1),
        np.fmax(moved[::2], moved[1::2]),
        offsets,
        samples,
        bars[-len(samples) :],
        failures,
    )


def _pass_on_other_notes(case: Case, results: Mapping[str, xr.Dataset]) -> None:
    """Warn once of the plates whose `results` have some note that the nominal one lacks."""
    known = set(results["nominal"].attrs["notes"].splitlines())
    unknown = {name: set(result.attrs["notes"].splitlines()) - known for name, result in results.items()}
    if noted := [name for name, notes in unknown.items() if notes]:
        count = f"{len(noted)} of the {len(results) - 1} machined plates"
        caution(case.path, f"{count} had warnings of their own, such as {noted[0]}: {min(unknown[noted[0]])}")
