"""The wall of a hole along its depth: from `profile`, `draft` and `chamfer` to one list of points, and its checks."""

import math
from collections.abc import Callable, Sequence
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from dichroic.errors import InputError, require_finite, require_not_negative
from dichroic.messages import Message
from dichroic.structure.lattice import MIN_HOLE_SIZE, Lattice, require_no_overlap
from dichroic.structure.offsets import offset_outline
from dichroic.structure.outline import Outline
from dichroic.structure.shapes import MAX_SLENDERNESS, SIZE_RANGE, Shape
from dichroic.units import as_array

# (depth, outward offset) points in metres. The wall is straight between them, and a repeated depth is a step.
WallProfile = tuple[tuple[float, float], ...]

MAX_PROFILE_POINTS = 200
# Depths or offsets that differ by less than this share of the thickness differ by round-off, as from a change of unit.
ROUND_OFF = 1e-9
CHAMFER_ANGLE = 45.0
# A refusal gives four figures of the depth, which this many halvings of the offset find.
HALVINGS = 18
NEARLY_CLOSES = "all but closes the hole"


def as_profile(value: Any) -> WallProfile:
    """A user's `profile`, which may carry units, as pairs of numbers in metres."""
    table = as_array("profile", value, "length")
    if table.ndim != 2 or table.shape[1] != 2 or len(table) < 2:
        raise InputError("profile", "must be a list of two or more points, each [depth, outward offset]")
    if len(table) > MAX_PROFILE_POINTS:
        raise InputError("profile", f"has {len(table)} points, and the limit is {MAX_PROFILE_POINTS}")
    if not abs(table).max() <= SIZE_RANGE[1]:
        raise InputError(
            "profile", Message("must be finite and under {}, but reaches {}", SIZE_RANGE[1], abs(table).max())
        )
    return tuple((depth, offset) for depth, offset in table.tolist())


def wall_profile(
    thickness: float, profile: Sequence[Sequence[float]] | None, draft: float, chamfer: float
) -> WallProfile:
    """The wall from depth 0 to the `thickness`, with no needless points. It is empty if the wall is not moved at all.

    There is no step at either face, and at most two points share a depth.

    Args:
        thickness: In metres.
        profile: The points as given, in metres, or None.
        draft: In degrees; the hole narrows with depth.
        chamfer: The depth in metres to which both faces are cut back at 45 degrees.
    """
    require_finite("draft", draft)
    require_not_negative("chamfer", chamfer)
    if profile is not None and (draft or chamfer):
        raise InputError("profile", f"cannot be given with {'draft' if draft else 'chamfer'}; put that in its points")
    given = _drafted(thickness, draft, chamfer) if profile is None else profile
    points = _without_needless(_with_plain_steps(_spanning(given, thickness), thickness), ROUND_OFF * thickness)
    return tuple(points) if any(offset for _, offset in points) else ()


def _drafted(thickness: float, draft: float, chamfer: float) -> list[tuple[float, float]]:
    limit = CHAMFER_ANGLE if chamfer else 90.0
    if not abs(draft) < limit:
        beside = " beside a chamfer" if chamfer else ""
        raise InputError("draft", f"must be between -{limit:g} and {limit:g} degrees{beside}, not {draft:g}")
    if chamfer and not thickness:
        raise InputError("chamfer", "a sheet has no wall to chamfer; give the metal its thickness")
    if 2 * chamfer > thickness * (1 + ROUND_OFF):
        cause = Message(
            "the two chamfers cross at a depth of {:.4g}; it can be at most that, not {}", thickness / 2, chamfer
        )
        raise InputError("chamfer", cause)
    slope, chamfer = math.tan(math.radians(draft)), min(chamfer, thickness / 2)
    near, far = 0.0 - slope * chamfer, 0.0 - slope * (thickness - chamfer)
    return [(0.0, near + chamfer), (chamfer, near), (thickness - chamfer, far), (thickness, far + chamfer)]


def _spanning(points: Sequence[Sequence[float]], thickness: float) -> list[tuple[float, float]]:
    """The `points`, checked to run from face to face, with depths that are equal but for round-off made equal."""
    slack = ROUND_OFF * thickness
    if abs(points[0][0]) > slack:
        raise InputError("profile", Message("must start at a depth of 0, not {}", points[0][0]))
    result, reached = [], 0.0
    for depth, offset in points:
        if depth < reached - slack:
            raise InputError("profile", Message("goes back from a depth of {} to {}", reached, depth))
        if depth > reached + slack:
            reached = thickness if abs(depth - thickness) <= slack else depth
        result.append((float(reached), float(offset)))
    if reached != thickness:
        cause = Message("ends at a depth of {:.10g}, and must span the thickness of {:.10g}", reached, thickness)
        raise InputError("profile", cause)
    return result


