"""Each goal's worst value anywhere in its band, and the verdict on it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from dichroic.toolkit import (
    Array,
    Discretisation,
    Plan,
    Watch,
    on_frequencies,
    one_thread,
    peaks_of,
    run_with_peaks,
    solve_once,
)
from dichroic_validation.campaign.checks import FAIL, PASS
from dichroic_validation.campaign.jobs import Job, Outcome
from dichroic_validation.campaign.judging import Finding
from dichroic_validation.cases.beam import beam_figures, with_beam
from dichroic_validation.cases.case import Case, keys_in_place
from dichroic_validation.cases.tables import in_file
from dichroic_validation.design.goals import PLANE_WAVE_ROWS, Goal, amplitudes, beam_frequencies, read_goals
from dichroic_validation.errors import BadInput
from dichroic_validation.files.ledger import caution
from dichroic_validation.rounding import with_error

# Within its limit, but by less than its error bar, or only at the frequencies that were sampled.
UNDECIDED = "undecided"
# A beam's figures have no fit, so their peak is closed in on until it can be no more than this share higher.
BEAM_PEAK_SHARE = 5e-3
# That takes about four halvings. The limit is for a jump, as where a beam ceases, which no halving smooths.
MAX_HALVINGS = 10
# A plan weighs the error of a fitted outline at its own frequencies, so it is made for so many across each band.
PLANNED_POINTS = 65


@dataclass(frozen=True)
class Margin:
    """A `goal`'s `worst` value, the `frequency` in hertz at which it is, and how much worse it could truly be.

    That `error` is infinite if part of the band was only sampled, since a resonance there could be of any height.
    """

    goal: Goal
    worst: float
    error: float
    frequency: float

    @property
    def spare(self) -> float:
        return self.goal.limit - self.worst

    @property
    def verdict(self) -> str:
        if self.spare >= self.error:
            return PASS
        return UNDECIDED if self.spare >= 0 else FAIL

    def place(self, case: Case) -> str:
        return f"{self.frequency / case.scale('frequency'):.6g} {case.units['frequency']}"

    def shown(self) -> str:
        """The worst value, with its bar and unit."""
        if np.isinf(self.error):
            return f"{self.worst:.4g} {self.goal.unit} or more"
        return f"{with_error(self.worst, self.error, '.4g')} {self.goal.unit}"

    def sentence(self, case: Case) -> str:
        text = f"{self.goal.label(case)} is {self.shown()} against {self.goal.limit:g}, at {self.place(case)}"
        if self.verdict != UNDECIDED:
            return text
        if np.isinf(self.error):
            return f"{text}, which cannot be called unless the band keeps clear of the part that was only sampled"
        return f"{text}, which is too near to call without a tighter tolerance"

    def summary(self, case: Case) -> dict[str, Any]:
        """For `summary.json`."""
        return {
            "goal": self.goal.label(case),
            "unit": self.goal.unit,
            "limit": self.goal.limit,
            "worst": self.worst,
            "error": self.error if np.isfinite(self.error) else None,
            "frequency": self.frequency,
            "verdict": self.verdict,
        }


def margins_of(goals: Sequence[Goal], result: xr.Dataset) -> list[Margin]:
    """From a `result` of `solve_for_goals`."""
    frequencies, waves = result.frequency.values, amplitudes(result)
    sampled = {tuple(band) for band in np.reshape(result.attrs["sampled_bands"], (-1, 2))}
    margins = []
    for goal in (goal.on(frequencies) for goal in goals):
        values = goal.values(waves).max(axis=(1, 2))
        worst = float(values.max())
        highest = goal.ceilings(result).max()
        if goal.is_of_beam and goal.band[1] > goal.band[0]:
            highest = goal.raised(highest, BEAM_PEAK_SHARE)
        elif goal.band in sampled:
            highest = np.inf
        margins.append(Margin(goal, worst, float(highest - worst), float(frequencies[goal.rows][values.argmax()])))
    return margins


def solve_for_goals(case: Case) -> xr.Dataset:
    """A `case` in its own directions, to its tolerance, at its goals' points and wherever between them one is worst."""
    goals, points = read_goals(case)
    across = np.concatenate([np.linspace(*goal.band, PLANNED_POINTS) for goal in goals])
    plan = on_frequencies(case.on_grid(np.unique(across)).plan(), points)
    with in_file(case.path), keys_in_place():
        if any(goal.is_of_beam for goal in goals):
            plan = on_frequencies(plan, np.r_[points, _beam_peaks(case, goals, plan, _coarsest(plan))])
        result = case.labelled(run_with_peaks(plan, _watches(goals)))
    return _with_beam(result, case, goals, rough=False)


def solve_roughly(case: Case, goals: Sequence[Goal], seeks_peaks: bool) -> xr.Dataset:
    """A `case` on its grid, and at the peaks between if it `seeks_peaks`. It has one level, and so no error bars."""
    plan = case.plan()
    level = _coarsest(plan)
    if seeks_peaks:
        peaks = np.r_[peaks_of(plan, level, _watches(goals)), _beam_peaks(case, goals, plan, level)]
        plan = on_frequencies(plan, np.r_[case.grid.frequency, peaks])
    return _with_beam(solve_once(plan, level), case, goals, rough=True)


