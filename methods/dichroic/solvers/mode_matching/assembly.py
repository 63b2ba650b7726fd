"""From a chain to a model: by the papers' plain method, or at one level with any reduced bases."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from dichroic.core.grid import Grid
from dichroic.core.settings import SIZE_LIMITS
from dichroic.errors import TooLarge
from dichroic.memory import remembered
from dichroic.modes.orientation import oriented
from dichroic.modes.protocol import ModeRequest, Modes, ModeSolver
from dichroic.modes.truncation import (
    DEGENERATE,
    expected_count,
    expected_cutoff,
    lowest_modes,
    modes_below,
    whole_groups,
)
from dichroic.numerics import Array, wavenumber
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.admittance.converged_region import ConvergedRegion
from dichroic.solvers.mode_matching.admittance.far_sums import FarSums
from dichroic.solvers.mode_matching.admittance.far_terms import GuideWall, Term, guide_terms, own_terms
from dichroic.solvers.mode_matching.admittance.guide import GuideModes
from dichroic.solvers.mode_matching.admittance.loading import loaded_fits, loadings
from dichroic.solvers.mode_matching.admittance.neighbours import neighbour_terms
from dichroic.solvers.mode_matching.admittance.nesting import Nesting, nest
from dichroic.solvers.mode_matching.admittance.passage_region import PassageRegion
from dichroic.solvers.mode_matching.admittance.pole_fit import PoleFit
from dichroic.solvers.mode_matching.admittance.region import Region
from dichroic.solvers.mode_matching.admittance.union_region import UnionRegion
from dichroic.solvers.mode_matching.admittance.walls import Walls
from dichroic.solvers.mode_matching.basis.aperture import Aperture
from dichroic.solvers.mode_matching.basis.bases import Basis, PlainBasis, ReducedBasis
from dichroic.solvers.mode_matching.basis.seams import Join, with_seam_functions
from dichroic.solvers.mode_matching.basis.spectrum import Spectrum
from dichroic.solvers.mode_matching.chain import Chain, Span
from dichroic.solvers.mode_matching.discretisation import Resolution
from dichroic.solvers.mode_matching.hole_set_up import HoleSetUp, set_up_holes
from dichroic.solvers.mode_matching.meshed.sections import SectionBases, Sections
from dichroic.solvers.mode_matching.model import ConvergedModel, Model
from dichroic.solvers.mode_matching.planes import Holes
from dichroic.structure.materials import Conductor
from dichroic.structure.outline import Outline

# By the holes of a passage or a union, and then by each opening in them.
Nestings = dict[Holes, dict[Outline, Nesting]]


def plain_model(chain: Chain, solver: ModeSolver, top_k0: float, count: int, request: ModeRequest) -> Model:
    """The papers' method. Every sum stops at the cutoff of the last mode on the largest opening.

    Args:
        chain: The structure.
        solver: Finds the modes.
        top_k0: The highest free-space wavenumber, in rad/m.
        count: How many modes the largest opening has.
        request: The mesh or the accuracy. Its cutoff is ignored.
    """
    accessible_bound = tuned.ACCESSIBLE_REACH * top_k0 * chain.refractive_index
    modes, bound = {}, accessible_bound
    if chain.outlines:
        largest = max(chain.openings or chain.outlines, key=lambda outline: outline.area)
        _require_plain_size(chain, expected_cutoff(largest, count))
        modes[largest] = lowest_modes(solver, largest, count, request)
        # A harmonic or mode that ties with the last cutoff is kept, whichever way a solver has rounded that.
        bound = modes[largest].cutoffs.max() * (1 + DEGENERATE)
    for outline in (outline for outline in chain.outlines if outline not in modes):
        below = modes_below(solver, outline, replace(request, max_cutoff=max(bound, accessible_bound)))
        modes[outline] = below or lowest_modes(solver, outline, 1, request)
    modes |= {port: oriented(modes[port], port, accessible_bound, request.accuracy) for port in chain.ports}
    bases = {o: PlainBasis(o, modes[o], np.zeros(len(modes[o]), bool)) for o in chain.openings}
    guides = _guides(chain, modes, bases, {}, np.inf, accessible_bound)
    apertures = [Aperture(tuple(bases[outline] for outline in plane.outlines), plane) for plane in chain.planes]
    regions = _regions(chain, apertures, _walls(chain, guides, {}, {}), Region)
    return Model(chain, regions, bases, guides, bound, accessible_bound)


class Assembly:
    """All that one level needs apart from its reduced bases. It does not change once it is made.

    Args:
        chain: The structure.
        solver: Finds the computed modes.
        grid: The frequencies and directions.
        resolution: The sizes at this level.

    Attributes:
        first_bases: For each opening, its lowest modes and the halves of any seam functions.
        first_inner: The first bases of the meshed sections.
        layout: The wavenumbers and the rims' spaces.
    """

    def __init__(self, chain: Chain, solver: ModeSolver, grid: Grid, resolution: Resolution) -> None:
        self._chain, self._resolution, self._top_k0 = chain, resolution, wavenumber(grid.band[1])
        self._solver, self._accessible_bound = solver, tuned.ACCESSIBLE_REACH * self._top_k0 * chain.refractive_index
        holes = set_up_holes(chain, solver, grid, resolution)
        layout = self.layout = holes.layout
        self._spectra, scales = holes.spectra, layout.scales
        self._bare = {o: ReducedBasis.of_modes(o, holes.modes[o], own, 0) for o, own in holes.spectra.items()}
        bases = {o: self._first_basis(o, holes.modes[o]) for o in chain.openings}
        for opening, (softest, common) in loadings(chain, holes.spectra, self._top_k0).items():
            bases[opening] = replace(bases[opening], loading=softest, common_loading=common)
        self.first_bases, self._joins = _with_seams(chain, bases, resolution.seam_functions)
        self._sections = Sections(chain, self.first_bases, wavenumber(np.array(grid.band)), resolution)
        self.first_inner = self._sections.first_bases
        self._nestings: Nestings = {}
        self._terms = {meeting: self._meet(*meeting, holes) for meeting in chain.meetings}
        self._guides = _guides(
            chain, holes.modes, self._bare, self._nestings, scales.truncation, self._accessible_bound
        )
        self._walls, self._fit = (
            _walls(chain, self._guides, holes.spectra, layout.fastest),
            PoleFit(scales.truncation, scales.poles, scales.noise),
        )

    def model(
        self,
        given: Mapping[Outline, ReducedBasis],
        inner: SectionBases,
        mixtures: Mapping[Outline, Array] | None = None,
    ) -> ConvergedModel:
        """The model with bases that extend `first_bases` and `first_inner`. Led faces may have only `mixtures`."""
        bases = self._sections.led(given, inner, mixtures or {})

        @cache
        def far_sums(holes: Holes | None, side: Holes) -> FarSums:
            return FarSums([bases[opening] for opening in side], self._terms[holes, side])

        def region(
            span: Span,
            sides: tuple[Aperture[ReducedBasis], ...],
            walls: Any,
            faces: tuple[Conductor | None, ...],
        ) -> Region:
            if span.slope:
                return self._sections.region(span, sides, walls, inner)
            holes = span.union.holes if span.union else span.holes
            common = (
                span,
                sides,
                walls,
                faces,
                tuple(far_sums(holes, side.outlines) for side in sides),
                self._fit,
                loaded_fits(self._fit, span, sides, self._top_k0),
            )
            if span.union:
                ends = [[self._nestings[span.union.holes][opening] for opening in side.outlines] for side in sides]
                bare = [self._bare[hole] for hole in span.union.holes]
                return UnionRegion.of(ConvergedRegion(*common), ends, bare, self._terms[span.holes, span.union.holes])
            if not (span.passage and span.holes):
                return ConvergedRegion(*common)
            nestings = [self._nestings[span.holes][opening] for opening in sides[span.passage.inner].outlines]
            low = np.bincount(self._guides[span.holes].hole).tolist()
            return PassageRegion(*common, span.passage, nestings, low, self._top_k0)

        chain = self._chain
        apertures = [
            Aperture(tuple(bases[outline] for outline in plane.outlines), plane, joins)
            for plane, joins in zip(chain.planes, self._joins, strict=True)
        ]
        walls = [self._sections.walls.get(run.start, own) for run, own in zip(chain.runs, self._walls, strict=True)]
        regions, truncation = _regions(chain, apertures, walls, region), self.layout.scales.truncation
        converged = self._resolution.nominal_error, self.layout.gaps, self._bare, self._nestings, self._solver, inner
        return ConvergedModel(chain, regions, bases, self._guides, truncation, self._accessible_bound, *converged)

    def _first_basis(self, opening: Outline, modes: Modes) -> ReducedBasis:
        across_gaps = tuned.KEPT_DECAYS / min(self.layout.gaps.values(), default=np.inf)
        bound = max(tuned.KEPT_REACH * self._top_k0 * self._chain.refractive_index, across_gaps)
        least = tuned.LEAST_KEPT
        if opening in self._chain.meshed:
            # A section must include each of them, which costs far more than it does on an aperture.
            least, bound = tuned.LEAST_PROBES, tuned.SOURCE_REACH * self._accessible_bound
        count = whole_groups(modes.cutoffs, max(least, int(np.count_nonzero(modes.cutoffs < bound))))
        return ReducedBasis.of_modes(opening, modes, self._spectra[opening], count)

    def _meet(self, holes: Holes | None, side: Holes, set_up: HoleSetUp) -> list[Term]:
        """The far terms of an aperture in a region. In a passage or a union, the same potentials give its nestings."""
        chain, rims, terms = self._chain, set_up.rims, list[Term]()
        if holes is None:
            wedges = [rims[opening].wedge for opening in side]
            arguments = chain.lattice, wedges, self.layout.scales, set_up.classes, set_up.in_phase
            return own_terms([rims[opening] for opening in side]) + remembered(neighbour_terms, *arguments)
        placements = [chain.placement(holes, opening) for opening in side]
        for index, hole in enumerate(holes):
            held = [number for number, placement in enumerate(placements) if placement.hole == index]
            inside = {n: (rims[side[n]], placements[n].shift) for n in held if side[n] is not hole}
            if (holes, side) in chain.nested:
                wall = GuideWall(rims[hole].wedge, inside, rims[hole].potentials)
                for n in held:
                    bases, potentials = (
                        (self._bare[hole], self._bare[side[n]]),
                        (wall.itself, wall.from_openings.get(n, {})),
                    )
                    nesting = nest(
                        *bases, placements[n], potentials, rims[hole].samples, self._resolution.nesting_damping
                    )
                    self._nestings.setdefault(holes, {})[side[n]] = nesting
                terms += wall.terms()
            elif inside:
                terms += remembered(guide_terms, self.layout.walls[side, hole], [*inside.items()])
        return terms


def _require_plain_size(chain: Chain, bound: float) -> None:
    most = SIZE_LIMITS["modes"]
    if any(expected_count(outline, bound) > tuned.PLAIN_MODES_SLACK * most for outline in chain.outlines):
        raise TooLarge("modes", f"the widest guide would need more than {most} modes")
    if chain.lattice and bound**2 * chain.lattice.area / (4 * np.pi) > tuned.MAX_PLAIN_HARMONICS:
        raise TooLarge("modes", f"so many would need more than {tuned.MAX_PLAIN_HARMONICS} harmonics")


def _with_seams(
    chain: Chain, bases: Mapping[Outline, ReducedBasis], least: int
) -> tuple[dict[Outline, ReducedBasis], list[tuple[Join, ...]]]:
    """The bases with the halves of every seam's functions, and each aperture's joins."""
    bases, joins = dict(bases), {}
    keys = [(holes, chain.open_seams(index)) for index, holes in enumerate(chain.apertures)]
    for holes, seams in dict.fromkeys(keys):
        extended, joins[holes, seams] = with_seam_functions([bases[outline] for outline in holes], seams, least)
        bases.update(zip(holes, extended, strict=True))
    return bases, [joins[key] for key in keys]


def _guides(
    chain: Chain,
    modes: Mapping[Outline, Modes],
    bases: Mapping[Outline, Basis],
    nestings: Nestings,
    truncation: float,
    accessible: float,
) -> dict[Holes, GuideModes]:
    guides = {}
    for holes in dict.fromkeys(span.holes for span in chain.spans if span.holes is not None and not span.slope):
        sides = [
            side
            for index, span in enumerate(chain.spans)
            if span.holes == holes and not span.slope
            for side in ([span.union.holes] if span.union else chain.sides(index))
        ]
        openings = {bases[o]: chain.placement(holes, o) for o in dict.fromkeys(o for side in sides for o in side)}
        guides[holes] = GuideModes(
            holes,
            [modes[hole] for hole in holes],
            openings,
            nestings.get(holes, {}),
            truncation,
            accessible,
            chain.order,
        )
    return guides


def _walls(
    chain: Chain,
    guides: Mapping[Holes, GuideModes],
    spectra: Mapping[Outline, Spectrum],
    fastest: Mapping[Outline, float],
) -> list[Walls | None]:
    """For each region, its walls if they are lossy."""

    @cache
    def walls(span: Span, sides: tuple[Holes, ...]) -> Walls | None:
        if span.slope or not (span.holes and span.length and span.conductor):
            return None
        own = {outline: spectra[outline] for side in sides for outline in side if outline in spectra}
        # The steps of a passage may be finer than any boundary layer.
        edges = {} if span.passage else {outline: fastest[outline] for outline in own}
        return Walls(guides[span.holes], own, edges, span.conductor, span.slabs[0].medium)

    return [walls(span, chain.sides(run.start)) for span, run in zip(chain.regions, chain.runs, strict=True)]


def _regions(
    chain: Chain, apertures: Sequence[Aperture[Basis]], walls: Sequence[Any], make: Callable[..., Region]
) -> list[Region]:
    """Equal regions are one object, so that a repeated layer costs no more than a single one."""
    once = cache(make)
    return [
        once(span, tuple(apertures[own] for own in chain.terminals[index]), walls[index], chain.faces(index))
        for index, span in enumerate(chain.regions)
    ]
