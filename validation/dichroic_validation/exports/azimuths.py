"""Whether a response depends on φ, which a Fresnel table cannot hold."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from dichroic.toolkit import Structure
from dichroic_validation.cases.case import Case
from dichroic_validation.errors import BadInput

# A smaller change of S is not worth a warning. It is the default tolerance.
LEAST_CHANGE = 1e-3
# No lattice looks the same after all three of these turns, in degrees. The first shows the most in a square one.
TURNS = (45, 30, 90)


def may_depend_on_phi(structure: Structure) -> bool:
    return bool(structure.patterned or structure.grids)


def notes_on_phi(case: Case, table: xr.Dataset, whole: xr.Dataset, may_solve: bool) -> list[str]:
    """On a `table` at one φ, which is part of the `whole` result of a `case`."""
    if not may_depend_on_phi(case.structure):
        return []
    rule = f"a Fresnel table is used at every phi, and this one holds only phi = {table.phi.item():g}"
    unknown = [f"{rule}; a pattern's response usually depends on phi, so sweep phi to see by how much"]
    try:
        for change in _changes(case, table, whole, may_solve):
            if change > LEAST_CHANGE:
                return [f"{rule}; the response depends on phi, which changes S by {change:.2g} or more"]
    except BadInput:
        # A method may take one plane of incidence, and refuse the others.
        return unknown
    return [] if may_solve else unknown


def _changes(case: Case, table: xr.Dataset, whole: xr.Dataset, may_solve: bool) -> Iterator[float]:
    """Changes that S is seen to make with φ, those that need no more solving first."""
    normal = table.sel(theta=[0], method="nearest")
    # At θ = 0, a quarter turn exchanges TE and TM.
    turned = normal.isel(pol_in=[1, 0], pol_out=[1, 0]).assign_coords(pol_in=normal.pol_in, pol_out=normal.pol_out)
    yield max(_change(normal, turned), _change(table, whole.sel(theta=table.theta)))
    if may_solve:
        # The change mostly grows with θ, but everything tends to a mirror at grazing incidence.
        theta = np.unique(np.sort(table.theta.values)[[table.sizes["theta"] // 2, -1]])
        for turn in TURNS:
            other = case.on_grid(table.frequency.values, theta, table.phi.values + turn).solve()
            yield _change(table.sel(theta=other.theta, method="nearest").assign_coords(theta=other.theta), other)


def _change(table: xr.Dataset, other: xr.Dataset) -> float:
    """The most by which a co-polar term of the `table` differs from the `other`'s at any φ, beyond their error bars."""
    table = table.isel(phi=0, drop=True)
    errors = table.error_estimate + other.error_estimate
    differences = (
        abs(table[name] - other[name]).isel(pol_in=wave, pol_out=wave) for name in ("s11", "s21") for wave in (0, 1)
    )
    return max(float((difference - errors).max()) for difference in differences)
