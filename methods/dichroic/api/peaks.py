"""Solving a plan at its own frequencies, and at those between them where some curves peak."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import xarray as xr

from dichroic.api.running import converge_plan, result_of
from dichroic.api.threads import one_thread
from dichroic.core import Discretisation, Plan
from dichroic.core.equivalence import find_images
from dichroic.core.grid import make_grid
from dichroic.errors import AccuracyWarning
from dichroic.numerics import Array
from dichroic.sweep.peaks import PeakFinder, Watch


def run_with_peaks(plan: Plan, watches: Sequence[Watch]) -> xr.Dataset:
    """As `run_plan` for a stack, with the highest peaks of the `watches` among its frequencies, which rise.

    A peak may need a finer level than the rest, which moves it. So it is sought again until the level stays the same.
    The attribute `sampled_bands` has the two ends of each band in which some peak could have been missed.
    """
    finder = PeakFinder(watches)
    plan = _keeping_levels(plan)
    directions = plan.problem.grid.directions
    with one_thread():
        while True:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", AccuracyWarning)
                run, notes = converge_plan(plan)
            peaks = finder.frequencies([(run.levels(index)[-1], directions[index]) for index in run.distinct])
            if np.isin(peaks, plan.problem.grid.frequency).all():
                break
            plan = on_frequencies(plan, np.r_[plan.problem.grid.frequency, peaks])
    for low, high in finder.unfitted.values():
        notes.append(
            f"some of the band from {low / 1e9:.6g} to {high / 1e9:.6g} GHz could not be fitted and was only sampled, "
            "so a narrow resonance there could be missed"
        )
    for note in notes:
        warnings.warn(note, AccuracyWarning, stacklevel=2)
    result = result_of(plan, run, notes, lambda stage, done: None)
    return result.assign_attrs(sampled_bands=np.ravel(list(finder.unfitted)))


def peaks_of(plan: Plan, level: Discretisation, watches: Sequence[Watch]) -> Array:
    """The frequencies of the highest peaks of the `watches`, at one `level` of a `plan`."""
    grid = plan.problem.grid
    images = find_images(plan.problem.structure, grid)
    distinct = [direction for index, direction in enumerate(grid.directions) if index not in images]
    with one_thread():
        return PeakFinder(watches).frequencies([(level, direction) for direction in distinct])


def on_frequencies(plan: Plan, frequencies: Array) -> Plan:
    """The same discretisations, for other `frequencies` within their band, which are sorted."""
    grid = plan.problem.grid
    other = make_grid(np.unique(frequencies), grid.theta, grid.phi)
    return replace(plan, problem=replace(plan.problem, grid=other))


def _keeping_levels(plan: Plan) -> Plan:
    """One that sets up each discretisation once, however often it is run."""
    source, kept = iter(plan.discretisations()), list[Discretisation]()

    def levels() -> Iterator[Discretisation]:
        yield from list(kept)
        for level in source:
            kept.append(level)
            yield level

    return replace(plan, discretisations=levels, fixed=plan.fixed and cache(plan.fixed))
