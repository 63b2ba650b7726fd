"""The discretisations of one structure by one mode solver."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from dichroic.core import Discretisation, FrequencyResponse
from dichroic.core.conductors import foil_impedances
from dichroic.core.grid import Grid
from dichroic.core.near_field import Probing
from dichroic.errors import SolverError, TooLarge
from dichroic.modes.protocol import ModeRequest, ModeSolver
from dichroic.numerics import wavenumber
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.assembly import Assembly, plain_model
from dichroic.solvers.mode_matching.cavity import find_natural_modes
from dichroic.solvers.mode_matching.chain import Chain
from dichroic.solvers.mode_matching.depth_rule import resolves_edges
from dichroic.solvers.mode_matching.discretisation import Resolution
from dichroic.solvers.mode_matching.layout import lay_out
from dichroic.solvers.mode_matching.model import ConvergedModel, Model
from dichroic.solvers.mode_matching.responses import LatticeResponse, WaveguideResponse
from dichroic.solvers.mode_matching.snapshots import build_reduced_bases
from dichroic.solvers.mode_matching.stiff_chain import is_stiff
from dichroic.solvers.mode_matching.treatment import treated
from dichroic.structure.lattice import reciprocal_vectors

UNSETTLED = "two apertures are too close and too unlike for their bases to settle"
GROOVED = "a slope is narrowed at both ends, and no finer level would couple them better"
TOO_STEEP = "a wall is too far from upright for its basis to settle"


@dataclass(frozen=True)
class ModeMatcher:
    """Mode matching of a `chain`, with the modes of a `solver`, for the band and directions of a `grid`.

    With a `probing`, its responses can give the field itself.
    """

    chain: Chain
    solver: ModeSolver
    grid: Grid
    probing: Probing | None = field(default=None, kw_only=True)

    def discretisations(self, tolerance: float) -> Iterator[Discretisation]:
        """From the first level that should meet the `tolerance` upward. Raises `TooLarge` at the size limits."""
        first = self.level_for(tolerance)
        while first and not self._is_affordable(first + 1):
            first -= 1
        yield from self._starting_at(first)

    def level_for(self, tolerance: float) -> int:
        """The first level that should meet the `tolerance`."""
        allowed = tolerance * tuned.FIRST_LEVEL_MARGIN
        if self.prepared.order:
            # The errors of many apertures add up. In round guides a finer start costs little more, and saves levels.
            allowed /= max(1, len(self.chain.apertures) / tuned.USUAL_APERTURES)
        elif sum(bool(span.passage) and not span.is_lip for span in self.prepared.spans) >= tuned.MANY_PASSAGES:
            allowed /= tuned.PASSAGES_GAIN
        if self.probing and not self.prepared.nested:
            allowed /= tuned.PROBED_GAIN
        within = (n for n in range(tuned.TOP_LEVEL) if Resolution(n).nominal_error <= allowed)
        return next(within, tuned.TOP_LEVEL - 1)

    def at_level(self, level: int) -> Discretisation:
        """The converged method at a `level` from 0 to `TOP_LEVEL`."""
        resolution = Resolution(level)
        assembly = Assembly(self.prepared, self.solver, self.grid, resolution)
        target = resolution.reduction_error * self._reduction_share
        model, unresolved = build_reduced_bases(assembly, self.grid, target)
        for functions in (one for own in model.inner.values() for one in own.values()):
            functions.space.forget_solvers()
        found = self._discretisation(
            model if model.chain.has_conductor_loss else model.without_reactions(), {"level": level}
        )
        if self.chain.is_closed:
            found = replace(found, natural_modes=partial(find_natural_modes, model, self.chain, self.grid.band))
        if model.missed_cutoffs:
            warning = f"the mode solver has missed a mode with a cutoff below {min(model.missed_cutoffs):.4g} rad/m"
            return replace(found, floor=1.0, warnings=(warning,))
        if (is_stiff(model) or model.inner) and unresolved > resolution.nominal_error:
            found = replace(found, last_because=UNSETTLED if is_stiff(model) else TOO_STEEP)
        groove_error = tuned.GROOVE_FLOOR if model.chain.has_sloping_groove else 0.0
        if groove_error > resolution.nominal_error:
            found = replace(found, last_because=GROOVED)
        unseen = assembly.layout.bridge_error, assembly.layout.gap_error, _foil_floor(model, self.top_k0)
        return replace(found, floor=max(_floor(model, level), unresolved, groove_error, *unseen))

    def plain(self, modes: int, floquet_modes: int | None, request: ModeRequest) -> Discretisation:
        """The papers' plain method.

        Args:
            modes: How many guide modes the largest opening has.
            floquet_modes: How many Floquet modes; by default, those up to the last guide mode's cutoff.
            request: The mode solver's mesh or accuracy. Its cutoff is ignored.
        """
        model, lattice = plain_model(self.chain, self.solver, self.top_k0, modes, request), self.chain.lattice
        if floquet_modes and lattice:
            # Each harmonic is two Floquet modes, and a shell of equal wavenumbers is kept whole.
            reach = 2 * np.sqrt(2 * np.pi * floquet_modes / lattice.area) + tuned.HARMONIC_SEARCH / self.chain.width
            last = reciprocal_vectors(lattice, reach)[(floquet_modes + 1) // 2 - 1]
            model = replace(model, truncation=abs(last) * (1 + tuned.SAME_POINT))
        return self._discretisation(model, {})

    def require_affordable(self, level: int) -> None:
        """Raises `TooLarge` if a `level` is past the size limits."""
        lay_out(self.prepared, self.top_k0, Resolution(level), self.prepared.mirrors)

    @property
    def top_k0(self) -> float:
        """The highest free-space wavenumber, in rad/m."""
        return wavenumber(self.grid.band[1])

    @property
    def _reduction_share(self) -> float:
        """Of what a basis may miss for the sake of S. A loss or a field needs more of it."""
        chain = self.prepared
        if chain.nested:
            return tuned.PROBED_REDUCTION if self.probing and chain.bores else 1.0
        has_rim_modes = bool({*chain.openings} - chain.meshed)
        return tuned.LOSSY_REDUCTION if has_rim_modes and (chain.has_conductor_loss or self.probing) else 1.0

    def _is_affordable(self, level: int) -> bool:
        try:
            self.require_affordable(level)
        except TooLarge:
            return False
        return True

    @cached_property
    def prepared(self) -> Chain:
        """The chain as it is solved."""
        return treated(self.chain, self.solver, self.top_k0, self.probing)

    def _starting_at(self, first: int) -> Iterator[Discretisation]:
        """A mode solver's own limits show only when it is tried. If they come before two levels, start lower."""
        for level in range(first, tuned.TOP_LEVEL + 1):
            try:
                found = self.at_level(level)
            except TooLarge:
                if first == 0 or level > first + 1:
                    raise
                yield from self._starting_at(max(0, level - 2))
                return
            # The floor holds what an unsettled basis misses, so that matters only if a finer level is wanted.
            yield replace(found, restarts=level == first)
            if found.last_because and level > first:
                raise TooLarge("tolerance", found.last_because)

    def _discretisation(self, model: Model, sizes: dict[str, int]) -> Discretisation:
        lattice, band, sizes = self.chain.lattice, self.grid.band, sizes | model.sizes

        def response(theta: float, phi: float) -> FrequencyResponse:
            if lattice is None:
                return WaveguideResponse(model, band[1])
            if theta and not self.grid.theta.any():
                raise SolverError("this model has only the fields that normal incidence can reach")
            return LatticeResponse(model, model.floquet_modes(lattice, theta, phi, band), band[1])

        if lattice:
            sizes["floquet_modes"] = len(model.floquet_modes(lattice, *self.grid.directions[0], band).is_tm)
        # Only a waveguide has so many ports that searching each for its minima would outlast the sweep.
        is_dear = not lattice and sum(one.apertures[-1].size ** 3 for one in model.regions) > tuned.DEAR_NETWORK
        return Discretisation(response, sizes, costly=is_dear, dearest=is_dear)


