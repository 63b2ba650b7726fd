"""Carrying out a plan: refining it, warning of what fell short, and labelling the result."""

import json
import warnings
from functools import partial
from numbers import Integral

import numpy as np
import xarray as xr

from dichroic.api.threads import one_thread
from dichroic.core import Discretisation, Plan
from dichroic.core.equivalence import find_images
from dichroic.core.lobes import critical_angle, first_onset
from dichroic.errors import AccuracyWarning, GratingLobeWarning, InputError, in_unit
from dichroic.sweep.cavities import refine_modes
from dichroic.sweep.datasets import stack_dataset, waveguide_dataset, without_shorted_port
from dichroic.sweep.error_bars import errors_against
from dichroic.sweep.fitting import FIT_TOLERANCE
from dichroic.sweep.interpolation import ROUGH_FIT_TOLERANCE
from dichroic.sweep.refinement import Progress, refine
from dichroic.sweep.resonances import Resonance
from dichroic.sweep.runs import Run
from dichroic.sweep.workers import cores


def run_plan(plan: Plan, progress: Progress | None = None, *, jobs: int = 1, use_symmetry: bool = True) -> xr.Dataset:
    """The dataset of a `plan`, refined to its tolerance.

    Args:
        plan: What is solved.
        progress: Told each stage and the share of it that is done.
        jobs: How many processes share the work.
        use_symmetry: Whether directions that are equal by symmetry are solved once. A check of one direction against
            another must turn it off, or it could not fail.
    """
    report = progress or (lambda stage, done: None)
    if plan.problem.structure.is_closed:
        return _run_closed(plan, report)
    with one_thread():
        run, accuracy_notes = converge_plan(plan, report, jobs=jobs, use_symmetry=use_symmetry)
    return result_of(plan, run, accuracy_notes, report)


def result_of(plan: Plan, run: Run, accuracy_notes: list[str], progress: Progress) -> xr.Dataset:
    """The dataset of a finished `run`, with its resonances and its labels."""
    settings = plan.problem.settings
    with one_thread():
        resonances = run.resonances(settings.exact_sweep, partial(progress, "resonances"))
    lobe_notes = _lobe_notes(plan)
    for note in lobe_notes:
        warnings.warn(note, GratingLobeWarning, stacklevel=4)
    result = _dataset(plan, run, resonances)
    for note in _cutoff_notes(result):
        warnings.warn(note, AccuracyWarning, stacklevel=4)
        accuracy_notes.append(note)
    return result.assign_attrs(
        content="result",
        method=plan.method,
        tolerance=settings.tolerance,
        tolerance_met=int(run.errors.max() <= settings.tolerance and not plan.model_faults),
        fixed_discretisation=int(bool(plan.fixed)),
        discretisation=json.dumps(run.discretisation.sizes),
        approximation=plan.approximation,
        notes="\n".join([*accuracy_notes, *lobe_notes, *reflection_notes(plan), *plan.remarks]),
        conventions="exp(+jwt); power-normalised S; reference planes on the outer faces; Hz, m, degrees",
        **_half_spaces(plan),
    )


def _half_spaces(plan: Plan) -> dict[str, float]:
    """The attributes that say what is not free space."""
    sides = enumerate(plan.problem.structure.sides, 1)
    constants = {f"side{n}_{key}": getattr(side, key) for n, side in sides for key in ("eps_r", "mu_r")}
    return {name: float(value) for name, value in constants.items() if value != 1}


def _run_closed(plan: Plan, progress: Progress) -> xr.Dataset:
    tolerance = plan.problem.settings.tolerance
    with one_thread(), in_unit(plan.problem.structure.unit):
        result, last, shortfall = refine_modes(plan.discretisations(), plan.problem.grid.band, tolerance, progress)
    notes = [*plan.notes, *plan.model_faults, *last.warnings, *filter(None, [shortfall])]
    for note in notes:
        warnings.warn(note, AccuracyWarning, stacklevel=4)
    return result.assign_attrs(
        content="cavity",
        method=plan.method,
        tolerance=tolerance,
        tolerance_met=int(not (shortfall or plan.model_faults)),
        discretisation=json.dumps(last.sizes),
        notes="\n".join([*notes, *plan.remarks]),
    )


