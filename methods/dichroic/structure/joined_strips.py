"""Strips that repeat with a lattice are patches, joined end to end from cell to cell."""

from dataclasses import replace

import numpy as np

from dichroic.errors import InputError
from dichroic.numerics import cross
from dichroic.structure.lattice import Lattice
from dichroic.structure.layers import MAX_HOLES, Strips
from dichroic.structure.shapes import Rectangle, Shape
from dichroic.structure.stack import Structure
from dichroic.structure.strata import PATCHES, Stratum

# A lattice vector crosses a whole number of periods if it does so to this share of itself. That is well within the
# distance at which rims touch, so the pieces of a strip still join.
MATCHED = 1e-6


def with_strips_as_patches(structure: Structure) -> Structure:
    """A `structure` with a lattice, with each grid as patches. Raises `InputError` if some grid does not repeat."""
    lattice = structure.lattice
    if lattice is None or not structure.grids:
        return structure
    strata = (
        Stratum(PATCHES, one.key, holes=_pieces(one.key, one.grids[0], lattice)) if one.grids else one
        for one in structure.strata
    )
    return replace(structure, strata=tuple(strata))


def strips_repeat(structure: Structure) -> bool:
    """Whether `with_strips_as_patches` can be done."""
    try:
        with_strips_as_patches(structure)
    except InputError:
        return False
    return True


def _pieces(key: str, grid: Strips, lattice: Lattice) -> tuple[Shape, ...]:
    """One length of each strip that crosses the cell."""
    along, axes = np.exp(1j * np.radians(grid.angle)), np.array([complex(*lattice.a1), complex(*lattice.a2)])
    crossed = cross(along, axes) / grid.period
    whole = np.rint(crossed).astype(int)
    offer = 'change the period, or choose the approximate method "homogenised"'
    if (abs(crossed - whole) * grid.period > MATCHED * abs(axes)).any() or not whole.any():
        periods = " and ".join(f"{abs(value):.7g}" for value in crossed.round(9))
        cause = f"the lattice's vectors cross {periods} periods of the strips, and only whole numbers let them share it"
        stretch = crossed @ whole / max(whole @ whole, 1)
        would_do = whole.any() and (abs(crossed - stretch * whole) * grid.period < MATCHED * abs(axes)).all()
        hint = f", as {stretch:.8g} times this period would give" * bool(would_do)
        raise InputError(f"{key}.period", f"{cause}{hint}; {offer}")
    count = int(np.gcd(*whole))
    if count > MAX_HOLES:
        raise InputError(f"{key}.period", f"{count} strips cross each cell, and the limit is {MAX_HOLES}; {offer}")
    repeat = (whole[1] * axes[0] - whole[0] * axes[1]) / count
    repeat *= np.sign((repeat / along).real)
    across = 1j * repeat * lattice.area / (count * abs(repeat) ** 2)
    centres = (np.arange(count) - count // 2) * across
    angle = float(np.degrees(np.angle(repeat)))
    try:
        return tuple(Rectangle(abs(repeat), grid.width, rotation=angle, offset=(c.real, c.imag)) for c in centres)
    except InputError:
        raise InputError(f"{key}.width", f"a strip is too narrow for its length in the cell; {offer}") from None
