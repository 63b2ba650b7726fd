"""The sizes of one level for a chain, and whether they are within the limits. Nothing costly is done here."""

from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import TypeVar

import numpy as np

from dichroic.bem.space import RimSpace
from dichroic.bem.wedge import Wedge
from dichroic.errors import WRONG_UNIT, TooLarge
from dichroic.messages import Message
from dichroic.modes.truncation import expected_cutoff
from dichroic.numerics import Array, ceiling
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.basis.rim import Scales
from dichroic.solvers.mode_matching.basis.rim_panels import rim_space, wall_space
from dichroic.solvers.mode_matching.chain import Chain
from dichroic.solvers.mode_matching.discretisation import Resolution
from dichroic.solvers.mode_matching.films import film_scales
from dichroic.solvers.mode_matching.gaps import Gaps, narrowest_gap, printed_gaps, unbridged_gaps
from dichroic.solvers.mode_matching.meshed.sizes import MeshSizes, mesh_sizes
from dichroic.solvers.mode_matching.planes import Holes
from dichroic.solvers.mode_matching.slope import Bore
from dichroic.structure.contacts import narrowest_bridges
from dichroic.structure.curves import Curves
from dichroic.structure.lattice import neighbours
from dichroic.structure.mirrors import NO_MIRRORS, Mirrors
from dichroic.structure.outline import Outline

Key = TypeVar("Key")


@dataclass(frozen=True)
class Layout:
    """The sizes of one level.

    Attributes:
        scales: The truncation wavenumber and the poles.
        bounds: For each opening and guide, the cutoff in rad/m up to which modes are computed.
        fastest: For each rim, the decay in rad/m of the thinnest boundary layer that is resolved.
        wedges: The functions on each rim, and on the wall of each port.
        walls: By an aperture and a guide that holds some of it, the functions on that guide's wall, unless it is a rim.
        bridge_error: The error in S from any bridge of metal that the size limits leave unresolved.
        gaps: Those between apertures that only the truncated sums cross.
        gap_error: The error in S from what those sums leave out, as far as the step from the level before hides it.
        meshes: The sizes of each bore's.
    """

    scales: Scales
    bounds: dict[Outline, float]
    fastest: dict[Outline, float]
    wedges: dict[Outline, Wedge]
    walls: dict[tuple[Holes, Outline], Wedge]
    bridge_error: float
    gaps: Gaps
    gap_error: float
    meshes: dict[Bore, MeshSizes]


def lay_out(chain: Chain, top_k0: float, resolution: Resolution, mirrors: Mirrors) -> Layout:
    """The layout of a `chain` up to `top_k0` in rad/m, at a `resolution`. Raises `TooLarge` past the size limits.

    It has these `mirrors`, or none if the panels cannot be given them.
    """
    gaps = unbridged_gaps(chain)
    narrowest = narrowest_gap(chain, gaps)
    truncation = _truncation(chain, top_k0, resolution, narrowest)
    bounds = {
        outline: max(tuned.COMPUTED_REACH * truncation, expected_cutoff(outline, resolution.least_modes))
        for outline in chain.outlines
    }
    near, thin = {o: _rims_near(chain, o) for o in chain.rims}, tuned.THIN_METAL / least_truncation(chain, top_k0)
    knife_edge = any(holes and depth <= thin for holes, depth in chain.rims_by_plane) or _has_thin_wall(near, thin)
    knife_edge |= any(span.slope.turns.max() > tuned.KNIFE_TURN for span in chain.spans if span.slope)
    near = {o: [*near.get(o, ()), *_nested_rims(chain, o)] for o in (*chain.rims, *chain.ports)}
    finest = chain.probing.finest if chain.probing else np.inf
    spaces = _of_one_degree(
        {
            o: rim_space(
                o,
                mirrors,
                near[o],
                _seam_ends(chain, o),
                _along_rim(chain, o, bounds[o]),
                resolution,
                knife_edge,
                finest,
            )
            for o in near
        }
    )
    walls = _walls(chain, spaces, mirrors, truncation, resolution)
    wedges, wall_wedges = _wedges(spaces, mirrors), _wedges(walls, mirrors)
    if len(wedges) + len(wall_wedges) < len(spaces) + len(walls):
        return lay_out(chain, top_k0, resolution, NO_MIRRORS)
    fastest, bridge_error = {}, 0.0
    depth = max(resolution.depth(knife_edge), bool(chain.nested) * tuned.PASSAGE_DEPTH * resolution.depth(False))
    depth *= tuned.ROUND_DEPTH if chain.order else 1
    for outline, bridge in _bridges(chain).items():
        for_probes = resolution.probe_depth / min(finest, tuned.PROBED_SHARE * chain.width) if chain.probing else 0
        wanted = max(for_probes, _lossy_edge(chain, outline, bounds[outline], resolution))
        # A film's scale is resolved only if that matters at this level.
        details = [(bridge, tuned.BRIDGE_ERROR)]
        details += [
            one for one in film_scales(chain, outline, top_k0) if one[1] > tuned.FILM_SHARE * resolution.nominal_error
        ]
        fastest[outline], error = _boundary_layer(wedges[outline], bounds[outline], details, wanted, resolution, depth)
        bridge_error = max(bridge_error, error)
    first, last = truncation / resolution.pole_overhang, tuned.LAST_POLE * max(fastest.values(), default=truncation)
    ladder = first * resolution.pole_ratio ** np.arange(int(np.log(last / first) / np.log(resolution.pole_ratio)) + 2)
    entries = len(ladder) * len(mirrors) * sum(wedge.size**2 for wedge in wedges.values())
    if chain.nested and entries > tuned.MAX_RIM_ENTRIES:
        raise TooLarge("layer", f"the {len(spaces)} different rims of its steps would need too much memory")
    scales = Scales(truncation, ladder, resolution.interpolation_nodes, resolution.mutual_reach)
    gap_error = _gap_error(chain, top_k0, resolution, narrowest) if narrowest in gaps.values() else 0.0
    meshes = {bore: mesh_sizes(chain, bore, bounds, fastest, near, resolution, knife_edge) for bore in chain.bores}
    return Layout(scales, bounds, fastest, wedges, wall_wedges, bridge_error, gaps, gap_error, meshes)


