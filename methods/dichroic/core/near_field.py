"""What a method gives of the field itself, at one frequency."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from dichroic.numerics import Array


@dataclass(frozen=True)
class Probing:
    """The field is wanted between two `depths`, and as near an edge of the metal as `finest`. All are in metres."""

    depths: tuple[float, float]
    finest: float = np.inf


class Absorber(Enum):
    """A face of metal that looks toward side 1 or side 2; a wall; the dielectrics and films; or all of them."""

    FRONT = auto()
    BACK = auto()
    WALL = auto()
    MEDIA = auto()
    ALL = auto()


@dataclass(frozen=True)
class Heat:
    """The (columns,) `power` that an `absorber` takes. A face, or the middle of a wall, is at this `depth` (m)."""

    absorber: Absorber
    power: Array
    depth: float = 0.0


class NearField(ABC):
    """A solution, with one column for each incident wave. A wave of unit amplitude has ∫ E × ηH* = 1.

    Attributes:
        resolution: The distance in metres from a sharp edge within which the field is smoothed.
        is_bounded: Whether it is known only between the depths that were asked for.
    """

    resolution, is_bounded = 0.0, False

    @abstractmethod
    def at(self, places: Array, depths: Array, is_rough: bool = False) -> Array:
        """The (points, 6, columns) x, y and z parts of E, and then of ηH, where η is the impedance of free space.

        Args:
            places: (points,) x + jy in metres. None lies in metal.
            depths: (points,) z in metres, from the reference plane of side 1. None lies on a plane between layers.
            is_rough: Whether any sums are to be cut shorter, so that a comparison shows their error too.
        """

    @abstractmethod
    def heat(self) -> list[Heat]:
        """All that is absorbed, in parts that do not overlap."""