def converge_plan(
    plan: Plan, progress: Progress | None = None, *, jobs: int = 1, use_symmetry: bool = True
) -> tuple[Run, list[str]]:
    """The finished run of a `plan`, and the notes on its accuracy, which are also raised as warnings."""
    grid, settings, report = plan.problem.grid, plan.problem.settings, progress or (lambda stage, done: None)
    with one_thread(), in_unit(plan.problem.structure.unit):
        report("setting up", 0.0)
        run = Run(grid, find_images(plan.problem.structure, grid) if use_symmetry else {}, _usable_jobs(jobs))
        fixed = plan.fixed() if plan.fixed else None
        tolerance = max(settings.tolerance, plan.useful_tolerance)
        obstacle = refine(run, plan.discretisations(), tolerance, settings.exact_sweep and not fixed, report)
        notes = [*filter(None, [plan.approximation]), *plan.notes, *plan.model_faults, *run.discretisation.warnings]
        if fixed:
            fit_tolerance = None if settings.exact_sweep else FIT_TOLERANCE
            run.solve(fixed, fit_tolerance, partial(report, "plain method"), errors_against)
        run.finish()
        if not fixed and run.errors.max() > settings.tolerance:
            notes.append(_shortfall(plan, run, obstacle))
    for note in notes:
        warnings.warn(note, AccuracyWarning, stacklevel=4)
    return run, notes


def solve_once(
    plan: Plan, discretisation: Discretisation, find_resonances: bool = False, *, use_symmetry: bool = True
) -> xr.Dataset:
    """The dataset of one `discretisation` on the grid of a `plan`. Its error bars are only floors.

    With `find_resonances` the sweep is fitted and its minima are located; otherwise every frequency is solved.
    """
    grid = plan.problem.grid
    with one_thread():
        run = Run(grid, find_images(plan.problem.structure, grid) if use_symmetry else {})
        run.solve(discretisation, ROUGH_FIT_TOLERANCE if find_resonances else None, lambda done: None)
        run.finish()
        resonances = run.resonances(False, lambda done: None) if find_resonances else [[] for _ in grid.directions]
    return _dataset(plan, run, resonances)


def _usable_jobs(jobs: int) -> int:
    """More processes than cores would only take memory."""
    if isinstance(jobs, bool) or not isinstance(jobs, Integral) or jobs < 1:
        raise InputError("jobs", f"must be a whole number, 1 or more, not {jobs!r}")
    return min(int(jobs), cores())


def _dataset(plan: Plan, run: Run, resonances: list[list[Resonance]]) -> xr.Dataset:
    if plan.problem.structure.is_waveguide:
        return without_shorted_port(
            waveguide_dataset(run, plan.problem.grid, resonances), plan.problem.structure.shorts
        )
    return stack_dataset(run, plan.problem.grid, plan.lattice, plan.problem.structure.indices, resonances)


def _shortfall(plan: Plan, run: Run, obstacle: str) -> str:
    tolerance = plan.problem.settings.tolerance
    if plan.useful_tolerance > tolerance:
        obstacle = f"the approximation warrants no better than {plan.useful_tolerance:g}"
    elif not obstacle and any(outcome.is_at_cutoff for outcome in run.outcomes):
        obstacle = "a port is at its cutoff"
    share = f"{np.count_nonzero(run.errors > tolerance)} of {run.errors.size} points"
    worst = f"the error estimate reaches {run.errors.max():.2g}"
    cause = f"; refining stopped because {plan.worded(obstacle)}" if obstacle else ""
    return f"the tolerance {tolerance:g} was not reached at {share}: {worst}{cause}"


def _cutoff_notes(result: xr.Dataset) -> list[str]:
    """S of zero would look like a perfect match."""
    if "port_cutoff" not in result or any(result[name].any() for name in ("s11", "s21", "s22")):
        return []
    return ["no mode propagates at a port anywhere in the sweep, so every entry of S is zero"]


def reflection_notes(plan: Plan) -> list[str]:
    """A note if any direction of a `plan` is totally reflected. It is no fault, so it is not raised as a warning."""
    critical = critical_angle(plan.problem.structure.indices)
    note = f"from theta = {critical:.5g} on, the wave is totally reflected, so s21, s12 and s22 are zero"
    return [note] * bool(abs(plan.problem.grid.theta).max() >= critical - 1e-12)


def _lobe_notes(plan: Plan) -> list[str]:
    if plan.lattice is None:
        return []
    grid, indices = plan.problem.grid, plan.problem.structure.indices
    theta, phi = np.array(grid.directions).T
    onsets = first_onset(plan.lattice, theta, phi, indices)
    theta, phi = grid.directions[onsets.argmin()]
    where = f" on side {np.argmax(indices) + 1}" * (indices[0] != indices[1])
    note = f"a grating lobe propagates{where} above {onsets.min() / 1e9:.6g} GHz (theta = {theta:g}, phi = {phi:g})"
    return [f"{note}; its power is in diffracted_power"] if onsets.min() < grid.band[1] else []
