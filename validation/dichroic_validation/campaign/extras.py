"""What a campaign checks beyond S: reciprocity, and the mode solver's own work, which refinement would hide."""

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
import xarray as xr

from dichroic import InputError, SolverError
from dichroic.modes import ModeRequest, available_solvers, get_solver
from dichroic.toolkit import (
    Discretisation,
    Grid,
    Plan,
    lowest_modes,
    one_thread,
    solve_once,
    spread_indices,
    stand_in_outline,
)
from dichroic_validation.campaign.one_mesh import has_own_mesh
from dichroic_validation.campaign.results import whole_matrix
from dichroic_validation.cases.case import Case

RECIPROCITY_FREQUENCIES = 3
COMPARED_HOLES, LEAST_COMPARED_MODES = 4, 24
# The relative error asked of the cutoffs that are compared.
CUTOFF_ACCURACY = 2e-4
# The plain method runs at so many frequencies with so many Floquet modes, and about so many guide modes.
PLAIN_FREQUENCIES, PLAIN_FLOQUET_MODES, PLAIN_MODES = 5, 200, range(14, LEAST_COMPARED_MODES)


def with_reciprocity(case: Case) -> xr.Dataset:
    """The result of a `case`. At a few frequencies it is solved from the opposite azimuths, for the transpose of S."""
    grid = case.grid
    doubled = case.on_grid(grid.frequency, phi=None if case.sections else np.r_[grid.phi, grid.phi + 180])
    plan, used = doubled.plan(), list[Discretisation]()

    def levels() -> Iterator[Discretisation]:
        for level in plan.discretisations():
            used[:] = [level]
            yield level

    fixed = plan.fixed and cache(plan.fixed)
    result = case.solve(plan=replace(_on_grid(plan, grid), discretisations=levels, fixed=fixed))
    few = doubled.on_grid(grid.frequency[spread_indices(len(grid.frequency), RECIPROCITY_FREQUENCIES)])
    # A copy of the first direction, turned half round, would check nothing of the second.
    both = solve_once(_on_grid(plan, few.grid), fixed() if fixed else used[0], use_symmetry=False)
    ours, reverse = (both, both) if case.sections else (both.sel(phi=grid.phi), both.sel(phi=grid.phi + 180))
    error = abs(whole_matrix(ours) - whole_matrix(reverse).swapaxes(-1, -2)).max()
    return result.assign_attrs(reciprocity_error=error)


def _on_grid(plan: Plan, grid: Grid) -> Plan:
    """The same discretisations, for a part of their `grid`."""
    return replace(plan, problem=replace(plan.problem, grid=grid))


def with_modes(result: xr.Dataset, case: Case) -> xr.Dataset:
    """The `result` of a `case`, with the cutoffs of all the modes that it used, and S by the plain method."""
    method, shapes = result.attrs["method"], list(dict.fromkeys(case.shapes))[:COMPARED_HOLES]
    if method not in available_solvers() or not shapes or has_own_mesh(result):
        return result
    count = max(LEAST_COMPARED_MODES, json.loads(result.attrs["discretisation"]).get("modes", 0))
    outlines = [stand_in_outline(shape, CUTOFF_ACCURACY)[0] for shape in shapes]
    with one_thread():
        request = ModeRequest(max_cutoff=0, accuracy=CUTOFF_ACCURACY)
        cutoffs = np.array([lowest_modes(get_solver(method), one, count, request).cutoffs[:count] for one in outlines])
    result = result.assign(hole_cutoff=(("hole", "hole_mode"), cutoffs, {"units": "rad/m"}))
    if result.attrs["fixed_discretisation"]:
        return result
    # The series is cut at the widest gap in the spectrum, so that every solver keeps the same modes.
    largest = cutoffs[np.argmax([one.area for one in outlines])]
    modes = max(PLAIN_MODES, key=lambda kept: largest[kept] / max(largest[kept - 1], 1e-300))
    try:
        return result.assign(_plain(case, modes))
    except (InputError, SolverError):  # past the plain method's own limits
        return result


def _plain(case: Case, modes: int) -> dict[str, xr.Variable]:
    """S in the first direction, and how far it moves when the frequency does by twice the cutoffs' error."""
    grid = case.grid
    frequencies = grid.frequency[spread_indices(len(grid.frequency), PLAIN_FREQUENCIES)]
    case = case.with_settings(modes=modes, floquet_modes=None if case.sections else PLAIN_FLOQUET_MODES)
    plan = case.on_grid(
        np.outer([1, 1 - 2 * CUTOFF_ACCURACY], frequencies).ravel(), grid.theta[:1], grid.phi[:1]
    ).plan()
    if plan.fixed is None:
        return {}
    with one_thread():
        s = whole_matrix(solve_once(plan, plan.fixed()))
    s, moved = s.reshape(2, len(frequencies), *s.shape[-2:])
    return {
        "plain_s": xr.Variable(("plain_point", "plain_out", "plain_in"), s, {"modes": modes}),
        "plain_spread": xr.Variable("plain_point", abs(moved - s).max(axis=(1, 2))),
    }
