"""Where a surface impedance stops describing the metal, and how much of the loss is then in doubt."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dichroic.core.conductors import Metal, foil_impedances, skin_depth, surface_impedance
from dichroic.messages import Message
from dichroic.numerics import Array, wavenumber
from dichroic.structure.contacts import narrowest_bridges
from dichroic.structure.intersection import intersect, same_outline
from dichroic.structure.materials import Conductor
from dichroic.structure.offsets import offset_outline
from dichroic.structure.planes import NO_THICKNESS
from dichroic.structure.stack import Structure
from dichroic.structure.strata import DIELECTRIC, Stratum

# A solid plate of more skin depths than this passes under 1e-8 of what it absorbs.
OPAQUE_DEPTHS = 20
# One with a lower surface impedance than this reflects as that says, to within 1e-6 at any angle.
GOOD_CONDUCTOR = 0.005
# The share of the loss in doubt is this many times the depth that the field reaches, over the width of a hole or a
# bridge; and the second times what is left of the field after crossing metal that is taken to be opaque.
REACH_ERROR, CROSSING_ERROR = 1.0, 2.0
# Beyond this share the model does not hold, and S itself is in doubt by as much.
BROKEN = 0.1


def foils(structure: Structure) -> list[Stratum]:
    """The lossy plates and irises of a `structure` that have straight walls, and the same open space on both faces."""
    return [one for one in structure.patterned if one.conductor and not one.profile and _is_bare(structure, one)]


def with_films_as_media(structure: Structure, band: tuple[float, float]) -> Structure:
    """Each solid plate that is no opaque good conductor in a `band` becomes a slab, unless other metal touches it."""

    def as_medium(stratum: Stratum) -> Stratum:
        if stratum.holes or not (stratum.conductor and stratum.thickness) or _touching(structure, stratum):
            return stratum
        lowest, highest = wavenumber(np.array(band))
        is_opaque = stratum.thickness > OPAQUE_DEPTHS * skin_depth(stratum.conductor.conductivity, lowest)
        if is_opaque and abs(surface_impedance(stratum.conductor, highest)) < GOOD_CONDUCTOR:
            return stratum
        return Stratum(DIELECTRIC, stratum.key, stratum.thickness, Metal(conductor=stratum.conductor))

    return replace(structure, strata=tuple(map(as_medium, structure.strata)))


def _neighbours(structure: Structure, stratum: Stratum) -> Iterator[Stratum]:
    """The nearest on each side that is metal or has some thickness."""
    index = structure.strata.index(stratum)
    least = NO_THICKNESS * structure.width
    for onward in (structure.strata[:index][::-1], structure.strata[index + 1 :]):
        yield from [one for one in onward if one.is_metal or one.thickness > least][:1]


def _touching(structure: Structure, stratum: Stratum) -> list[Stratum]:
    return [one for one in _neighbours(structure, stratum) if one.is_metal and one.holes]


def _is_bare(structure: Structure, stratum: Stratum) -> bool:
    metal = [one for one in _neighbours(structure, stratum) if one.is_metal]
    if not structure.is_waveguide:
        return not metal
    ends = structure.strata[0], structure.strata[-1]
    if len(metal) < 2 or any(one.profile or not (one.thickness or one in ends) for one in metal):
        return False
    first, second, own = (one.holes[0].outline() for one in (*metal, stratum))
    return same_outline(first, second) and not same_outline(first, own) and intersect(own, first) == [own]


def _is_iris(structure: Structure, stratum: Stratum) -> bool:
    """Whether some of a section's metal has open guide on both faces."""
    own, beside = stratum.holes[0].outline(), list(_neighbours(structure, stratum))
    for other in beside:
        guide = other.holes[0].outline()
        if sum(part.area for part in intersect(own, guide)) > guide.area * (1 - 1e-6):
            return False
    return len(beside) == 2


@dataclass(frozen=True)
class _Limit:
    """The metal of the stratum with this `key`. The lengths are in metres, and are infinite where they do not apply.

    Attributes:
        foil: Its thickness, if the impedances of both its faces are used.
        opaque: The least that the field would have to cross, of metal that is taken to stop it.
        detail: The least width of a hole or, in a foil, of a bridge.
    """

    key: str
    conductor: Conductor
    foil: float
    opaque: float
    detail: float

    def share(self, k0: Array) -> Array:
        impedance = surface_impedance(self.conductor, k0)
        if self.foil < np.inf:
            both = foil_impedances(self.conductor, self.foil, k0)
            impedance = both.face + both.mutual
        crossing = np.exp(-self.opaque / skin_depth(self.conductor.conductivity, k0))
        # The first term is for the displacement current and the angle of incidence.
        return abs(impedance) ** 2 + REACH_ERROR * abs(impedance) / (k0 * self.detail) + CROSSING_ERROR * crossing


class SkinLimits:
    """Those of a `structure`, for a method that gives these `foils` the impedances of both their faces."""

    def __init__(self, structure: Structure, foils: Sequence[Stratum] = ()) -> None:
        self._limits = [_limit(structure, one, one.conductor, one in foils) for one in structure.metal if one.conductor]

    def __bool__(self) -> bool:
        return bool(self._limits)

    def share(self, frequencies: Array) -> Array:
        """The (frequencies,) share of the loss that is in doubt."""
        shares = [limit.share(wavenumber(frequencies)) for limit in self._limits]
        return np.max([np.zeros(len(frequencies)), *shares], axis=0)

    def errors(self, frequencies: Array, absorbed: Array) -> Array:
        """The (frequencies, in, in) errors in S, where each wave has these (frequencies, in) shares `absorbed`."""
        share, roots = self.share(frequencies)[:, None, None], np.sqrt(abs(absorbed))
        # An entry moves as far as both of its waves meet the metal.
        moved = share * roots[:, :, None] * roots[:, None]
        return np.minimum(np.where(share > BROKEN, np.maximum(moved, share), moved), 2)

    def notes(self, band: tuple[float, float]) -> tuple[str, ...]:
        """A warning for each metal that no surface impedance describes throughout a `band` in hertz."""
        k0, found = wavenumber(np.array(band)), []
        for limit in self._limits:
            if limit.share(k0).max() > BROKEN:
                conductivity = limit.conductor.conductivity
                depth = skin_depth(conductivity, k0[0])
                metal = f"{limit.key}: at {conductivity:g} S/m"
                template = "{} the skin depth is {:.3g}, too deep here for a surface impedance to hold"
                found.append(Message(template, metal, depth))
        return tuple(found)


def _limit(structure: Structure, stratum: Stratum, conductor: Conductor, is_foil: bool) -> _Limit:
    offsets = [offset for _, offset in stratum.profile] or [0.0]
    narrowest = [offset_outline(hole.outline(), min(offsets)) for hole in stratum.holes]
    widest = [offset_outline(hole.outline(), max(offsets)) for hole in stratum.holes]
    width = min((hole.mean_width for hole in narrowest), default=np.inf)
    bridge = narrowest_bridges(structure.lattice, widest, width).min() if widest else np.inf
    if is_foil:
        return _Limit(stratum.key, conductor, stratum.thickness, np.inf, min(width, bridge))
    has_two_faces = stratum.thickness and (not structure.is_waveguide or _is_iris(structure, stratum))
    return _Limit(stratum.key, conductor, np.inf, min(bridge, stratum.thickness if has_two_faces else np.inf), width)