def pass_on_notes(case: Case, result: xr.Dataset) -> None:
    """Warn of whatever qualifies the `result` that a `case`'s goals were judged by."""
    for note in result.attrs["notes"].splitlines():
        # Those on its files were given when they were read, and have nothing to do with a band.
        if note not in case.notes:
            caution(case.path, f"in the goals' bands, {note}")


def goals_to_show(case: Case) -> list[Goal]:
    """For a command that has other work to do, which a fault in the goals does not stop."""
    try:
        return read_goals(case)[0] if case.top.goal else []
    except BadInput as error:
        caution(case.path, f"the goals are not judged, since {error.key} {error.cause}")
        return []


def goal_jobs(findings: Sequence[Finding]) -> list[Job]:
    """One for each solved trial that has goals, by its lead method, and in its sweep's own directions."""
    return [
        Job.of(_job_name(finding), finding.trial.case.with_settings(method=finding.lead), solve=solve_for_goals)
        for finding in findings
        if finding.results and goals_to_show(finding.trial.case)
    ]


def trial_margins(findings: Sequence[Finding], outcomes: Mapping[str, Outcome]) -> dict[str, list[Margin]]:
    """By the name of each trial, from the `outcomes` of the `goal_jobs`."""
    margins = {}
    for finding in (finding for finding in findings if _job_name(finding) in outcomes):
        case, outcome = finding.trial.case, outcomes[_job_name(finding)]
        if outcome.result is None:
            caution(case.path, f"the goals are not judged, since they could not be solved: {outcome.reason}")
        else:
            pass_on_notes(case, outcome.result)
            margins[finding.trial.name] = margins_of(read_goals(case)[0], outcome.result)
    return margins


def _job_name(finding: Finding) -> str:
    return f"{finding.trial.name}.goals"


def _coarsest(plan: Plan) -> Discretisation:
    with one_thread():
        return next(iter(plan.discretisations()))


def _with_beam(result: xr.Dataset, case: Case, goals: Sequence[Goal], rough: bool) -> xr.Dataset:
    frequencies = result.frequency.values
    return with_beam(result, case.on_grid(frequencies), beam_frequencies(goals, frequencies), rough)


def _watches(goals: Sequence[Goal]) -> list[Watch]:
    return [Watch(goal.band, partial(_curves, goal)) for goal in goals if not goal.is_of_beam]


def _curves(goal: Goal, waves: Array) -> Array:
    return goal.everywhere().values(waves[:, None])[:, 0]


def _nulls(waves: Array) -> Array:
    """Curves that peak where a co-polar wave is weakest."""
    return -abs(waves[:, [0, 1, 2, 3], [0, 1, 0, 1]])


def _beam_peaks(case: Case, goals: Sequence[Goal], plan: Plan, level: Discretisation) -> Array:
    """The frequency at which each goal for the beam is worst."""
    peaks = []
    for band in dict.fromkeys(goal.band for goal in goals if goal.is_of_beam and goal.band[1] > goal.band[0]):
        own = [goal.everywhere() for goal in goals if goal.is_of_beam and goal.band == band]
        # A beam is a sum of plane waves, so it changes quickly only where the one along its axis resonates.
        resonances = peaks_of(plan, level, [Watch(band, _nulls)])
        points = plan.problem.grid.frequency[own[0].holds(plan.problem.grid.frequency)]
        peaks += _worst_by_halving(case, own, np.union1d(points, resonances))
    return np.array(peaks)


def _worst_by_halving(case: Case, goals: Sequence[Goal], frequencies: Array) -> list[float]:
    """Halves each gap between the rising `frequencies` for as long as a worse value could lie in it."""
    known: dict[float, Array] = {}

    def ratios(at: Array) -> Array:
        """(..., goals, directions)."""
        if new := sorted(set(at.ravel().tolist()) - set(known)):
            figures, _ = beam_figures(case, np.array(new), rough=True)
            waves = np.pad(figures, ((0, 0), (0, 0), (PLANE_WAVE_ROWS, 0), (0, 0)))
            known.update(zip(new, np.stack([g.ratios(waves).reshape(len(new), -1) for g in goals], 1), strict=True))
        return np.array([[known[frequency] for frequency in row] for row in at.tolist()])

    lows, highs = frequencies[:-1], frequencies[1:]
    for _ in range(MAX_HALVINGS):
        middles = (lows + highs) / 2
        found = ratios(np.array([lows, middles, highs]))
        bend = abs(found[1] - (found[0] + found[2]) / 2)
        worst = np.max(list(known.values()), axis=(0, 2))[:, None]
        # A goal that is met a hundred times over may show only noise, which is not worth following.
        enough = worst + BEAM_PEAK_SHARE * np.maximum(abs(worst), 0.01)
        is_open = (found.max(axis=0) + bend > enough).any(axis=(1, 2))
        if not is_open.any():
            break
        lows, highs = np.r_[lows[is_open], middles[is_open]], np.r_[middles[is_open], highs[is_open]]
    return [list(known)[index] for index in np.max(list(known.values()), axis=2).argmax(axis=0)]
