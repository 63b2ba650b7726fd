"""The field and the heat of one plane wave in uniform layers."""

from collections.abc import Sequence

import numpy as np

from dichroic.core.conductors import Metal
from dichroic.core.layered import LEAST_THROUGH_METAL, LayeredLines, outgoing_wave, steps_through
from dichroic.core.lines import Slab, dissipated
from dichroic.core.near_field import Absorber, Heat, NearField
from dichroic.core.standing_waves import PlaneWaves, standing_waves
from dichroic.numerics import Array
from dichroic.structure.materials import Medium


class SlabField(NearField):
    """There is no cell, so a wave of unit amplitude carries its power through each square metre.

    Args:
        slabs: From side 1.
        sides: The half-spaces.
        k0: The free-space wavenumber in rad/m.
        incidence: The transverse wavenumber over that, which has the sign of θ.
        azimuth: exp(jφ).
        incident: The (4, columns) TE and TM waves from side 1, and then from side 2.
    """

    def __init__(
        self,
        slabs: Sequence[Slab],
        sides: tuple[Medium, Medium],
        k0: float,
        incidence: float,
        azimuth: complex,
        incident: Array,
    ) -> None:
        self._slabs, self._k0, self._drives = (
            [Slab(0, sides[0]), *slabs, Slab(0, sides[1])],
            k0,
            np.split(2 * incident, 2),
        )
        lines = [slab.lines(k0, np.full((2, 1), k0 * incidence), np.array([[False], [True]])) for slab in self._slabs]
        self._lines, self._waves = lines, PlaneWaves(np.array([k0 * incidence * azimuth]), np.array([azimuth]), 1.0)
        self._layered = LayeredLines(steps_through(self._slabs, lines), [outgoing_wave(lines[end]) for end in (0, -1)])

    def at(self, places: Array, depths: Array, is_rough: bool = False) -> Array:
        field = np.zeros((len(places), 6, self._drives[0].shape[1]), complex)
        for slab in standing_waves(self._layered, self._slabs, self._lines, 0.0, (True, True), self._drives, {}):
            own = slab.holds(depths)
            field[own] = self._waves.field(slab, self._k0, places[own], depths[own])
        return field

    def heat(self) -> list[Heat]:
        found, planes = list[Heat](), np.cumsum([0, *(slab.thickness for slab in self._slabs)])
        for index, slab in (pair for pair in enumerate(self._slabs) if pair[1].is_lossy):
            near, far = (self._layered.driven(plane, self._drives, {}, True)[0] for plane in (index, index + 1))
            if isinstance(slab.medium, Metal):
                # Each face is given the heat in its own half of the plate.
                own, half = self._lines[index], slab.thickness / 2
                decay = np.exp(-own.gamma * half)
                decay *= abs(decay) > LEAST_THROUGH_METAL
                middle = (near + far) * decay / (1 + decay**2)
                faces = (Absorber.FRONT, near, planes[index]), (Absorber.BACK, far, planes[index + 1])
                found += [
                    Heat(face, dissipated(own, half, end, middle).sum(axis=0), depth) for face, end, depth in faces
                ]
            else:
                lost = (
                    dissipated(self._lines[index], slab.thickness, near, far)
                    if slab.thickness
                    else abs(near) ** 2 * slab.conductance
                )
                found.append(Heat(Absorber.MEDIA, lost.sum(axis=0)))
        return found
