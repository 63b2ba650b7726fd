"""The polynomials of one order on the reference triangle, where a place is u + jv and the weights are 1 − u − v, u, v.

The nodal functions are those of the corners, then of each side, then the bubbles. The edge functions are Whitney's,
then the gradients of the nodal ones but the corners', then bubbles that have a curl. Together they span Nédélec's first
family, and a gradient has exactly no curl.
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np
from scipy import linalg, special

from dichroic.numerics import Array, gauss

SIDES = np.array(list(combinations(range(3), 2)))
CORNERS = np.array([0, 1, 1j])
WEIGHT_GRADIENTS = np.array([-1 - 1j, 1, 1j])


@dataclass(frozen=True)
class Element:
    """The (monomials, functions) coefficients of the `nodal` functions, and of the `edge` ones as complex vectors."""

    order: int
    nodal: Array
    edge: Array

    def at(self, places: Array) -> tuple[Array, Array, Array]:
        """The (..., functions) nodal values, edge vectors and their curls, at (...) `places`."""
        monomials, by_u, by_v = _monomials(places, self.order)
        return monomials @ self.nodal, monomials @ self.edge, by_u @ self.edge.imag - by_v @ self.edge.real

    @property
    def gradient(self) -> Array:
        """The (edge functions, nodal functions) coefficients of each gradient."""
        gradient = np.eye(self.edge.shape[1], self.nodal.shape[1])
        gradient[:3, :3] = np.eye(3)[SIDES[:, 1]] - np.eye(3)[SIDES[:, 0]]
        return gradient


def triangle_rule(along: int, across: int) -> tuple[Array, Array]:
    """Places and weights: so many Gauss nodes `along` the rays from the origin, times so many `across` them."""
    (radii, radial_weights), (shares, weights) = special.roots_sh_jacobi(along, 2, 2), gauss(across)
    return np.outer(radii, 1 + shares * (1j - 1)).ravel(), np.outer(radial_weights, weights).ravel()


def weights_at(places: Array) -> Array:
    """The (..., 3) barycentric weights of (...) `places`."""
    return np.stack([1 - places.real - places.imag, places.real, places.imag], axis=-1)


@cache
def element_of(order: int) -> Element:
    """That of an `order` of 2 or more."""
    places, rule = triangle_rule(order + 1, order + 1)
    weights, roots = weights_at(places), np.sqrt(rule)[:, None]
    monomials, by_u, by_v = _monomials(places, order)
    fit = np.linalg.pinv(monomials)
    on_sides = [
        weights[:, a] * weights[:, b] * special.eval_jacobi(degree, 1, 1, weights[:, b] - weights[:, a])
        for a, b in SIDES
        for degree in range(order - 1)
    ]
    bubbles = weights.prod(axis=1)[:, None] * _monomials(places, order - 3)[0]
    bubbles = linalg.qr(bubbles * roots, mode="economic")[0] / roots
    nodal = fit @ np.column_stack([weights, *on_sides, bubbles])
    whitney = [weights[:, a] * WEIGHT_GRADIENTS[b] - weights[:, b] * WEIGHT_GRADIENTS[a] for a, b in SIDES]
    lower = _monomials(places, order - 2)[0]
    # Each of these has no tangential part on any side. Some are gradients, which the nodal bubbles give already.
    inner = fit @ np.hstack([(weights[:, 2 - side] * whitney[side])[:, None] * lower for side in (0, 1)])
    _, sizes, mixtures = linalg.svd((by_u @ inner.imag - by_v @ inner.real) * roots)
    count = order * (order + 1) // 2 - 1
    turning = inner @ mixtures[:count].T / sizes[:count]
    gradients = fit @ (by_u + 1j * by_v) @ nodal[:, 3:]
    return Element(order, nodal, np.hstack([fit @ np.column_stack(whitney), gradients, turning]))


def _monomials(places: Array, degree: int) -> tuple[Array, Array, Array]:
    """(..., monomials) values about the triangle's centre up to a `degree`, and their derivatives by u and v."""
    first, second = np.nonzero(np.add.outer(np.arange(degree + 1), np.arange(degree + 1)) <= degree)
    arms = (places - (1 + 1j) / 3)[..., None]
    u, v = (part ** np.arange(degree + 1) for part in (arms.real, arms.imag))
    by_u = first * u[..., first - 1] * v[..., second]
    by_v = second * u[..., first] * v[..., second - 1]
    return u[..., first] * v[..., second], by_u, by_v
