"""The tens of thousands of harmonics beyond the truncation, which only a fast transform can sum."""

from functools import cached_property

import finufft
import numpy as np
from scipy import special

from dichroic.core.standing_waves import PlaneWaves
from dichroic.numerics import Array, ceiling, cross, dot, phase_factors
from dichroic.solvers.mode_matching import discretisation as tuned
from dichroic.structure.lattice import Lattice, shortest_basis

# Single precision is good enough, and the least oversampling is the quickest where harmonics outnumber points.
TRANSFORM = {"upsampfac": 1.25, "nthreads": 1}
# It is asked for the first, or the second for each harmonic along a side: single precision blurs their phases so much.
ACCURACY, ACCURACY_PER_HARMONIC = 5e-5, 2e-7


class HarmonicGrid:
    """The harmonics of a `lattice` about a wavevector `bloch`, up to a `reach`, but for the reciprocal vectors `low`.

    All are in rad/m. They are kept by rising wavenumber.

    Attributes:
        wavevectors: (harmonics,).
        wavenumbers: Their sizes.
    """

    def __init__(self, lattice: Lattice, bloch: complex, reach: float, low: Array) -> None:
        self._axes, self._bloch, self.reach, self.area = np.array(shortest_basis(lattice)), bloch, reach, lattice.area
        self._duals = 2j * np.pi * self._axes[::-1] * [-1, 1] / cross(*self._axes)
        self._halves = ceiling((reach + abs(bloch)) * abs(self._axes) / (2 * np.pi))
        orders = np.moveaxis(np.indices(2 * self._halves + 1), 0, -1) - self._halves
        is_kept = abs(bloch + orders @ self._duals) < reach
        is_kept[*(np.rint(dot(low[:, None], self._axes) / (2 * np.pi)).astype(int) + self._halves).T] = False
        orders = orders[is_kept]
        self._orders = orders[np.argsort(abs(bloch + orders @ self._duals), kind="stable")]
        self._places = np.ravel_multi_index((self._orders + self._halves).T, 2 * self._halves + 1)
        self.wavevectors = bloch + self._orders @ self._duals
        self.wavenumbers = abs(self.wavevectors)

    @cached_property
    def plane_waves(self) -> PlaneWaves:
        return PlaneWaves(self.wavevectors, self.wavevectors / self.wavenumbers, self.area)

    @cached_property
    def window(self) -> Array:
        """(harmonics,) weights that fall smoothly to nothing, so that a singular edge does not ring far from itself."""
        return special.erfc((self.wavenumbers / self.reach - tuned.WINDOW_MIDDLE) / tuned.WINDOW_WIDTH) / 2

    def analysed(self, points: Array, strengths: Array) -> Array:
        """The (harmonics, columns) sums of (points, columns) `strengths` times exp(+j k·r)."""
        phased = (strengths.T * phase_factors(dot(points, self._bloch))).astype(np.complex64, order="C")
        shape = tuple((2 * self._halves + 1).tolist())
        sums = finufft.nufft2d1(*self._angles(points), phased, shape, isign=1, eps=_accuracy(shape), **TRANSFORM)
        return sums.reshape(len(phased), -1).take(self._places, axis=1).T

    def summed(self, coefficients: Array, points: Array) -> Array:
        """The (points, columns) sums of (columns, the first harmonics) `coefficients` times exp(−j k·r)."""
        orders = self._orders[: coefficients.shape[1]]
        halves = abs(orders).max(axis=0)
        table = np.zeros((len(coefficients), *(2 * halves + 1)), np.complex64)
        table[:, *(orders + halves).T] = coefficients
        sums = finufft.nufft2d2(*self._angles(points), table, isign=-1, eps=_accuracy(table.shape[1:]), **TRANSFORM)
        return (sums.reshape(len(table), -1) * phase_factors(-dot(points, self._bloch))).T

    def _angles(self, points: Array) -> list[Array]:
        return [((dot(points, dual) + np.pi) % (2 * np.pi) - np.pi).astype(np.float32) for dual in self._duals]


def _accuracy(shape: tuple[int, ...]) -> float:
    return max(ACCURACY, ACCURACY_PER_HARMONIC * max(shape))
