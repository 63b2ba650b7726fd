"""What lies between two spans of a chain: metal with openings, patches, or a grid of strips."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from dichroic.numerics import Array
from dichroic.structure.layers import Strips
from dichroic.structure.outline import Outline

Holes = tuple[Outline, ...]
Pair = TypeVar("Pair", list[Array], Array)


@dataclass(frozen=True)
class Plane:
    """Its unknowns are functions on its `outlines`. Unless a kind says otherwise, they are the field itself."""

    outlines: Holes

    @property
    def films(self) -> tuple[float, ...]:
        """For each outline, the relative conductance or resistance by which its own functions load it."""
        return (0.0,) * len(self.outlines)

    def to_lines(self, overlaps: Array) -> Array:
        """From the (..., modes, columns) `overlaps` of a region's modes with some functions, what those drive."""
        return overlaps

    def from_lines(self, currents: Array) -> Array:
        """The transpose of `to_lines`."""
        return currents

    def by_part(self, families: Pair) -> Pair:
        """Of something for the TE and the TM lines, that which the TE and the TM part of a function drive."""
        return families

    def reciprocal(self, sources: Array) -> Array:
        """Some `sources` on its unknowns, as the reciprocal problem has them."""
        return sources


@dataclass(frozen=True)
class Screen(Plane):
    """Metal all round its openings, which divides two regions. A film across them has this relative `conductance`."""

    conductance: float = 0.0

    @property
    def films(self) -> tuple[float, ...]:
        return (self.conductance,) * len(self.outlines)


@dataclass(frozen=True)
class PrintedPlane(Plane):
    """The field passes round its metal, so it lies within a region and feeds the lines there."""


@dataclass(frozen=True)
class PatchPlane(PrintedPlane):
    """Patches with these relative `resistances`. The unknown is their current, turned through a right angle."""

    resistances: tuple[float, ...]

    @property
    def films(self) -> tuple[float, ...]:
        return self.resistances

    def to_lines(self, overlaps: Array) -> Array:
        """Floquet modes come in pairs, TE then TM, and the turn takes each of a pair into the other."""
        te, tm = overlaps[..., ::2, :], overlaps[..., 1::2, :]
        return np.stack([tm, -te], axis=-2).reshape(overlaps.shape)

    def from_lines(self, currents: Array) -> Array:
        return -self.to_lines(currents)

    def by_part(self, families: Pair) -> Pair:
        return families[::-1]

    def reciprocal(self, sources: Array) -> Array:
        """The current and the field have changed places."""
        return -sources


@dataclass(frozen=True)
class StripPlane(PrintedPlane):
    """A grid of `strips` that is taken as a sheet. It has no outlines, and each harmonic has its own current."""

    strips: Strips
