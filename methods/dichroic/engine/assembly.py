"""From a chain to its regions, at one refinement or with the papers' plain method."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from dichroic.contour.space import RimSpace
from dichroic.engine.chain import Chain, Holes, overlapping_shifts
from dichroic.engine.channels import GuideChannels, Placement
from dichroic.engine.far_field import FarField, Term, lattice_terms, wall_terms
from dichroic.engine.opening import Opening, Rim, Scales
from dichroic.engine.refinement import Refinement
from dichroic.engine.region import Region
from dichroic.engine.rim_panels import rim_space, wall_space
from dichroic.engine.symbols import PoleFit
from dichroic.engine.walls import Walls
from dichroic.errors import InputError, SolverError
from dichroic.geometry.curves import Curves
from dichroic.geometry.lattice import neighbours
from dichroic.geometry.outline import Outline
from dichroic.modes.orientation import oriented
from dichroic.modes.protocol import ModeRequest, Modes, ModeSolver
from dichroic.modes.truncation import DEGENERATE, MAX_MODES, expected_count, expected_cutoff, lowest_modes, modes_below
from dichroic.numerics import to_pairs

# The explicit sums reach this many times the wavenumber in the densest medium, and the modes this much further.
EXPLICIT_REACH = 3.0
HEAD_REACH = 1.3
# Channels within this multiple of that wavenumber can have an infinite admittance.
LOW_REACH = 1.05
MAX_HEAD_MODES = 700
MAX_HARMONICS = 4000
MAX_RIM_MODES = 12_000
MAX_BRIDGE_FACTOR = 30


class TooLarge(InputError):
    """A discretisation past the size limits."""


@dataclass(frozen=True)
class Assembly:
    """`explicit` and `low_bound` are the transverse wavenumbers up to which channels are explicit, and low."""

    regions: list[Region]
    openings: list[Opening]
    explicit: float
    low_bound: float


def least_explicit(chain: Chain, top_k0: float) -> float:
    """On a lattice the bound also keeps the far sums within the nearest few cells."""
    return max(EXPLICIT_REACH * top_k0 * chain.refractive_index, (15 if chain.lattice else 8) / chain.width)


def affordable_explicit(chain: Chain) -> float:
    bounds = [expected_cutoff(outline, MAX_HEAD_MODES) / HEAD_REACH for outline in chain.outlines]
    return min(bounds + ([np.sqrt(4 * np.pi * MAX_HARMONICS / chain.lattice.area)] if chain.lattice else []))


def require_affordable(chain: Chain, top_k0: float) -> None:
    excess = least_explicit(chain, top_k0) * Refinement(1).spectral_margin / affordable_explicit(chain)
    if excess > 1:
        wavelengths = chain.width * top_k0 * chain.refractive_index / (2 * np.pi)
        limit = (
            f"the limit of {MAX_HEAD_MODES} modes in a hole and {MAX_HARMONICS} "
            f"harmonics allows {wavelengths / excess:.3g}"
        )
        cause = f"the structure is {wavelengths:.4g} wavelengths across at the highest frequency, and {limit}"
        raise TooLarge("frequency", f"{cause}; is a length or the frequency in the wrong unit?")


def shortest_gap(chain: Chain) -> float:
    """The shortest region between two different apertures, which only explicit channels cross."""
    inner = range(1, len(chain.spans) - 1)
    gaps = (chain.spans[i].length for i in inner if chain.sides(i)[0] != chain.sides(i)[1] and all(chain.sides(i)))
    return min(gaps, default=np.inf)


@dataclass(frozen=True)
class _Layout:
    """The sizes of one refinement, settled before any modes are solved."""

    explicit: float
    bounds: dict[Outline, float]
    deepest: dict[Outline, float]
    spaces: dict[Outline, RimSpace]


def _layout(chain: Chain, top_k0: float, refinement: Refinement) -> _Layout:
    needed = least_explicit(chain, top_k0) * refinement.spectral_margin
    explicit = max(needed, refinement.gap_decays / shortest_gap(chain))
    if explicit > affordable_explicit(chain):
        if refinement.level > 1:
            raise TooLarge(
                "tolerance", f"more than {MAX_HEAD_MODES} modes or {MAX_HARMONICS} harmonics would be needed"
            )
        explicit = max(needed, affordable_explicit(chain) * (0.5, 1)[refinement.level])
    bounds = {o: max(HEAD_REACH * explicit, expected_cutoff(o, refinement.least_modes)) for o in chain.outlines}
    # Metal is thin, as a sheet or as a wall, on the scale of the explicit sums.
    sheet = _has_sheet(chain, 0.1 / explicit)
    knife_edge = sheet or _has_thin_wall(chain, 0.1 / explicit)
    depths = {
        o: refinement.depth(knife_edge) * (_bridge_factor(chain, o, bounds[o]) if sheet else 1) for o in chain.openings
    }
    spaces = {o: rim_space(o, _rims_near(chain, o), bounds[o], refinement, knife_edge) for o in chain.openings}
    # Rims that meet in one integral must have polynomials of one highest degree.
    degree = max((space.degree for space in spaces.values()), default=0)
    spaces = {
        o: s if s.degree == degree else replace(s, degrees=np.r_[degree, s.degrees[1:]]) for o, s in spaces.items()
    }
    samples = {o: 2 + np.log(3 * depth) / np.log(refinement.pole_ratio**2) for o, depth in depths.items()}
    if any(space.size * samples[o] > MAX_RIM_MODES for o, space in spaces.items()):
        raise TooLarge("hole", f"its rim would need more than {MAX_RIM_MODES} rim modes; use fewer corners")
    return _Layout(explicit, bounds, {o: depth * bounds[o] for o, depth in depths.items()}, spaces)


def is_affordable(chain: Chain, top_k0: float, refinement: Refinement) -> bool:
    try:
        _layout(chain, top_k0, refinement)
    except TooLarge:
        return False
    return True


def enriched_assembly(chain: Chain, solver: ModeSolver, top_k0: float, refinement: Refinement) -> Assembly:
    layout = _layout(chain, top_k0, refinement)
    explicit, bounds, deepest, ratio = layout.explicit, layout.bounds, layout.deepest, refinement.pole_ratio
    slowest, fastest = explicit / refinement.pole_overhang, 25 * max(deepest.values(), default=explicit)
    decays = slowest * ratio ** np.arange(int(np.log(fastest / slowest) / np.log(ratio)) + 2)
    scales = Scales(explicit, decays, refinement.interpolation_nodes)
    low_bound = LOW_REACH * top_k0 * chain.refractive_index

    @cache
    def modes(outline: Outline) -> Modes:
        request = ModeRequest(max_cutoff=bounds[outline], accuracy=refinement.mode_accuracy)
        return _for_ports(chain, outline, modes_below(solver, outline, request), low_bound, request)

    openings = {}
    for outline, space in layout.spaces.items():
        first = max(0, int(np.searchsorted(decays, 0.36 * bounds[outline])) - 1)
        last = int(np.searchsorted(decays, deepest[outline]))
        rim = Rim(space, modes(outline), bounds[outline], scales, range(first, last + 2, 2), refinement.independence)
        openings[outline] = Opening(outline, modes(outline), rim)

    @cache
    def far_field(holes: Holes | None, aperture: Holes) -> FarField:
        members = [openings[outline] for outline in aperture]
        rims = [opening.rim for opening in members if opening.rim]
        if holes is None:
            assert chain.lattice
            return FarField(members, lattice_terms(chain.lattice, rims, scales), scales)
        return FarField(members, list(_guide_terms(chain, holes, members, scales, refinement)), scales)

    regions = _regions(chain, openings, modes, explicit, low_bound, far_field, PoleFit(explicit, decays))
    return Assembly(regions, list(openings.values()), explicit, low_bound)


def plain_assembly(chain: Chain, solver: ModeSolver, top_k0: float, count: int, request: ModeRequest) -> Assembly:
    """`count` modes on the largest opening. Every other sum stops at the cutoff of the last of them."""
    outlines = chain.openings
    low_bound = LOW_REACH * top_k0 * chain.refractive_index
    largest = max(outlines or chain.outlines, key=lambda outline: outline.area, default=None)
    found = {}
    if largest is not None:
        _require_plain_size(chain, expected_cutoff(largest, count))
        found[largest] = lowest_modes(solver, largest, count, request)
    # A harmonic or mode that ties with the last cutoff is kept, whichever way a solver has rounded that.
    bound = found[largest].cutoffs.max() * (1 + DEGENERATE) if largest is not None else low_bound

    @cache
    def modes(outline: Outline) -> Modes:
        below = found.get(outline) or modes_below(solver, outline, replace(request, max_cutoff=max(bound, low_bound)))
        return _for_ports(chain, outline, below or lowest_modes(solver, outline, 1, request), low_bound, request)

    openings = {outline: Opening(outline, modes(outline), None) for outline in outlines}
    return Assembly(
        _regions(chain, openings, modes, np.inf, low_bound, None, None), list(openings.values()), bound, low_bound
    )


def _for_ports(chain: Chain, outline: Outline, modes: Modes, low_bound: float, request: ModeRequest) -> Modes:
    is_port = any((outline,) == chain.spans[end].holes for end in (0, -1))
    return oriented(modes, outline, low_bound, request.accuracy) if is_port else modes


def _require_plain_size(chain: Chain, bound: float) -> None:
    if any(expected_count(outline, bound) > 1.01 * MAX_MODES for outline in chain.outlines):
        raise TooLarge("modes", f"the widest guide would need more than {MAX_MODES} modes")
    if chain.lattice and bound**2 * chain.lattice.area / (4 * np.pi) > 5 * MAX_HARMONICS:
        raise TooLarge("modes", f"so many would need more than {5 * MAX_HARMONICS} harmonics")


def _regions(
    chain: Chain,
    openings: dict[Outline, Opening],
    modes: Callable[[Outline], Modes],
    explicit: float,
    low_bound: float,
    far_field: Callable[[Holes | None, Holes], FarField] | None,
    fit: PoleFit | None,
) -> list[Region]:
    """Equal regions are one object, so that a repeated layer costs no more to set up than a single one."""

    @cache
    def guide(holes: Holes) -> GuideChannels:
        touching = (
            o for i, span in enumerate(chain.spans) if span.holes == holes for side in chain.sides(i) for o in side
        )
        placements = {outline: _placement(chain, holes, outline) for outline in touching}
        return GuideChannels(holes, [modes(hole) for hole in holes], placements, explicit, low_bound)

    regions = {}
    keys = [(span, chain.sides(index), chain.face_conductivities(index)) for index, span in enumerate(chain.spans)]
    for span, sides, faces in dict.fromkeys(keys):
        apertures = tuple(tuple(openings[outline] for outline in side) for side in sides)
        far = tuple(far_field(span.holes, side) for side in sides) if far_field else ()
        channels = None if span.holes is None else guide(span.holes)
        own = {o.outline: o.rim for aperture in apertures for o in aperture if o.rim}
        walls = (
            Walls(channels, own, span.conductivity)
            if channels and span.holes and span.length and span.conductivity
            else None
        )
        regions[span, sides, faces] = Region(span, apertures, channels, far, fit, walls, faces)
    return [regions[key] for key in keys]


def _placement(chain: Chain, holes: Holes, opening: Outline) -> Placement:
    if opening in holes:
        return Placement(holes.index(opening), 0j)
    curves = opening.curves
    longest = int(curves.length.argmax())
    inside = curves.point(longest, 0.5) + 0.1j * curves.tangent(longest, 0.5) * opening.area / opening.perimeter
    for index, hole in enumerate(holes):
        for shift in overlapping_shifts(chain.lattice, opening, hole):
            if hole.contains([to_pairs(inside - shift)])[0]:
                return Placement(index, shift)
    raise SolverError("an opening between two layers lies in no hole of one of them")


def _guide_terms(
    chain: Chain, holes: Holes, openings: list[Opening], scales: Scales, refinement: Refinement
) -> Iterator[Term]:
    placements = [_placement(chain, holes, opening.outline) for opening in openings]
    for index, hole in enumerate(holes):
        inside = {
            i: (opening.rim, place)
            for i, (opening, place) in enumerate(zip(openings, placements, strict=True))
            if opening.rim and place.hole == index and opening.outline is not hole
        }
        if inside:
            panels = [rim.space.panels.curves.moved(shift=-place.shift) for rim, place in inside.values()]
            degree = max(rim.space.degree for rim, _ in inside.values())
            yield from wall_terms(wall_space(hole, panels, degree, scales.explicit, refinement), inside, scales)


def _rims_near(chain: Chain, outline: Outline) -> list[Curves]:
    rims = []
    for aperture in dict.fromkeys(aperture for aperture in chain.apertures if outline in aperture):
        for first, second, shift in neighbours(chain.lattice, aperture, 0.1 * outline.radius) if chain.lattice else ():
            ends = ((first, second, shift), (second, first, -shift))
            rims += [
                aperture[theirs].curves.moved(shift=move) for ours, theirs, move in ends if aperture[ours] is outline
            ]
    return rims


def _bridge_factor(chain: Chain, outline: Outline, bound: float) -> float:
    """How much faster the boundary layers must be, to resolve the narrowest metal between this hole and another.

    Current crowds into such a bridge. Until it is resolved, the error falls too slowly for two levels to show it.
    """
    gaps = [np.array([np.inf])]
    for rim in _rims_near(chain, outline):
        ours, theirs = (index.ravel() for index in np.indices((len(outline.curves), len(rim))))
        gaps.append(outline.curves.closest_approach(ours, rim, theirs)[1])
    widths = np.concatenate(gaps)
    return float(np.clip(0.6 / (bound * widths[widths > 1e-9 * outline.radius].min()), 1, MAX_BRIDGE_FACTOR))


def _has_sheet(chain: Chain, thin: float) -> bool:
    last = len(chain.spans) - 1
    for index, aperture in enumerate(chain.apertures):
        beside = [(chain.spans[i], i in (0, last)) for i in (index, index + 1)]
        if not any(span.holes == aperture and (is_open or span.length > thin) for span, is_open in beside):
            return True
    return False


def _has_thin_wall(chain: Chain, thin: float) -> bool:
    for outline in chain.openings:
        middles = outline.curves.point(outline.curves.indices, 0.5)
        if any(rim.distances(middles).min() < thin for rim in _rims_near(chain, outline)):
            return True
    return False