def rounded_up(wavenumber: float, chain: Chain) -> float:
    """The next of a few fixed values above a `wavenumber`, so that nearby bands of a `chain` have the same set-up."""
    least = (tuned.LEAST_LATTICE_TRUNCATION if chain.lattice else tuned.LEAST_GUIDE_TRUNCATION) / chain.width
    return float(least * tuned.TRUNCATION_STEP ** ceiling(np.log(wavenumber / least) / np.log(tuned.TRUNCATION_STEP)))


def require_affordable(chain: Chain, top_k0: float) -> None:
    """Raises `TooLarge` if a `chain` is electrically too large at `top_k0` for the two levels that a result needs."""
    excess = (
        least_truncation(chain, top_k0)
        * Resolution(1).spectral_margin
        / affordable_truncation(chain, tuned.MAX_COMPUTED_MODES)
    )
    if excess > 1:
        wavelengths = chain.width * top_k0 * chain.refractive_index / (2 * np.pi)
        limit = f"the limit of {tuned.MAX_COMPUTED_MODES} modes in a hole and {_most_harmonics(chain)} harmonics"
        cause = f"the structure is {wavelengths:.4g} wavelengths across at the highest frequency"
        raise TooLarge("frequency", f"{cause}, and {limit} allows {wavelengths / excess:.3g}; {WRONG_UNIT}")
    if gaps := printed_gaps(chain):
        reach = max(least_truncation(chain, top_k0), affordable_truncation(chain, tuned.MAX_PRINTED_MODES))
        (first, second), least = min(gaps, key=gaps.__getitem__), tuned.LEAST_PRINTED_DECAYS / reach
        if gaps[first, second] < least:
            distance = sum(span.length for span in chain.spans[first + 1 : second + 1])
            cause = Message("a printed layer lies {:.4g} from a different pattern", distance)
            needed = least * distance / gaps[first, second]
            raise TooLarge("layer", Message("{}, and mode matching needs {:.2g} here; try full-wave", cause, needed))


def least_truncation(chain: Chain, top_k0: float) -> float:
    """In rad/m, that which the far sums need up to `top_k0`."""
    over_width = tuned.LEAST_LATTICE_TRUNCATION if chain.lattice else tuned.LEAST_GUIDE_TRUNCATION
    return max(tuned.TRUNCATION_REACH * top_k0 * chain.refractive_index, over_width / chain.width)


def affordable_truncation(chain: Chain, modes: int) -> float:
    """In rad/m, the most for which no hole has more than so many `modes`, nor the cell too many harmonics."""

    def cutoff(outline: Outline) -> float:
        # Each order has two senses and two families, whose cutoffs lie π over the radius apart.
        of_orders = modes * np.pi / outline.radius / (4 * chain.order + 2) if chain.order else 0
        return max(expected_cutoff(outline, modes), of_orders)

    bounds = [cutoff(outline) / tuned.COMPUTED_REACH for outline in chain.outlines]
    return min(bounds + ([np.sqrt(4 * np.pi * _most_harmonics(chain) / chain.lattice.area)] if chain.lattice else []))


