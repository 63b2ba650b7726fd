"""A stack with strip grids, checked and offered to a sweep."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from dichroic.core import Discretisation
from dichroic.core.conductors import require_thick_conductors
from dichroic.core.grid import Grid
from dichroic.core.layered import is_metal, uniform_slab
from dichroic.core.lines import Slab
from dichroic.core.method import CLOSED_FORM_FLOOR
from dichroic.core.strip_sheet import AS_A_SHEET, HOMOGENISED, UNCOVERED, has_lobes
from dichroic.errors import WRONG_UNIT, InputError
from dichroic.numerics import SPEED_OF_LIGHT, wavenumber
from dichroic.solvers.strips.responses import (
    MomentsResponse,
    PlacedGrid,
    SheetResponse,
    UniformStack,
    neglected_coupling,
)
from dichroic.structure.lattice import Lattice
from dichroic.structure.materials import VACUUM
from dichroic.structure.stack import Structure

RIGOROUS = "moments"
APPROXIMATIONS = {
    HOMOGENISED: AS_A_SHEET,
    "homogenised-plain": f"the strips are taken as a sheet in free space, to first order in their period; {UNCOVERED}",
    "ideal": f"the strips are taken as a perfect one-way conductor; {UNCOVERED}",
}
CURRENT_COUNTS = (2, 4, 7, 11, 16, 24, 36)
MAX_WAVELENGTHS = 10
MAX_GRIDS = 20
# Currents follow the charge beside a narrow gap once width / count² is under this many gaps; fewer stall.
CROWDING = 2.5
# The error in S, over k ε t, for each factor of e by which currents miss a gap t; above the most seen on thin films.
UNRESOLVED_GAP = 0.04
# The same with a film in the strips' plane, over their fill and times the square of the count; against mode matching.
FILM_AT_EDGE = 0.6


class StripStack:
    """The grids and slabs of a `structure`, to be solved up to `top_frequency` in hertz."""

    def __init__(self, structure: Structure, top_frequency: float) -> None:
        require_thick_conductors(structure)
        self._slabs, self._grids, self._top_frequency = list[Slab](), list[PlacedGrid](), top_frequency
        self._stack, self._indices = UniformStack(self._slabs, structure.sides), structure.indices
        for stratum in structure.strata:
            for grid in stratum.grids:
                if not 1e-6 < grid.period * top_frequency / SPEED_OF_LIGHT < MAX_WAVELENGTHS:
                    cause = f"must be from 1e-6 to {MAX_WAVELENGTHS} wavelengths; {WRONG_UNIT}"
                    raise InputError(f"{stratum.key}.period", cause)
                self._grids.append(PlacedGrid(grid, len(self._slabs)))
            if stratum.thickness or stratum.is_metal or stratum.resistance:
                self._slabs.append(uniform_slab(stratum))
        if len(self._grids) > MAX_GRIDS:
            raise InputError("layer", f"there are {len(self._grids)} strip grids, and the limit is {MAX_GRIDS}")

    @property
    def lattice(self) -> Lattice | None:
        """One with the grids' grating lobes and no others, if the grids all match."""
        first = self._grids[0]
        if not all(first.matches(grid) for grid in self._grids):
            return None
        across, along = 1j * first.along * first.strips.period, first.along * first.strips.period / 50
        return Lattice((across.real, across.imag), (along.real, along.imag))

    def coupling_notes(self, grid: Grid, tolerance: float) -> tuple[str, ...]:
        if self.lattice:
            return ()
        longest = max(placed.strips.period for placed in self._grids)
        if has_lobes(longest, grid, self._indices):
            raise InputError("layer", "grids whose lattices cannot be matched must be too fine to have grating lobes")
        size = neglected_coupling(self._stack, self._grids, wavenumber(np.array(grid.band))).max()
        note = "grids of different angle or period are coupled by the specular wave alone, and are too close for that"
        return (f"{note}: the coupling left out may reach {size:.2g}",) if size > tolerance else ()

    def discretisations(self, method: str) -> Iterator[Discretisation]:
        if method in APPROXIMATIONS:
            sheets = partial(
                SheetResponse, self._stack, self._grids, ideal=method == "ideal", corrected=method == HOMOGENISED
            )
            yield Discretisation(sheets, floor=CLOSED_FORM_FLOOR, closed_form=True)
            return
        crowding = max(grid.strips.width / (grid.strips.period - grid.strips.width) for grid in self._grids)
        for count in (count for count in CURRENT_COUNTS if crowding < CROWDING * count**2):
            moments = partial(MomentsResponse, self._stack, self._grids, top_frequency=self._top_frequency, count=count)
            yield Discretisation(
                moments, {"currents": 2 * count}, floor=max(1e-9, self._unresolved(count) + self._into_films(count))
            )

    def _into_films(self, count: int) -> float:
        """Current flows from a strip's edge into a film in its plane, which `count` functions follow slowly."""
        depths, films = (
            np.cumsum([0, *(slab.thickness for slab in self._slabs)]),
            [bool(s.conductance) for s in self._slabs],
        )
        fills = (
            g.strips.width / g.strips.period
            for g in self._grids
            if depths[g.plane] in depths[1:][np.array(films, bool)]
        )
        return FILM_AT_EDGE * sum(fills) / count**2

    def _unresolved(self, count: int) -> float:
        """The error left by interfaces and grids too near a strip for `count` currents to notice.

        Until they do, the error hardly falls, and two levels agree with each other but not with the answer.
        """
        depths = np.cumsum([0, *(slab.thickness for slab in self._slabs)])
        k0, media = (
            wavenumber(self._top_frequency),
            [VACUUM if is_metal(slab) else slab.medium for slab in self._stack.with_sides],
        )
        constants = np.array([(medium.permittivity(k0), 1 / medium.permeability(k0)) for medium in media])
        # Metal or a film screens the charge as a near grid does.
        largest, is_screen = (
            abs(constants).max(),
            np.array([bool(s.conductance) or is_metal(s) for s in self._slabs]),
        )
        steps = (
            abs(np.diff(constants, axis=0)).max(axis=1) + largest * np.r_[is_screen, 0] + largest * np.r_[0, is_screen]
        )
        total = 0.0
        for grid in self._grids:
            gaps, width = abs(depths - depths[grid.plane]), grid.strips.width
            # An interface disturbs the current at a strip's edge, where it is finely resolved; a grid, anywhere.
            features = [(gap, step, width / count**2) for gap, step in zip(gaps, steps, strict=True)]
            features += [(gaps[g.plane], largest, width / (2 * count)) for g in self._grids if grid.matches(g)]
            total += sum(gap * size * np.log(scale / gap) for gap, size, scale in features if 0 < gap < scale)
        return UNRESOLVED_GAP * k0 * total
