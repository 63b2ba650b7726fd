"""Ratios of polynomials in frequency and the two direction sines, with one denominator for all entries."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from scipy import linalg

from dichroic.numerics import Array

ITERATIONS = 4
INERTIA = 1e-8


def angular_terms(degree: int, slopes: Array) -> Array:
    """(points, terms) products T_i(u) T_j(v), by rising total degree, for slopes u + jv within the unit square."""
    along_u, along_v = chebyshev.chebvander(slopes.real, degree), chebyshev.chebvander(slopes.imag, degree)
    total, j = np.tril_indices(degree + 1)
    return along_u[:, total - j] * along_v[:, j]


@dataclass(frozen=True)
class RationalSurface:
    """`coefficients` is (angular terms, frequency terms, functions + 1), with the denominator last."""

    coefficients: Array

    @property
    def angular_degree(self) -> int:
        return int(np.sqrt(2 * len(self.coefficients))) - 1

    def along_frequency(self, slopes: Array) -> Array:
        """(points, frequency terms, functions + 1) Chebyshev coefficients at each direction."""
        table = np.ascontiguousarray(self.coefficients).reshape(len(self.coefficients), -1).view(float)
        return (
            (angular_terms(self.angular_degree, slopes) @ table)
            .view(complex)
            .reshape(len(slopes), *self.coefficients.shape[1:])
        )

    def __call__(self, x: Array, slopes: Array) -> Array:
        """(points, functions) values, for frequencies x in [-1, 1]."""
        terms = chebyshev.chebvander(x, self.coefficients.shape[1] - 1)
        values = (terms[:, None] @ self.along_frequency(slopes).view(float))[:, 0].view(complex)
        return values[:, :-1] / values[:, -1:]


def fit_surface(x: Array, slopes: Array, values: Array, frequency_degree: int, angular_degree: int) -> RationalSurface:
    """Sanathanan and Koerner's reweighted linear least squares, for (directions, frequencies, functions) values.

    The denominator has half the numerator's degree in angle: poles move smoothly, and the more freedom
    it has, the likelier a false pole between the samples.
    """
    angular, spectral = angular_terms(angular_degree, slopes), chebyshev.chebvander(x, frequency_degree)
    # A narrow range of directions cannot tell all the terms apart, so work in those that it can.
    top, bottom = (
        _independent(angular[:, :count])
        for count in (angular.shape[1], (angular_degree // 2 + 1) * (angular_degree // 2 + 2) // 2)
    )
    upper, lower = (np.kron(angular[:, : len(basis)] @ basis, spectral) for basis in (top, bottom))
    samples = values.reshape(len(upper), -1)
    left, sizes, _ = np.linalg.svd(samples, full_matrices=False)
    distinct, weights = (left * sizes)[:, sizes > 1e-6 * sizes[0]], np.ones(len(upper))
    previous = np.ones(len(upper))
    for _ in range(ITERATIONS):
        reachable, triangle = linalg.qr(upper * weights[:, None], mode="economic")
        weighted, gram = lower * weights[:, None], np.zeros((lower.shape[1],) * 2, complex)
        for function in distinct.T:
            product = np.ascontiguousarray(weighted * function[:, None])
            product -= (reachable @ (reachable.T @ product.view(float))).view(complex)
            gram += product.conj().T @ product
        # Of the denominators that fit equally well, take the one nearest the last, which has no needless zeros.
        denominator = linalg.solve(gram + INERTIA * (weighted.T @ weighted), weighted.T @ (previous * weights))
        denominator /= abs(lower @ denominator).mean()
        numerators = linalg.solve_triangular(triangle, reachable.T @ ((weighted @ denominator)[:, None] * samples))
        previous = lower @ denominator
        weights = 1 / abs(previous)
    coefficients = np.zeros((angular.shape[1], frequency_degree + 1, samples.shape[1] + 1), complex)
    coefficients[..., :-1] = np.tensordot(top, numerators.reshape(top.shape[1], frequency_degree + 1, -1), 1)
    coefficients[: len(bottom), :, -1] = bottom @ denominator.reshape(bottom.shape[1], -1)
    return RationalSurface(coefficients)


def _independent(terms: Array) -> Array:
    _, sizes, right = np.linalg.svd(terms, full_matrices=False)
    return (right.T / sizes.clip(1e-300))[:, sizes > 1e-7 * sizes[0]]