def loosest_tolerance(level: int) -> float:
    """A round tolerance for which this `level` is the first to be given an error estimate."""
    return float(f"{2 * Resolution(level - 1).nominal_error:.1g}")


def _foil_floor(model: ConvergedModel, k0: float) -> float:
    """That for any lossy foil whose edges are too fine to be extrapolated, at `k0` in rad/m."""
    floor = 0.0
    for region in model.regions:
        walls, thickness = region.walls, region.span.length
        if (
            walls
            and region.span.is_foil
            and not all(resolves_edges(one.unresolved, thickness) for one in walls.traces.values())
        ):
            impedances = foil_impedances(walls.conductor, thickness, k0)
            floor = max(floor, tuned.UNRESOLVED_FOIL * abs(impedances.face + impedances.mutual))
    return floor


def _floor(model: ConvergedModel, level: int) -> float:
    accuracies = [basis.modes.accuracy for basis in model.bases.values()]
    is_exact = not model.chain.outlines or (model.chain.is_uniform and all(accuracy == 0 for accuracy in accuracies))
    own = tuned.EXACT_FLOOR if is_exact else model.nominal_error
    if level <= 1 and any(holes and not depth for holes, depth in model.chain.rims_by_plane):
        own *= tuned.COARSE_SHEET_FLOOR
    elif any(model.chain.open_seams(index) for index in range(len(model.chain.apertures))):
        own *= tuned.SEAM_FLOOR
    elif any(span.slope and span.slope.steepest > tuned.GENTLE_SLOPE for span in model.chain.spans):
        own *= tuned.STEEP_FLOOR
    return max([own, *filter(None, accuracies)])