def _with_plain_steps(points: Sequence[tuple[float, float]], thickness: float) -> list[tuple[float, float]]:
    """At each depth, only where the wall arrives and where it leaves. A recess of no depth removes no metal."""
    result = []
    for depth, group in groupby(points, key=lambda point: point[0]):
        offsets = [offset for _, offset in group]
        kept = [offsets[0]] * (depth > 0) + [offsets[-1]] * (depth < thickness)
        if not kept and any(offsets):
            raise InputError("profile", "has only the depth 0, since there is no thickness; change the hole instead")
        if kept and min(offsets) < min(kept) - ROUND_OFF * thickness:
            cause = "give it a thickness, or make it a layer or section of its own"
            raise InputError("profile", Message("has a lip of no thickness at a depth of {}; {}", depth, cause))
        result += [(depth, offset) for offset in kept]
    return result


def _without_needless(points: Sequence[tuple[float, float]], slack: float) -> list[tuple[float, float]]:
    """Less those within `slack` of the line between their neighbours."""
    result = list(points[:1])
    for point, following in pairwise(points[1:]):
        arm, chord = (complex(*one) - complex(*result[-1]) for one in (point, following))
        if abs((arm / chord).imag * chord) > slack:
            result.append(point)
    return result + list(points[1:][-1:])


def require_open_holes(holes: Sequence[Shape], profile: WallProfile, keys: tuple[str, str]) -> None:
    """Raises `InputError`, naming the depth, if the `profile` closes one of the `holes` or breaks it into itself.

    `keys` are the arguments to blame where the hole is narrowed, and where it is widened.
    """

    def check(moved: Sequence[Outline]) -> None:
        if any(not hole.perimeter**2 <= MAX_SLENDERNESS * hole.area for hole in moved):
            raise InputError("offset", NEARLY_CLOSES)

    _require_at_every_depth(holes, profile, keys, check)


def require_whole_walls(lattice: Lattice, holes: Sequence[Shape], profile: WallProfile, keys: tuple[str, str]) -> None:
    """As `require_open_holes`, if it makes holes on the `lattice` overlap, or leaves one too small for the cell."""

    def check(moved: Sequence[Outline]) -> None:
        if any(hole.radius <= MIN_HOLE_SIZE * lattice.area**0.5 for hole in moved):
            raise InputError("offset", NEARLY_CLOSES)
        try:
            require_no_overlap(lattice, moved)
        except InputError:
            raise InputError("offset", "breaks through the wall between two holes") from None

    _require_at_every_depth(holes, profile, keys, check)


def _require_at_every_depth(
    holes: Sequence[Shape], profile: WallProfile, keys: tuple[str, str], check: Callable[[Sequence[Outline]], None]
) -> None:
    """The holes at all depths lie one inside another, so the narrowest and the widest stand for the rest."""
    if not profile:
        return
    outlines, offsets = [hole.outline() for hole in holes], [offset for _, offset in profile]

    def fault(offset: float) -> str:
        try:
            check([offset_outline(outline, offset) for outline in outlines])
        except InputError as error:
            return error.cause
        return ""

    for key, bad in zip(keys, (min(0.0, *offsets), max(0.0, *offsets)), strict=True):
        # Holes that are at fault as they stand are refused under their own key.
        if not (bad and fault(bad)) or fault(0.0):
            continue
        good = 0.0
        for _ in range(HALVINGS):
            middle = (good + bad) / 2
            good, bad = (good, middle) if fault(middle) else (middle, bad)
        way = "outward" if bad > 0 else "inward"
        where = Message("at a depth of {:.4g} it {}", _first_depth(profile, bad), fault(bad))
        raise InputError(key, Message("{}; the wall can move {} by less than {:.4g}", where, way, abs(bad)))


def _first_depth(profile: WallProfile, offset: float) -> float:
    """The least depth at which the wall has moved as far as `offset`, which it does somewhere."""
    depths, shares = np.array(profile).T / [[1], [offset]]
    first = int(np.argmax(shares >= 1))
    return float(np.interp(1, shares[first - 1 : first + 1], depths[first - 1 : first + 1])) if first else 0.0
