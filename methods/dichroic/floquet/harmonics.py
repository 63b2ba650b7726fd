"""The harmonics that one direction of incidence needs over a band."""

from dataclasses import dataclass

import numpy as np

from dichroic.floquet.lobes import slope
from dichroic.geometry.lattice import Lattice, reciprocal_vectors
from dichroic.numerics import Array, dot


@dataclass(frozen=True, eq=False)
class Harmonics:
    """Reciprocal `vectors`, the specular one first. The first `low` of them can come near to propagating.

    The set is the same across the band, which keeps the response smooth in frequency.
    """

    vectors: Array
    low: int
    incidence: complex
    azimuth: complex

    def reversed(self) -> "Harmonics":
        """The waves that travel the opposite way along the plate."""
        return Harmonics(-self.vectors, self.low, -self.incidence, -self.azimuth)

    def wavevectors(self, k0: Array) -> Array:
        """(frequencies, harmonics) transverse wavevectors."""
        return k0[:, None] * self.incidence + self.vectors

    def directions(self, k0: Array) -> Array:
        """The direction of transverse E in each TM wave; TE is a quarter turn further."""
        wavevectors = self.wavevectors(k0)
        size = abs(wavevectors)
        undefined = (size == 0) | (self.vectors == 0)
        return np.where(undefined, self.azimuth, wavevectors / np.where(undefined, 1, size))


def select_harmonics(
    lattice: Lattice, theta: float, phi: float, band: tuple[float, float], bound: float, low_bound: float, centred: bool
) -> Harmonics:
    """Those with a wavenumber under `bound` somewhere in the `band` of k, or if `centred`, at normal incidence."""
    incidence = complex(slope(theta, phi))
    vectors = reciprocal_vectors(lattice, max(bound, low_bound) + band[1])
    closest = np.clip(-dot(vectors, incidence) / max(abs(incidence) ** 2, 1e-30), *band)
    least = abs(vectors + closest * incidence)
    low = least <= low_bound
    high = ~low & ((abs(vectors) if centred else least) <= bound)
    return Harmonics(np.r_[vectors[low], vectors[high]], int(low.sum()), incidence, np.exp(1j * np.radians(phi)))
