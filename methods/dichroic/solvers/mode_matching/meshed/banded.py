"""A symmetric matrix that is a sum of dense blocks along its diagonal, each of which overlaps only the next."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from dichroic.errors import SolverError
from dichroic.numerics import Array


@dataclass(frozen=True)
class Banded:
    """Its `blocks`, and the rising (unknowns,) `places` that each has among them all."""

    blocks: Sequence[Array]
    places: Sequence[Array]

    def __matmul__(self, columns: Array) -> Array:
        product = np.zeros(columns.shape)
        for block, places in zip(self.blocks, self.places, strict=True):
            product[places] += block @ columns[places]
        return product

    def solver(self, is_free: Array) -> Callable[[Array], Array]:
        """For its positive part among the unknowns that `is_free` marks. The others come out as 0."""
        steps, carried = [], np.zeros((0, 0))
        stops = [*(places[0] for places in self.places[1:]), len(is_free)]
        for block, places, stop in zip(self.blocks, self.places, stops, strict=True):
            free = np.flatnonzero(is_free[places])
            matrix, count = block[np.ix_(free, free)], np.count_nonzero(places[free] < stop)
            matrix[: len(carried), : len(carried)] += carried
            inverse = _inverse_root(matrix[:count, :count])
            onward = inverse @ matrix[:count, count:]
            carried = matrix[count:, count:] - onward.T @ onward
            steps.append((places[free[:count]], places[free[count:]], inverse, onward))

        def solve(loads: Array) -> Array:
            solution = loads * is_free[:, None]
            for own, later, inverse, onward in steps:
                solution[own] = inverse @ solution[own]
                solution[later] -= onward.T @ solution[own]
            for own, later, inverse, onward in reversed(steps):
                solution[own] = inverse.T @ (solution[own] - onward @ solution[later])
            return solution

        return solve


def _inverse_root(matrix: Array) -> Array:
    """The inverse of its lower Cholesky factor."""
    if not matrix.size:
        return matrix
    factor, failed = linalg.lapack.dpotrf(matrix, lower=True)
    if failed:
        raise SolverError("the mesh of a sloping wall is too distorted to be solved; try full-wave")
    return linalg.lapack.dtrtri(factor, lower=True)[0]