def _most_harmonics(chain: Chain) -> int:
    return tuned.MAX_SHEET_HARMONICS if chain.has_grids else tuned.MAX_HARMONICS


def _truncation(chain: Chain, top_k0: float, resolution: Resolution, gap: float) -> float:
    """Enough for the far sums, and to couple different apertures across the narrowest gap."""
    least, most = least_truncation(chain, top_k0), affordable_truncation(chain, tuned.MAX_COMPUTED_MODES)
    if least * resolution.spectral_margin > most:
        raise _too_many(chain, tuned.MAX_COMPUTED_MODES)
    needed = min(most, rounded_up(least, chain) * resolution.spectral_margin)
    modes = tuned.MAX_PRINTED_MODES if printed_gaps(chain) else tuned.MAX_GAP_MODES
    most = max(needed, affordable_truncation(chain, modes))
    wanted = resolution.gap_decays / gap
    crowded_level = len(tuned.CROWDED_SHARES) - 1
    if resolution.level <= crowded_level:
        # Room is left for the next levels to decay further, or no step would show what the truncation leaves out.
        room = Resolution(crowded_level).gap_decays / gap - wanted
        most = max(needed, most * tuned.CROWDED_SHARES[resolution.level], most - room)
    elif wanted > most:
        raise _too_many(chain, modes)
    return needed if wanted <= needed else min(most, rounded_up(wanted, chain))


def _gap_error(chain: Chain, top_k0: float, resolution: Resolution, gap: float) -> float:
    """What is left out across a `gap` falls at least as exp(-K gap) / K. A level that raises K enough shows it all."""
    ours = _truncation(chain, top_k0, resolution, gap)
    before = _truncation(chain, top_k0, Resolution(max(resolution.level - 1, 0)), gap)
    left_out, left_before = np.exp(-ours * gap), np.exp(-before * gap) * ours / before
    hidden = (tuned.SHOWN_BY_STEP * left_out - left_before) / (tuned.SHOWN_BY_STEP - 1)
    return tuned.GAP_COUPLING * max(0.0, float(hidden))


def _too_many(chain: Chain, modes: int) -> TooLarge:
    return TooLarge("tolerance", f"more than {modes} modes or {_most_harmonics(chain)} harmonics would be needed")


def _along_rim(chain: Chain, outline: Outline, bound: float) -> float:
    """The wavenumber that a rim's panels must follow, for modes up to a `bound` in rad/m."""
    return min(bound, tuned.ORDER_MARGIN * chain.order * abs(outline.curves.curvature).max()) if chain.order else bound


def _of_one_degree(spaces: dict[Outline, RimSpace]) -> dict[Outline, RimSpace]:
    """Rims that meet in one integral must have polynomials of one highest degree."""
    degree = max((space.degree for space in spaces.values()), default=0)
    return {
        outline: own
        if own.degree == degree
        else replace(own, degrees=np.where(own.degrees == own.degree, degree, own.degrees))
        for outline, own in spaces.items()
    }


def _walls(
    chain: Chain, spaces: dict[Outline, RimSpace], mirrors: Mirrors, truncation: float, resolution: Resolution
) -> dict[tuple[Holes, Outline], RimSpace]:
    walls, nested = {}, chain.nested
    for holes, side in (pair for pair in chain.meetings if pair not in nested):
        placements = {o: chain.placement(holes, o) for o in side if o not in holes} if holes else {}
        for index in {placement.hole for placement in placements.values()}:
            inside = [spaces[o].panels.moved(shift=-p.shift) for o, p in placements.items() if p.hole == index]
            hole = (holes or ())[index]
            bound = _along_rim(chain, hole, truncation)
            walls[side, hole] = wall_space(hole, mirrors, inside, spaces[side[0]].degree, bound, resolution)
    return walls


def _wedges(spaces: dict[Key, RimSpace], mirrors: Mirrors) -> dict[Key, Wedge]:
    """Those that have the mirrors."""
    found = {key: Wedge.of(own, mirrors) if len(mirrors) > 1 else Wedge.whole(own) for key, own in spaces.items()}
    return {key: wedge for key, wedge in found.items() if wedge}


