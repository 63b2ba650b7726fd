"""The distances between apertures that only the truncated sums cross, which the truncation must therefore resolve."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from dichroic.numerics import Array, to_pairs
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.chain import Chain, overlapping_shifts
from dichroic.solvers.mode_matching.planes import Holes, PatchPlane, PrintedPlane, StripPlane
from dichroic.structure.outline import Outline

Gaps = dict[tuple[int, int], float]


def unbridged_gaps(chain: Chain) -> Gaps:
    """Those of a `chain` in metres, by the indices of the two apertures."""
    gaps = {
        (index - 1, index): span.length
        for index, span in enumerate(chain.spans)
        if chain.has_different_ends(index) and not (span.passage or span.union)
    }
    gaps |= printed_gaps(chain)
    if not chain.lattice:
        # The loss in a short is summed mode by mode, and falls as the square of a field.
        gaps |= {
            (index - 1, index): max(2 * span.length, tuned.LEAST_SHORT_GAP * chain.width)
            for index, span in enumerate(chain.spans[1:-1], 1)
            if span.conductor and any(chain.sides(index)) and not all(chain.sides(index))
        }
    ends = [(index, passage.inner, chain.spans[index].holes or ()) for index, passage in chain.passages.items()]
    ends += [(index, terminal, union.holes) for index, union in chain.unions.items() for terminal in (0, 1)]
    for end in ends:
        gaps |= {pair: gap for pair, gap in _beyond(chain, *end) if gap < gaps.get(pair, np.inf)}
    return gaps


def narrowest_gap(chain: Chain, gaps: Gaps) -> float:
    """The least of the `gaps` in metres, or what stands for one where only the truncated sums give a wall's loss."""
    lossy = [index for index, span in enumerate(chain.spans) if span.conductor and span.holes and span.length]
    has_summed_wall = any(
        any(chain.sides(index)) and chain.spans[index].holes not in chain.sides(index) for index in lossy
    )
    # The Q of a closed structure has a floor that is far above what this would gain.
    for_walls = tuned.SUMMED_WALL_GAP * chain.width if has_summed_wall and not chain.is_closed else np.inf
    return min([for_walls, *gaps.values()])


def printed_gaps(chain: Chain) -> Gaps:
    """Those between a printed layer and any different pattern in its region, each as long as it acts."""
    gaps = {}
    for first, second in (pair for terminals in chain.terminals for pair in combinations(terminals, 2)):
        ours, theirs = chain.apertures[first], chain.apertures[second]
        distance = sum(span.length for span in chain.spans[first + 1 : second + 1])
        between = chain.planes[first : second + 1]
        has_strips = isinstance(between[0], StripPlane) or isinstance(between[-1], StripPlane)
        if has_strips and (ours or theirs):
            # A sheet has no fine field of its own, and only sends back the other's.
            gaps[first, second] = 2 * distance
        elif ours and theirs and ours != theirs and any(isinstance(plane, PrintedPlane) for plane in between):
            gaps[first, second] = tuned.PRINTED_GAP * distance
    return gaps


def _beyond(chain: Chain, index: int, terminal: int, holes: Holes) -> Iterator[tuple[tuple[int, int], float]]:
    """What the modes of a passage's or a union's holes miss of the field on a terminal goes on as if unhindered.

    Those modes resolve a length in proportion to the distance from the wall, the ledge. So only metal that is
    nearer to an inner rim than that leaves a gap.
    """
    inner, step, depth = index - 1 + terminal, -1 if terminal else 1, 0.0
    if chain.apertures[inner] == holes:
        return
    rims = [(opening, _points_on(opening)) for opening in chain.apertures[inner]]
    ledges = [_depth_within(chain, holes, *rim) for rim in rims]
    for other in range(inner + step, -1 if terminal else len(chain.apertures), step):
        depth += chain.spans[other + terminal].length
        if other == inner + step and chain.apertures[other] == holes:
            continue
        if depth > tuned.LEDGE_REACH * max(ledge.max() for ledge in ledges):
            return
        aperture, least = chain.apertures[other], np.inf
        for (opening, points), ledge in zip(rims, ledges, strict=True):
            within = _depth_within(chain, aperture, opening, points)
            is_patches = isinstance(chain.planes[other], PatchPlane)
            on_metal = ((within == 0) != is_patches) & (depth < tuned.LEDGE_REACH * ledge)
            least = min(least, depth if on_metal.any() else np.inf)
            for theirs in _rims_over(chain, aperture, opening):
                distances = np.hypot(depth, abs(points[:, None] - theirs))
                their_ledge = _depth_within(chain, holes, opening, theirs)
                unresolved = distances < tuned.LEDGE_REACH * np.minimum(ledge[:, None], their_ledge)
                least = min(least, distances[unresolved].min(initial=np.inf))
            np.maximum(ledge, within * (not is_patches), out=ledge)
        yield (min(inner, other), max(inner, other)), least


def _points_on(outline: Outline) -> Array:
    curves = outline.curves
    places = np.linspace(0, outline.perimeter, tuned.LEDGE_POINTS, endpoint=False)
    starts = np.cumsum(curves.length) - curves.length
    index = np.searchsorted(starts, places, side="right") - 1
    return curves.point(index, (places - starts[index]) / curves.length[index])


def _rims_over(chain: Chain, holes: Holes, opening: Outline) -> Iterator[Array]:
    for hole in holes:
        yield from (_points_on(hole) + shift for shift in overlapping_shifts(chain.lattice, opening, hole))


def _depth_within(chain: Chain, holes: Holes, near: Outline, points: Array) -> Array:
    """How far each of the points, which are near an outline, lies inside the holes; zero on the metal."""
    depths = np.zeros(len(points))
    for hole in holes:
        for shift in overlapping_shifts(chain.lattice, near, hole):
            depths += hole.contains(to_pairs(points - shift)) * hole.curves.distances(points - shift).min(axis=1)
    return depths
