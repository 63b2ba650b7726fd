"""All the eigenpairs of a sparse pencil below a bound, with none missed."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, eigsh, splu

from dichroic.errors import SolverError
from dichroic.numerics import Array


def factorise(matrix: Any) -> Any:
    """An LDLᵀ factorisation in effect: symmetric ordering and no pivoting."""
    options = {"SymmetricMode": True}
    return splu(sparse.csc_array(matrix), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)


def eigenpairs_below(
    stiffness: Any, mass: Any, bound: float, null_size: int = 0, remove_null: Callable[[Array], Array] | None = None
) -> tuple[Array, Array]:
    """Rising eigenvalues and mass-orthonormal vectors, leaving out a null space that `remove_null` projects away.

    Sylvester's law of inertia gives their number beforehand, which shows when Lanczos iteration has
    found only one of a degenerate pair.
    """
    size, shift = mass.shape[0], bound / 10
    count = int(np.count_nonzero(factorise(stiffness - bound * mass).U.diagonal() < 0)) - null_size if size else 0
    if count <= 0:
        return np.zeros(0), np.zeros((size, 0))
    project = remove_null or (lambda vectors: vectors)
    shifted = factorise(stiffness + shift * mass)
    if 3 * (count + 12) > size - null_size:
        return _dense(mass, lambda vectors: project(shifted.solve(vectors)), count, shift)
    inverse = LinearOperator((size, size), lambda vector: project(shifted.solve(vector)), dtype=float)
    for attempt, (spare, tolerance) in enumerate([(2, 1e-9), (12, 0)]):
        start = project(np.random.default_rng(attempt).standard_normal(size))
        values, vectors = eigsh(stiffness, count + spare, mass, sigma=-shift, OPinv=inverse, v0=start, tol=tolerance)
        kept = np.argsort(values)[:count]
        if values[kept[-1]] < bound * (1 + 1e-6):
            return values[kept], vectors[:, kept]
    raise SolverError(f"the eigensolver found only {np.count_nonzero(values < bound)} of {count} modes")


def _dense(mass: Any, inverse: Callable[[Array], Array], count: int, shift: float) -> tuple[Array, Array]:
    mass = mass.toarray()
    values, vectors = linalg.eigh(mass @ inverse(mass), mass, subset_by_index=[len(mass) - count, len(mass) - 1])
    return 1 / values[::-1] - shift, vectors[:, ::-1]
