"""Rational fits to a region's admittance at high transverse wavenumbers (docs/theory.md, "The far sums")."""

import numpy as np

from dichroic.numerics import Array


class PoleFit:
    """Approximates Y(k) by Σ w k² / (k² + t²) from `start` upward, with fixed `decays` t."""

    def __init__(self, start: float, decays: Array) -> None:
        self.start, self.decays = start, decays
        # Crowded at the start, where the admittance is nearest its singularities.
        self.samples = start * (decays[-1] / (3 * start)) ** (np.linspace(0, 1, 5 * len(decays)) ** 1.5)
        terms = self.terms(self.samples)
        self._te = _solver(terms, 1 / self.samples)
        # A TM admittance falls with k, so its weights must add up to zero.
        differences = np.diff(np.eye(len(decays)))
        self._tm = _solver(terms @ differences, self.samples) @ differences.T

    def terms(self, transverse: Array) -> Array:
        squared = transverse[..., None] ** 2
        return squared / (squared + self.decays**2)

    def weights(self, te: Array, tm: Array) -> Array:
        """(2, ..., poles) weights from (..., samples) admittances."""
        return np.array([te @ self._te, tm @ self._tm])


def _solver(terms: Array, row_weights: Array) -> Array:
    """The (samples, terms) matrix that solves a weighted least-squares fit."""
    weighted = terms * row_weights[:, None]
    scale = np.linalg.norm(weighted, axis=0)
    return (np.linalg.pinv(weighted / scale, rcond=1e-12) / scale[:, None] * row_weights).T
