"""Walls that slope, as a chain has them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from dichroic.numerics import Array
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.structure.offsets import offset_outline
from dichroic.structure.outline import Outline
from dichroic.structure.profiles import WallProfile


@dataclass(frozen=True, eq=False)
class Bore:
    """A hole that one mesh serves, as its wall moves from the offset `low` to `high`, in metres.

    Attributes:
        outline: The hole at no offset.
        faces: The hole at each offset where a slope ends. No other part of a chain has these same objects.
    """

    outline: Outline
    low: float
    high: float
    faces: dict[float, Outline]

    @staticmethod
    def of(outline: Outline, walls: Sequence[WallProfile]) -> "Bore":
        """That of a hole with this `outline`, for all of some `walls`."""
        offsets = [offset for wall in walls for _, offset in wall]
        ends = dict.fromkeys(wall[end][1] for wall in walls for end in (0, -1))
        faces = {offset: offset_outline(outline, offset).moved() for offset in ends}
        return Bore(outline, min(offsets), max(offsets), faces)

    @property
    def base(self) -> Outline:
        """The hole at the offset nearest to zero, where it has the most curves."""
        return offset_outline(self.outline, float(np.clip(0, self.low, self.high)))

    @cached_property
    def widest(self) -> Outline:
        return offset_outline(self.outline, self.high)


@dataclass(frozen=True)
class Slope:
    """The `bores` of a span whose `wall` slopes, at least in part. That runs from depth 0, and has no step."""

    bores: tuple[Bore, ...]
    wall: WallProfile

    def holes(self, terminal: int) -> tuple[Outline, ...]:
        """Those at its end 0 or 1."""
        return tuple(bore.faces[self.wall[-terminal][1]] for bore in self.bores)

    @property
    def leans(self) -> Array:
        """(parts,) the radians by which each part of the wall leans outward, toward side 2."""
        depths, offsets = np.diff(self.wall, axis=0).T
        return np.arctan2(offsets, depths)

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
    """The parts of a `profile` between its steps, each from depth 0. A flat part far thinner than the `width` is a step."""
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


def with_shared_ends(walls: Sequence[WallProfile]) -> list[list[WallProfile]]:
    """The `walls` in groups. Two that end at the same offset are in one, so that they have one face there."""
    groups: list[list[WallProfile]] = []
    for wall in walls:
        ends = {wall[0][1], wall[-1][1]}
        meeting = [group for group in groups if any(ends & {other[0][1], other[-1][1]} for other in group)]
        groups = [group for group in groups if group not in meeting]
        groups.append([*(other for group in meeting for other in group), wall])
    return groups
