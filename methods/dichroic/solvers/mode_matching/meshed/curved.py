"""Triangles whose sides may be arcs. A place in one is given by its three barycentric weights λ.

The map is x = Σ λᵢ xᵢ + Σ λₐ λ_b φ(λ_b − λₐ), with a polynomial φ for the bulge of each side from a to b. It is linear
in its *controls*, which are the three corners and then the coefficients of each φ.
"""

import numpy as np
from numpy.polynomial import polynomial

from dichroic.numerics import Array, chebyshev_nodes, cross

# So many coefficients follow an arc of a radian to 1e-7 of its length.
BULGE_TERMS = 6
NEWTON_STEPS = 5
# So many triangles are tried for each point, since a straight one may hold what belongs to the bulge of another.
CANDIDATES = 3
# Points times triangles that are compared at once, to bound the memory.
PAIRS_PER_BATCH = 1_000_000


def controls_of(corners: Array, sweeps: Array) -> Array:
    """(triangles, controls), from the (triangles, 3) `corners` and the radians through which each side turns."""
    leans = chebyshev_nodes(BULGE_TERMS)
    shares, halves = (1 + leans) / 2, sweeps[..., None] / 2
    on_arc = shares * np.sinc(halves * shares / np.pi) / np.sinc(halves / np.pi) * np.exp(1j * halves * (shares - 1))
    bulges = (on_arc - shares) / (shares * (1 - shares))
    coefficients = bulges @ np.linalg.inv(polynomial.polyvander(leans, BULGE_TERMS - 1)).T
    chords = np.roll(corners, -1, axis=1) - corners
    return np.hstack([corners, (coefficients * chords[..., None]).reshape(len(corners), -1)])


def map_shapes(weights: Array) -> Array:
    """The (4, ..., controls) factors of the controls at (..., 3) `weights`: for x, then for its derivative by each."""
    shapes = np.zeros((4, *weights.shape[:-1], 3 + 3 * BULGE_TERMS))
    shapes[0, ..., :3] = weights
    for start in range(3):
        end, own = (start + 1) % 3, slice(3 + start * BULGE_TERMS, 3 + (start + 1) * BULGE_TERMS)
        first, second = weights[..., start, None], weights[..., end, None]
        powers = polynomial.polyvander((second - first)[..., 0], BULGE_TERMS - 1).reshape(*first.shape[:-1], -1)
        slopes = np.roll(powers, 1, axis=-1) * np.arange(BULGE_TERMS)
        shapes[1 + start, ..., start] = 1
        shapes[0, ..., own] = first * second * powers
        shapes[1 + start, ..., own] = second * (powers - first * slopes)
        shapes[1 + end, ..., own] = first * (powers + second * slopes)
    return shapes


def weights_in(corners: Array, points: Array) -> Array:
    """The (..., 3) barycentric weights of (...) `points` in straight triangles with (..., 3) `corners`."""
    arms = corners - points[..., None]
    areas = cross(np.roll(arms, -1, axis=-1), np.roll(arms, -2, axis=-1))
    return areas / areas.sum(axis=-1, keepdims=True)


def locate(controls: Array, points: Array) -> tuple[Array, Array]:
    """The triangle that holds each of the (points,), or comes nearest to it; and its (points, 3) weights there."""
    batches = np.array_split(points, len(points) * len(controls) // PAIRS_PER_BATCH + 1)
    depths = (weights_in(controls[:, :3], batch[:, None]).min(axis=2) for batch in batches)
    triangles = np.concatenate([np.argsort(-own, axis=1)[:, :CANDIDATES] for own in depths])
    weights = weights_in(controls[triangles, :3], points[:, None])
    is_curved = controls[triangles, 3:].any(axis=2) & (weights.min(axis=2) > -1)
    if is_curved.any():
        targets = points[np.nonzero(is_curved)[0]]
        weights[is_curved] = _by_newton(controls[triangles[is_curved]], targets, weights[is_curved])
    rows, best = np.arange(len(points)), weights.min(axis=2).argmax(axis=1)
    return triangles[rows, best], weights[rows, best]


def _by_newton(controls: Array, points: Array, weights: Array) -> Array:
    for _ in range(NEWTON_STEPS):
        at, *by = (map_shapes(weights) * controls).sum(axis=2)
        by_u, by_v, miss = by[1] - by[0], by[2] - by[0], points - at
        steps = np.c_[cross(miss, by_v), cross(by_u, miss)] / cross(by_u, by_v)[:, None]
        # Far outside its triangle the map may fold, and there only the sign of a weight matters.
        steps = steps.clip(-1, 1)
        weights = weights + np.c_[-steps.sum(axis=1), steps]
    return weights
