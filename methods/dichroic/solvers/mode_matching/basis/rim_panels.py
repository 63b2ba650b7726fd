"""Where the panels on a rim must be short: at its corners, and where other rims come close."""

from collections.abc import Iterable, Sequence

import numpy as np

from dichroic.bem.panels import graded_panels, refined_near
from dichroic.bem.space import RimSpace
from dichroic.numerics import Array, ceiling
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.solvers.mode_matching.discretisation import Resolution
from dichroic.structure.curves import Curves
from dichroic.structure.mirrors import Mirrors
from dichroic.structure.outline import Outline

# On a traced outline of 120 edges, quadratics left an error in S twelve times that of cubics, and cost two more levels.
LEAST_DEGREE = 3


def rim_space(
    outline: Outline,
    mirrors: Mirrors,
    others: Iterable[Curves],
    seam_ends: Array,
    bound: float,
    resolution: Resolution,
    knife_edge: bool,
    finest: float = np.inf,
) -> RimSpace:
    """The functions on the rim of an opening.

    Args:
        outline: The opening.
        mirrors: Those that its panels should have.
        others: The rims near it.
        seam_ends: The (ends,) points on it where a seam ends.
        bound: The highest cutoff of its computed modes, in rad/m.
        resolution: The sizes at this level.
        knife_edge: Whether any of the metal is thin, which makes the field more singular.
        finest: How near a corner that juts into it the field is wanted, in metres.
    """
    longest = resolution.panel_phase / bound
    scale = min(longest, outline.radius)
    cut = _with_even_joints(outline, mirrors)
    for_probes = np.where(cut.turns < -tuned.WALL_TURN, finest / resolution.probe_depth, np.inf)
    panels = graded_panels(
        cut, longest, np.minimum(scale * corner_shares(cut.turns, resolution, knife_edge), for_probes)
    )
    at_seam = scale * (tuned.SEAM_END_WEIGHT * resolution.corner_error) ** tuned.KNIFE_EDGE_EXPONENT
    panels = refined_near(panels, seam_ends, np.full(len(seam_ends), at_seam))
    panels = refined_near(panels, *narrow_places(outline, others, resolution), mirrors)
    return RimSpace(panels, _degrees(panels, longest, resolution.degree))


def wall_space(
    wall: Outline, mirrors: Mirrors, inside: Sequence[Outline], degree: int, bound: float, resolution: Resolution
) -> RimSpace:
    """The functions on a guide's wall, on panels that match those of its openings wherever they are near.

    Args:
        wall: The guide's cross-section.
        mirrors: Those that it shares with the openings.
        inside: The panels of each opening in it.
        degree: That of their polynomials.
        bound: The truncation wavenumber in rad/m.
        resolution: The sizes at this level.
    """
    joints = np.concatenate([panels.curves.start for panels in inside])
    lengths = np.concatenate([_shorter_at_joints(panels) for panels in inside])
    wall = _with_even_joints(wall, mirrors)
    is_near, cuts = wall.curves.distances(joints) < tuned.COPIED_JOINT * (1 + tuned.TIE) * lengths[:, None], []
    for index, length in enumerate(wall.curves.length):
        near = np.flatnonzero(is_near[:, index])
        margins = tuned.DISTINCT_JOINT * (1 - tuned.TIE) * lengths[near] / length
        cuts.append(_distinct(wall.curves, index, wall.curves.nearest(index, joints[near]), margins, mirrors))
    split, longest = wall.split(cuts), resolution.panel_phase / bound
    at_corner = longest * resolution.corner_error**tuned.RE_ENTRANT_EXPONENT
    panels = graded_panels(split, longest, np.where(split.turns < -tuned.WALL_TURN, at_corner, np.inf))
    allowed = np.where(is_near.any(axis=1), tuned.MEETING_PANEL, tuned.NEARBY_PANEL) * lengths
    panels = refined_near(panels, joints, allowed)
    return RimSpace(panels, np.full(len(panels.curves), degree))


def _with_even_joints(outline: Outline, mirrors: Mirrors) -> Outline:
    return (mirrors.with_even_joints(outline) or outline) if len(mirrors) > 1 else outline


def _shorter_at_joints(panels: Outline) -> Array:
    before = np.empty(len(panels.curves))
    before[panels.following] = panels.curves.length
    return np.minimum(before, panels.curves.length)


def _distinct(curves: Curves, index: int, fractions: Array, margins: Array, mirrors: Mirrors) -> Array:
    """Those that are their margins from the ends and from the one before, counted so that mirror images agree."""
    middle = curves.point(index, 0.5)
    is_mirrored = mirrors.signs[mirrors.handedness] @ mirrors.in_wedge(mirrors.images(middle)) < 0
    places = 1 - fractions if is_mirrored else fractions
    order = np.argsort(places)
    kept = (np.diff(places[order], prepend=0) > margins[order]) & (places[order] < 1 - margins[order])
    return np.sort(fractions[order[kept]])


def corner_shares(turns: Array, resolution: Resolution, knife_edge: bool) -> Array:
    """At corners of these `turns`, the smallest panel as a share of the longest. A slight turn needs no grading."""
    re_entrant = turns < 0
    strength = np.clip(abs(turns) / (np.pi / 2), tuned.STRAIGHT, 1) ** 2
    error = resolution.corner_error * np.where(re_entrant, tuned.RE_ENTRANT_WEIGHT, tuned.CORNER_WEIGHT)
    outward = tuned.KNIFE_EDGE_EXPONENT if knife_edge else tuned.CORNER_EXPONENT
    return np.minimum(1, error / strength) ** np.where(re_entrant, tuned.RE_ENTRANT_EXPONENT, outward)


def narrow_places(outline: Outline, others: Iterable[Curves], resolution: Resolution) -> tuple[Array, Array]:
    """The points where the field changes quickly along a rim with some `others` near it, and the panel for each."""
    curves = outline.curves
    corners = curves.start[abs(outline.turns) > tuned.SHARP_TURN]
    distances = curves.distances(corners)
    features = [corners]
    widths = [np.where(distances < tuned.SAME_POINT * outline.radius, np.inf, distances).min(axis=1)]
    for other in others:
        ours, theirs, fraction, gap = curves.approaches(other)
        bend = abs(curves.curvature[ours] + other.curvature[theirs])
        curved = bend * outline.radius > tuned.STRAIGHT
        # A thin wall between arcs is a waist, about sqrt(gap radius) long.
        features += [curves.point(ours, fraction)[curved], other.start[_is_corner(other)]]
        widths += [2 * np.sqrt(gap[curved] / bend[curved]), np.zeros(len(features[-1]))]
    smallest = outline.radius * resolution.corner_error**0.5 / tuned.SMALLEST_PANEL
    return np.concatenate(features), np.maximum(resolution.feature_scale * np.concatenate(widths), smallest)


def _is_corner(curves: Curves) -> Array:
    """Whether each curve starts at a sharp turn; the first curve of a loop may count without being one."""
    return abs(np.angle(curves.heading / np.roll(curves.tangent(curves.indices, 1), 1))) > tuned.SHARP_TURN


def _degrees(panels: Outline, longest: float, degree: int) -> Array:
    """The short edges of a polygon that stands for a smooth curve need no high degree."""
    count = len(panels.curves)
    if count < tuned.MANY_EDGES or np.count_nonzero(abs(panels.turns) > tuned.STRAIGHT) < count / 2:
        return np.full(count, degree)
    wanted = ceiling(degree * (panels.curves.length / longest) ** tuned.SHORT_EDGE_EXPONENT)
    return np.clip(wanted, min(LEAST_DEGREE, degree), degree)
