"""The impedance of metal: as a surface, as a foil with two faces, and as a medium."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dichroic.errors import InputError
from dichroic.structure.materials import Conductor, Medium
from dichroic.structure.stack import Structure

FREE_SPACE_IMPEDANCE = 376.730313412
# C in (34), for a right-angled edge of real metal; from the skin effect in a wedge, solved by finite elements.
SKIN_AT_EDGE = 0.64
# On the wall of a foil, the two edges take this times C (γt)^(−1/3) from an integral that is π on perfect metal.
EDGES_OF_FOIL = 1.1177


def surface_impedance(conductor: Conductor, k0: Any) -> Any:
    """Z of equation (29), relative to free space, for any shape of `k0` in rad/m."""
    smooth = (1 + 1j) * np.sqrt(k0 / (2 * conductor.conductivity * FREE_SPACE_IMPEDANCE))
    return smooth * roughness_factor(conductor, k0)


def roughness_factor(conductor: Conductor, k0: Any) -> Any:
    """By how much roughness raises the loss, from 1 to 2, after Hammerstad and Jensen."""
    return 1 + 2 / np.pi * np.arctan(1.4 * (conductor.roughness / skin_depth(conductor.conductivity, k0)) ** 2)


def skin_depth(conductivity: float, k0: Any) -> Any:
    """In metres, for a `conductivity` in S/m and `k0` in rad/m."""
    return np.sqrt(2 / (k0 * conductivity * FREE_SPACE_IMPEDANCE))


@dataclass(frozen=True)
class Impedances:
    """That of a `face` to its own current, the `mutual` one to the other face's, and that of the `wall`."""

    face: Any
    mutual: Any
    wall: Any


def foil_impedances(conductor: Conductor, thickness: float, k0: Any) -> Impedances:
    """Those of a perforated plate of any `thickness` in metres, at `k0` in rad/m."""
    impedance = surface_impedance(conductor, k0)
    depths = (1 + 1j) * thickness / skin_depth(conductor.conductivity, k0)
    decay, drop = np.exp(-depths), -np.expm1(-2 * depths)
    with_thick_edges = np.pi - EDGES_OF_FOIL * SKIN_AT_EDGE * depths ** (-1 / 3)
    return Impedances(
        face=impedance * (1 + decay**2) / drop,
        mutual=impedance * 2 * decay / drop,
        wall=impedance * _at_foil_edge(depths) / with_thick_edges,
    )


def _at_foil_edge(depths: Any) -> Any:
    """What a foil's edge adds to the impedance of its faces, for the complex `depths` γt. It is π if it is thick.

    The current spreads from a thin edge, so it then takes away. The constants fit finite elements that resolve the skin
    in half a plane of foil, within 0.3 % from 0.03 to 100 skin depths.
    """
    rounding = EDGES_OF_FOIL * SKIN_AT_EDGE * (depths + 1.394) ** (-1 / 3)
    spreading = np.log(1 + 4.128 / depths + 1.290 / depths**2) * (1 + np.exp(-depths)) / -np.expm1(-depths)
    return np.pi - rounding - spreading + 4.580 / (depths + 0.933) - 1.214 * np.exp(-0.957 * depths)


@dataclass(frozen=True)
class Metal(Medium):
    """A `conductor` as a medium, which is exact for a solid plate. Roughness raises its impedance alone."""

    conductor: Conductor = field(kw_only=True)

    def permittivity(self, k0: Any) -> Any:
        return (1 - 1j * self.conductor.conductivity * FREE_SPACE_IMPEDANCE / k0) / roughness_factor(self.conductor, k0)

    def permeability(self, k0: Any) -> Any:
        return roughness_factor(self.conductor, k0)

    # It guides no wave, so it asks for no more modes than air does.
    index = phase_index = 1.0
    is_lossy = is_dispersive = True


def require_thick_conductors(structure: Structure) -> None:
    """For a stack whose plates are all solid."""
    for stratum in (stratum for stratum in structure.metal if stratum.conductor and not stratum.thickness):
        cause = "a plate of no thickness cannot have one; give it its real thickness, or use a resistive sheet"
        raise InputError(f"{stratum.key}.conductivity", cause)
