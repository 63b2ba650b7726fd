"""Walls that slope, as a chain has them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from dichroic.numerics import Array
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.structure.offsets import offset_outline
from dichroic.structure.outline import Outline
from dichroic.structure.profiles import WallProfile
from dichroic.structure.shapes import Shape

# The holes of a span at no offset, and its wall.
ShapedWall = tuple[tuple[Shape, ...], WallProfile]


@dataclass(frozen=True, eq=False)
class Bore:
    """A hole with this `outline` at no offset. One mesh serves it from the offset `low` to `high`, in metres."""

    outline: Outline
    low: float
    high: float

    @property
    def base(self) -> Outline:
        """The hole at the offset nearest to zero, where it has the most curves."""
        return offset_outline(self.outline, float(np.clip(0, self.low, self.high)))

    @cached_property
    def widest(self) -> Outline:
        return offset_outline(self.outline, self.high)


@dataclass(frozen=True)
class Slope:
    """The `bores` of a span whose `wall` slopes, at least in part. That runs from depth 0, and has no step.

    Its `faces` are the holes at each end. Only a slope that has the same bores shares those objects.
    """

    bores: tuple[Bore, ...]
    wall: WallProfile
    faces: tuple[tuple[Outline, ...], ...]

    @property
    def leans(self) -> Array:
        """(parts,) the radians by which each part of the wall leans outward, toward side 2."""
        depths, offsets = np.diff(self.wall, axis=0).T
        return np.arctan2(offsets, depths)

    @property
    def steepest(self) -> float:
        """The greatest tangent of those."""
        return float(np.tan(abs(self.leans)).max())

    def lean_from(self, terminal: int) -> float:
        """The same going into the span from its end 0 or 1."""
        return float(-self.leans[-1] if terminal else self.leans[0])

    @property
    def turns(self) -> Array:
        """(points,) the radians through which the wall turns round the metal at each, if its ends meet bare faces."""
        return np.diff(self.leans, prepend=-np.pi / 2, append=np.pi / 2)

    @property
    def shortest_by_edge(self) -> float:
        """The length in metres of the shortest part that ends in a sharp edge, if any does."""
        is_sharp = self.turns > tuned.SHARP_TURN
        return float(np.hypot(*np.diff(self.wall, axis=0).T)[is_sharp[:-1] | is_sharp[1:]].min(initial=np.inf))


def unbroken_walls(profile: WallProfile, width: float) -> Iterator[WallProfile]:
    """The parts of a `profile` between its steps, each from depth 0.

    A flat part that is very thin beside the hole's `width` is a step.
    """
    wall = [profile[0]]
    for (start, before), (end, after) in pairwise(profile):
        if end - start <= min(tuned.FLAT_PART * width, abs(after - before) / tuned.FLAT_SLOPE):
            middle = (start + end) / 2
            yield from _from_zero([*wall[: max(len(wall) - 1, 1)], (middle, before)])
            wall = [(middle, after)]
        else:
            wall.append((end, after))
    yield from _from_zero([*wall[: max(len(wall) - 1, 1)], profile[-1]])


def _from_zero(wall: Sequence[tuple[float, float]]) -> Iterator[WallProfile]:
    if wall[-1][0] > wall[0][0]:
        yield tuple((depth - wall[0][0], offset) for depth, offset in wall)


def slopes_of(walls: Sequence[ShapedWall]) -> dict[ShapedWall, Slope]:
    """That of each of some `walls` which slopes."""
    sloping = [(shapes, wall) for shapes, wall in walls if len({offset for _, offset in wall}) > 1]
    bores: dict[tuple[Shape, WallProfile], Bore] = {}
    for shape in dict.fromkeys(shape for shapes, _ in sloping for shape in shapes):
        for group in _with_shared_ends([wall for shapes, wall in sloping if shape in shapes]):
            offsets = [offset for wall in group for _, offset in wall]
            bores |= dict.fromkeys([(shape, wall) for wall in group], Bore(shape.outline(), min(offsets), max(offsets)))
    face = cache(lambda bore, offset: offset_outline(bore.outline, offset).moved())
    slopes = {}
    for shapes, wall in sloping:
        own = tuple(bores[shape, wall] for shape in shapes)
        faces = tuple(tuple(face(bore, wall[end][1]) for bore in own) for end in (0, -1))
        slopes[shapes, wall] = Slope(own, wall, faces)
    return slopes


def _with_shared_ends(walls: Sequence[WallProfile]) -> list[list[WallProfile]]:
    """The `walls` in groups. Two that end at the same offset are in one, so that they have one face there."""
    groups: list[list[WallProfile]] = []
    for wall in walls:
        ends = {wall[0][1], wall[-1][1]}
        meeting = [group for group in groups if any(ends & {other[0][1], other[-1][1]} for other in group)]
        groups = [group for group in groups if group not in meeting]
        groups.append([*(other for group in meeting for other in group), wall])
    return groups
