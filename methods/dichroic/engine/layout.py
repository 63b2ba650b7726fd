"""The sizes of one refinement of a chain, and whether they are within the limits."""

from dataclasses import dataclass, replace

import numpy as np

from dichroic.contour.space import RimSpace
from dichroic.engine.chain import Chain
from dichroic.engine.refinement import Refinement
from dichroic.engine.rim_panels import rim_space
from dichroic.errors import InputError
from dichroic.geometry.curves import Curves
from dichroic.geometry.lattice import neighbours
from dichroic.geometry.outline import Outline
from dichroic.modes.truncation import expected_cutoff

# The explicit sums reach this many times the wavenumber in the densest medium, and the modes this much further.
EXPLICIT_REACH = 3.0
HEAD_REACH = 1.3
MAX_HEAD_MODES = 700
MAX_HARMONICS = 4000
MAX_RIM_MODES = 12_000
MAX_BRIDGE_FACTOR = 30


class TooLarge(InputError):
    """A discretisation past the size limits."""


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
class Layout:
    """The sizes of one refinement, settled before any modes are solved."""

    explicit: float
    bounds: dict[Outline, float]
    deepest: dict[Outline, float]
    spaces: dict[Outline, RimSpace]


def lay_out(chain: Chain, top_k0: float, refinement: Refinement) -> Layout:
    needed = least_explicit(chain, top_k0) * refinement.spectral_margin
    explicit = max(needed, refinement.gap_decays / shortest_gap(chain))
    if explicit > affordable_explicit(chain):
        if refinement.level > 1:
            raise TooLarge(
                "tolerance", f"more than {MAX_HEAD_MODES} modes or {MAX_HARMONICS} harmonics would be needed"
            )
        explicit = max(needed, affordable_explicit(chain) * (0.5, 1)[refinement.level])
    bounds = {o: max(HEAD_REACH * explicit, expected_cutoff(o, refinement.least_modes)) for o in chain.outlines}
    near = {o: _rims_near(chain, o) for o in chain.openings}
    # Metal is thin, as a sheet or as a wall, on the scale of the explicit sums.
    sheet = _has_sheet(chain, 0.1 / explicit)
    knife_edge = sheet or _has_thin_wall(near, 0.1 / explicit)
    depths = {
        o: refinement.depth(knife_edge) * (_bridge_factor(o, near[o], bounds[o]) if sheet else 1)
        for o in chain.openings
    }
    spaces = {o: rim_space(o, near[o], bounds[o], refinement, knife_edge) for o in chain.openings}
    # Rims that meet in one integral must have polynomials of one highest degree.
    degree = max((space.degree for space in spaces.values()), default=0)
    spaces = {
        o: s if s.degree == degree else replace(s, degrees=np.r_[degree, s.degrees[1:]]) for o, s in spaces.items()
    }
    samples = {o: 2 + np.log(3 * depth) / np.log(refinement.pole_ratio**2) for o, depth in depths.items()}
    if any(space.size * samples[o] > MAX_RIM_MODES for o, space in spaces.items()):
        raise TooLarge("hole", f"its rim would need more than {MAX_RIM_MODES} rim modes; use fewer corners")
    return Layout(explicit, bounds, {o: depth * bounds[o] for o, depth in depths.items()}, spaces)


def is_affordable(chain: Chain, top_k0: float, refinement: Refinement) -> bool:
    try:
        lay_out(chain, top_k0, refinement)
    except TooLarge:
        return False
    return True


def _rims_near(chain: Chain, outline: Outline) -> list[Curves]:
    rims = []
    for aperture in dict.fromkeys(aperture for aperture in chain.apertures if outline in aperture):
        for first, second, shift in neighbours(chain.lattice, aperture, 0.1 * outline.radius) if chain.lattice else ():
            ends = ((first, second, shift), (second, first, -shift))
            rims += [
                aperture[theirs].curves.moved(shift=move) for ours, theirs, move in ends if aperture[ours] is outline
            ]
    return rims


def _bridge_factor(outline: Outline, rims: list[Curves], bound: float) -> float:
    """How much faster the boundary layers must be, to resolve the narrowest metal between this hole and another.

    Current crowds into such a bridge. Until it is resolved, the error falls too slowly for two levels to show it.
    """
    widths = np.concatenate([[np.inf], *map(outline.curves.gaps, rims)])
    return float(np.clip(0.6 / (bound * widths[widths > 1e-9 * outline.radius].min()), 1, MAX_BRIDGE_FACTOR))


def _has_sheet(chain: Chain, thin: float) -> bool:
    last = len(chain.spans) - 1
    for index, aperture in enumerate(chain.apertures):
        beside = [(chain.spans[i], i in (0, last)) for i in (index, index + 1)]
        if not any(span.holes == aperture and (is_open or span.length > thin) for span, is_open in beside):
            return True
    return False


def _has_thin_wall(near: dict[Outline, list[Curves]], thin: float) -> bool:
    for outline, rims in near.items():
        middles = outline.curves.point(outline.curves.indices, 0.5)
        if any(rim.distances(middles).min() < thin for rim in rims):
            return True
    return False
