"""Plane waves in the uniform media of a case. Admittances are over that of free space."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Table = Mapping[str, Any]

# In millimetres and gigahertz, and in ohms.
SPEED_OF_LIGHT, FREE_SPACE_IMPEDANCE = 299.792458, 376.730313412


def wavenumber(case: Table) -> float:
    """That of free space in rad/mm, at a `case`'s one frequency."""
    return 2 * np.pi * case["sweep"]["frequency"] / SPEED_OF_LIGHT


@dataclass(frozen=True)
class Medium:
    permittivity: complex
    permeability: complex

    @staticmethod
    def of(table: Table) -> "Medium":
        permittivity = table.get("eps_r", 1) * (1 - 1j * table.get("loss_tangent", 0))
        permeability = table.get("mu_r", 1) * (1 - 1j * table.get("magnetic_loss_tangent", 0))
        return Medium(permittivity, permeability)

    def decays(self, k0: float, cutoffs: Array) -> Array:
        """The propagation constants of forward waves, whose real and imaginary parts are both positive."""
        squares = cutoffs**2 - self.permittivity * self.permeability * k0**2
        return np.sqrt(squares.real + 1j * abs(squares.imag))

    def admittances(self, k0: float, cutoffs: Array, is_tm: Array) -> Array:
        decays = self.decays(k0, cutoffs)
        return np.where(is_tm, 1j * k0 * self.permittivity / decays, decays / (1j * k0 * self.permeability))