def _boundary_layer(
    wedge: Wedge, bound: float, details: list[tuple[float, float]], wanted: float, resolution: Resolution, depth: float
) -> tuple[float, float]:
    """The fastest decay to resolve beside a rim, and the error if that falls short of the finest of its `details`.

    Each is a size in metres, with the error in S for each factor of e by which it is missed. If it can be afforded, the
    decay is no less than is `wanted`.
    """
    samples = min(tuned.MAX_RESIDUAL_MODES / (wedge.size * np.sqrt(len(wedge.mirrors))), tuned.MAX_SAMPLES)
    affordable = resolution.pole_ratio ** (tuned.SAMPLE_STRIDE * (samples - 2)) / (tuned.SAMPLE_OVERRUN * depth)
    if affordable < 1:
        cause = f"a rim would need more than {tuned.MAX_RESIDUAL_MODES} residual modes; use fewer corners"
        raise TooLarge("layer", cause)
    sizes, errors = np.array(details).T
    needed = np.maximum(1, tuned.BRIDGE_REACH / (bound * sizes))
    factor = min(needed.max(), affordable, tuned.MAX_BRIDGE_FACTOR)
    fastest = depth * bound * max(factor, min(wanted / (depth * bound), affordable, tuned.MAX_BRIDGE_FACTOR))
    return fastest, float((errors * np.log1p(1 / (fastest * sizes)) * (1 - factor / needed)).max(initial=0))


def _lossy_edge(chain: Chain, outline: Outline, bound: float, resolution: Resolution) -> float:
    """The decay in rad/m that lets the current at the edges of a lossy wall be extrapolated; 0 if there are none."""
    lossy = [span for span in chain.spans if span.conductor and span.length and not span.is_lip]
    own = [span for span in lossy if outline in (*span.holes_at(0), *span.holes_at(1))]
    lengths = [span.length for span in own]
    lengths += [max(span.slope.shortest_by_edge, tuned.LEAST_LOSSY_PART * span.length) for span in own if span.slope]
    is_extrapolated = outline in chain.meshed or not chain.passages
    return resolution.edge_depth / min(*lengths, tuned.EDGE_PHASE / bound) if lengths and is_extrapolated else 0


def _rims_near(chain: Chain, outline: Outline) -> list[Curves]:
    rims = []
    for aperture in dict.fromkeys(holes for holes, _ in chain.rims_by_plane if outline in holes):
        for first, second, shift in (
            neighbours(chain.lattice, aperture, tuned.NEAR_RIM * outline.radius) if chain.lattice else ()
        ):
            ends = ((first, second, shift), (second, first, -shift))
            rims += [
                aperture[theirs].curves.moved(shift=move) for ours, theirs, move in ends if aperture[ours] is outline
            ]
    return rims


def _nested_rims(chain: Chain, outline: Outline) -> list[Curves]:
    """Those just inside this one or round it. They are reversed, so that they run against it as a neighbour's does."""
    rims = []
    for holes, side in (pair for pair in chain.nested if outline in (*pair[0], *pair[1])):
        for opening in (opening for opening in side if opening not in holes):
            placement = chain.placement(holes, opening)
            ends = (
                (opening, holes[placement.hole], placement.shift),
                (holes[placement.hole], opening, -placement.shift),
            )
            rims += [theirs.curves.moved(shift=shift).reversed() for ours, theirs, shift in ends if ours is outline]
    return rims


def _seam_ends(chain: Chain, outline: Outline) -> Array:
    ends = [
        seam.ends_on(holes.index(outline))
        for index, holes in enumerate(chain.apertures)
        if outline in holes
        for seam in chain.open_seams(index)
    ]
    return np.concatenate([np.zeros(0), *ends])


def _bridges(chain: Chain) -> dict[Outline, float]:
    """For each opening, the size of the thinnest metal beside it: its width or its depth, whichever is more.

    Current crowds into such a bridge. Until it is resolved, the error falls too slowly for two levels to show it.
    """
    sizes = dict.fromkeys(chain.rims, np.inf)
    for (holes, metal), seams in zip_longest(chain.rims_by_plane, chain.seams):
        reach = tuned.NEAR_RIM * max((hole.radius for hole in holes), default=0)
        widths = np.maximum(narrowest_bridges(chain.lattice, holes, reach), metal)
        for seam, depth in (seams or {}).items():
            widths[[seam.first, seam.second]] = np.minimum(widths[[seam.first, seam.second]], depth or np.inf)
        sizes |= {hole: min(sizes[hole], width) for hole, width in zip(holes, widths, strict=True)}
    return sizes


def _has_thin_wall(near: dict[Outline, list[Curves]], thin: float) -> bool:
    for outline, rims in near.items():
        middles = outline.curves.point(outline.curves.indices, 0.5)
        if narrowest_bridges(None, [outline], 0)[0] < thin or any(rim.distances(middles).min() < thin for rim in rims):
            return True
    return False
